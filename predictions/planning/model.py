"""What to test next, and for how long."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, islice
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from orbitrel.predictions.betas import BetaInput, Moments, series
from orbitrel.predictions.context import Context, ModelError
from orbitrel.predictions.joining import joined
from orbitrel.predictions.model import Model
from orbitrel.predictions.names import require_distinct_names
from orbitrel.predictions.planning.demonstration import Demonstration, demonstration_outcome
from orbitrel.predictions.planning.sequence import Candidate, Step, best_tests, reductions
from orbitrel.predictions.quantities import Count, Positive, Quantity, RateUnit
from orbitrel.predictions.reliance import Node, Structure, Use
from orbitrel.predictions.results import Cell, Outcome, Result, Table

MOST_TESTS = 10_000
_LOWER_BOUNDS = {"lower_80": 0.2, "lower_90": 0.1, "lower_95": 0.05}


class Element(BetaInput):
    name: str
    failure_probability: Quantity | None = None
    cost: Positive | None = None
    later_costs: tuple[Positive, ...] = ()

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        if (self.reliability_beta() is None) == (self.failure_probability is None):
            raise ValueError(
                "give exactly one of failure_probability, report_beta, reliability_median and "
                "reliability_mean"
            )
        if self.later_costs and self.cost is None:
            raise ValueError("later_costs follow cost, which is that of the first test")
        return self

    def candidate(self, context: Context, key: str) -> Candidate:
        costs = (self.cost, *self.later_costs) if self.cost else ()
        if beta := self.reliability_beta():
            return Candidate(self.name, beta.moments, costs)
        assert self.failure_probability
        key = f"{key}.failure_probability"
        chances, weights = context.probability(self.failure_probability, key).nodes()
        chances = chances.clip(max=1)
        mean = float(chances @ weights)
        variance = float((chances - mean) ** 2 @ weights)
        moments = Moments(float((1 - chances) @ weights), mean, variance)
        if math.isnan(mean):
            raise ModelError(key, "this distribution is too extreme to compute. Check its numbers.")
        if moments.mean <= 0:
            raise ModelError(key, "this element is certain to fail. Check its rate and its use.")
        if costs and moments.fitted() is None:
            context.warn(f"{self.name} has no uncertainty that a test could reduce.")
        return Candidate(self.name, moments, costs)


def _reliability(name: str, system: Moments, confidence: float) -> Result:
    if (beta := system.fitted()) is None:
        return Result(name, system.mean, "series")
    lower, upper = map(float, beta.quantile([(1 - confidence) / 2, (1 + confidence) / 2]))
    return Result(
        name,
        system.mean,
        "fitted beta",
        lower=lower,
        upper=upper,
        quantile=lambda p: float(beta.quantile(p)),
    )


def _bounds(system: Moments) -> list[Cell]:
    beta = system.fitted()
    return [float(beta.quantile(level)) if beta else None for level in _LOWER_BOUNDS.values()]


def _sequence_table(start: Sequence[Candidate], steps: Sequence[Step]) -> Table:
    system = series(each.moments for each in start)
    rows: list[list[Cell]] = [[0, None, None, 0.0, None, system.variance, *_bounds(system)]]
    totals = accumulate(step.cost for step in steps)
    for number, (step, total) in enumerate(zip(steps, totals, strict=True), 1):
        after = [step.reduction, step.system.variance, *_bounds(step.system)]
        rows.append([number, start[step.place].name, step.cost, total, *after])
    columns = ("test", "element", "cost", "total_cost", "reduction", "variance", *_LOWER_BOUNDS)
    return Table("sequence", "Tests in order, and the system after each", columns, rows, shown=31)


def _element_tables(start: Sequence[Candidate], end: Sequence[Candidate]) -> list[Table]:
    gains = reductions([each.moments for each in start], [each.reduction for each in start])
    first: list[Sequence[Cell]] = [
        (
            *(each.name, each.prior.mean, each.prior.variance, float(gain)),
            *((each.next_cost, float(gain) / each.next_cost) if each.costs else (None, None)),
        )
        for each, gain in zip(start, gains, strict=True)
    ]
    last: list[Sequence[Cell]] = [
        (
            *(each.name, each.tests, float(each.spent), each.moments.variance),
            *(beta.report if (beta := each.beta) else (None, None)),
        )
        for each in end
    ]
    return [
        Table(
            "elements",
            "What a first test of each element buys",
            ("element", "reliability", "variance", "reduction", "cost", "reduction_per_cost"),
            first,
        ),
        Table(
            "allocation",
            "Each element after the plan",
            ("element", "tests", "cost", "variance", "report_alpha", "report_beta"),
            last,
        ),
    ]


class TestPlanModel(Model):
    """BETAL1 (AFRPL-TR-76-99 appendix A) for elements in series, and demonstration tests.

    One test of an element whose beta has n = successes + failures lowers its variance V by
    V / (n + 2), and the system's by that times the product of the others' E[R^2]. A test is one
    trial of the element's whole mission. Costs are in any one currency.
    """

    __test__: ClassVar[bool] = False  # For pytest, which goes by the name.
    has_times: ClassVar[bool] = False

    currency: str = "dollars"
    rate_unit: RateUnit | None = None
    tests: Annotated[Count, Field(le=MOST_TESTS)] | None = None
    budget: Positive | None = None
    elements: tuple[Element, ...] = Field(default=(), max_length=200)
    demonstrations: tuple[Demonstration, ...] = Field(default=(), max_length=200)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not (self.elements or self.demonstrations):
            raise ValueError("Give [[elements]] to choose among, or [[demonstrations]] to size.")
        if self.elements and not (self.tests or self.budget):
            raise ValueError("Give the number of tests, a budget, or both.")
        if (self.tests or self.budget) and not any(each.cost for each in self.elements):
            raise ValueError("tests and budget need [[elements]], at least one with a cost.")
        require_distinct_names(elements=self.elements, demonstrations=self.demonstrations)
        return self

    def _require_independence(self) -> None:
        first: dict[tuple[str, ...], str] = {}
        for place, element in enumerate(self.elements):
            if (given := element.failure_probability) is None:
                continue
            source = " ".join((given.parameter or given.catalogue or "").upper().split())
            basis = next(iter(given.uses), "demands") if source else ""
            shared = (source, basis, given.lot or "")
            if any(shared) and first.setdefault(shared, element.name) != element.name:
                raise ModelError(
                    f"elements.{place}.failure_probability",
                    f"{element.name} shares its uncertainty with {first[shared]}, but elements "
                    "must be independent. Make them one element, or give each its own lot.",
                )

    def _sequence(self, context: Context) -> Outcome:
        self._require_independence()
        uses = {
            key: Use.of_probability(each.failure_probability, f"{key}.failure_probability")
            for place, each in enumerate(self.elements)
            if each.failure_probability and (key := f"elements.{place}")
        }
        Structure(context, {"system": Node(1, tuple(uses))}, uses).share_default_prior()
        start = [each.candidate(context, f"elements.{p}") for p, each in enumerate(self.elements)]
        chosen = best_tests(start, self.budget or math.inf)
        steps = list(islice(chosen, self.tests or MOST_TESTS + 1))
        if len(steps) > MOST_TESTS:
            raise ModelError(
                "budget", f"it buys over {MOST_TESTS:,} tests. Lower it, or add tests."
            )
        if not steps:
            context.warn("No test is planned: none that would reduce the variance is affordable.")
        counts = Counter(step.place for step in steps)
        end = [replace(each, tests=counts[place]) for place, each in enumerate(start)]
        before, after = (series(each.moments for each in state) for state in (start, end))
        whole = before.variance - series(each.tested().moments for each in start).variance
        cost = float(sum(step.cost for step in steps))
        results = [
            _reliability("planned_reliability", after, context.confidence),
            _reliability("reliability", before, context.confidence),
            Result("planned_variance", after.variance, "after the tests", unit="variance"),
            Result("variance", before.variance, "before the tests", unit="variance"),
            Result("system_test_reduction", whole, "one test of all", unit="variance"),
            Result("tests", float(len(steps)), "BETAL1", unit="tests"),
            Result("cost", cost, "BETAL1", unit=self.currency),
        ]
        headline: dict[str, Cell] = {
            "next_test": start[steps[0].place].name if steps else None,
            "tests": len(steps),
            "cost": cost,
            "planned_variance": after.variance,
        }
        note = (
            "Each test is taken to turn out as expected, so the mean stays and the bounds narrow. "
            "Real results will move both: plan again after each."
        )
        tables = [_sequence_table(start, steps), *_element_tables(start, end)]
        return Outcome(results, headline, tables, [note])

    def evaluate(self, context: Context) -> Outcome:
        plan = self._sequence(context) if self.elements else Outcome([])
        if not self.demonstrations:
            return plan
        return joined(plan, demonstration_outcome(self.demonstrations, self.rate_unit, context))
