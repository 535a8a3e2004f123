"""The section on requirements: which are unmet, and which are met with low margin."""

from collections import Counter
from collections.abc import Iterator

from orbitrel.service.report.number_formats import counted, estimate, left_out
from orbitrel.service.report.page_elements import Block, Bullets, Cell, Paragraph, Section, Table
from orbitrel.service.report.predictions import in_full
from orbitrel.service.report.report_data import ReportData, Row

_LOW_MARGIN = 0.1
_LISTED = 50
_MET = "Met"
_WORST_FIRST = (
    *("Not met", "Met only at the mean", "Met with low margin", "Met, confidence not assessed"),
    *("Not met on the latest records", _MET),
)
# On another release, only the same version of the model is compared.
_REQUIREMENTS = """
WITH others AS (
    SELECT DISTINCT ON (release_id, model, sha256, requirement) *
    FROM requirements ORDER BY evaluated_at DESC
)
SELECT r.*, p.unit, p.value, p.lower AS value_lower, p.upper AS value_upper,
    old.achieved AS was, next.achieved AS will_be, next.met AS will_be_met
FROM requirements r
LEFT JOIN (FROM others WHERE release_id = ?) old USING (model, sha256, requirement)
LEFT JOIN (FROM others WHERE release_id = ?) next USING (model, sha256, requirement)
LEFT JOIN predictions p
    ON p.model = r.model AND p.result = r.result AND p.hours IS NOT DISTINCT FROM r.hours
WHERE r.is_current ORDER BY r.model, r.requirement
"""
_FAILURES = """
SELECT model, error, is_current FROM models
WHERE error IS NOT NULL AND (is_current OR release_id = ? AND (model, sha256) IN (
    SELECT (model, sha256) FROM models WHERE is_current AND error IS NULL))
ORDER BY NOT is_current, model
"""
_KEY = (
    "The margin is the distance from the limit, as a fraction of the limit; for a minimum "
    f"reliability, as a fraction of the unreliability allowed. Under {_LOW_MARGIN:.0%} is low. A "
    "requirement with no confidence level is judged on the mean, and is marked if its interval "
    "crosses the limit."
)


def _is_floor(row: Row) -> bool:
    return bool(row["requirement"].removeprefix(row["result"]).startswith(" at least"))


def _slack(row: Row, value: float) -> float:
    return float(value - row["required"] if _is_floor(row) else row["required"] - value)


def _margin(row: Row) -> float | None:
    is_reliability = _is_floor(row) and row["unit"] == "probability"
    allowance = 1 - row["required"] if is_reliability else abs(row["required"])
    return _slack(row, row["achieved"]) / allowance if allowance else None


def _status(row: Row) -> str:
    worst, margin = row["value_lower" if _is_floor(row) else "value_upper"], _margin(row)
    holds = (
        not row["met"],
        row["confidence"] is None and worst is not None and _slack(row, worst) < 0,
        margin is not None and margin < _LOW_MARGIN,
        row["note"] is not None,
        row["will_be_met"] is False,
        True,
    )
    return _WORST_FIRST[holds.index(True)]


def _achieved(row: Row, value: float | None) -> str:
    """With more digits if rounding would put it on the limit, or across it."""
    if value is None:
        return ""
    text = in_full(value)
    try:
        is_clear = _slack(row, float(text.replace(",", ""))) * _slack(row, value) > 0
    except ValueError:  # It is infinite.
        is_clear = True
    return text if is_clear else repr(value)


def _cells(row: Row) -> list[Cell | str]:
    status, margin = _status(row), _margin(row)
    mean = estimate(row, "value", in_full)
    is_bound = row["confidence"] is not None and row["note"] is None
    return [
        Cell(status if status == _MET else f"▲ {status}", is_strong=status != _MET),
        Cell(row["model"], row["requirement"]),
        Cell(_achieved(row, row["achieved"]), f"mean {mean.text}" if is_bound else mean.under),
        "" if margin is None else f"{margin:+,.1%}",
        _achieved(row, row["was"]),
        Cell(_achieved(row, row["will_be"]), "not met" if row["will_be_met"] is False else ""),
    ]


def _summary(rows: list[Row], failures: list[Row]) -> Iterator[str]:
    if failures:
        yield f"{counted(len(failures), 'model')} cannot be evaluated."
    risks = Counter(status for row in rows if (status := _status(row)) != _MET)
    if risks:
        kinds = "; ".join(f"{count:,} {status.lower()}" for status, count in risks.items())
        yield f"{risks.total():,} of {counted(len(rows), 'requirement')} at risk: {kinds}."
    elif rows:
        yield f"{len(rows):,} of {counted(len(rows), 'requirement')} met with margin."
    elif not failures:
        yield "No model states a requirement, so none has been checked."


def requirements_at_risk(data: ReportData) -> Section:
    previous, latest = (
        data.previous_id,
        data.latest.id if data.latest and data.is_behind else None,
    )
    rows = data.rows(_REQUIREMENTS, previous, latest)
    rows.sort(key=lambda row: _WORST_FIRST.index(_status(row)))
    failures = data.rows(_FAILURES, latest)
    summary = " ".join(_summary(rows, failures))
    errors = [
        f"{row['model']} {'fails' if row['is_current'] else 'fails on the latest records'}, "
        f"so its requirements are unchecked. {row['error']}"
        for row in failures[:_LISTED]
    ]
    headings = [
        "Status",
        "Requirement",
        "#Predicted",
        "#Margin",
        "#Previous release",
        "#Latest records",
    ]
    more = left_out(_LISTED, len(rows), "the requirements view")
    blocks: list[Block] = [
        Paragraph(summary),
        Bullets(errors, left_out(_LISTED, len(failures), "the models view")),
        Table("requirements", headings, [_cells(row) for row in rows[:_LISTED]], more or _KEY),
    ]
    is_at_risk = bool(failures) or any(_status(row) != _MET for row in rows)
    return Section("requirements", "Requirements at risk", blocks, summary, is_at_risk)
