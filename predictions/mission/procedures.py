"""The cumulative hazard of a single string by each procedure of RADC-TR-85-229 chapter 5.

Times are years, and rates are per year.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from orbitrel.distributions import Floats
from orbitrel.predictions.mission.factors import MATCHED_YEARS, Factors
from orbitrel.predictions.mission.rates import Rates

Years = float | Floats
Procedure = Callable[[Rates, Years], Floats]

# The report's rounding of the square root of 2 (equation 5-3); twice this is its 2.82.
PESSIMISM = 1.41


def power(base: Years, exponent: Floats) -> Floats:
    """Held finite, so that a rate of 0 times it is still 0."""
    with np.errstate(over="ignore"):
        return np.minimum(np.power(base, exponent), 1e200)


def chargeable(years: Years) -> Floats:
    """Table 5-2: the first year in full, and 40% of the rest."""
    return np.asarray(np.minimum(years, 1 + 0.4 * (years - 1)))


@dataclass(frozen=True)
class Procedures:
    """The approximations stand in for the primary procedure on handbook rates only."""

    factors: Factors

    def parts_rate(self, rates: Rates) -> Floats:
        """M. For a handbook rate L, equations 5-2 to 5-4 give L (1 - s) / 1.41."""
        return rates.handbook / (PESSIMISM * (1 + self.factors.odds)) + rates.test

    def _mission(self, years: Years) -> Floats:
        """t^b / a for M = 1. It is s / (1 - s) of M t at two years."""
        return self.factors.odds * MATCHED_YEARS * power(years / MATCHED_YEARS, self.factors.shapes)

    def _of_laws(self, rates: Rates, years: Years) -> Floats:
        """A life law gets only so much of the mission term as it lacks of early failures.

        Those are what a term has gained by the matched age beyond its rate at that age: 1 - shape
        of it. A law that has as many as the mission term would bring gets no more.
        """
        hazard = rates.aged(years)
        for each in rates.ageing:
            if each.untried:
                rate, shape = each.first_term
                early = (1 - shape).clip(0)
                brought = self.factors.odds * np.maximum(1 - self.factors.shapes, 1e-9)
                hazard = hazard + rate * (1 - early - early / brought).clip(0) * self._mission(
                    years
                )
        return hazard

    def _with_mission(self, parts_rate: Floats, rates: Rates, years: Years) -> Floats:
        constant = parts_rate * (years + self._mission(years)) + rates.orbit * years
        return constant + self._of_laws(rates, years) if rates.ageing else constant

    def _measured(self, rates: Rates, years: Years) -> Floats:
        return self._with_mission(rates.test, rates, years)

    def primary(self, rates: Rates, years: Years) -> Floats:
        return self._with_mission(self.parts_rate(rates), rates, years)

    def piecewise(self, rates: Rates, years: Years) -> Floats:
        """Section 5.3.1 prints M, but only L makes this an approximation of `primary`."""
        return rates.handbook * chargeable(years) + self._measured(rates, years)

    def halved(self, rates: Rates, years: Years) -> Floats:
        return rates.handbook * years / 2 + self._measured(rates, years)

    def handbook(self, rates: Rates, years: Years) -> Floats:
        return rates.total * years + rates.aged(years)
