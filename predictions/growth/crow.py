"""The Crow-AMSAA model: the failures expected in an accumulated test time t are scale x t^shape."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from orbitrel.distributions import Distribution, Floats, Gamma

LEAST_FAILURES = 3
_SHAPES = (1e-4, 1e3)
_LEAST_EXPECTED = 5  # In a class of the chi-square test.


@dataclass(frozen=True)
class Stretch:
    """Test time from `start` to `end`. Its failures lie somewhere in it, or at its end if exact."""

    start: float
    end: float
    failures: int
    exact: bool = False


@dataclass(frozen=True, eq=False)
class _Gridded(Distribution):
    values: Floats
    density: Floats  # For each step of the grid.

    @property
    def mean(self) -> float:
        return float(self.values @ self.density / self.density.sum())

    def quantile(self, probability: ArrayLike) -> Floats:
        below = (np.cumsum(self.density) - self.density / 2) / self.density.sum()
        return np.asarray(np.interp(np.asarray(probability, float), below, self.values))


class Growth:
    """The likelihood factors into a Poisson count of all failures, and where in time they fell.

    The second factor holds only the shape. Bounds come from the posterior under the priors that
    make them the classical chi-square bounds on the shape when every failure time is exact.
    """

    def __init__(self, stretches: Sequence[Stretch]) -> None:
        self.time = max(stretch.end for stretch in stretches)
        self._start = np.array([stretch.start for stretch in stretches]) / self.time
        self._end = np.array([stretch.end for stretch in stretches]) / self.time
        self._counts = np.array([stretch.failures for stretch in stretches])
        self._exact = np.array([stretch.exact for stretch in stretches])
        self.failures = int(self._counts.sum())
        self._ends_in_failure = bool((self._exact & (self._end == 1) & (self._counts > 0)).any())

    def _widths(self, shape: float) -> Floats:
        return np.asarray(self._end**shape - self._start**shape)

    def _log_likelihood(self, shape: float) -> float:
        """Of the places of the failures, given their number."""
        failed = self._counts > 0
        start, end = self._start[failed], self._end[failed]
        inside = np.log1p(-((start / end) ** shape))
        each = shape * np.log(end) + np.where(self._exact[failed], np.log(shape / end), inside)
        return float(
            each @ self._counts[failed] - self.failures * np.log(self._widths(shape).sum())
        )

    @property
    def obstacle(self) -> str | None:
        """Why there is no estimate, if there is none."""
        failed = self._counts > 0
        if self.failures < LEAST_FAILURES:
            return f"a fit needs {LEAST_FAILURES} failures, and there are {self.failures}"
        if len(self._counts) == 1:
            return (
                "all the results are of one test or one day. If they are runs that followed one "
                "another, set consecutive = true"
            )
        if not (self._exact | (self._start > 0))[failed].any():
            return "every failure is in the first group"
        if (self._end[failed] == 1).all():
            return "every failure is in the last group"
        if not 10 * _SHAPES[0] < self.shape < _SHAPES[1] / 10:
            return "the failures crowd into one end of the test time"
        return None

    def _peak(self, steps: int) -> tuple[Floats, Floats]:
        """A grid of shapes, even in their logarithm, over all that are at all likely."""
        low, high = _SHAPES
        for count in (60, 60, steps):
            shapes = np.geomspace(low, high, count)
            heights = np.array([self._log_likelihood(shape) for shape in shapes])
            [likely] = np.nonzero(heights > heights.max() - 25)
            low, high = shapes[max(likely[0] - 1, 0)], shapes[min(likely[-1] + 1, count - 1)]
        return shapes, heights - heights.max()

    @cached_property
    def shape(self) -> float:
        """Of greatest likelihood. Below 1, reliability is growing."""
        from scipy.optimize import minimize_scalar  # Slow to import.

        found = minimize_scalar(
            lambda log: -self._log_likelihood(float(np.exp(log))),
            bounds=(np.log(_SHAPES[0]), np.log(_SHAPES[1])),
            method="bounded",
            options={"xatol": 1e-10},
        )
        return float(np.exp(found.x))

    @property
    def count_at_end(self) -> float:
        """The failures expected of one system by `time`: scale x time^shape."""
        return self.failures / float(self._widths(self.shape).sum())

    @property
    def shape_distribution(self) -> Distribution:
        shapes, heights = self._peak(1000)
        # A failure that ends the test tells nothing of the shape.
        return _Gridded(shapes, np.exp(heights) / (shapes if self._ends_in_failure else 1))

    @property
    def count_distribution(self) -> Distribution:
        return Gamma(self.failures + (0 if self._ends_in_failure else 0.5), 1.0)

    @property
    def misfit(self) -> float | None:
        """The p-value of Pearson's test on neighbouring stretches; None if they are too few."""
        expected = self.count_at_end * self._widths(self.shape)
        least, classes = max(_LEAST_EXPECTED, self.failures / 10), [np.zeros(2)]
        for pair in zip(self._counts, expected, strict=True):
            if classes[-1][1] >= least:
                classes.append(np.zeros(2))
            classes[-1] += pair
        if len(classes) > 1 and classes[-1][1] < least:
            last = classes.pop()
            classes[-1] += last
        if len(classes) < 3:
            return None
        seen, due = np.array(classes).T
        return float(chdtrc(len(classes) - 2, ((seen - due) ** 2 / due).sum()))
