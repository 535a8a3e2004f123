"""The posterior density of one form of hazard curve, with its level integrated out.

A curve is scaled so that its mean hazard over the exposure seen is the level. The count of
failures then speaks of the level alone, as for a constant rate, and their ages of the shape.
In the bathtub form, wear-out takes a share of that mean.
"""

import math
from dataclasses import dataclass

import numpy as np

from orbitrel.analyses.estimates import Floats
from orbitrel.analyses.laws import levels
from orbitrel.analyses.laws.priors import (
    SHAPE_SIGMA,
    SHOWING,
    SHOWING_SHARE,
    WEAR_SCALE,
    WEAR_SHAPE,
    Prior,
)
from orbitrel.analyses.laws.sample import Sample

_LOG_ROOT = math.log(2 * math.pi) / 2
_LOG_SHAPES = math.log(0.03), math.log(200)
_NARROW = 1e-3  # count * (the hazard across an interval / 2)^2, below which its middle will do.
_TINY = 1e-300

# The columns that describe a curve. `first` and `wear` are logarithms of its two terms at `oldest`,
# for a level of 1; the next three are moments of the level's logarithm.
COLUMNS = (
    *("shape", "first", "wear_shape", "wear", "log_oldest"),
    *("mean", "variance", "skewness", "ground_exposure", "orbit_exposure"),
)


@dataclass(frozen=True, eq=False)
class _Spans:
    """By point and row: each row's hazard at a level of 1. The rest is by point."""

    hazards: Floats
    first_term: Floats  # Its part of the exposure.
    lengths: Floats  # At use conditions; one row of them if nothing accelerates.
    columns: tuple[Floats, Floats, Floats, Floats, Floats]
    log_first_share: Floats


class Form:
    """Its coordinates are the effects' coefficients, then those of the curve's shape."""

    def __init__(self, name: str, sample: Sample, prior: Prior, say: float) -> None:
        self.is_showing, self._sample, self._prior = name == SHOWING, sample, prior
        self.name = name = "bathtub" if self.is_showing else name
        self._early = SHAPE_SIGMA * (say if prior.wear_out else 1.0)
        self._length = sample.end - sample.start
        self._late = np.flatnonzero(sample.start > 0)
        self._log_end, self._log_start = np.log(sample.end), np.log(sample.start[self._late])
        self._oldest = math.log(sample.end[sample.aged].max(initial=0) or 1)
        self._aged_risk = sample.at_risk * sample.aged
        self._by_source = sample.at_risk * [sample.ground, ~sample.ground]
        self._failed = np.flatnonzero(sample.failed)
        moments = [(effect.centre, effect.spread) for effect in sample.effects]
        stated = prior.ageing
        if name == "weibull":
            is_stated = stated and not stated.scale
            moments += [
                (math.log(stated.shape), stated.shape_sigma)
                if stated and is_stated
                else (0.0, SHAPE_SIGMA)
            ]
        elif name == "bathtub":
            wear = prior.wear_out
            shape = (math.log(wear.shape), wear.shape_sigma) if wear else WEAR_SHAPE
            share = (0.0, SHOWING_SHARE) if self.is_showing else self._likely_share()
            moments += [share, shape, (0.0, 1.0)]
        self.centre, self.spread = np.array(moments, float).reshape(-1, 2).T
        count, self._has_scale_prior = (
            len(sample.effects),
            name == "bathtub" and not self.is_showing,
        )
        self._log_scale = sum(
            (math.log(0.375) if place < count else -_LOG_ROOT) - math.log(spread)
            for place, (_, spread) in enumerate(moments)
            if place != count or not self._has_scale_prior
        )

    def _likely_share(self) -> tuple[float, float]:
        """Where to start looking for the log odds of wear-out's share, over its shape."""
        sample, rate, wear = self._sample, self._prior.rate, self._prior.wear_out
        exposure = sample.exposures.sum() + rate.exposure
        level = (sample.failures + rate.failures + 0.5 * rate.is_default) / exposure
        oldest = float(sample.end[sample.aged].max())
        shape = wear.shape if wear else 1 + math.exp(WEAR_SHAPE[0])
        reach, sigma = WEAR_SCALE
        if wear and wear.scale:
            reach, sigma = math.log(wear.scale / oldest), wear.scale_sigma
        return -reach - math.log(level * oldest) / shape, math.hypot(sigma, 1.5 / shape)

    def _wear_shape(self, coordinate: Floats) -> Floats:
        shape: Floats = np.exp(coordinate.clip(*_LOG_SHAPES))
        return shape if self._prior.wear_out else 1 + shape

    def _term(self, shape: Floats, shift: Floats, lengths: Floats) -> tuple[Floats, Floats]:
        """Each row's hazard for a mean hazard of 1, and the logarithm of that at the oldest age."""
        power, shifts = shape[:, None], shift if shift.shape[1] == 1 else shift[:, self._late]
        # A total may be longer than any age, and gets its hazard elsewhere.
        gained = np.exp(power * np.minimum(self._log_end + shift, 0))
        gained[:, self._late] -= np.exp(power * np.minimum(self._log_start + shifts, 0))
        at_oldest = (lengths @ self._aged_risk) / (gained @ self._aged_risk + _TINY)
        gained *= at_oldest[:, None]
        return gained, np.log(at_oldest)

    def _spans(self, points: Floats) -> _Spans:
        sample, ones = self._sample, np.ones(len(points))
        speed, factor = np.zeros((1, 1)), np.zeros((1, 1))
        for effect, coefficient in zip(sample.effects, points.T, strict=False):
            logs = np.outer(coefficient, effect.values).clip(-60, 60)
            speed, factor = (speed + logs, factor) if effect.accelerates else (speed, factor + logs)
        lengths, oldest = self._length[None, :], np.array([self._oldest])
        if speed.size > 1:
            lengths = lengths * np.exp(speed)
            if sample.aged.any():
                oldest = (self._log_end + speed)[:, sample.aged].max(axis=1)
        own, shift = points[:, len(sample.effects) :], speed - oldest[:, None]
        shape, first, hazards, share = ones, oldest * ones, lengths * ones[:, None], 0 * ones
        if self.name != "constant":
            logs = own[:, 0] if self.name == "weibull" else self._early * own[:, 2].clip(max=0)
            shape = np.exp(logs.clip(*_LOG_SHAPES))
            hazards, first = self._term(shape, shift, lengths)
            if not sample.aged.all():
                hazards = np.where(sample.aged, hazards, lengths)
        if factor.size > 1:
            hazards *= (factor := np.exp(factor))
        first_term, wear_shape, wear = hazards @ sample.at_risk, ones, -np.inf * ones
        if self.name == "bathtub":
            wear_shape = self._wear_shape(own[:, 1])
            odds = (own[:, 0] * (1 if self.is_showing else wear_shape)).clip(-600, 600)
            worn_share = odds + (share := -np.log1p(np.exp(odds)))
            worn, wear = self._term(wear_shape, shift, lengths)
            worn *= np.exp(worn_share)[:, None]
            if factor.size > 1 or not sample.aged.all():
                worn *= sample.aged * (factor if factor.size > 1 else 1)
            hazards *= np.exp(share)[:, None]
            hazards += worn
            first, wear = first + share, wear + worn_share
        columns = shape, first, wear_shape, wear, oldest * ones
        return _Spans(hazards, first_term, lengths, columns, share)

    def expected(self, point: Floats) -> Floats:
        """Each row's failures at this point, up to a factor."""
        return np.asarray(self._spans(point[None, :]).hazards[0] * self._sample.at_risk)

    def _log_prior(self, points: Floats) -> Floats:
        scores, count = (points - self.centre) / self.spread, len(self._sample.effects)
        # The share of wear-out takes its prior from those of the rate and of the wear-out.
        normal = scores[:, count + self._has_scale_prior :]
        logs = self._log_scale - np.einsum("ij,ij->i", normal, normal) / 2
        return np.asarray(
            logs - 2.5 * np.log1p(scores[:, :count] ** 2 / 4).sum(axis=1) if count else logs
        )

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        """The log density at each point, and its COLUMNS."""
        sample, rate, spans = self._sample, self._prior.rate, self._spans(points)
        _, _, wear_shape, wear, oldest = spans.columns
        share, exposure = spans.log_first_share, spans.hazards @ sample.at_risk
        widths, counts = spans.hazards[:, self._failed], sample.count[self._failed]
        reach = (widths / (exposure + _TINY)[:, None]).max(axis=0) * (sample.failures + 1) / 2
        is_wide = counts * np.minimum(reach, 1e6) ** 2 > _NARROW
        logs = self._log_prior(points) + rate.a * share
        logs += np.log(widths + _TINY) @ (counts * ~is_wide)
        if rate.is_default:
            logs += rate.a * np.log(spans.first_term + _TINY)
        a, b = rate.a + counts[~is_wide].sum(), exposure + rate.b * np.exp(share)
        mu, precision = rate.mu - share, np.full(len(points), rate.precision)
        if self._has_scale_prior:
            stated = self._prior.wear_out
            reaches, sigma = WEAR_SCALE
            centre = -wear_shape * reaches - wear
            if stated and stated.scale:
                sigma = stated.scale_sigma
                centre = wear_shape * (oldest - math.log(stated.scale)) - wear
            own = (wear_shape * sigma) ** -2
            logs -= own * precision / (own + precision) * (centre - mu) ** 2 / 2
            logs -= math.log(sigma) + _LOG_ROOT
            mu, precision = (precision * mu + own * centre) / (own + precision), own + precision
        if precision.any() or is_wide.any():
            widths, counts = widths[:, is_wide], counts[is_wide]
            if len(counts):
                at_risk = sample.at_risk.copy()
                at_risk[self._failed[is_wide]] = 0
                # Where nothing is known to have survived, the level would have no upper limit.
                b = np.maximum(spans.hazards @ at_risk, exposure / 100) + rate.b * np.exp(share)
            level = levels.integrated(a, b, mu, precision, widths, counts)
        else:
            level = levels.conjugate(a, b)
        columns = np.empty((len(COLUMNS), len(points)))
        columns[:-2] = *spans.columns, level.mean, level.variance, level.skewness
        columns[-2:] = self._by_source @ spans.lengths.T
        logs += level.log_integral
        logs[~np.isfinite(logs)] = -np.inf
        return logs, columns.T
