"""A gamma frailty that the spacecraft of a series share, on top of a fitted hazard H.

A spacecraft of age t has the cumulative hazard Z exp(level) t^tilt H(t), where its series' Z is
gamma with mean 1 and variance v. H was fitted as if lives were independent, so its level and tilt
(a change in every Weibull shape) are fitted again for each v. A series with n failures where D were
due then has Z ~ gamma(1/v + n, rate 1/v + D), and a negative binomial count of further failures.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.special import gammaln, softmax

from orbitrel.analyses.estimates import Floats
from orbitrel.analyses.life.counts import Counts
from orbitrel.analyses.life.mixtures import Fit

# The prior of Z's standard deviation is exponential, so it favours independence.
_PRIOR_MEAN, _MOST_DEVIATION = 1.0, 4.0
DEVIATIONS = np.linspace(0, _MOST_DEVIATION, 801)
_CELLS = 16
_NEGLIGIBLE = 1e-5
_REACH = 5.0  # Of the nodes in level and tilt, in standard errors.


class _Exposure:
    """The hazard that each series accumulated, to the middle of a failure's interval."""

    def __init__(self, fit: Fit, lives: pd.DataFrame) -> None:
        entry, lower, upper, factor = lives[["entry", "lower", "upper", "factor"]].to_numpy(float).T
        failed = np.isfinite(upper)
        self.series, member = np.unique(lives["series"].to_numpy(), return_inverse=True)
        self.failures = np.bincount(member, failed)
        ages = np.concatenate([entry, lower, np.where(failed, upper, lower)])
        held = fit.at(ages)[0] * np.concatenate([-factor, factor / 2, factor / 2])
        real = ages > 0
        distinct, place = np.unique(ages[real], return_inverse=True)
        self._x = np.log(distinct / fit.reference)[:, None]
        size = len(self.series), len(distinct)
        self._held = csr_array((held[real], (np.tile(member, 3)[real], place)), size)

    def due(self, theta: Floats, order: int = 0) -> list[Floats]:
        """By row of (level, tilt) and series: the hazard, then its derivatives by the tilt."""
        scale = np.exp(theta[:, 0] + self._x * theta[:, 1])
        return [(self._held @ (scale * self._x**power)).T for power in range(order + 1)]


class _Record:
    """The likelihood of the past with Z integrated out. It is concave in level and tilt."""

    def __init__(self, fit: Fit, past: pd.DataFrame, can_tilt: bool) -> None:
        self.exposure, self.free = _Exposure(fit, past), np.diag([1.0, can_tilt])
        lower, upper = past[["lower", "upper"]].to_numpy(float)[np.isfinite(past["upper"])].T
        lower = np.minimum(lower, upper * (1 - 1e-6))  # An exact age is a very short interval.
        self._x = np.log(upper / fit.reference)
        self._span = np.log(upper / np.where(lower > 0, lower, upper))
        self._ratio = fit.at(lower)[0] / fit.at(upper)[0]

    def _before(self, theta: Floats) -> Floats:
        """The hazard up to the start of each failure's interval, over that up to its end."""
        ratio: Floats = self._ratio * np.exp(-theta[:, 1:] * self._span)
        return ratio

    def height(self, k: Floats, theta: Floats) -> Floats:
        """`k` is a column of 1 / v. A tilt that would make the hazard negative is impossible."""
        seen, [due] = self.exposure.failures, self.exposure.due(theta)
        some = seen[seen > 0]
        value = (
            theta @ [len(self._x), self._x.sum()]
            + np.log1p(-self._before(theta)).sum(axis=1)
            + (gammaln(k + some) - gammaln(k) - some * np.log(k)).sum(axis=1)
            - ((k + seen) * np.log1p(due / k)).sum(axis=1)
        )
        return np.where(np.isnan(value), -np.inf, value)

    def _newton(self, k: Floats, theta: Floats) -> tuple[Floats, Floats]:
        """The gradient, and the inverse of the information."""
        due, first, second = self.exposure.due(theta, 2)
        mean = (k + self.exposure.failures) / (k + due)
        before = self._before(theta)
        pull = self._span / (1 - before)
        slope = [
            len(self._x) - (mean * due).sum(axis=1),
            (self._x + pull * before).sum(axis=1) - (mean * first).sum(axis=1),
        ]
        level, both = ((mean * k / (k + due) * part).sum(axis=1) for part in (due, first))
        tilt = (mean * (second - first**2 / (k + due))).sum(axis=1) + (pull**2 * before).sum(axis=1)
        information = self.free @ np.array([[level, both], [both, tilt]]).T @ self.free
        return np.array(slope).T, self.free @ np.linalg.inv(information + np.eye(2) - self.free)

    def peaks(self, k: Floats) -> tuple[Floats, Floats, Floats]:
        """For each k: the best level and tilt, their covariance, and the height there."""
        theta = np.zeros((len(k), 2))
        height, stride = self.height(k, theta), np.ones((len(k), 1))
        for _ in range(100):
            slope, covariance = self._newton(k, theta)
            step = np.einsum("nij,nj->ni", covariance, slope)
            if (step * slope).sum(axis=1).max() < 1e-5:
                break
            trial = theta + stride * step / np.abs(step).max(axis=1, keepdims=True).clip(min=1)
            better = (reached := self.height(k, trial)) >= height
            theta[better], height[better] = trial[better], reached[better]
            stride = np.where(better[:, None], 1, stride / 2)
        return theta, covariance, height


@dataclass(frozen=True)
class Frailty:
    """The posterior, in cells of Z's standard deviation between `edges`.

    For each cell: its probability, 1 / v at its middle, and level and tilt with their covariance.
    """

    fit: Fit
    record: _Record
    edges: Floats
    weights: Floats
    k: Floats
    theta: Floats
    covariance: Floats

    @classmethod
    def of(cls, fit: Fit, past: pd.DataFrame, can_tilt: bool) -> "Frailty":
        """`past` has lives as they stood, with each one's `series` and `factor` on the hazard."""
        record = _Record(fit, past[(past["lower"] > 0) | np.isfinite(past["upper"])], can_tilt)
        low, high = 0.0, _MOST_DEVIATION
        while True:
            edges = np.linspace(low, high, _CELLS + 1)
            middles = (edges[1:] + edges[:-1]) / 2
            k = middles[:, None] ** -2.0
            theta, covariance, height = record.peaks(k)
            # Level and tilt are integrated out by Laplace's method.
            volume = np.linalg.slogdet(covariance + np.eye(2) - record.free)[1] / 2
            weights = softmax(height + volume - middles / _PRIOR_MEAN)
            [held] = np.nonzero(weights > _NEGLIGIBLE)
            first, last = max(held[0] - 1, 0), min(held[-1] + 2, _CELLS)
            if last - first > _CELLS / 2:  # Or else look closer.
                return cls(fit, record, edges, weights, k, theta, covariance)
            low, high = edges[first], edges[last]

    @property
    def deviation_cdf(self) -> Floats:
        """The posterior probability that Z's standard deviation is below each of DEVIATIONS."""
        cdf: Floats = np.interp(DEVIATIONS, self.edges, np.append(0, self.weights.cumsum()))
        return cdf

    def _given_past(
        self, ahead: _Exposure, k: Floats, theta: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Z's shape and rate for each series ahead, and the rate's derivative by the tilt."""
        past = self.record.exposure
        place = pd.Index(past.series).get_indexer(pd.Index(ahead.series))
        seen, due, first = (
            np.where(place >= 0, part[..., place], 0)  # A new series has the prior.
            for part in (past.failures, *past.due(theta, 1))
        )
        return k + seen, k + due, first

    def _spread(
        self, ahead: _Exposure, k: Floats, theta: Floats, covariance: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The variance of ln(expected total), its gradient by level and tilt, and the count's own
        variance over its squared mean."""
        shape, rate, by_tilt = self._given_past(ahead, k, theta)
        due, first = ahead.due(theta, 1)
        mean = shape * due / rate
        total = mean.sum(axis=1)
        slopes = [mean * k / rate, (shape * first - mean * by_tilt) / rate]
        slope = (np.sum(slopes, axis=2) / total).T
        variance = np.einsum("ni,nij,nj->n", slope, covariance, slope)
        return variance, slope, (mean + mean**2 / shape).sum(axis=1) / total**2

    def counts(self, window: pd.DataFrame, error: float) -> Counts:
        """The failures to come, given only the time at risk in `window`.

        `error` is the standard error of ln(expected total) without frailty. The part of it that
        level and tilt do not explain, such as a second Weibull's, is kept as a common factor.
        """
        ahead, nearly_none = _Exposure(self.fit, window), np.array([[1e6]])
        plain = self._spread(ahead, nearly_none, *self.record.peaks(nearly_none)[:2])[0][0]
        rest = max(error**2 - plain, 0)
        variance, slope, noise = self._spread(ahead, self.k, self.theta, self.covariance)
        whole = np.sqrt(variance + rest)
        along = np.einsum("nij,nj->ni", self.covariance, slope)
        breadth = np.sqrt(np.linalg.det(self.covariance).clip(min=0) / variance)
        across = breadth[:, None] * slope[:, ::-1] * [-1, 1]

        # Each cell's nodes run in the direction that moves the total, close enough for the counts
        # of neighbours to overlap. They zigzag by a standard error in the one that does not.
        halves = np.ceil(_REACH * (whole / np.sqrt(noise) / 1.5).clip(1, 10)).astype(int)
        cell = np.repeat(np.arange(_CELLS), 2 * halves + 1)
        z = np.concatenate([np.linspace(-_REACH, _REACH, 2 * half + 1) for half in halves])
        moves = z / whole[cell]
        k, side = self.k[cell], (-1) ** np.arange(len(cell))[:, None]
        theta = self.theta[cell] + moves[:, None] * along[cell] + side * across[cell]
        height = self.record.height(k, theta) - moves**2 * rest / 2
        within = [softmax(height[cell == one]) for one in range(_CELLS)]
        weights = self.weights[cell] * np.concatenate(within)

        kept = weights > _NEGLIGIBLE
        shape, rate, _ = self._given_past(ahead, k[kept], theta[kept])
        due = ahead.due(theta[kept])[0].clip(min=0) * np.exp(moves[kept, None] * rest)
        return Counts(weights[kept] / weights[kept].sum(), shape, due / rate)
