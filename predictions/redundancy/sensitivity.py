"""How far each input can move before the recommendation does: section 4.4 of the Grumman report."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from scipy.optimize import brentq

from orbitrel.predictions.redundancy.costs import MOST_SPARES, Case, Levels

_INPUTS = (
    *("mtbf", "flight_kt", "ground_kt", "unit_cost", "vehicles", "weight_lb", "cost_per_lb"),
    *("flights", "ground_cost", "flight_cost", "delay_cost"),
)
_FACTORS = (1.1, 1.25, 1.5, 2, 3, 5, 10, 30, 100, 1e3, 1e4, 1e6)


@dataclass(frozen=True)
class Change:
    value: float
    spares: int  # The best number just beyond it.


@dataclass(frozen=True)
class Sensitivity:
    """`low` or `high` is None if no value on that side changes the level."""

    input: str
    nominal: float
    low: Change | None
    high: Change | None

    @property
    def index(self) -> float:
        """As in the report's table 1, a missing lower value counts as 0."""
        if self.high is None:
            return math.inf
        return (self.high.value - (self.low.value if self.low else 0)) / self.nominal


def _first_change(
    levels_at: Callable[[float], Levels], best: int, nominal: float, factors: Sequence[float]
) -> Change | None:
    def margin(factor: float) -> float:
        levels = levels_at(factor)
        return float(levels.total[levels.next_best(best)] - levels.total[best])

    inside = 1.0
    for factor in factors:
        if margin(factor) < 0:
            edge = brentq(margin, inside, factor, rtol=1e-8) if margin(inside) > 0 else inside
            return Change(edge * nominal, levels_at(edge).next_best(best))
        inside = factor
    return None


def sensitivities(case: Case, best: int, mean_rate: float) -> Iterator[Sensitivity]:
    """Of each input that is above 0. An uncertain rate is scaled as a whole."""
    count = min(2 * best + 8, MOST_SPARES + 1)
    for name in _INPUTS:
        nominal = (mean_rate and 1 / mean_rate) if name == "mtbf" else getattr(case, name)
        if not nominal or (name == "delay_cost" and not case.ground_kt):
            continue

        def levels_at(factor: float, name: str = name) -> Levels:
            if name == "mtbf":
                flight, ground = case.flight_kt / factor, case.ground_kt / factor
                return replace(case, flight_kt=flight, ground_kt=ground).levels(count)
            return replace(case, **{name: getattr(case, name) * factor}).levels(count)

        low = _first_change(levels_at, best, nominal, [1 / factor for factor in _FACTORS])
        yield Sensitivity(name, nominal, low, _first_change(levels_at, best, nominal, _FACTORS))
