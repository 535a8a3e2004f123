"""Hierarchical Bayes: what the rest of its family says of a member, as that member's prior.

The members' rates are draws from one gamma distribution, or their probabilities from one beta. Its
first parameter is the shape, and its second is shape / m, where m is the mean rate or the odds of
the mean probability. These two are summed over a grid, weighted by the other members' evidence.
That prior times the member's own likelihood is its hierarchical posterior.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import betaln, gammaln, log_expit

from orbitrel.analyses.estimates import Floats
from orbitrel.analyses.parameters.laws import OFFSETS

LEAST_MEMBERS = 3
# The hyperprior is flat in the logarithms of both, as in script 23 of NASA/SP-2009-569, but fades
# beyond these. Otherwise a small family's posterior is improper, and its mean infinite.
_SHAPES = 0.05, 50
_BELOW_POOLED, _ABOVE_HIGHEST = 100, 10

# The grid ends where a population would be too narrow for OFFSETS: at a spread of 8%.
_LOG_SHAPES = np.log(_SHAPES[0] / 3), np.log(150)
_STEP = 1.2  # Between nodes, in standard deviations. The sum then errs by about 1e-5.
_WIDEST_STEP, _COARSE_STEP, _FINEST_STEP = 0.45, 0.25, 0.04  # In log shape.
_TRIALS = np.linspace(0, 1, 20)
_FALL = 16  # In log density, beyond which nothing counts.
_FLOOR = -340  # Two such factors still make a normal float.


def _exp(logs: Floats) -> Floats:
    """In place, and 0 below the floor, since arithmetic on smaller numbers is very slow."""
    is_held = logs > _FLOOR
    np.exp(logs, out=logs, where=is_held)
    return np.maximum(logs, 0, out=logs)


def _midpoints(low: float, high: float, step: float) -> Floats:
    return np.arange(min(high, _LOG_SHAPES[1]) - step / 2, low, -step)[::-1]


@dataclass(frozen=True)
class _Family:
    failures: Floats
    survived: Floats  # Exposure, less the demands that failed.
    per_demand: bool

    def _plausible_means(self) -> tuple[float, float]:
        survived = self.survived + self.per_demand / 2
        pooled, highest = self.failures.sum() / survived.sum(), (self.failures / survived).max()
        return pooled / _BELOW_POOLED, highest * _ABOVE_HIGHEST

    def log_weights(self, log_shape: Floats, log_mean: Floats) -> Floats:
        """On a first axis: without each member in turn, and lastly with all of them."""
        a, mean = np.exp(log_shape), np.exp(log_mean)
        b, (low, high) = a / mean, self._plausible_means()
        r, t = (np.expand_dims(v, (1, 2)[: b.ndim]) for v in (self.failures, self.survived))
        if self.per_demand:
            each = betaln(a + r, b + t) - betaln(a, b)
        else:
            each = gammaln(a + r) - gammaln(a) + a * np.log(b) - (a + r) * np.log(b + t)
        hyperprior = -((_SHAPES[0] / a) ** 2) - a / _SHAPES[1] - low / mean - mean / high
        whole = each.sum(axis=0) + hyperprior
        return np.concatenate([whole - each, whole[None]])

    def _log_means(self, log_shapes: Floats) -> tuple[Floats, Floats]:
        """For each shape, the ends of the range that holds every set of weights."""
        ends = np.log(self._plausible_means()) + np.array([-1, 1]) * np.log(2 * _FALL)
        low, high = (np.full(len(log_shapes), end) for end in ends)
        while True:
            span = high - low
            logs = self.log_weights(log_shapes[:, None], low[:, None] + span[:, None] * _TRIALS)
            is_held = (logs > logs.max(axis=2, keepdims=True) - _FALL).any(axis=0)
            left, right = (
                _TRIALS[(h.argmax(axis=1) - 1).clip(0)] for h in (is_held, is_held[:, ::-1])
            )
            low, high = low + span * left, high - span * right
            if (left + right < 0.8).all():
                return low, high

    def nodes(self, log_shapes: Floats) -> tuple[Floats, Floats, Floats]:
        """Each node's log shape and log mean, and the logarithms of its weights."""
        low, high = self._log_means(log_shapes)
        shapes = np.exp(log_shapes)
        # Close enough for the weights' peak, and for neighbouring populations to overlap.
        precision = np.minimum(len(self.failures) * shapes, self.failures.sum()) + shapes + 4
        counts = np.ceil((high - low) * np.sqrt(precision) / _STEP).astype(int)
        row, steps = np.repeat(np.arange(len(counts)), counts), (high - low) / counts
        place = np.arange(len(row)) - (counts.cumsum() - counts)[row]
        log_means = low[row] + (place + 0.5) * steps[row]
        areas = np.log(steps * np.gradient(log_shapes))[row]
        return log_shapes[row], log_means, self.log_weights(log_shapes[row], log_means) + areas

    def grid(self) -> tuple[Floats, Floats, Floats]:
        """`nodes`, with the shapes closer where many members make their peak narrow."""
        step = float(np.clip(_STEP / np.sqrt(len(self.failures)), _FINEST_STEP, _WIDEST_STEP))
        coarse = _midpoints(*_LOG_SHAPES, max(step, _COARSE_STEP))
        log_shapes, _, logs = found = self.nodes(coarse)
        if step >= _COARSE_STEP:
            return found
        held = log_shapes[logs[-1] > logs[-1].max() - _FALL]
        low, high = held.min() - _COARSE_STEP, held.max() + _COARSE_STEP
        outside = coarse[(coarse < low - step) | (coarse > high + step)]
        return self.nodes(np.sort(np.append(outside, _midpoints(low, high, step))))

    def priors(self) -> tuple[float, Floats]:
        """A centre, and log densities at OFFSETS from it: for each member, then for a new one."""
        log_shapes, log_means, logs = self.grid()
        logs -= logs.max(axis=1, keepdims=True)
        weights = _exp(logs)
        weights /= weights.sum(axis=1, keepdims=True)
        centre = float((weights[-1] * log_means).sum())
        a, b, x = np.exp(log_shapes), np.exp(log_shapes - log_means), centre + OFFSETS
        if self.per_demand:
            constant, terms = -betaln(a, b), [log_expit(x), log_expit(-x)]
        else:
            constant, terms = a * np.log(b) - gammaln(a), [x, -np.exp(x)]
        # Not matrix products, whose rounding can depend on the number of threads.
        populations = np.einsum("kn,kx->nx", [a, b, constant], [*terms, np.ones(len(x))])
        densities = np.einsum("in,nx->ix", weights, _exp(populations))
        # A floor that slopes, so that a search for the peak can find its way from anywhere.
        return centre, np.log(densities + np.exp(_FLOOR + 40 - 2 * np.abs(OFFSETS)))


def family_priors(table: pd.DataFrame) -> pd.DataFrame:
    """`first` and `log_densities`, as `Mixture` takes them, where the family can be pooled.

    That needs enough members with exposure, and a failure.
    """
    named = table[table["family"].notna()]
    r, t = (named[f"effective_{name}"].to_numpy(float) for name in ("failures", "exposure"))
    groups = named.groupby([named["family"].astype(str).str.upper(), "basis"]).indices
    found: dict[int, tuple[float, Floats]] = {}
    for places in groups.values():
        is_member = t[places] > 0
        members = np.asarray(places)[is_member]
        if len(members) >= LEAST_MEMBERS and r[members].sum() > 0:
            per_demand = named["basis"].iloc[members[0]] == "demands"
            survived = np.maximum(t[members] - r[members] * per_demand, 0)
            centre, logs = _Family(r[members], survived, per_demand).priors()
            own = np.where(is_member, is_member.cumsum() - 1, -1)
            found |= {place: (centre, logs[row]) for place, row in zip(places, own, strict=True)}
    columns = ["first", "log_densities"]
    return pd.DataFrame(list(found.values()), named.index[list(found)], columns)
