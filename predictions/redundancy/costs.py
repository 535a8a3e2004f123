"""The expected cost of each level of redundancy: appendix III of the Grumman report."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from orbitrel.distributions import Floats
from orbitrel.predictions.redundancy.chances import Arrangement

MOST_SPARES = 100


@dataclass(frozen=True, eq=False)
class Rates:
    """Failure rates per hour, with weights that sum to 1.

    An abort takes several failures, so its mean rests on a tail of the rate that draws would miss.
    """

    values: Floats
    weights: Floats

    @classmethod
    def known(cls, rate: float) -> "Rates":
        return cls(np.array([rate]), np.ones(1))


@dataclass(frozen=True)
class Chances:
    """By number of spares, averaged over the rate."""

    abort: Floats  # Launched with every unit good.
    pad_failure: Floats
    added_risk: Floats  # Of launching with one failed, given that one has. 0 without spares.


@lru_cache(maxsize=8)  # A change of price needs none of this again.
def _chances(
    arrangement: Arrangement, rates: Rates, flight_kt: float, ground_kt: float, levels: int
) -> Chances:
    spares = np.arange(levels)[:, None]
    abort = arrangement.abort(spares, rates.values * flight_kt)
    pad = arrangement.pad_failure(spares, rates.values * ground_kt)
    gain = -np.diff(abort, axis=0, prepend=abort[:1])
    # A failure on the pad is itself a sign of a high rate.
    mean_pad = pad @ rates.weights
    risk = np.divide(
        (pad * gain) @ rates.weights, mean_pad, out=gain @ rates.weights, where=mean_pad > 0
    )
    return Chances(abort @ rates.weights, mean_pad, risk)


@dataclass(frozen=True)
class Levels:
    """By number of spares. Costs are for the whole programme, with hardware from fail-safe up."""

    chances: Chances
    launch: Floats  # 1 where a failure on the pad is flown with, 0 where it is repaired.
    abort: Floats  # Under that rule.
    delay: Floats
    abort_cost: Floats
    delay_cost: Floats
    total: Floats

    @property
    def best(self) -> int:
        return int(self.total.argmin())

    @property
    def stepwise(self) -> int:
        """Section 6.4 adds units until the next one raises the cost."""
        return int(np.argmax(np.diff(self.total, append=np.inf) >= 0))

    def next_best(self, spares: int) -> int:
        return int(np.where(np.arange(len(self.total)) == spares, np.inf, self.total).argmin())


@dataclass(frozen=True)
class Case:
    """One item of equipment in its programme."""

    arrangement: Arrangement
    rates: Rates
    flight_kt: float
    ground_kt: float
    unit_cost: float
    vehicles: float
    weight_lb: float
    cost_per_lb: float
    flights: float
    ground_cost: float
    flight_cost: float
    delay_cost: float

    @property
    def spare_cost(self) -> float:
        return self.unit_cost * self.vehicles + self.weight_lb * self.cost_per_lb

    @property
    def mission_cost(self) -> float:
        return self.ground_cost + self.flight_cost

    def levels(self, count: int = MOST_SPARES + 1) -> Levels:
        chances = _chances(self.arrangement, self.rates, self.flight_kt, self.ground_kt, count)
        spares = np.arange(count)
        # Equation 2, but never below fail-safe.
        is_cheaper = chances.added_risk * self.mission_cost < self.delay_cost
        launch = (is_cheaper & (spares > 0)).astype(np.float64)
        abort = chances.abort + launch * chances.pad_failure * chances.added_risk
        delay = (1 - launch) * chances.pad_failure
        abort_cost = self.flights * self.mission_cost * abort
        delay_cost = self.flights * self.delay_cost * delay
        total = spares * self.spare_cost + abort_cost + delay_cost
        return Levels(chances, launch, abort, delay, abort_cost, delay_cost, total)

    def outcomes(self, spares: int, launch: bool, rates: Floats) -> tuple[Floats, Floats]:
        """The probabilities of an abort and of a delay, at each of these rates."""
        abort = self.arrangement.abort(spares, rates * self.flight_kt)
        pad = self.arrangement.pad_failure(spares, rates * self.ground_kt)
        if not launch:
            return abort, pad
        one_short = self.arrangement.abort(spares - 1, rates * self.flight_kt)
        return abort + pad * (one_short - abort), np.zeros_like(pad)

    def cost(self, spares: int, abort: Floats, delay: Floats) -> Floats:
        per_flight = self.mission_cost * abort + self.delay_cost * delay
        return spares * self.spare_cost + self.flights * per_flight

    def shares_best(self, rates: Floats) -> Floats:
        """By number of spares, the share of these rates at which it would be cheapest."""
        least, best = np.full(len(rates), np.inf), np.zeros(len(rates), int)
        for spares in range(MOST_SPARES + 1):
            # No level costs less than its hardware.
            [unsettled] = np.nonzero(least > spares * self.spare_cost)
            if not len(unsettled):
                break
            for launch in (False, True) if spares else (False,):
                cost = self.cost(spares, *self.outcomes(spares, launch, rates[unsettled]))
                cheaper = cost < least[unsettled]
                least[unsettled[cheaper]], best[unsettled[cheaper]] = cost[cheaper], spares
        return np.bincount(best, minlength=MOST_SPARES + 1) / len(rates)
