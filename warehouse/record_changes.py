"""The records in which two releases' evidence differs, and in what way."""

from collections.abc import Callable, Collection
from functools import cache, reduce
from operator import or_

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from orbitrel.release import Release
from orbitrel.warehouse.release_trace import component_rows

# Of these anomalies' keys, those that a release's input files held.
Held = Callable[[Release, list[str]], Collection[str]]
Integers = NDArray[np.intp]

COLUMNS = [
    *("component", "basis", "change", "kind", "record", "failures", "exposure", "was", "now"),
    *("source_file", "source_sheet", "source_row"),
]
_SUBJECT = ["id", "basis", "kind"]
_AMOUNTS = ["failures", "excluded_failures", "exposure", "failure_interval"]
_NO_LOSS = ["follow_up", "recovered", "recovered_later", "no_loss"]
_PLACE = ["source_file", "source_sheet", "source_row"]


def _upper(names: "pd.Series[str]") -> "pd.Series[str]":
    """By Python's rules, as the callers' names are."""
    return names.map({name: name.upper() for name in names.unique()}).astype("string")


def _evidence(release: Release, components: Collection[str]) -> pd.DataFrame:
    rows = component_rows(release, "evidence", components)
    rows["id"] = _upper(rows["component"])
    texts = [name for name in rows if rows[name].dtype == "string"]
    numbers = [*_AMOUNTS, "weight", "environment_factor"]
    rows = rows.astype(dict.fromkeys(numbers, float)).fillna(dict.fromkeys(texts, ""))
    rows = rows.fillna(dict.fromkeys(numbers, 0)).reset_index(drop=True)
    excluded = rows["excluded_failures"]
    return rows.assign(
        all_failures=rows["failures"] + excluded,
        all_exposure=rows["exposure"] + excluded * (rows["basis"] == "demands").astype(float),
    )


def _pair(labels: Integers, old: Integers, new: Integers) -> tuple[Integers, Integers]:
    """Of these places, those with the same label: first with first, second with second."""
    marks = []
    for places in (old, new):
        own = labels[places]
        order = np.argsort(own, kind="stable")
        turn = np.empty_like(own)
        turn[order] = np.arange(len(own)) - np.searchsorted(own[order], own[order])
        marks.append(own * len(labels) + turn)
    _, one, other = np.intersect1d(marks[0], marks[1], assume_unique=True, return_indices=True)
    order = np.argsort(one)
    return old[one[order]], new[other[order]]


def _pairs(old: pd.DataFrame, new: pd.DataFrame) -> tuple[Integers, Integers]:
    """By ids; or, for tests without, by their values; or else by their place in a file."""

    @cache
    def codes(column: str) -> Integers:
        both = pd.concat([old[column], new[column]])
        return np.asarray(pd.factorize(both, use_na_sentinel=False)[0], np.intp)

    has_key = np.concatenate([(side["record_key"] != "").to_numpy(bool) for side in (old, new)])
    is_old, is_free = np.arange(len(has_key)) < len(old), np.ones(len(has_key), bool)
    keyed, values = ["record_key"], ["record", "test_type", *_AMOUNTS]
    found = [(np.zeros(0, np.intp), np.zeros(0, np.intp))]
    # A spacecraft's rows of one component share their key.
    for key in ([*keyed, "detail"], keyed, ["source_file", *values], values, _PLACE):
        wanted = is_free & (has_key == (key[0] in keyed))
        one, other = np.flatnonzero(wanted & is_old), np.flatnonzero(wanted & ~is_old)
        if len(one) and len(other):
            labels = np.zeros(len(has_key), np.intp)
            for column in (*_SUBJECT, *key):
                labels = pd.factorize(labels * len(labels) + codes(column))[0]
            found.append(_pair(labels, one, other))
            is_free[np.concatenate(found[-1])] = False
    one, other = (np.concatenate(side) for side in zip(*found, strict=True))
    return one, other - len(old)


def _in_words(rows: pd.DataFrame) -> list[str]:
    words = []
    for row in rows.to_dict("records"):
        parts = [row["detail"], row["date"] * (row["kind"] == "anomalies")]
        if row["origin"] == "ground":
            parts.append(f"{row['failures']:g} failed in {row['exposure']:,.10g} {row['basis']}")
        if row["kind"] == "anomalies" and row["failures"] > 1:
            parts.append(f"{row['failures']:g} units lost")
        if row["excluded_failures"]:
            parts.append(f"{row['excluded_failures']:g} excluded as {row['exclusion']}")
        if row["origin"] != "prior" and (row["weight"], row["environment_factor"]) != (1, 1):
            parts.append(f"weight {row['weight']:g}, factor {row['environment_factor']:g}")
        words.append(", ".join(filter(None, parts)))
    return words


def _altered(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """The two are row for row the same records."""

    def differ(*columns: str) -> "pd.Series[bool]":
        return reduce(or_, (old[column] != new[column] for column in columns))

    kind, is_ground = new["kind"], new["origin"] == "ground"
    changes = [
        ("corrected", is_ground & differ("all_failures", "all_exposure", "failure_interval")),
        ("reclassified", differ("failures")),
        ("corrected", kind.isin(["installations", "priors"]) & differ("detail")),
        ("corrected", (kind == "anomalies") & differ("date")),
        ("reweighted", differ("weight", "environment_factor")),
        ("exposure", differ("exposure")),
    ]
    change = np.select([holds for _, holds in changes], [name for name, _ in changes], "")
    [places] = np.nonzero(change != "")
    if not len(places):
        return pd.DataFrame()
    old, new = old.take(places), new.take(places)
    return new.assign(
        change=change[places],
        **{amount: new[amount] - old[amount] for amount in ("failures", "exposure")},
        was=_in_words(old),
        now=_in_words(new),
    )


def _uncounted(release: Release, components: Collection[str]) -> dict[str, str]:
    """Why each failure in orbit did not count, by its key and component."""
    failures = component_rows(release, "orbit_failures", components)
    failures = failures[failures["status"] != "counted"]
    marks = failures["record_key"].str.replace("-.*", "", regex=True)
    marks += "/" + _upper(failures["component"])
    return dict(zip(marks, failures["status"], strict=True))


def _one_sided(
    rows: pd.DataFrame, others: pd.DataFrame, other: Release, held: Held, default: str
) -> pd.DataFrame:
    """Records that only one release counts, with how they stood in the other."""
    kind, key = rows["kind"], rows["record_key"]
    is_anomaly = kind == "anomalies"
    known = rows["sha256"].isin([entry["sha256"] for entry in other.manifest["inputs"]])
    known |= is_anomaly & key.isin(held(other, key[is_anomaly & ~known].tolist()))
    statuses = _uncounted(other, set(rows["id"][is_anomaly])) if is_anomaly.any() else {}
    status = (key + "/" + rows["id"]).map(statuses).astype(object).fillna("").where(is_anomaly, "")
    moved = dict(zip(others["record_key"], others["component"], strict=True))
    elsewhere = key.map(moved).astype(object).where((key != "") & (rows["origin"] == "ground"))
    changes = [
        ("cut_off", known & (rows["date"] > (other.manifest["as_of"] or "9999")), "after as_of"),
        ("reclassified", status.isin(_NO_LOSS), status.str.replace("_", " ")),
        ("exposure", status != "", status.str.replace("_", " ")),
        ("reclassified", known & is_anomaly, "no failure of this component"),
        ("exposure", known & (kind == "installations"), "not observed"),
        ("corrected", elsewhere.notna(), "a test of " + elsewhere.fillna("")),
    ]
    holds = [np.asarray(condition, bool) for _, condition, _ in changes]
    return rows.assign(
        change=np.select(holds, [name for name, _, _ in changes], default),
        there=np.select(holds, [np.asarray(words, object) for _, _, words in changes], ""),
        here=_in_words(rows),
    )


def record_changes(
    old_release: Release, new_release: Release, components: Collection[str], held: Held
) -> pd.DataFrame:
    """`components` are in upper case. `failures` and `exposure` are what the change added."""
    old, new = _evidence(old_release, components), _evidence(new_release, components)
    was, now = _pairs(old, new)
    gone, added = old.drop(old.index[was]), new.drop(new.index[now])
    parts = [_altered(old.take(was).reset_index(drop=True), new.take(now).reset_index(drop=True))]
    if len(added):
        gained = _one_sided(added, gone, old_release, held, "new")
        parts.append(gained.rename(columns={"there": "was", "here": "now"}))
    if len(gone):
        lost = _one_sided(gone, added, new_release, held, "removed")
        lost = lost.assign(failures=0 - lost["failures"], exposure=0 - lost["exposure"])
        parts.append(lost.rename(columns={"here": "was", "there": "now"}))
    if not (parts := [part[COLUMNS].astype(object) for part in parts if len(part)]):
        return pd.DataFrame(columns=COLUMNS)
    changes = pd.concat(parts).sort_values(["component", "basis", "change", *_PLACE])
    changes = changes.mask(changes == "", None).reset_index(drop=True)
    return changes.astype({"failures": np.int64, "exposure": float, "source_row": np.int64})
