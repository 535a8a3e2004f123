"""Integrals and quantiles of many log-concave densities at once, without sampling.

Each density is cut into panels where its logarithm has fallen by set amounts from the peak, so the
panels fit it however narrow or lopsided it is. Gauss-Legendre rules then integrate each panel.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from orbitrel.analyses.estimates import Floats

# Takes and gives an array with a row for each density.
LogDensity = Callable[[Floats], Floats]

AT_ONCE = 256  # Rows whose nodes fit the processor's cache.

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_FALLS = (0.75 * np.arange(1, 13)) ** 2 / 2  # Out to nine deviations of a normal.
_REACH = np.log(1e-9), np.log(4000.0)
_GOLDEN = (np.sqrt(5) - 1) / 2


def peak(function: Callable[[Floats], Floats], low: Floats, high: Floats, steps: int) -> Floats:
    """Where each of several functions with one peak is highest, by golden section."""
    best: Floats = low + _GOLDEN * (high - low)
    height = function(best)
    for _ in range(steps):
        is_left = best - low > high - best
        far = np.where(is_left, low, high)
        trial = far + _GOLDEN * (best - far)
        value = function(trial)
        is_better = value > height
        edge, moves_low = np.where(is_better, best, trial), is_left != is_better
        low, high = np.where(moves_low, edge, low), np.where(moves_low, high, edge)
        best, height = np.where(is_better, trial, best), np.where(is_better, value, height)
    return best


def _knots(log_density: LogDensity, mode: Floats, top: Floats) -> Floats:
    side, falls = np.repeat([-1.0, 1.0], len(_FALLS)), np.tile(_FALLS, 2)
    near, step = np.full((len(mode), len(side)), _REACH[0]), _REACH[1] - _REACH[0]
    for _ in range(10):  # They need only be roughly there.
        step /= 2
        near += step * (top - log_density(mode + side * np.exp(near + step)) < falls)
    return np.sort(np.hstack([mode, mode + side * np.exp(near + step)]), axis=1)


@dataclass(frozen=True)
class Panels:
    log_density: LogDensity
    top: Floats
    knots: Floats

    @classmethod
    def of(
        cls,
        log_density: LogDensity,
        count: int,
        low: float,
        high: float,
        more: Floats | None = None,
    ) -> "Panels":
        """The peaks lie between `low` and `high`. `more` knots can cover a second peak."""
        ends = np.full((count, 1), low), np.full((count, 1), high)
        mode = peak(log_density, *ends, steps=56)
        top = log_density(mode)
        knots = _knots(log_density, mode, top)
        if more is not None:
            top = np.maximum(top, log_density(more).max(axis=1, keepdims=True))
            knots = np.sort(np.hstack([knots, more]), axis=1)
        return cls(log_density, top, knots)

    def _between(self, start: Floats, end: Floats, times: LogDensity | None = None) -> Floats:
        half = (end - start) / 2
        nodes = ((start + half)[..., None] + half[..., None] * _NODES).reshape(len(start), -1)
        logs = self.log_density(nodes) - self.top + (times(nodes) if times else 0)
        # Not a matrix product, whose rounding can depend on a row's place.
        sums: Floats = (np.exp(logs).reshape(*start.shape, -1) * _WEIGHTS).sum(axis=2)
        return half * sums

    def masses(self, times: LogDensity | None = None) -> Floats:
        """Of each panel, in units of the peak's height. `times` is the logarithm of a factor."""
        return self._between(self.knots[:, :-1], self.knots[:, 1:], times)

    def quantiles(self, masses: Floats, probabilities: Floats) -> Floats:
        below = np.cumsum(masses, axis=1)
        wanted = below[:, -1:] * probabilities
        panel = (below[:, None, :-1] < wanted[..., None]).sum(axis=2)
        start, end, mass, wanted = (
            *(np.take_along_axis(self.knots, panel + step, 1) for step in (0, 1)),
            np.take_along_axis(masses, panel, 1),
            wanted - np.take_along_axis(below - masses, panel, 1),
        )
        # The first guess takes the density as exponential within the panel.
        rise = (self.log_density(end) - self.log_density(start)).clip(-50, 50)
        rise = np.where(np.abs(rise) < 1e-6, 1e-6, rise)
        part = np.log1p((wanted / mass).clip(0, 1) * np.expm1(rise)) / rise
        x: Floats = start + (end - start) * part.clip(0, 1)
        for _ in range(3):
            excess = self._between(start, x) - wanted
            x = (x - excess / np.exp(self.log_density(x) - self.top)).clip(start, end)
        return x
