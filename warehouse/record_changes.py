"""The records in which two releases' evidence differs, and in what way."""

from collections.abc import Callable, Collection

import numpy as np
import pandas as pd

from orbitrel.release import Release
from orbitrel.warehouse.release_trace import component_rows

# Of these anomalies' keys, those that a release's input files held.
Held = Callable[[Release, list[str]], Collection[str]]

COLUMNS = [
    *("component", "basis", "change", "kind", "record", "failures", "exposure", "was", "now"),
    *("source_file", "source_sheet", "source_row"),
]
_SUBJECT = ["id", "basis", "kind"]
_AMOUNTS = ["failures", "excluded_failures", "exposure", "failure_interval"]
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


def _pair(old: pd.DataFrame, new: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """The rows of each that agree in these columns, one to one."""
    one, other = (
        side[key].assign(turn=side.groupby(key).cumcount()).reset_index(names=name)
        for name, side in (("old", old), ("new", new))
    )
    return one.merge(other, on=[*key, "turn"])[["old", "new"]]


def _pairs(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """By ids; or, for tests without, by their values; or else by their place in a file."""
    keyed, values = ["record_key"], ["record", "test_type", *_AMOUNTS]
    found = []
    # A spacecraft's rows of one component share their key.
    for key in ([*keyed, "detail"], keyed, ["source_file", *values], values, _PLACE):
        one, other = (side[(side["record_key"] != "") == (key[0] in keyed)] for side in (old, new))
        found.append(pairs := _pair(one, other, [*_SUBJECT, *key]))
        old, new = old.drop(pairs["old"]), new.drop(pairs["new"])
    return pd.concat(found)


def _in_words(rows: pd.DataFrame) -> list[str]:
    words = []
    for row in rows.to_dict("records"):
        parts = [row["detail"], row["date"] * (row["kind"] == "anomalies")]
        if row["origin"] == "ground":
            parts.append(f"{row['failures']:g} failed in {row['exposure']:,.10g} {row['basis']}")
        if row["excluded_failures"]:
            parts.append(f"{row['excluded_failures']:g} excluded as {row['exclusion']}")
        if row["origin"] != "prior" and (row["weight"], row["environment_factor"]) != (1, 1):
            parts.append(f"weight {row['weight']:g}, factor {row['environment_factor']:g}")
        words.append(", ".join(filter(None, parts)))
    return words


def _altered(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """The two are row for row the same records."""

    def differ(*columns: str) -> "pd.Series[bool]":
        return (old[list(columns)] != new[list(columns)]).any(axis="columns")

    kind, is_ground = new["kind"], new["origin"] == "ground"
    changes = [
        ("corrected", is_ground & differ("all_failures", "all_exposure", "failure_interval")),
        ("reclassified", is_ground & differ("failures")),
        ("corrected", kind.isin(["installations", "priors"]) & differ("detail")),
        ("corrected", (kind == "anomalies") & differ("date")),
        ("reweighted", differ("weight", "environment_factor")),
        ("exposure", differ("exposure")),
    ]
    change = np.select([holds for _, holds in changes], [name for name, _ in changes], "")
    [places] = np.nonzero(change != "")
    old, new = old.take(places), new.take(places)
    return new.assign(
        change=change[places],
        **{amount: new[amount] - old[amount] for amount in ("failures", "exposure")},
        was=_in_words(old),
        now=_in_words(new),
    )


def _one_sided(
    rows: pd.DataFrame, others: pd.DataFrame, other: Release, held: Held, default: str
) -> pd.DataFrame:
    """Records that only one release counts, with how they stood in the other."""
    kind, key = rows["kind"], rows["record_key"]
    is_anomaly = kind == "anomalies"
    known = rows["sha256"].isin([entry["sha256"] for entry in other.manifest["inputs"]])
    known |= is_anomaly & key.isin(held(other, key[is_anomaly & ~known].tolist()))
    failures = component_rows(other, "orbit_failures", set(rows["id"][is_anomaly]))
    failures = failures[failures["status"] != "counted"]
    marks = failures["record_key"].str.replace("-.*", "", regex=True)
    marks += "/" + _upper(failures["component"])
    statuses = dict(zip(marks, failures["status"], strict=True))
    status = (key + "/" + rows["id"]).map(statuses).astype(object).fillna("").where(is_anomaly, "")
    moved = dict(zip(others["record_key"], others["component"], strict=True))
    elsewhere = key.map(moved).astype(object).where((key != "") & (rows["origin"] == "ground"))
    changes = [
        ("cut_off", known & (rows["date"] > (other.manifest["as_of"] or "9999")), "after as_of"),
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
    pairs = _pairs(old, new)
    gone, added = old.drop(pairs["old"]), new.drop(pairs["new"])
    lost = _one_sided(gone, added, new_release, held, "removed")
    parts = [
        _altered(
            *(s.loc[pairs[n]].reset_index(drop=True) for n, s in (("old", old), ("new", new)))
        ),
        _one_sided(added, gone, old_release, held, "new").rename(
            columns={"there": "was", "here": "now"}
        ),
        lost.assign(failures=0 - lost["failures"], exposure=0 - lost["exposure"]).rename(
            columns={"here": "was", "there": "now"}
        ),
    ]
    if not (parts := [part[COLUMNS].astype(object) for part in parts if len(part)]):
        return pd.DataFrame(columns=COLUMNS)
    changes = pd.concat(parts).sort_values(["component", "basis", "change", *_PLACE])
    changes = changes.mask(changes == "", None).reset_index(drop=True)
    return changes.astype({"failures": np.int64, "exposure": float, "source_row": np.int64})
