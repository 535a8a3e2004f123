"""One system by several procedures: the results of the chosen one, beside a constant rate's."""

import math
from dataclasses import dataclass, field

import numpy as np

from orbitrel.distributions import Floats
from orbitrel.predictions.context import Context, ModelError
from orbitrel.predictions.mission.curves import Curve
from orbitrel.predictions.mission.planning import Plan, Value, plans
from orbitrel.predictions.mission.procedures import chargeable
from orbitrel.predictions.requirements import time_in_words
from orbitrel.predictions.results import Cell, Outcome, Result, Table
from orbitrel.predictions.tails import warn_of_tail
from orbitrel.units import HOURS_PER_YEAR

_METHODS = {
    "primary": "parts x mission",
    "piecewise": "piecewise exponential",
    "halved": "halved exponential",
    "weibull": "single-term Weibull",
    "handbook": "constant rates, unadjusted",
    "exponential": "constant rate",
}
# The longest missions, in years, for which section 5.3 offers or compares each.
_CHECKED_YEARS = {"primary": 7, "piecewise": 7, "halved": 5}


@dataclass
class Comparison:
    context: Context
    curves: dict[str, Curve]
    chosen: str
    value: Value | None
    until_reliability: float | None
    unseen_years: float = math.inf  # The first age that no spacecraft in a fleet's fit has reached.
    ages: bool = False  # Whether any part has a life law or wear-out.
    uses_report: bool = True  # Whether any rate is constant, or gets the report's terms.
    beyond: str | None = None  # Words for the age, where many spacecraft each have their own.
    _plans: dict[str, Plan] = field(default_factory=dict)

    @property
    def _shown(self) -> dict[str, str]:
        """Each procedure that has results, by the prefix of their names."""
        plain = [name for name in ("handbook", "exponential") if name in self.curves]
        return {"": self.chosen} | {f"{name}_": name for name in plain[:1]}

    @property
    def _times(self) -> list[float]:
        return [hours / HOURS_PER_YEAR for hours in self.context.times]

    @property
    def _last_hours(self) -> float | None:
        """A requirement's later time does not move the headline."""
        asked = self.context.last_asked
        return max(self.context.times, default=None) if asked is None else asked

    def _result(
        self,
        name: str,
        draws: Floats,
        method: str,
        hours: float | None = None,
        unit: str = "probability",
        value: float | None = None,
    ) -> Result:
        level = self.context.confidence
        return Result.of_draws(name, draws, level, method, hours=hours, unit=unit, value=value)

    def _planned(self, plan: Plan, prefix: str, hours: float | None) -> list[Result]:
        name, duration = f"{prefix}mean_mission_duration", plan.mean_duration
        results = [self._result(name, duration, "integral of reliability", hours, "years")]
        if self.value:
            name, worth = f"{prefix}mission_value", self.value.of(plan.years, duration)
            results.append(self._result(name, worth, "value less costs", hours, self.value.unit))
        return results

    def _at_times(self) -> list[Result]:
        times = self.context.times
        results = [
            self._result(
                f"{prefix}reliability",
                self.curves[name].reliability(hours / HOURS_PER_YEAR),
                "life laws, unadjusted" if self.ages and name == "handbook" else _METHODS[name],
                hours,
            )
            for prefix, name in self._shown.items()
            for hours in times
        ]
        each = zip(plans(self.curves[self.chosen], self._times), times, strict=True)
        planned = [result for plan, hours in each for result in self._planned(plan, "", hours)]
        return results + sorted(planned, key=lambda result: result.name)

    def _until(self, reliability: float) -> list[Result]:
        results = []
        for prefix, name in self._shown.items():
            curve = self.curves[name]
            years = curve.time_to(reliability)
            if math.isinf(years):
                raise ModelError(
                    "until_reliability", f"by the {name} procedure, it never falls that far."
                )
            [self._plans[name]] = plans(curve, [years])
            draws, method = curve.times_to(reliability), f"mean falls to {reliability:.12g}"
            results.append(
                self._result(f"{prefix}time_to_reliability", draws, method, None, "years", years)
            )
        return results + self._planned(self._plans[self.chosen], "planned_", None)

    def _procedures(self) -> Table:
        rows: list[list[Cell]] = [
            [
                years,
                *(float(curve.reliability(years).mean()) for curve in self.curves.values()),
                float(chargeable(years)) if "piecewise" in self.curves else None,
            ]
            for years in self._times
        ]
        columns = ("years", *self.curves, "chargeable_years")
        return Table("procedures", "Reliability by each procedure", columns, rows)

    def _planning(self) -> Table:
        for name in self._shown.values():
            if name not in self._plans:
                [self._plans[name]] = plans(self.curves[name], [self.last_years])
        return Table(
            "planning",
            "Planning, in years. The report approximates the mean duration by (1 + R) T / 2",
            ("procedure", "years", "mean_duration", "value", "approx_duration", "approx_value"),
            [[name, *plan.summary(self.value)] for name, plan in self._plans.items()],
        )

    @property
    def last_years(self) -> float:
        """The last time asked for, or else the planned end. Call `outcome` first."""
        hours = self._last_hours
        return self._plans[self.chosen].years if hours is None else hours / HOURS_PER_YEAR

    @property
    def longest_years(self) -> float:
        planned = self._plans.get(self.chosen)
        return max([0, *self._times, planned.years if planned else 0])

    def warn_of_reach(self, longest: float) -> None:
        checked = _CHECKED_YEARS.get(self.chosen, math.inf)
        if longest > checked and self.uses_report:
            later = self.beyond or f"{longest:.3g} years"
            self.context.warn(
                f"The report takes the {self.chosen} procedure to "
                f"{time_in_words(checked * HOURS_PER_YEAR)}, so {later} is an extrapolation. "
                f"It leaves out {'' if self.ages else 'wear-out and '}consumables."
            )
        if longest >= self.unseen_years:
            self.context.warn(
                f"No spacecraft in the fit has reached {self.unseen_years:g} years, so results "
                "from that age are extrapolations."
            )

    def outcome(self) -> Outcome:
        results = self._at_times()
        if self.until_reliability is not None:
            results += self._until(self.until_reliability)
        self.warn_of_reach(self.longest_years)
        tables = [self._procedures()] if self._times and len(self.curves) > 1 else []
        if self.value or self.until_reliability is not None:
            tables.append(self._planning())
        headline: dict[str, Cell] = {"procedure": self.chosen}
        if (hours := self._last_hours) is not None:
            headline["years"] = hours / HOURS_PER_YEAR
            risk = -np.expm1(-self.curves[self.chosen].hazard(hours / HOURS_PER_YEAR))
            warn_of_tail(self.context, "reliability", risk)
        headline |= {r.name: r.value for r in results if r.hours in (None, hours)}
        return Outcome(results, headline, tables)
