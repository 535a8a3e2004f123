"""The reliability that a programme of tests is planned to reach."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from orbitrel.distributions import Floats
from orbitrel.errors import did_you_mean
from orbitrel.predictions.context import Context, ModelError
from orbitrel.predictions.growth.equations import grown
from orbitrel.predictions.growth.inputs import Equation, Programme, Weights
from orbitrel.predictions.quantities import Quantity
from orbitrel.predictions.results import Table
from orbitrel.predictions.uncertain import Uncertain

_LEAST_RELIABILITY = 1e-9


def reliability(context: Context, quantity: Quantity, key: str) -> Uncertain:
    """One that can be divided by."""
    found = context.probability(quantity, key, of="success")
    if found.draws.min() < _LEAST_RELIABILITY:
        raise ModelError(key, "this is a probability of success, and must stay clear of 0.")
    return found


@dataclass(frozen=True)
class Curves:
    """The two growth equations, with a value for each draw."""

    equation: Equation
    initial_rate: Uncertain
    initial_launch: Uncertain

    @classmethod
    def of(cls, equation: Equation, context: Context) -> "Curves":
        rate, launch = equation.initial_failures_per_year, equation.initial_launch_reliability
        return cls(
            equation,
            context.rate(rate, "equation.initial_failures_per_year", per="years"),
            reliability(context, launch, "equation.initial_launch_reliability"),
        )

    def rate(self, test_years: float) -> Floats:
        return grown(self.initial_rate.draws, self.equation.mtbf_growth, test_years)

    def launch_reliability(self, tests: float) -> Floats:
        hazard = -np.log(self.initial_launch.draws)
        return np.exp(-grown(hazard, self.equation.launch_growth, tests))


@dataclass(frozen=True)
class Plan:
    """Effort accumulated by the start and by the end of each period; None if none is stated."""

    programme: Programme
    key: str
    years: Floats
    test_years: Floats | None
    launch_tests: Floats | None

    @classmethod
    def of(
        cls,
        programme: Programme,
        key: str,
        periods: Sequence[float],
        shares: Mapping[str, float],
        weights: Weights,
    ) -> "Plan":
        """Sections II-C-3b and III-D give the worth of each kind of experience."""
        for name in programme.subsystems_on_test:
            if name not in shares:
                hint = did_you_mean(name, shares) or " Give its share under [[subsystems]]."
                raise ModelError(f"{key}.subsystems_on_test", f"'{name}' is no subsystem.{hint}")
        for name, values in (programme.life_effort | programme.launch_effort).items():
            if len(values) != len(periods):
                raise ModelError(
                    f"{key}.{name}",
                    f"give one number for each entry of periods: it has {len(periods)}, "
                    f"and this has {len(values)}.",
                )
        worth = {
            "systems_on_test": 1.0,
            "on_flight_test": weights.flight_test,
            "in_operation": weights.operation,
            "launch_tests": 1.0,
            "operational_launches": weights.operational_launch,
        } | {f"subsystems_on_test.{name}": share for name, share in shares.items()}

        def accumulated(
            effort: Mapping[str, Sequence[float]], by: Sequence[float]
        ) -> Floats | None:
            each = sum(worth[name] * np.array(values) for name, values in effort.items())
            return np.cumsum([0.0, *(each * np.array(by))]) if effort else None

        return cls(
            programme,
            key,
            np.cumsum([0.0, *periods]),
            accumulated(programme.life_effort, periods),
            accumulated(programme.launch_effort, [1.0]),
        )

    def by(self, accumulated: Floats, years: float) -> float:
        """Effort is even within a period, and stops with the last."""
        return float(np.interp(years, self.years, accumulated))


def growth_table(plans: Sequence[Plan], curves: Curves) -> Table:
    rows = []
    for plan in plans:
        for place, years in enumerate(plan.years[1:], 1):
            life: list[float | None] = [None] * 3
            launch: list[float | None] = [None] * 2
            if plan.test_years is not None:
                rate = curves.rate(time := float(plan.test_years[place]))
                life = [time, float(rate.mean()), float(np.exp(-rate).mean())]
            if plan.launch_tests is not None:
                tests = float(plan.launch_tests[place])
                launch = [tests, float(curves.launch_reliability(tests).mean())]
            rows.append((plan.programme.name, float(years), *life, *launch))
    columns = (
        *("programme", "years", "test_years", "failures_per_year", "one_year_reliability"),
        *("launch_tests", "launch_reliability"),
    )
    return Table("growth", "Planned growth, to the end of each period", columns, rows, shown=40)
