"""Distributions of x, the logarithm of a rate or the logit of a probability, a row for each."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from orbitrel.analyses.estimates import Floats
from orbitrel.analyses.parameters.quadrature import AT_ONCE, Panels
from orbitrel.analyses.solver.likelihood import Mask

_GRID = np.linspace(-12, 12, 81)
_HERMITE, _HERMITE_WEIGHTS = np.polynomial.hermite_e.hermegauss(96)
_CORE, _REACH, _STEPS = 3.0, 3.7, 200
_TICKS = np.linspace(-_REACH, _REACH, _STEPS + 1)
# Where a mixture is tabulated, from its centre: closely near it, and far out into its tails.
OFFSETS = _CORE * np.sinh(_TICKS)
_RESOLVED = 0.25  # The least standard deviation that those points can sum over.


@dataclass(frozen=True)
class Law:
    """gamma: shape and rate. beta: the usual two. The normal ones: x's mean and deviation."""

    family: str
    first: Floats
    second: Floats

    def _part(self, rows: Mask) -> "Law":
        return replace(self, first=self.first[rows], second=self.second[rows])

    def _centre_and_spread(self) -> tuple[Floats, Floats]:
        a, b = self.first, self.second
        if self.family == "gamma":
            return special.digamma(a) - np.log(b), np.sqrt(special.zeta(2, a))
        if self.family == "beta":
            spread = np.sqrt(special.zeta(2, a) + special.zeta(2, b))
            return special.digamma(a) - special.digamma(b), spread
        return a, b

    def _grid(self) -> tuple[Floats, Floats]:
        """Values of x, and their probabilities by the trapezoid rule."""
        centre, spread = self._centre_and_spread()
        x = (centre[:, None] + spread[:, None] * _GRID).clip(-700, 600)
        a, b = self.first[:, None], self.second[:, None]
        if self.family == "gamma":
            logs = a * x - b * np.exp(x)
        elif self.family == "beta":
            logs = a * special.log_expit(x) + b * special.log_expit(-x)
        else:
            logs = -(((x - a) / b) ** 2) / 2
        return x, special.softmax(logs, axis=1)

    def _below(self, x: Floats) -> Floats:
        a, b = self.first[:, None], self.second[:, None]
        if self.family == "gamma":
            return np.asarray(special.gammainc(a, b * np.exp(x)), float)
        if self.family == "beta":
            return np.asarray(special.betainc(a, b, special.expit(x)), float)
        return special.ndtr((x - a) / b)

    def chance_below(self, other: "Law") -> Floats:
        """That this x is below the other's, summed over whichever of the two is narrower."""
        is_wider = self._centre_and_spread()[1] > other._centre_and_spread()[1]
        chance = np.empty(len(is_wider))
        x, weights = other._part(is_wider)._grid()
        chance[is_wider] = (weights * self._part(is_wider)._below(x)).sum(axis=1)
        x, weights = self._part(~is_wider)._grid()
        chance[~is_wider] = 1 - (weights * other._part(~is_wider)._below(x)).sum(axis=1)
        return chance.clip(0, 1)

    def quantiles(self, probabilities: Floats) -> Floats:
        """Of the rate or probability itself, as is `mean`."""
        a, b = self.first[:, None], self.second[:, None]
        if self.family == "gamma":
            return np.asarray(special.gammaincinv(a, probabilities) / b, float)
        if self.family == "beta":
            return np.asarray(special.betaincinv(a, b, probabilities), float)
        x = a + b * special.ndtri(probabilities)
        return np.exp(x) if self.family == "lognormal" else special.expit(x)

    def mean(self) -> Floats:
        a, b = self.first, self.second
        if self.family == "logit_normal":
            values = special.expit(a[:, None] + b[:, None] * _HERMITE)
            return np.asarray((values * _HERMITE_WEIGHTS).sum(axis=1) / _HERMITE_WEIGHTS.sum())
        if self.family == "lognormal":
            return np.exp(a + b**2 / 2)
        return a / (b if self.family == "gamma" else a + b)


@dataclass(frozen=True)
class Mixture(Law):
    """Of gammas or betas. `first` is a centre, and `second` x's log density at OFFSETS from it."""

    @classmethod
    def of(cls, family: str, priors: pd.DataFrame) -> "Mixture":
        return cls(family, priors["first"].to_numpy(float), np.stack(list(priors["log_densities"])))

    def _interpolated(self, values: Floats, x: Floats) -> Floats:
        """By the cubic through the four nearest points."""
        offsets = (x - self.first[:, None]).clip(OFFSETS[0], OFFSETS[-1])
        tick = (np.arcsinh(offsets / _CORE) + _REACH) * (_STEPS / 2 / _REACH)
        start = (tick.astype(int) - 1).clip(0, _STEPS - 3)
        places, u = start + np.arange(len(values))[:, None] * len(OFFSETS), tick - start
        a, b, c, d = (values.take(places + step) for step in range(4))
        bend = c - 2 * b + a + (u - 2) / 3 * (d - a + 3 * (b - c))
        return np.asarray(a + u * (b - a + (u - 1) / 2 * bend))

    def _decays(self) -> Floats:
        """How fast the log density falls beyond each end."""
        falls = self.second[:, [1, -2]] - self.second[:, [0, -1]]
        return np.asarray(np.maximum(falls / (OFFSETS[1] - OFFSETS[0]), 0.01))

    def log_density(self, x: Floats) -> Floats:
        offsets, decays = x - self.first[:, None], self._decays()
        beyond = np.maximum(np.abs(offsets) - OFFSETS[-1], 0)
        fall = beyond * np.where(offsets < 0, decays[:, :1], decays[:, 1:])
        return np.asarray(self._interpolated(self.second, x) - fall)

    def _centre_and_spread(self) -> tuple[Floats, Floats]:
        return self.first, np.full(len(self.first), _RESOLVED)

    def _grid(self) -> tuple[Floats, Floats]:
        weights = np.exp(self.second) * np.gradient(OFFSETS)
        weights[:, [0, -1]] = (
            weights[:, [0, -1]] / 2 + np.exp(self.second[:, [0, -1]]) / self._decays()
        )
        return self.first[:, None] + OFFSETS, weights / weights.sum(axis=1, keepdims=True)

    def _below(self, x: Floats) -> Floats:
        weights = self._grid()[1]
        below = weights.cumsum(axis=1) - weights / 2 - np.gradient(weights, axis=1) / 12
        return self._interpolated(below, x).clip(0, 1)

    def _parts(self) -> Iterator["Mixture"]:
        for start in range(0, len(self.first), AT_ONCE):
            rows = slice(start, start + AT_ONCE)
            yield Mixture(self.family, self.first[rows], self.second[rows])

    def _value(self, x: Floats) -> Floats:
        return np.exp(x) if self.family == "gamma" else special.expit(x)

    def quantiles(self, probabilities: Floats) -> Floats:
        panels = (Panels.of(part.log_density, len(part.first), -300, 60) for part in self._parts())
        return self._value(
            np.vstack([own.quantiles(own.masses(), probabilities) for own in panels])
        )

    def mean(self) -> Floats:
        x, weights = self._grid()
        return np.asarray((weights * self._value(x)).sum(axis=1))


def laws_of(priors: pd.DataFrame) -> Iterator[tuple[pd.Index, Law]]:
    """The proper priors, a family at a time."""
    for family, rows in priors[priors["prior_kind"] == "family"].groupby("prior_distribution"):
        yield rows.index, Mixture.of(str(family), rows)
    stated = priors[~priors["prior_kind"].isin(["jeffreys", "family"])]
    for family, rows in stated.groupby("prior_distribution"):
        first, second = (rows[name].to_numpy(float) for name in ("first", "second"))
        yield rows.index, Law(str(family), first, second)
