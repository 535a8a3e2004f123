"""The growth seen in the test records, beside the growth planned."""

from datetime import date
from itertools import accumulate

import numpy as np

from orbitrel.distributions import Floats
from orbitrel.predictions.context import Context
from orbitrel.predictions.growth.crow import Growth
from orbitrel.predictions.growth.inputs import Tracking
from orbitrel.predictions.growth.plan import Curves, Plan
from orbitrel.predictions.growth.records import History, history
from orbitrel.predictions.results import Cell, Outcome, Result, Table
from orbitrel.units import HOURS_PER_YEAR

_MISFIT = 0.01
_PER_YEAR = "per year"


def _planned_failures(curves: Curves, years: float) -> float:
    """The integral of the planned rate over test time."""
    initial, growth = curves.initial_rate.draws, curves.equation.mtbf_growth
    return float(
        np.mean(np.log1p(initial * growth * years) / growth if growth else initial * years)
    )


def _progress(
    seen: History, fit: Growth | None, curves: Curves, plan: Plan | None, start: date | None
) -> Table:
    counts = accumulate(stretch.failures for stretch in seen.stretches)
    rows = []
    for day, stretch, count in zip(seen.dates, seen.stretches, counts, strict=True):
        due = None
        if start and plan and plan.test_years is not None:
            elapsed = (date.fromisoformat(day) - start).days * 24 / HOURS_PER_YEAR
            due = plan.by(plan.test_years, elapsed)
        fitted = fit.count_at_end * (stretch.end / fit.time) ** fit.shape if fit else None
        rows.append((day, stretch.end, due, count, fitted, _planned_failures(curves, stretch.end)))
    columns = (
        *("date", "test_years", "planned_test_years"),
        *("failures", "fitted_failures", "planned_failures"),
    )
    return Table("tracking", "Accumulated test time and failures", columns, rows, shown=30)


def _estimates(
    fit: Growth, planned: Floats, plan: Plan | None, context: Context
) -> tuple[list[Result], str]:
    """The results, and how they stand against the plan."""
    shapes = context.draw(fit.shape_distribution, "growth shape").draws
    rates = shapes * context.draw(fit.count_distribution, "growth count").draws / fit.time
    rate = fit.shape * fit.count_at_end / fit.time

    def result(name: str, value: float, draws: Floats, unit: str) -> Result:
        method = "Crow-AMSAA, likeliest"
        return Result.of_draws(name, draws, context.confidence, method, unit=unit, value=value)

    results = [
        result("current_failure_rate", rate, rates, _PER_YEAR),
        result("current_one_year_reliability", float(np.exp(-rate)), np.exp(-rates), "probability"),
        result("growth_shape", fit.shape, shapes, "exponent"),
    ]
    if plan and plan.test_years is not None and (reach := plan.test_years[-1] / fit.time) > 1:
        with np.errstate(over="ignore"):
            later = rate * reach ** (fit.shape - 1), rates * reach ** (shapes - 1)
        results.append(result("projected_failure_rate", float(later[0]), later[1], _PER_YEAR))
    worse, sure = float(np.mean(rates > planned)), (1 + context.confidence) / 2
    return results, "behind" if worse > sure else "ahead" if 1 - worse > sure else "consistent"


def tracking_outcome(
    tracking: Tracking, plan: Plan | None, curves: Curves, start: date | None, context: Context
) -> Outcome:
    seen = history(tracking, start, context)
    fit = Growth(seen.stretches) if seen.stretches else None
    time, failures = (fit.time, fit.failures) if fit else (0.0, 0)
    planned = curves.rate(time)
    results: list[Result] = []
    status, notes = "no_fit", []
    if obstacle := fit.obstacle if fit else "no dated ground test has any hours":
        context.warn(f"tracking: no growth is fitted for {tracking.component}: {obstacle}.")
        fit = None
    if fit:
        results, status = _estimates(fit, planned, plan, context)
        words = {"behind": "behind", "ahead": "ahead of", "consistent": "consistent with"}
        notes.append(
            f"{tracking.component} is {words[status]} the growth equation, for the time tested so "
            "far. A growth_shape below 1 is growth; above 1, decline."
        )
        if (misfit := fit.misfit) is not None and misfit < _MISFIT:
            context.warn(
                f"tracking: the failures do not follow one power law (p = {misfit:.1g}), so the "
                "current rate and its bounds are doubtful. Set start to the last large change."
            )
    results += [
        Result.of_draws(
            "planned_failure_rate", planned, context.confidence, "growth equation", unit=_PER_YEAR
        ),
        Result("test_time", time, "dated records", unit="years"),
        Result("test_failures", float(failures), "dated records", unit="failures"),
    ]
    headline: dict[str, Cell] = {"growth_status": status}
    tables = [_progress(seen, fit, curves, plan, start), seen.accounts]
    return Outcome(results, headline, tables, notes)
