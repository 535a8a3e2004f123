"""One spacecraft's chance of reaching each age, and the ages at which it falls to a limit."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from orbitrel.distributions import Floats
from orbitrel.predictions.flight.system import State, System
from orbitrel.units import HOURS_PER_YEAR

_LONGEST = 1e6 * HOURS_PER_YEAR
_TOLERANCE = 1e-6  # Of the time from now.


@dataclass(frozen=True, eq=False)
class Survival:
    """Ages are hours from launch. `runs_out` has draws of when the first consumable does."""

    system: System
    state: State
    runs_out: Floats | None = None
    tolerance: float = _TOLERANCE
    _known: dict[float, Floats] = field(default_factory=dict)

    def failure(self, age: float) -> Floats:
        """Draws of the chance that it does not reach this age."""
        if age not in self._known:
            chance = self.system.failure(self.state, max(age - self.state.now, 0.0))
            ends = self.runs_out
            self._known[age] = chance if ends is None else np.where(age > ends, 1.0, chance)
        return self._known[age]

    def age_at(self, reliability: float, probability: float | None = None) -> float:
        """The last age at which its mean reliability, or this quantile of it, is so high.

        That quantile's age is the same quantile of each draw's own age.
        """
        statistic: Callable[[Floats], float] = np.mean
        if probability is not None:
            statistic = lambda draws: _quantile(draws, 1 - probability)  # noqa: E731
        limit, now = math.log(-math.log(reliability)), self.state.now

        def excess(logs: float) -> float:
            chance = min(
                max(float(statistic(self.failure(now + math.exp(logs)))), 1e-300), 1 - 1e-16
            )
            return math.log(-math.log1p(-chance)) - limit

        if statistic(self.failure(now)) > 1 - reliability:
            return now
        # These ends are the same for every limit, so their draws are used again.
        low = high = math.log(4 * HOURS_PER_YEAR)
        step = math.log(4) * (1 if excess(high) <= 0 else -1)
        while (excess(high) <= 0) == (step > 0):
            if not -20 < high < math.log(_LONGEST):
                return math.inf if step > 0 else now
            low, high = high, high + step
        from scipy.optimize import brentq  # Slow to import.

        return now + math.exp(brentq(excess, low, high, xtol=self.tolerance))


def _quantile(draws: Floats, probability: float) -> float:
    """At Hazen's places, as a result's bounds are, but without NumPy's overhead."""
    place = min(max(probability * len(draws) - 0.5, 0), len(draws) - 1)
    below, above = math.floor(place), math.ceil(place)
    ordered = np.partition(draws, (below, above))
    return float(ordered[below] + (place - below) * (ordered[above] - ordered[below]))
