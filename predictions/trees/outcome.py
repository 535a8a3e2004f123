"""A solved tree's results, tables and notes."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from orbitrel.predictions.context import Context, ModelError
from orbitrel.predictions.requirements import time_in_words
from orbitrel.predictions.results import Cell, Outcome, Result, Table
from orbitrel.predictions.trees.analysis import Solution, Solver, Study
from orbitrel.predictions.trees.cut_sets import MOST_LISTED, likeliest_cut_sets
from orbitrel.predictions.trees.importance import importances
from orbitrel.predictions.trees.uncertainty import Integration

_LOWER_TAILS = (0.2, 0.1, 0.05)
_SHOWN = 10
_DOUBTFUL_ERROR = 0.05
_FLATTERING = 2  # A ratio of two bounds on P.


def outcome_of(study: Study, context: Context) -> Outcome:
    if context.cut_sets > MOST_LISTED:
        raise ModelError("--cut-sets", f"at most {MOST_LISTED:,} can be listed.")
    solver, results = Solver(study, context), list[Result]()
    for solution in solver.solutions():
        results += _results(solution, study.tree.top, context)
        if solution.hours == study.hours:
            main = solution
    names = list(dict.fromkeys(result.name for result in results))
    results.sort(key=lambda result: names.index(result.name))
    at = "" if study.hours is None else f", at {time_in_words(study.hours)}"
    at_means, point_estimate = solver.at_points(main)
    headline: dict[str, Cell] = {
        "top_event": study.tree.top,
        "hours": study.hours,
        "top_event_probability": main.expectation.unreliability,
        "reliability": main.expectation.reliability,
        "top_event_probability_at_means": at_means,
        "point_estimate": point_estimate,
        "mean_is_exact": main.expectation.integration is Integration.EXACT,
        "moment_method_applies": not main.obstacles,
    }
    tables = [_importance(solver, main, bool(study.tree.negations), at)]
    if main.is_uncertain:
        tables = [
            _methods(main, study.tree.top, at),
            *_gates(main, at),
            *tables,
            _drivers(main, at),
        ]
    notes = [*_notes(main, at_means, point_estimate), *study.notes]
    if context.cut_sets:
        listed, total = likeliest_cut_sets(solver.diagrams, main.events.means, context.cut_sets)
        headline["minimal_cut_sets"] = total
        tables.append(_cut_sets(listed, total, main.events.means, at))
        if study.tree.negations:
            notes.append("With negation, a cut set causes the top event if no other event occurs.")
    return Outcome(results, headline, tables, notes)


def _results(solution: Solution, top: str, context: Context) -> Iterator[Result]:
    (q, r), mean, hours = solution.draws, solution.expectation, solution.hours
    method = "exact" if len(q) == 1 else "exact mean, sampled bounds"
    if mean.integration is not Integration.EXACT:
        method = "sampled mean and bounds"
    if (
        mean.integration is Integration.SAMPLED
        and _standard_error(solution) > _DOUBTFUL_ERROR * mean.unreliability
    ):
        context.warn(
            "The sampled mean of P rests on a few extreme draws, and may be far too low. "
            "Raise --samples."
        )
    for name, draws, value in (
        ("reliability", r, mean.reliability),
        ("top_event_probability", q, mean.unreliability),
    ):
        yield Result.of_draws(name, draws, context.confidence, method, hours=hours, value=value)
    if moments := solution.by_moments.get(top):
        name, method = "reliability_by_moments", "AFRPL moments"
        if (beta := moments.fitted()) is None:
            yield Result(name, moments.mean, method, hours)
            return

        def quantile(probability: float) -> float:
            return float(beta.quantile(probability))

        lower, upper = (quantile((1 + side * context.confidence) / 2) for side in (-1, 1))
        method += ", fitted beta"
        level = (1 + context.confidence) / 2
        if np.quantile(q, level, method="hazen") > _FLATTERING * beta.mirrored.quantile(level):
            context.warn(
                "A beta fits this reliability badly: the lower bound of reliability_by_moments "
                "allows under half the unreliability that sampling finds. Use that of reliability."
            )
        yield Result(name, moments.mean, method, hours, "probability", lower, upper, quantile)


def _variance(solution: Solution) -> float:
    q, r = solution.draws
    return float((q if q.mean() < 0.5 else r).var())


def _standard_error(solution: Solution) -> float:
    return math.sqrt(_variance(solution) / len(solution.draws[0]))


def _methods(solution: Solution, top: str, at: str) -> Table:
    bounds = np.quantile(solution.draws[1], _LOWER_TAILS, method="hazen").tolist()
    rows: list[Sequence[Cell]] = [
        ("decision diagram", solution.expectation.reliability, _variance(solution), *bounds)
    ]
    if moments := solution.by_moments.get(top):
        beta = moments.fitted()
        bounds = beta.quantile(_LOWER_TAILS).tolist() if beta else [None] * len(_LOWER_TAILS)
        rows.append(("moments", moments.mean, moments.variance, *bounds))
    columns = ("method", "mean", "variance", "lower_80", "lower_90", "lower_95")
    return Table("methods", f"Reliability and its one-sided lower bounds{at}", columns, rows)


def _gates(solution: Solution, at: str) -> list[Table]:
    rows: list[Sequence[Cell]] = []
    for name, moments in reversed(list(solution.by_moments.items())):
        report = beta.report if (beta := moments.fitted()) else (None, None)
        rows.append((name, moments.mean, moments.second_moment, moments.variance, *report))
    columns = ("gate", "mean", "second_moment", "variance", "report_alpha", "report_beta")
    title = f"Reliability at each gate or block, by moments{at}"
    return [Table("gates", title, columns, rows, _SHOWN)] if rows else []


def _rank(value: float | None) -> float:
    """Largest first. Rounded, so that equals keep the order of their names."""
    return -float(f"{abs(value or 0):.9g}")


def _importance(solver: Solver, solution: Solution, negates: bool, at: str) -> Table:
    measures = importances(solver.diagrams, solution.events.means, negates)
    rows = [
        (
            *(name, each.probability, each.fussell_vesely, each.birnbaum, each.diagnosis),
            *(each.risk_achievement_worth, each.risk_reduction_worth),
        )
        for name, each in sorted(measures.items(), key=lambda i: (_rank(i[1].fussell_vesely), i[0]))
    ]
    columns = ("event", "probability", "fussell_vesely", "birnbaum", "diagnosis", "raw", "rrw")
    return Table("importance", f"Drivers of unreliability{at}", columns, rows, _SHOWN)


def _drivers(solution: Solution, at: str) -> Table:
    variances = sorted(solution.expectation.variances, key=lambda each: (_rank(each[1]), each[0]))
    total = sum(variance for _, variance in variances)
    rows = [(label, variance, variance / total if total else None) for label, variance in variances]
    columns = ("source", "variance", "share")
    return Table("uncertainty_drivers", f"Drivers of uncertainty{at}", columns, rows, _SHOWN)


def _cut_sets(
    listed: Sequence[tuple[str, ...]], total: int | None, means: Mapping[str, float], at: str
) -> Table:
    rows = [
        (math.prod(means[name] for name in each), len(each), ", ".join(each)) for each in listed
    ]
    rows.sort(key=lambda row: (_rank(row[0]), *row[1:]))
    of_all = "" if total is None else f" of {total:,}"
    title = f"Minimal cut sets: the likeliest {len(rows):,}{of_all}{at}"
    return Table("cut_sets", title, ("probability", "order", "events"), rows)


def _notes(solution: Solution, at_means: float, point_estimate: float) -> Iterator[str]:
    if solution.obstacles:
        yield (
            "The moment method of AFRPL-TR-76-99 is not given, as its assumptions fail: "
            f"{'; '.join(solution.obstacles)}. The decision diagram needs none of them."
        )
    if solution.is_uncertain:
        words = ["Values are means over the uncertainty, with one draw for each lot."]
        if not math.isclose(at_means, solution.expectation.unreliability, rel_tol=1e-6):
            words.append(
                "With every event at its own mean probability, as in the importance measures, the "
                f"top event's is {at_means:.6g}."
            )
        if not math.isclose(point_estimate, at_means, rel_tol=1e-6):
            words.append(f"With every parameter at its mean, it is {point_estimate:.6g}.")
        yield " ".join(words)
    if solution.expectation.integration is Integration.SCATTERED:
        yield (
            "A lot could not be integrated exactly, so the mean of P is sampled at weighted points "
            "that reach the far tails. Another seed shows its error, usually under 2%."
        )
    if solution.expectation.integration is Integration.SAMPLED:
        yield (
            "The lots could not be integrated exactly, so the mean of P is sampled. Its "
            f"standard error is about {_standard_error(solution):.2g}."
        )
    yield (
        "P is the top event's probability, q an event's, and P1 and P0 are P with that event "
        "certain and impossible. fussell_vesely (criticality) = (P - P0) / P; birnbaum = P1 - P0; "
        "diagnosis = q P1 / P; raw = P1 / P; rrw = P / P0."
    )
    if solution.is_uncertain:
        yield (
            "A source's variance is Var(E[P | source]), which knowing it exactly would remove. "
            "Its share is of the sum of these."
        )
