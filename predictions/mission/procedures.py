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

    def _two_terms(self, parts_rate: Floats, years: Years) -> Floats:
        """M t + t^b / a, where the second term is s / (1 - s) of the first at two years."""
        mission = MATCHED_YEARS * power(years / MATCHED_YEARS, self.factors.shapes)
        return parts_rate * (years + self.factors.odds * mission)

    def _measured(self, rates: Rates, years: Years) -> Floats:
        return self._two_terms(rates.test, years) + rates.orbit * years

    def primary(self, rates: Rates, years: Years) -> Floats:
        return self._two_terms(self.parts_rate(rates), years) + rates.orbit * years

    def piecewise(self, rates: Rates, years: Years) -> Floats:
        """Section 5.3.1 prints M, but only L makes this an approximation of `primary`."""
        return rates.handbook * chargeable(years) + self._measured(rates, years)

    def halved(self, rates: Rates, years: Years) -> Floats:
        return rates.handbook * years / 2 + self._measured(rates, years)

    def handbook(self, rates: Rates, years: Years) -> Floats:
        return rates.total * years
