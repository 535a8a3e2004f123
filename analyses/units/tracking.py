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


def _change(cohort: Cohort) -> Row:
    loss = cohort.loss
    called = "/".join(f"{stem} {tag}".strip() for tag, stem in loss.name.items()) if loss else ""
    history = cohort.number, cohort.count, cohort.start, cohort.role
    return *history, loss and loss.report.number, called or None, cohort.is_assumed


def track_units(cohorts: pa.Table, reports: pa.Table, settings: Units) -> tuple[pa.Table, pa.Table]:
    """The units that were lost or took over; and the reports that are not plainly a loss.

    Both tables start with the number of the fitting, and are in its order. The reports then have
    the fields of `Report`, by age.
    """
    repeat_hours = settings.repeat_days * HOURS_PER_DAY
    late_hours = settings.late_report_days * HOURS_PER_DAY
    changes: list[Row] = []
    verdicts: list[Row] = []
    logs = _by_fitting(reports)
    logged, log = next(logs, (None, iter(())))
    for number, installed in _by_fitting(cohorts):
        units, entries, total, one_shots = [], [], 0, False
        for (
            _,
            component,
            cohort,
            count,
            arrives,
            start,
            stop,
            duty,
            is_spare,
            name,
            once,
        ) in installed:
            called = installed_name(name, component) if name else {}
            units.append(
                Cohort(cohort, count, arrives, start, stop, duty, is_spare, called, cohort)
            )
            total, one_shots = total + count, one_shots or once
            if arrives:
                entries.append(arrives)
        own = []
        if logged == number:
            own = [Report(*row[1:]) for row in log]
            logged, log = next(logs, (None, iter(())))
        history = History(units, repeat_hours, late_hours)
        fitting = Fitting(component, total, entries, one_shots, repeat_hours)
        history.follow(join_reports(own, fitting))
        changes += [_change(cohort) for cohort in history.changed if cohort.count]
        verdicts += [(r.number, r.status, r.joined_to, r.doubt) for r in own if r.status or r.doubt]
    return _table(changes, _CHANGES), _table(verdicts, _VERDICTS)
