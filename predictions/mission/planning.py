"""Mean mission duration and mission value (RADC-TR-85-229 section 2.4.1)."""

from dataclasses import dataclass

import numpy as np

from orbitrel.distributions import Floats
from orbitrel.predictions.mission.curves import Curve
from orbitrel.predictions.quantities import Amount, Positive
from orbitrel.predictions.results import Cell
from orbitrel.settings import Strict


class Value(Strict):
    """V = per_year T' - consumables_per_year T - spacecraft_cost, where T' is the mean duration."""

    per_year: Positive
    consumables_per_year: Amount = 0.0
    spacecraft_cost: Amount = 0.0
    unit: str = "value"

    def of(self, years: float, mean_duration: Floats) -> Floats:
        costs = self.consumables_per_year * years + self.spacecraft_cost
        return self.per_year * mean_duration - costs


@dataclass(frozen=True, eq=False)
class Plan:
    """A mission that ends after `years`, when its consumables run out."""

    years: float
    reliability: Floats
    mean_duration: Floats

    def summary(self, value: Value | None) -> list[Cell]:
        """The length, then the mean duration and value: exact, and by (1 + R) T / 2."""
        straight = np.asarray((1 + self.reliability) * self.years / 2)
        cells: list[Cell] = [self.years]
        for duration in (self.mean_duration, straight):
            worth = float(value.of(self.years, duration).mean()) if value else None
            cells += [float(duration.mean()), worth]
        return cells


def plans(curve: Curve, times: list[float]) -> list[Plan]:
    durations = zip(times, curve.mean_durations(times), strict=True)
    return [Plan(years, curve.reliability(years), duration) for years, duration in durations]
