"""Follow every spacecraft's units of every component through their reports."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from typing import Any

import pyarrow as pa

from orbitrel.analyses.units.histories import Cohort, History
from orbitrel.analyses.units.losses import Fitting, Report, join_reports
from orbitrel.analyses.units.names import installed_name
from orbitrel.settings import Units
from orbitrel.units import HOURS_PER_DAY

_CHANGES = pa.schema(
    {
        "cohort": pa.int64(),
        "count": pa.int64(),
        "start": pa.float64(),
        "role": pa.int64(),
        "report": pa.int64(),
        "called": pa.string(),
        "is_assumed": pa.bool_(),
    }
)
_VERDICTS = pa.schema(
    {"report": pa.int64(), "verdict": pa.string(), "joined_to": pa.int64(), "doubt": pa.string()}
)

Row = tuple[Any, ...]


def _by_fitting(table: pa.Table) -> Iterator[tuple[int, Iterator[Row]]]:
    batches = (
        zip(*(column.to_pylist() for column in batch.columns), strict=True)
        for batch in table.to_batches(1 << 16)
    )
    return groupby((row for batch in batches for row in batch), itemgetter(0))


def _table(rows: list[Row], schema: pa.Schema) -> pa.Table:
    columns = zip(*rows, strict=True) if rows else [[]] * len(schema)
    return pa.table(list(map(pa.array, columns, schema.types)), schema=schema)


def _changes(history: History) -> Iterator[Row]:
    for cohort, count, loss, is_assumed in history.lost:
        called = "/".join(f"{stem} {tag}".strip() for tag, stem in loss.name.items()) or None
        yield (
            cohort.number,
            count,
            cohort.start,
            cohort.role,
            loss.report.number,
            called,
            is_assumed,
        )
    for cohort in history.took_over:
        if cohort.count:
            yield cohort.number, cohort.count, cohort.start, cohort.role, None, None, False


def _installed(rows: Iterator[Row], repeat_hours: float) -> tuple[list[Cohort], Fitting]:
    cohorts, units, on_demand = [], 0, False
    for row in rows:
        component, unit_id, is_on_demand = row[1:4]
        cohorts.append(Cohort(installed_name(unit_id, component) if unit_id else {}, *row[4:]))
        units, on_demand = units + cohorts[-1].count, on_demand or is_on_demand
    names = [cohort.name for cohort in cohorts if cohort.name]
    entries = [cohort.arrives for cohort in cohorts if cohort.arrives]
    return cohorts, Fitting(component, units, names, entries, on_demand, repeat_hours)


def track_units(cohorts: pa.Table, reports: pa.Table, settings: Units) -> tuple[pa.Table, pa.Table]:
    """The units that were lost or took over; and the reports that are not plainly a loss.

    Both tables start with the number of the fitting, and are in its order. They end with the
    fields of `Cohort` and of `Report`.
    """
    repeat_hours = settings.repeat_days * HOURS_PER_DAY
    late_hours = settings.late_report_days * HOURS_PER_DAY
    changes: list[Row] = []
    verdicts: list[Row] = []
    logs = _by_fitting(reports)
    logged, log = next(logs, (None, iter(())))
    for number, installed in _by_fitting(cohorts):
        units, fitting = _installed(installed, repeat_hours)
        own = []
        if logged == number:
            own = [Report(*row[1:]) for row in log]
            logged, log = next(logs, (None, iter(())))
        history = History(units, repeat_hours, late_hours)
        history.follow(join_reports(own, fitting))
        changes += _changes(history)
        verdicts += [(r.number, r.status, r.joined_to, r.doubt) for r in own if r.status or r.doubt]
    return _table(changes, _CHANGES), _table(verdicts, _VERDICTS)
