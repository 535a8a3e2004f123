"""Reliability growth and its economics, by the SNAP 10A report (NAA-SR-MEMO-6599)."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from orbitrel.errors import did_you_mean
from orbitrel.predictions.context import Context, ModelError
from orbitrel.predictions.growth import inputs
from orbitrel.predictions.growth.equations import cheapest_split, untested_rate
from orbitrel.predictions.growth.network import network_outcome
from orbitrel.predictions.growth.plan import Curves, Plan, growth_table
from orbitrel.predictions.growth.tracking import tracking_outcome
from orbitrel.predictions.joining import joined
from orbitrel.predictions.model import Model
from orbitrel.predictions.names import require_distinct_names
from orbitrel.predictions.results import Outcome, Result, Table
from orbitrel.units import HOURS_PER_YEAR
from orbitrel.vocabulary import fold

_ROUNDING = 0.011  # Lets three shares be written 0.33.
_WEIGHTED = {
    "flight_test": "on_flight_test",
    "operation": "in_operation",
    "operational_launch": "operational_launches",
}


class GrowthModel(Model):
    """Sections II-C, III-D and IV. After E equivalent system-years of test and X launch tests,

        failure rate f = 1 / (1 / f0 + a E) a year,     one-year reliability = exp(-f),
        launch reliability Re = exp(-1 / (-1 / ln R0 + b X)).

    N satellites of life T need N (payload rate + f + exp(-f T) / T) / (Ra Rp Re) launches a year,
    where Ra is the chance of reaching orbit and Rp that the payload starts.
    """

    has_times: ClassVar[bool] = False

    currency: str = "dollars"
    start: Annotated[date, Field(strict=True)] | None = None
    periods: tuple[inputs.Span, ...] = Field(default=(), max_length=1000)
    equation: inputs.Equation = inputs.Equation()
    weights: inputs.Weights = inputs.Weights()
    subsystems: tuple[inputs.Subsystem, ...] = ()
    test_budget: inputs.Price | None = None
    programmes: tuple[inputs.Programme, ...] = Field(default=(), max_length=100)
    network: inputs.Network | None = None
    tracking: inputs.Tracking | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_distinct_names(programmes=self.programmes, subsystems=self.subsystems)
        for key in ("share", "test_cost_per_year"):
            if len({getattr(each, key) is None for each in self.subsystems}) > 1:
                raise ValueError(f"subsystems: give {key} for all of them or for none.")
        if len(self.subsystems) == 1:
            raise ValueError("subsystems: list them all, so at least two.")
        if self.test_budget and not self._has_test_costs:
            raise ValueError("test_budget: it is split by the subsystems' test_cost_per_year.")
        if not (self.programmes or self.tracking or self._has_test_costs):
            raise ValueError("Give programmes, tracking, or subsystems with test_cost_per_year.")
        if self.network and not self.programmes:
            raise ValueError("network: it needs at least one of [[programmes]].")
        if self.start and not self.tracking:
            raise ValueError(
                "start: it only dates the plan for [tracking]. Add that, or remove it."
            )
        for place, each in enumerate(() if self.network else self.programmes):
            in_service = each.service_failures_per_year or each.service_launch_reliability
            if in_service or each.cost is not None:
                raise ValueError(f"programmes.{place}: cost and service values need a [network].")
            if not (each.life_effort or each.launch_effort):
                raise ValueError(f"programmes.{place}: give its effort, such as systems_on_test.")
        return self

    @property
    def _has_test_costs(self) -> bool:
        return any(each.test_cost_per_year for each in self.subsystems)

    def _shares(self, context: Context) -> dict[str, float]:
        """Of the system's failure rate."""
        sizes = {}
        for place, each in enumerate(self.subsystems):
            key, rate = f"subsystems.{place}.failures_per_year", each.failures_per_year
            sizes[each.name] = context.rate(rate, key, "years").mean if rate else each.share or 0.0
            if not sizes[each.name]:
                raise ModelError(key, "this must be above 0.")
        total = sum(sizes.values())
        if self.subsystems and self.subsystems[0].share and abs(total - 1) > _ROUNDING:
            raise ModelError("subsystems", f"the shares must add up to 1, not {total:g}.")
        return {name: size / total for name, size in sizes.items()}

    def _split(self, shares: dict[str, float]) -> Outcome:
        fractions = np.array(list(shares.values()))
        costs = np.array([each.test_cost_per_year for each in self.subsystems], float)
        times, budget = cheapest_split(fractions, costs), self.test_budget
        rows = [
            (name, share, time / times[0], time * cost, budget and time * budget)
            for (name, share), time, cost in zip(shares.items(), times, costs, strict=True)
        ]
        table = Table(
            "split",
            "Cheapest split of test effort",
            ("subsystem", "share_of_failures", "relative_time", "share_of_cost", "test_years"),
            [(name, *(None if x is None else float(x) for x in rest)) for name, *rest in rows],
        )
        price = float(untested_rate(fractions, times))  # Of what a year's system test shows.
        saved = max(1 - price / float(costs.sum()), 0.0)
        results = [Result("split_saving", saved, "over equal test times", unit="share of cost")]
        if budget:
            results.append(
                Result("system_years_bought", budget / price, "cheapest split", unit="years")
            )
        return Outcome(results, tables=[table])

    def _planned(self, plans: Sequence[Plan], curves: Curves, context: Context) -> Outcome:
        reached = []
        for plan in plans:
            if plan.test_years is not None:
                survival = np.exp(-curves.rate(plan.test_years[-1]))
                reached.append((f"one_year_reliability.{plan.programme.name}", survival))
        for plan in plans:
            if plan.launch_tests is not None:
                survival = curves.launch_reliability(plan.launch_tests[-1])
                reached.append((f"launch_reliability.{plan.programme.name}", survival))
        level, method = context.confidence, "planned, at the end"
        results = [Result.of_draws(name, draws, level, method) for name, draws in reached]
        return Outcome(results, tables=[growth_table(plans, curves)] if results else [])

    def _followed(self, name: str | None, plans: Sequence[Plan]) -> Plan | None:
        named = {plan.programme.name: plan for plan in plans}
        if name is None:
            return plans[0] if len(plans) == 1 else None
        if name not in named:
            hint = did_you_mean(name, named)
            raise ModelError("tracking.programme", f"there is no programme '{name}'.{hint}")
        return named[name]

    def _constants_used(self, plans: Sequence[Plan]) -> list[str]:
        used = []
        if self.tracking or any(plan.test_years is not None for plan in plans):
            used += ["initial_failures_per_year", "mtbf_growth"]
        if any(plan.launch_tests is not None for plan in plans):
            used += ["initial_launch_reliability", "launch_growth"]
        return used

    def _cautions(self, plans: Sequence[Plan]) -> Iterator[str]:
        idle = self.equation.model_fields_set - {*self._constants_used(plans)}
        for key in sorted(idle):
            yield f"equation.{key}: no programme has effort of that kind, so it does nothing."
        for key, effort in _WEIGHTED.items():
            is_used = any(getattr(each, effort) for each in self.programmes)
            if key in self.weights.model_fields_set and not is_used:
                yield f"weights.{key}: no programme has {effort}, so it does nothing."
        initial = self.equation.initial_failures_per_year.parameter
        if self.tracking and initial and fold(initial) == fold(self.tracking.component):
            yield (
                "equation.initial_failures_per_year: this parameter rests on the records being "
                "tracked, so the plan moves with them. Give the rate assumed before the tests."
            )

    def _borrowed(self, plans: Sequence[Plan]) -> Iterator[str]:
        """A default that was fitted to another machine should not go unnoticed."""
        used = self._constants_used(plans)
        if missing := [key for key in used if key not in self.equation.model_fields_set]:
            yield f"These take SNAP 10A's values; set your own in [equation]: {', '.join(missing)}."

    def _require_named_results(self) -> None:
        """Without a fit, the first result is the plan's rate, and not the one seen."""
        for place, requirement in enumerate(self.requirements):
            if requirement.result is None:
                raise ModelError(
                    f"requirements.{place}",
                    "no growth is fitted, so there is no current_failure_rate to limit. Name "
                    "another result, or remove the requirement to see why there is no fit.",
                )

    def evaluate(self, context: Context) -> Outcome:
        shares, curves = self._shares(context), Curves.of(self.equation, context)
        periods = [hours / HOURS_PER_YEAR for hours in self.periods]
        plans = [
            Plan.of(programme, f"programmes.{place}", periods, shares, self.weights)
            for place, programme in enumerate(self.programmes)
        ]
        for caution in self._cautions(plans):
            context.warn(caution)
        parts = []
        if self.network:
            parts.append(network_outcome(self.network, plans, curves, self.currency, context))
        if self.tracking:
            followed = self._followed(self.tracking.programme, plans)
            parts.append(tracking_outcome(self.tracking, followed, curves, self.start, context))
        if parts and parts[0].headline.get("growth_status") == "no_fit":
            self._require_named_results()
        parts.append(self._planned(plans, curves, context))
        if self._has_test_costs:
            parts.append(self._split(shares))
        return joined(*parts, Outcome([], notes=list(self._borrowed(plans))))
