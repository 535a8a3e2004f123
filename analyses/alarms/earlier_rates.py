"""The rate of anomalies by age, and each spacecraft's multiple of it, as they stood on a past day.

ln(rate) in a band of age is a line in ln(age), plus that band's own departure from it. Each
spacecraft has a gamma factor of mean 1. Counts are divided by `burstiness`, the variance of a
spacecraft's count in a half-year over its mean.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, softmax

from orbitrel.analyses.estimates import Floats
from orbitrel.units import HOURS_PER_YEAR

Places = np.typing.NDArray[np.intp]

_YEARS = np.array([0, 1 / 52, 1 / 12, 0.25, 0.5, *1.3 ** np.arange(14), 200])
BANDS = _YEARS * HOURS_PER_YEAR
_LOG_AGES = np.log(np.minimum((_YEARS[1:] + _YEARS[:-1]) / 2, 35) / 2)
# The prior covariance of the bands' log rates. Commissioning follows no law.
_DEPARTURES = np.array([1.0, 0.7, 0.4, 0.25, *[0.1] * (len(_LOG_AGES) - 4)])
_SLOPE, _LEVEL = 0.7, 30.0
_PRECISION = np.linalg.inv(
    _LEVEL**2 + _SLOPE**2 * np.outer(_LOG_AGES, _LOG_AGES) + np.diag(_DEPARTURES**2)
)
_FRAILTIES = np.geomspace(0.04, 10, 13)  # Variances of the spacecraft's factors.
_FRAILTY_PRIOR = -(np.log(_FRAILTIES / 0.7) ** 2) / (2 * 1.2**2)
_USUAL_BURSTINESS, _ITS_WORTH = 1.5, 10  # In events.
_LEAST_SWING = 0.1  # Of the logarithm of the whole fleet's rate, from year to year.
_HALF_YEARS = 20  # Those that burstiness and swings are measured in.


@dataclass(frozen=True, eq=False)
class Fleet:
    """Spacecraft launched at the calendar time `launch`, and observed between two ages."""

    launch: Floats
    opens: Floats
    closes: Floats

    def rows(self, kept: Places) -> "Fleet":
        return Fleet(self.launch[kept], self.opens[kept], self.closes[kept])

    def ages_at(self, times: Floats) -> Floats:
        """By spacecraft and time."""
        return (times - self.launch[:, None]).clip(self.opens[:, None], self.closes[:, None])


def in_bands(first: Floats, last: Floats) -> Floats:
    """Years of exposure between two ages, by spacecraft and band."""
    hours = np.minimum(last[:, None], BANDS[1:]) - np.maximum(first[:, None], BANDS[:-1])
    return np.asarray(hours.clip(0) / HOURS_PER_YEAR)


def between(rates: Floats, ages: Floats) -> Floats:
    """The events expected between each column of ages and the next."""
    totals = np.append(0, (rates * np.diff(_YEARS)).cumsum())
    return np.asarray(np.diff(np.interp(ages, BANDS, totals)))


@dataclass(frozen=True, eq=False)
class Rates:
    """`rates` are a year, by band, and `covariance` is of their logarithms.

    A spacecraft's factor is a gamma of this `shape` and `scale`; `gained` are its expected events
    by band. `swing` is the variance of the logarithm of the fleet's rate over time.
    `events` are those that it all rests on, with Jeffreys' half.
    """

    rates: Floats
    covariance: Floats
    shape: Floats
    scale: Floats
    gained: Floats
    burstiness: float
    swing: float
    events: float


def _newton(
    logs: Floats, exposure: Floats, by_band: Floats, counts: Floats, frailty: float
) -> tuple[Floats, Floats]:
    """The mode of the log rates, and the curvature there. Half an event is Jeffreys' prior."""
    k, centre = 1 / frailty, logs.mean()
    by_band = by_band + 0.5 * exposure.sum(axis=0) / exposure.sum()
    for _ in range(50):
        gained = exposure * np.exp(logs)
        totals = k + gained.sum(axis=1)
        factors = (k + counts + 0.5 / len(counts)) / totals
        expected = factors @ gained
        bend = _PRECISION + np.diag(expected) - (gained.T * (factors / totals)) @ gained
        step = np.linalg.solve(bend, by_band - expected - _PRECISION @ (logs - centre))
        logs = logs + step / max(1.0, np.abs(step).max())
        if np.abs(step).max() < 0.01:
            break
    return logs, bend


def _frailty(counts: Floats, expected: Floats) -> float:
    """Its posterior mean."""
    k, (values, times) = 1 / _FRAILTIES[:, None], np.unique(counts, return_counts=True)
    logs = (gammaln(k + values) - gammaln(k) - values * np.log(k)) @ times
    logs -= ((k + counts) * np.log1p(expected / k)).sum(axis=1)
    return float(softmax(logs + _FRAILTY_PRIOR) @ _FRAILTIES)


def _unevenness(counts: Floats, expected: Floats) -> tuple[float, float]:
    """Burstiness and swing, from events by spacecraft and half-year, given each one's total."""
    totals = counts.sum(axis=1)
    shares = expected / (expected.sum(axis=1, keepdims=True) + 1e-300)
    together = (shares**2).sum(axis=1)
    pairs = (counts * (counts - 1)).sum() - (totals * (totals - 1)) @ together
    pairs += (_USUAL_BURSTINESS - 1) * _ITS_WORTH
    burstiness = 1 + max(pairs, 0) / (totals @ (1 - together) + _ITS_WORTH)
    fitted = totals @ shares
    excess = ((counts.sum(axis=0) - fitted) ** 2).sum() - burstiness * totals @ (1 - together)
    excess -= burstiness * np.sqrt(2 * fitted @ fitted)  # Its standard error, without any swing.
    swing = np.log1p(max(excess, 0) / (fitted @ fitted + _ITS_WORTH))
    return float(burstiness), max(float(swing), _LEAST_SWING**2)


def earlier_rates(fleet: Fleet, spacecraft: Places, times: Floats, time: float) -> Rates | None:
    """From the events, each of a spacecraft at a calendar time, before `time`."""
    spacecraft, times, size = spacecraft[times < time], times[times < time], len(fleet.launch)
    edges = time - np.arange(_HALF_YEARS, -1, -1) * HOURS_PER_YEAR / 2
    exposure = in_bands(fleet.opens, fleet.ages_at(edges[-1:])[:, 0])
    if not len(seen := np.flatnonzero(exposure.any(axis=1))):
        return None
    bands = np.searchsorted(BANDS[1:-1], times - fleet.launch[spacecraft], side="right")
    by_band = np.bincount(bands, minlength=len(_LOG_AGES)).astype(float)
    counts, own = np.bincount(spacecraft, minlength=size).astype(float), exposure[seen]
    logs = np.full(len(by_band), np.log((len(times) + 0.5) / exposure.sum()))
    logs, _ = _newton(logs, own, by_band, counts[seen], 0.7)

    half = np.searchsorted(edges, times, side="right") - 1
    eventful, row = np.unique(spacecraft[half >= 0], return_inverse=True)
    cells = np.bincount(row * _HALF_YEARS + half[half >= 0], minlength=len(eventful) * _HALF_YEARS)
    burstiness, swing = _unevenness(
        cells.reshape(-1, _HALF_YEARS).astype(float),
        between(np.exp(logs), fleet.rows(eventful).ages_at(edges)),
    )
    counts, own = counts / burstiness, own / burstiness
    frailty = _frailty(counts[seen], own @ np.exp(logs))
    logs, bend = _newton(logs, own, by_band / burstiness, counts[seen], frailty)
    gained = exposure * (np.exp(logs) / burstiness)
    shape, scale = 1 / frailty + counts, 1 / (1 / frailty + gained.sum(axis=1))
    covariance = np.asarray(np.linalg.inv(bend), float)
    events = float(counts.sum()) + 0.5
    return Rates(np.exp(logs), covariance, shape, scale, gained, burstiness, swing, events)
