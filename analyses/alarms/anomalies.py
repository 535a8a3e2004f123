"""Compare the recent anomalies of a component or subsystem with its earlier rates.

An event is a week in which one spacecraft had such an anomaly, however many were reported.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import gammaincinv

from orbitrel.analyses.alarms import earlier_rates
from orbitrel.analyses.alarms.earlier_rates import Fleet, Places, Rates, between, in_bands
from orbitrel.analyses.alarms.windows import (
    RATIOS,
    Comparison,
    Verdict,
    Windows,
    differs,
    judge,
    mixed,
)
from orbitrel.analyses.estimates import Floats
from orbitrel.analyses.solver.likelihood import Mask

_RATIOS = RATIOS[:4]  # Greater ones would let a few reports decide.
_DRIFT = 0.1  # The variance of a spacecraft's factor, from its past to the window.
_WITNESSES = 3  # The spacecraft that an alarm needs, in a fleet of twice as many.
_STORM_DAYS = 29  # With the reports that trail it.
_LASTING = 4  # Such spans. A rise in fewer may be two storms.
_STORM = 24.0 * _STORM_DAYS


@dataclass(frozen=True, eq=False)
class Log:
    """A series' events: the place in `fleet`, the first calendar time, and the reports made."""

    fleet: Fleet
    spacecraft: Places
    times: Floats
    reports: Floats
    _rates: dict[float, Rates | None] = field(default_factory=dict)

    def of(self, spacecraft: Mask) -> "Log":
        kept, places = spacecraft[self.spacecraft], np.cumsum(spacecraft) - 1
        fleet = self.fleet.rows(np.flatnonzero(spacecraft))
        return Log(fleet, places[self.spacecraft[kept]], self.times[kept], self.reports[kept])

    def rates(self, time: float) -> Rates | None:
        if time not in self._rates:
            found = earlier_rates.earlier_rates(self.fleet, self.spacecraft, self.times, time)
            self._rates[time] = found
        return self._rates[time]


def _without_storms(times: Floats, first: float, last: float, expected: float) -> Floats:
    """Each event's weight. Four weeks far busier than the rest have one cause across the fleet."""
    spans = max((last - first) / _STORM, 1.0)
    usual = expected / spans
    if spans >= _LASTING:
        counts = np.bincount(((last - times).clip(0) // _STORM).astype(int), minlength=int(spans))
        counts = np.sort(counts[: int(spans)])
        usual = max(usual, min(float(np.median(counts)), float(counts[-_LASTING])))
    days = ((times - first).clip(0) // 24).astype(int)
    near = np.convolve(np.bincount(days), np.ones(_STORM_DAYS))[days + _STORM_DAYS // 2]
    return np.asarray(np.minimum(1, (1 + usual + 2 * math.sqrt(usual)) / near))


def _limited(counts: Floats, mean: Floats, shape: Floats, limit: float) -> Floats:
    """No more on each spacecraft than gives its share of the evidence that an alarm needs."""
    witnesses = min(_WITNESSES, len(counts) // 2)
    if witnesses < 2:
        return counts
    most, ratios = math.log(limit) / (witnesses - 0.5), _RATIOS[:, None]
    loss = np.log1p((ratios - 1) * mean / (shape + mean))
    highest = (most + shape * loss) / np.maximum(np.log(ratios) - loss, 1e-12)
    return np.asarray(np.minimum(counts, highest.min(axis=0)))


def log_likelihoods(
    counts: Floats, mean: Floats, shape: Floats, events: float, power: float
) -> Floats:
    """Of negative binomial counts, at a ratio of 1 and at each of the others.

    Their common level is (G / events)^power, where G ~ Gamma(events), as for a life law. Its
    logarithm, x, is integrated out by Laplace's method.
    """
    centres, odds, weights = np.log(np.append(1, _RATIOS)), mean / shape, shape + counts
    x, reach = centres.copy(), 1.0
    for _ in range(100):
        shares, gamma = 1 - 1 / (1 + np.outer(np.exp(x), odds)), np.exp((x - centres) / power)
        bend = (shares * (1 - shares)) @ weights + events * gamma / power**2
        step = (counts.sum() - shares @ weights - events * (gamma - 1) / power) / bend
        x, reach = x + step.clip(-reach, reach), reach * 0.95  # So that it cannot go in circles.
        if (step * step * bend < 1e-6).all():
            break
    logs = counts.sum() * x - np.log1p(np.outer(np.exp(x), odds)) @ weights
    logs += events * ((x - centres) / power - np.exp((x - centres) / power))
    return np.asarray(logs - np.log(bend) / 2)


@dataclass(frozen=True, eq=False)
class _Series:
    """`group` marks its spacecraft among those of `whole`, or is None for them all."""

    whole: Log
    group: Mask | None
    windows: Windows
    limit: float

    @cached_property
    def log(self) -> Log:
        return self.whole if self.group is None else self.whole.of(self.group)

    @cached_property
    def ages(self) -> Floats:
        return self.log.fleet.ages_at(np.append(self.windows.edges, np.inf))

    def _rates(self, time: float) -> tuple[Rates | None, Places, str]:
        """With the places of its spacecraft in them. A group is like the rest until shown not."""
        rates, own = self.whole.rates(time), np.arange(len(self.ages))
        if rates is None or self.group is None:
            return rates, own, "all"
        part, total = (
            (log.times < time).sum() / rates.burstiness for log in (self.log, self.whole)
        )
        if differs(part, total - part, rates.gained[self.group].sum() / rates.gained.sum()):
            return self.log.rates(time), own, "group"
        return rates, np.flatnonzero(self.group), "all"

    def compare(self, start: int) -> Comparison | None:
        log, time = self.log, float(self.windows.edges[start])
        rates, places, predicted_by = self._rates(time)
        if rates is None:
            return None
        flown = np.flatnonzero(self.ages[:, -1] > self.ages[:, start])
        ages, places = self.ages[flown, start:], places[flown]
        shape, scale = rates.shape[places], rates.scale[places]
        by_band = in_bands(ages[:, 0], ages[:, -1]) * rates.rates * (shape * scale)[:, None]
        mean = by_band.sum(axis=1)
        expected = float(mean.sum())
        # How the total moves with each band's rate, of which a spacecraft's own past undoes a part.
        slopes = (by_band.sum(axis=0) - (mean * scale) @ rates.gained[places]) / expected
        variance = float(slopes @ rates.covariance @ slopes) + rates.swing
        shape = 1 / (1 / shape + _DRIFT)

        recent = log.times >= time
        ends = log.fleet.launch[flown, None] + ages[:, [0, -1]]
        first, last = max(time, ends.min()), ends.max()
        weights = _without_storms(log.times[recent], first, last, expected)
        seen = np.bincount(log.spacecraft[recent], weights, len(self.ages))[flown]
        each = mean / rates.burstiness
        counts = _limited(seen / rates.burstiness, each, shape, self.limit)
        events = rates.events
        logs = log_likelihoods(counts, each, shape, events, math.sqrt(events * variance))

        variance += math.log1p((mean**2 / shape).sum() / expected**2)  # The spacecraft's factors.
        power = math.sqrt(events * variance)
        return Comparison(
            start,
            mixed(logs[1:] - logs[0]),
            (rates.shape * rates.scale)[places] @ between(rates.rates, ages),
            lambda chances: expected * (gammaincinv(events, chances) / events) ** power,
            predicted_by,
        )


def anomaly_verdict(
    whole: Log, windows: Windows, limit: float, group: Mask | None = None
) -> Verdict | None:
    """`group` marks its spacecraft. None if it cannot be tested."""
    series = _Series(whole, group, windows, limit)
    log, is_exposed = series.log, np.asarray(np.diff(series.ages).any(axis=0))
    found = judge(windows, windows.totals(log.times), is_exposed, series.compare, limit)
    if not found:
        return None
    comparison, *flags = found
    recent = log.times >= windows.edges[comparison.start]
    spacecraft = len(np.unique(log.spacecraft[recent]))
    return Verdict(
        comparison, int(recent.sum()), int(log.reports[recent].sum()), spacecraft, *flags
    )
