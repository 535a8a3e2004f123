"""Reliability over time, and the planning figures of RADC-TR-85-229 section 2.4.1."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from orbitrel.distributions import Floats
from orbitrel.predictions.mission.procedures import Procedure, Years
from orbitrel.predictions.mission.rates import Rates
from orbitrel.predictions.mission.structure import Group

SHORTEST, LONGEST = 1e-15, 1e15  # Years.


def since(procedure: Procedure, age: float, years: Years) -> Callable[[Rates], Floats]:
    """The hazard that a string working at `age` has yet to meet. It is not that of a new one."""
    if not age:
        return lambda rates: procedure(rates, years)
    later = np.maximum(years, age)
    return lambda rates: (procedure(rates, later) - procedure(rates, age)).clip(0)


@dataclass(frozen=True)
class Curve:
    """`hazard` gives draws of -ln R at a time, or at one time for each draw."""

    hazard: Callable[[Years], Floats]

    @classmethod
    def of_system(cls, system: Group, procedure: Procedure, age: float) -> "Curve":
        after = partial(since, procedure, age)
        return cls(lambda years: system.hazard(after(years)))

    def after(self, age: float) -> "Curve":
        """R(t) / R(age)."""
        before = self.hazard(age)
        return Curve(lambda years: (self.hazard(np.maximum(years, age)) - before).clip(0))

    def reliability(self, years: Years) -> Floats:
        return np.exp(-self.hazard(years))

    def mean_durations(self, times: Sequence[float]) -> list[Floats]:
        """The integral of R up to each of these rising times."""
        from scipy.integrate import quad_vec  # Slow to import.

        def integrand(log_years: float) -> Floats:
            # In log time, t^b has no infinite slope at launch.
            return math.exp(log_years) * self.reliability(math.exp(log_years))

        start, total, totals = 0.0, np.zeros_like(self.hazard(0.0)), []
        for end in times:
            if end > start:
                low, high = math.log(start or SHORTEST * min(end, 1)), math.log(end)
                # The piecewise hazard has a corner at one year.
                area, _ = quad_vec(integrand, low, high, epsrel=1e-8, norm="max", points=[0.0])
                total = np.minimum(total + area, end)
            totals.append(total)
            start = end
        return totals

    def times_to(self, reliability: float) -> Floats:
        """For each draw; infinite where R never falls so far."""
        return _first(lambda years: self.hazard(years) >= -math.log(reliability))

    def time_to(self, reliability: float) -> float:
        """When the mean of R falls so far."""
        [years] = _first(lambda years: np.array([self.reliability(years).mean() <= reliability]))
        return float(years)


def _first(has_fallen: Callable[[Floats], np.typing.NDArray[np.bool_]]) -> Floats:
    """Bisection in log time, on all draws at once."""
    low, high = np.array([SHORTEST]), np.array([LONGEST])
    ever = has_fallen(high)
    for _ in range(50):
        middle = np.sqrt(low * high)
        fallen = has_fallen(middle)
        low, high = np.where(fallen, low, middle), np.where(fallen, middle, high)
    return np.where(ever, high, math.inf)
