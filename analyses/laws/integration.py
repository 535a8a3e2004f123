"""Integrate a density of a few coordinates at fixed, evenly spread points that close in on it.

This is adaptive multiple importance sampling (Cornuet et al. 2012), with a lattice in place of
random numbers, so that the result is the same on every run.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from orbitrel.analyses.estimates import Floats

LogDensity = Callable[[Floats], tuple[Floats, Floats]]

_FIRST = 96, 128  # Points at the start: along a line, and in more dimensions.
_LOGISTIC = 0.62  # Its scale, for a deviation of 1.12: the proposal is the wider.


@cache
def _lattice(count: int, dimensions: int, turn: int) -> Floats:
    """Logistic scores. The first coordinate is stratified, and the rest step by irrationals."""
    root = 2.0
    for _ in range(40):
        root = (1 + root) ** (1 / max(dimensions, 2))
    steps = np.arange(count)[:, None] + 1000 * turn
    places = (0.5 + steps * root ** -np.arange(dimensions, dtype=float)) % 1
    places[:, 0] = (np.arange(count) + (0.5 + 0.382 * turn) % 1) / count
    places = places.clip(0.2 / count, 1 - 0.2 / count)
    return np.asarray(np.log(places / (1 - places)))


def _density(scores: Floats) -> Floats:
    tails = np.exp(-np.abs(scores))
    return np.asarray((tails / (1 + tails) ** 2).prod(axis=1))


@cache
def _first_crowding(dimensions: int) -> Floats:
    scores = _lattice(_FIRST[dimensions > 1], dimensions, 0)
    return np.log(len(scores) * _density(scores))


def _softmax(logs: Floats) -> Floats:
    weights: Floats = np.exp(logs - logs.max())
    weights /= weights.sum()
    return weights


class Integral:
    """`weights` sum to 1 over `points`. `columns` are what the density gave beside its values."""

    def __init__(self, density: LogDensity, centre: Floats, spread: Floats) -> None:
        self._density, self.dimensions, self.turns = density, len(centre), 1
        self.points, crowding = np.zeros((1, 0)), np.zeros(1)
        root = _LOGISTIC * spread
        if self.dimensions:
            self.points = centre + _lattice(_FIRST[self.dimensions > 1], self.dimensions, 0) * root
            crowding = _first_crowding(self.dimensions) - np.log(root.prod())
        self._proposals = [(len(self.points), centre, np.diag(root))]
        self._logs, self.columns = density(self.points)
        self._weigh(self._logs - crowding)

    def _weigh(self, logs: Floats) -> None:
        self._ratios = logs = logs.clip(-1e300)
        self.weights = _softmax(logs)
        best = self.weights.argmax()
        self.log_value = float(logs[best] - np.log(self.weights[best]))
        self.effective_points = float(1 / (self.weights @ self.weights))

    def _add(self, count: int, centre: Floats, root: Floats) -> None:
        points = centre + _lattice(count, self.dimensions, self.turns) @ root.T
        logs, columns = self._density(points)
        self._proposals.append((len(points), centre, root))
        self.points, self._logs = np.vstack([self.points, points]), np.append(self._logs, logs)
        self.columns, self.turns = np.vstack([self.columns, columns]), self.turns + 1
        crowding = np.zeros(len(self.points))
        for size, middle, each in self._proposals:
            scores = np.asarray((self.points - middle) @ np.linalg.inv(each).T)
            crowding += size / each.diagonal().prod() * _density(scores)
        self._weigh(self._logs - np.log(crowding))

    def refine(self, count: int) -> None:
        """Add points where the mass is. While few carry it, the weights are tempered."""
        weights, power = self.weights, 1.0
        while 1 / (weights @ weights) < 2 + 2 * self.dimensions and power > 1e-9:
            weights = _softmax(self._ratios * (power := power / 2))
        centre = weights @ self.points
        offsets = self.points - centre
        covariance = offsets.T * weights @ offsets
        covariance += np.diag(covariance.diagonal() * 1e-3 + 1e-16)
        self._add(count, centre, np.asarray(_LOGISTIC * np.linalg.cholesky(covariance)))
