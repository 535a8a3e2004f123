"""Compare a component's recent losses, or a group's, with its earlier life law."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from orbitrel.analyses.alarms import earlier_laws
from orbitrel.analyses.alarms.earlier_laws import Units, mean_hazards, sample_before
from orbitrel.analyses.alarms.windows import (
    FEWEST_EVENTS,
    RATIOS,
    Comparison,
    Verdict,
    Windows,
    differs,
    is_worse,
    judge,
    mixed,
)
from orbitrel.analyses.estimates import Floats
from orbitrel.analyses.laws.priors import Prior
from orbitrel.analyses.laws.sample import Sample
from orbitrel.analyses.solver.likelihood import Mask
from orbitrel.life_law import Curves

# Hazards are constant between these shares of the oldest age: 1% apart near it, and wider early.
_GRID = np.append(0, np.exp(-0.3 * np.sinh(np.linspace(4.6, 0, 140))))


@dataclass(frozen=True, eq=False)
class Component:
    """`tested_at` is the calendar time by which each row of `tests` was known.

    `prior` goes with evidence, and `bare_prior` without any. `weight` is that of orbit.
    """

    units: Units
    tests: Sample
    tested_at: Floats
    prior: Prior
    bare_prior: Prior
    per_demand: bool = False
    weight: float = 1.0
    _laws: dict[float, Curves | None] = field(default_factory=dict)

    @cached_property
    def ages(self) -> Floats:
        return np.asarray(_GRID * self.units.upper.max())

    def exposure(self, units: Units, time: float) -> Floats:
        """Up to that time, between each of `ages` and the next."""
        ages, cells = self.ages, len(self.ages) - 1
        ends = np.concatenate([units.ages_at(time), units.entry])
        count = np.concatenate([units.count, -units.count])
        cell = self.cell(ends)
        beyond = -np.bincount(cell, count, cells).cumsum()  # The counts sum to 0.
        within = np.bincount(cell, count * (ends - ages[cell]), cells)
        return np.asarray(beyond * np.diff(ages) + within)

    def cell(self, ages: Floats) -> np.typing.NDArray[np.intp]:
        return np.searchsorted(self.ages[1:-1], ages)

    def sample(self, time: float, units: Units, tested: Mask | bool = True) -> Sample:
        tests = self.tests.rows((self.tested_at < time) & tested)
        return sample_before(time, units, tests, self.weight, self.per_demand)

    def law(self, time: float) -> Curves | None:
        """Of all its units. Its groups share it."""
        if time not in self._laws:
            sample = self.sample(time, self.units)
            prior = self.prior if sample.has_survivors else self.bare_prior
            self._laws[time] = earlier_laws.earlier_law(sample, prior)
        return self._laws[time]


def _typical(curves: Curves, values: Floats) -> Floats:
    """The geometric mean over the curves, which the wildest of them do not sway."""
    return np.asarray(np.exp(curves.weight @ np.log(values + 1e-300)))


@dataclass(frozen=True, eq=False)
class _Series:
    """`tested` marks a group's own rows of the tests. It is None for the whole component."""

    component: Component
    units: Units
    tested: Mask | None
    windows: Windows

    @cached_property
    def exposures(self) -> Floats:
        """By half-year and age."""
        times = [*self.windows.edges, np.inf]
        totals = np.array([self.component.exposure(self.units, time) for time in times])
        steps = np.diff(totals, axis=0)
        return np.where(steps > 1e-12 * totals[-1], steps, 0)

    def _was_different(self, time: float, curves: Curves, tested: Mask) -> bool:
        whole = self.component
        hazards = _typical(curves, mean_hazards(curves, whole.ages))
        both = self.units, whole.units
        own, everyone = (float(units.events @ (units.lost_at < time)) for units in both)
        part, total = (float(hazards @ whole.exposure(units, time).clip(0)) for units in both)
        if total and differs(own, max(everyone - own, 0), part / total):
            return True
        tests = whole.tests.rows((whole.tested_at < time) & tested)
        if not tests.failures:
            return False
        sample = whole.sample(time, whole.units)
        share = tests.exposures.sum() / sample.exposures.sum()
        return is_worse(tests.failures, max(sample.failures - tests.failures, 0), share)

    def _law(self, time: float) -> tuple[Curves | None, str]:
        """A group is like the rest, unless the earlier evidence had shown that it is not."""
        whole, curves = self.component, self.component.law(time)
        if (
            curves is None
            or self.tested is None
            or not self._was_different(time, curves, self.tested)
        ):
            return curves, "all"
        sample = whole.sample(time, self.units, self.tested)
        return earlier_laws.earlier_law(sample, Prior(ageing=whole.prior.ageing)), "group"

    def compare(self, start: int) -> Comparison | None:
        whole, units, time = self.component, self.units, float(self.windows.edges[start])
        curves, predicted_by = self._law(time)
        if curves is None:
            return None
        hazards, exposures = mean_hazards(curves, whole.ages), self.exposures[start:]
        gained = hazards @ exposures.T
        lost = np.flatnonzero(units.is_lost & (units.lost_at >= time))
        cells = whole.cell((units.lower[lost] + units.upper[lost]) / 2)
        events = np.bincount(cells, units.events[lost], hazards.shape[1])
        total, ratios = gained.sum(axis=1), np.append(1, RATIOS)
        logs = earlier_laws.log_likelihoods(
            curves, float(events.sum()), np.log(hazards) @ events, total, ratios
        )

        def quantiles(chances: Floats) -> Floats:
            found, demands = (
                earlier_laws.expected_quantiles(curves, total, chances),
                exposures.sum(),
            )
            return -demands * np.expm1(-found / demands) if whole.per_demand else found

        predicted = _typical(curves, gained)
        return Comparison(start, mixed(logs[1:] - logs[0]), predicted, quantiles, predicted_by)

    def has_new_tests(self, first: int, later: int) -> bool:
        known, edges = self.component.tested_at, self.windows.edges
        return bool(((known >= edges[first]) & (known < edges[later])).any())


def loss_verdict(
    component: Component, windows: Windows, limit: float, group: tuple[Mask, Mask] | None = None
) -> Verdict | None:
    """`group` marks its rows of the units and of the tests. None if it cannot be tested."""
    units = component.units.rows(group[0]) if group else component.units
    series = _Series(component, units, group[1] if group else None, windows)
    seen = windows.totals(units.lost_at[units.is_lost], units.events[units.is_lost])
    if seen.sum() < FEWEST_EVENTS - 1e-6:
        return None
    is_exposed = np.asarray(series.exposures.any(axis=1))
    found = judge(windows, seen, is_exposed, series.compare, limit, series.has_new_tests)
    if not found:
        return None
    comparison, *flags = found
    lost = units.is_lost & (units.lost_at >= windows.edges[comparison.start])
    events, spacecraft = (len(np.unique(each[lost])) for each in (units.event, units.spacecraft))
    return Verdict(comparison, events, int(units.count[lost].sum()), spacecraft, *flags)
