"""Distributions of x, the logarithm of a rate or the logit of a probability, a row for each."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from orbitrel.analyses.estimates import Floats
from orbitrel.analyses.solver.likelihood import Mask

_GRID = np.linspace(-12, 12, 81)
_HERMITE, _HERMITE_WEIGHTS = np.polynomial.hermite_e.hermegauss(96)


@dataclass(frozen=True)
class Law:
    """gamma: shape and rate. beta: the usual two. The normal ones: x's mean and deviation."""

    family: str
    first: Floats
    second: Floats

    def _part(self, rows: Mask) -> "Law":
        return Law(self.family, self.first[rows], self.second[rows])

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


def laws_of(priors: pd.DataFrame) -> Iterator[tuple[pd.Index, Law]]:
    """The proper priors, a family at a time."""
    for family, rows in priors[priors["prior_kind"] != "jeffreys"].groupby("prior_distribution"):
        first, second = (rows[name].to_numpy(float) for name in ("first", "second"))
        yield rows.index, Law(str(family), first, second)
