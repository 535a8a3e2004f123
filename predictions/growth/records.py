"""A component's dated test results, as stretches of accumulated test time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from orbitrel.errors import did_you_mean, first_few
from orbitrel.predictions.context import Context, ModelError
from orbitrel.predictions.growth.crow import Stretch
from orbitrel.predictions.growth.inputs import Tracking
from orbitrel.predictions.results import Table
from orbitrel.units import HOURS_PER_YEAR
from orbitrel.vocabulary import fold

Row = dict[str, Any]

_USED = "used"
_UNDATED = "left out: no date"


@dataclass(frozen=True)
class History:
    """`stretches` are in years, and each was complete on its day of `dates`."""

    stretches: Sequence[Stretch]
    dates: Sequence[str]
    accounts: Table


def _rows_of(tracking: Tracking, context: Context) -> list[Row]:
    release = context.release
    if "evidence" not in release.manifest["tables"]:
        raise ModelError(
            "tracking", f"release {release.id} has no test records. Run `orbitrel run`."
        )
    evidence, name = release.rows("evidence"), " ".join(tracking.component.upper().split())
    rows = [
        row for row in evidence if row["component"].upper() == name and row["origin"] != "prior"
    ]
    if not rows:
        hint = did_you_mean(tracking.component, {row["component"] for row in evidence})
        problem = f"release {release.id} has no records of '{tracking.component}'.{hint}"
        raise ModelError("tracking.component", problem)
    known = sorted({fold(row["test_type"]) for row in rows if row["test_type"]})
    for wanted in tracking.test_types:
        if fold(wanted) not in known:
            hint = did_you_mean(wanted, known) or f" Its types are: {first_few(known) or 'none'}."
            raise ModelError("tracking.test_types", f"no record has the type '{wanted}'.{hint}")
    return rows


def _use(row: Row, tracking: Tracking, start: date | None) -> str:
    types = [fold(name) for name in tracking.test_types]
    if row["origin"] != "ground":
        return "left out: in orbit"
    if row["basis"] != "hours":
        return f"left out: in {row['basis']}"
    if types and fold(row["test_type"] or "") not in types:
        return "left out: another test type"
    if row["weight"] == 0:
        return "left out: weight 0"
    if not row["date"]:
        return _UNDATED
    return "left out: before start" if start and row["date"][:10] < str(start) else _USED


def _failures(row: Row, tracking: Tracking) -> int:
    restored = row["exclusion"] in tracking.counted_exclusions
    return round((row["failures"] or 0) + ((row["excluded_failures"] or 0) if restored else 0))


def _on_record(row: Row) -> int:
    return round((row["failures"] or 0) + (row["excluded_failures"] or 0))


def _hours(row: Row) -> float:
    """As in service. A failure found at an inspection is put in the middle of its interval."""
    vague = _on_record(row) * (row["failure_interval"] or 0) / 2
    return float(((row["exposure"] or 0) + vague) * (row["environment_factor"] or 1))


def _accounts(uses: dict[str, list[Row]], tracking: Tracking) -> Table:
    lines = []
    for use, rows in sorted(uses.items(), key=lambda pair: (pair[0] != _USED, pair[0])):
        failures = sum(_failures(row, tracking) for row in rows)
        on_record = sum(map(_on_record, rows))
        hours = [_hours(row) for row in rows if row["basis"] == "hours"]
        total = float(sum(hours)) if hours else None
        lines.append((use, len(rows), total, failures, on_record - failures))
    columns = ("records", "rows", "hours", "failures", "excluded_failures")
    return Table("records", f"Records of {tracking.component}", columns, lines)


def _life_test(row: Row) -> tuple[str, str] | None:
    """As in the release, units without a test_id are one test in each file."""
    if row["kind"] != "life_tests":
        return None
    return (row["test_id"].upper(), "") if row["test_id"] else ("", row["source_file"])


def _grouped(rows: Sequence[Row]) -> list[tuple[str, list[Row]]]:
    """By date. A life test counts whole at its last date.

    Its units run side by side, and the survivors' hours are reported last. Taken row by row, its
    failures would seem to come early, which looks like growth.
    """
    ends = {_life_test(row): row["date"] for row in sorted(rows, key=lambda row: row["date"])}
    groups: dict[str, list[Row]] = {}
    for row in rows:
        test = _life_test(row)
        groups.setdefault((ends[test] if test else row["date"])[:10], []).append(row)
    return sorted(groups.items())


def _consecutive(rows: Sequence[Row]) -> list[tuple[str, list[Row]]]:
    ordered = sorted(rows, key=lambda r: (r["date"], r["source_file"] or "", r["source_row"] or 0))
    return [(row["date"][:10], [row]) for row in ordered]


def _ends_in_its_failure(row: Row, failures: int) -> bool:
    return row["kind"] == "life_tests" and failures == 1 and not row["failure_interval"]


def history(tracking: Tracking, start: date | None, context: Context) -> History:
    uses: dict[str, list[Row]] = {}
    for row in _rows_of(tracking, context):
        uses.setdefault(_use(row, tracking, start), []).append(row)
    if undated := uses.get(_UNDATED):
        places = first_few(f"{row['source_file']} row {row['source_row']}" for row in undated)
        context.warn(
            f"tracking: {len(undated):,} of the test records have no date and are left out of the "
            f"growth fit (failures in them: {sum(_failures(row, tracking) for row in undated):,}): "
            f"{places}."
        )
    used = uses.get(_USED, [])
    if len({row["weight"] for row in used}) > 1:
        context.warn(
            "tracking: the project weights these tests differently, but they count alike here, so "
            "a change of test can pass for growth. Choose among them by test_types."
        )
    stretches: list[Stretch] = []
    dates, time, waiting = [], 0.0, 0
    for day, rows in _consecutive(used) if tracking.consecutive else _grouped(used):
        failures = sum(_failures(row, tracking) for row in rows)
        end = time + sum(map(_hours, rows)) / HOURS_PER_YEAR
        if end > time:
            exact = tracking.consecutive and not waiting and _ends_in_its_failure(rows[0], failures)
            stretches.append(Stretch(time, end, failures + waiting, exact))
            dates.append(day)
            time, waiting = end, 0
        elif stretches:  # Failures without test time of their own join their neighbours.
            stretches[-1] = replace(stretches[-1], failures=stretches[-1].failures + failures)
        else:
            waiting += failures
    return History(stretches, dates, _accounts(uses, tracking))
