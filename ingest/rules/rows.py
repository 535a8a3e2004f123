"""What makes a row of each kind coherent, and the defaults that it takes."""

from collections.abc import Callable, Hashable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from orbitrel.errors import first_few
from orbitrel.ingest.formats.cells import distinct, is_given
from orbitrel.ingest.kinds import kinds
from orbitrel.ingest.rules.date_order import precedes
from orbitrel.ingest.rules.installations import installations
from orbitrel.ingest.rules.priors import priors
from orbitrel.ingest.tables.batch import Batch
from orbitrel.ingest.tables.profiles import Profile
from orbitrel.ingest.tables.side_columns import check_failures, reject_unread_ends
from orbitrel.ingest.tables.totals import reject_totals
from orbitrel.units import HOURS_IN, HOURS_PER_MONTH, HOURS_PER_YEAR

_OLDEST_HOURS = 100 * HOURS_PER_YEAR


def _resolution(batch: Batch, rows: pd.DataFrame, column: str) -> "pd.Series[float]":
    """One unit of the last digit. For a zero: one unit, or the column's least age if smaller."""
    ages = (rows[column] / batch.factor(column)).round(9)
    step = np.select([ages == ages.round(), ages == ages.round(1)], [1.0, 0.1], 0.01)
    resolution = pd.Series(step, index=ages.index).where(ages.notna())
    least = np.fmin(1.0, rows[column][rows[column] > 0].min() / batch.factor(column))
    return resolution.mask(rows[column] == 0, least) * batch.factor(column)


def _spacecraft(batch: Batch, rows: pd.DataFrame, profile: Profile) -> pd.DataFrame:
    for column, earlier in (
        ("end_date", "launch_date"),
        ("observed_to", "launch_date"),
        ("observed_to", "observed_from"),
        ("end_date", "observed_from"),
    ):
        reason = f"This is before {earlier}. Correct one of the two dates."
        batch.reject(precedes(rows, column, earlier), column, reason)
    dated = rows["end_date"].notna()
    batch.reject(
        dated & (rows["end_reason"] == "operating"),
        "end_date",
        "An operating spacecraft has no end date. Clear it, move it to observed_to, or give the "
        "reason.",
    )
    reject_unread_ends(batch, rows)
    stated = rows["end_reason"]
    return rows.assign(
        end_reason=np.where(stated.notna(), stated, np.where(dated, "ended", "operating")),
        monitored=np.where(
            rows["monitored"].notna(), rows["monitored"] == "true", not profile.catalogue
        ),
    )


def _anomalies(batch: Batch, rows: pd.DataFrame, _: Profile) -> pd.DataFrame:
    age = resolution = span = pd.Series(np.nan, index=rows.index)
    units = {f"age_{unit}": hours for unit, hours in HOURS_IN.items()}
    for column, hours in (units | {"operational_month": HOURS_PER_MONTH}).items():
        if column in batch.headers:  # The finest unit given wins.
            given, step = rows[column] * hours, _resolution(batch, rows, column) * hours
            batch.reject(given > _OLDEST_HOURS, column, "This is over 100 years. Check the unit.")
            batch.reject((given - age).abs() > step, column, "The row's ages disagree. Keep one.")
            if column == "operational_month":
                span = step.where(age.isna())
            age, resolution = age.fillna(given), resolution.fillna(step)
        del rows[column]
    rows["age_hours"], rows["age_resolution_hours"], rows["age_span_hours"] = age, resolution, span
    return rows


def _tests(batch: Batch, rows: pd.DataFrame) -> pd.DataFrame:
    reject_totals(batch)
    return rows.assign(exclusion=rows["exclusion"].mask(rows["exclusion"] == "none"))


def _life_tests(batch: Batch, rows: pd.DataFrame, _: Profile) -> pd.DataFrame:
    batch.reject(rows["count"] == 0, "count", "The row stands for no units. Remove it.")
    for unit in ("hours", "cycles"):
        age, entry, last_good = rows[unit], f"entry_{unit}", f"last_good_{unit}"
        for column in (entry, last_good):
            batch.reject(rows[column].notna() & age.isna(), column, f"This needs {unit} as well.")
        batch.reject(
            (rows[entry] > 0) & (rows[entry] >= age),
            entry,
            f"The unit leaves at or before its entry. {unit} is its whole age, not the time since.",
        )
        batch.reject(rows[last_good] > age, last_good, f"This is after {unit}. Correct one.")
        rows = rows.assign(**{f"resolution_{unit}": _resolution(batch, rows, unit)})
    rows = _tests(batch, rows)
    check_failures(batch, rows)
    return rows.assign(count=rows["count"].fillna(1))


def _test_summaries(batch: Batch, rows: pd.DataFrame, _: Profile) -> pd.DataFrame:
    bases = ["hours", "cycles", "demands"]
    # Beside a real measure, 0 is how a form says "does not apply".
    rows = rows.assign(**{basis: rows[basis].where(rows[basis] > 0) for basis in bases})
    batch.reject(
        rows[bases].isna().all(axis="columns") & batch.sound,
        next(basis for basis in bases if basis in batch.headers),
        "The test has no exposure. Give its hours, cycles or demands.",
    )
    batch.reject(
        rows["failures"] > rows["demands"], "failures", "This is more than demands. Correct one."
    )
    return _tests(batch, rows)


def _overrides(batch: Batch, rows: pd.DataFrame, _: Profile) -> pd.DataFrame:
    labels: tuple[str, ...] = ("subsystem", "cause", "cause2", "cause3", "criticality", "component")
    labels += ("unit_id", "units_lost")
    untouched = ~np.logical_or.reduce([is_given(batch.text[column]) for column in labels])
    batch.passed_over = batch.index[untouched].tolist()
    for row in batch.passed_over:
        batch.faults.pop(row, None)
    if untouched.all():
        batch.notes.append(f"No row has a new label. Fill in {', '.join(labels)} as needed.")
    for column, before in (("cause2", "cause"), ("cause3", "cause2")):
        batch.reject(rows[column].notna() & rows[before].isna(), column, f"Give {before} too.")
    return rows


_RULES: dict[str, Callable[[Batch, pd.DataFrame, Profile], pd.DataFrame]] = {
    "spacecraft": _spacecraft,
    "anomalies": _anomalies,
    "life_tests": _life_tests,
    "test_summaries": _test_summaries,
    "overrides": _overrides,
    "installations": installations,
    "priors": priors,
}


def _reject_repeats(batch: Batch, rows: pd.DataFrame, key: list[str]) -> None:
    """Keep the first of identical rows with one id. If they differ, none can be trusted."""
    if any(column not in batch.headers for column in key):
        return
    record, keyed = np.zeros(len(rows), np.int64), batch.sound
    for column in key:
        values, places = distinct(pc.utf8_upper(pa.table(rows[[column]]).column(0)))
        if len(values) == len(rows):
            return
        record, keyed = pd.factorize(record * len(values) + places)[0], keyed & (places >= 0)
    ids = pd.Series(record, index=rows.index)[keyed]
    ids = ids[ids.duplicated(keep=False)]
    versions = rows.loc[ids.index].drop(columns=key).assign(record=ids)
    differ = set(ids[~versions.duplicated() & ids.duplicated()])
    reasons: dict[Hashable, str] = {}
    for number, (first, *others) in ids.groupby(ids).groups.items():
        if number in differ:
            reason = (
                f"Rows {first_few([first, *others])} share their {' and '.join(key)} but differ. "
                "Keep one, or give them different ids."
            )
            reasons |= dict.fromkeys([first, *others], reason)
        else:
            reasons |= dict.fromkeys(others, f"This repeats row {first}, which is kept. Remove it.")
    repeats = rows.index.isin(list(reasons))
    batch.reject(repeats, key[0], [reasons[row] for row in rows.index[repeats]])


def apply_rules(batch: Batch, rows: pd.DataFrame, profile: Profile) -> pd.DataFrame:
    """The rows in the columns of their storage table. The batch knows which are sound."""
    if profile.kind in _RULES:
        rows = _RULES[profile.kind](batch, rows, profile)
    if not (kind := kinds()[profile.kind]).adds_up:
        _reject_repeats(batch, rows, kind.key)
    return rows


def tells_failure(batch: Batch, rows: pd.DataFrame, profile: Profile) -> bool:
    """Whether a list of spacecraft says which of them failed."""
    if not profile.tells_failure or "end_reason" not in batch.headers:
        return False
    reasons = set(rows["end_reason"])
    return "ended" not in reasons or bool(reasons & {"failed", "retired"})
