"""Log-likelihoods and their derivatives, by group.

With x = log(age / reference), every model is a function of z = a + b x:

- Weibull lives have the cumulative hazard exp(z), so b is the shape;
- a power-law process expects exp(z) events;
- lognormal lives fail with probability Phi(z), so b is 1 / sigma.

The reference is each group's longest age, which keeps exp(b x) within range.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from orbitrel.analyses.estimates import Floats

Law = Literal["weibull", "lognormal", "process"]
Codes = NDArray[np.intp]
Mask = NDArray[np.bool_]

_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


class Spans(NamedTuple):
    """Weighted stretches of age, in order of group."""

    group: Codes
    start: Floats
    end: Floats
    weight: Floats


class Surface(NamedTuple):
    """The log-likelihood of each group, with its first and second derivatives in a and b."""

    value: Floats
    a: Floats
    b: Floats
    aa: Floats
    ab: Floats
    bb: Floats


@dataclass(frozen=True)
class _Terms:
    """Rows in order of group; `sizes` says how many each has."""

    sizes: Codes
    weight: Floats
    x: Floats
    width: Floats  # For intervals: log(end / start), infinite from age 0. Otherwise empty.

    @cached_property
    def _starts(self) -> Codes:
        starts: Codes = (np.cumsum(self.sizes) - self.sizes)[self.sizes > 0]
        return starts

    def spread(self, by_group: Floats) -> Floats:
        return by_group if len(by_group) == 1 else np.repeat(by_group, self.sizes)

    def total(self, by_row: Floats) -> Floats:
        totals = np.zeros(len(self.sizes))
        totals[self.sizes > 0] = np.add.reduceat(by_row, self._starts)
        return totals

    def only(self, keep: Mask) -> "_Terms":
        rows = np.repeat(keep, self.sizes)
        width = self.width[rows] if len(self.width) else self.width
        return _Terms(self.sizes[keep], self.weight[rows], self.x[rows], width)

    def surface(self, *parts: Floats) -> Floats:
        return np.array([self.total(self.weight * part) for part in parts])


def _terms(group: Codes, weight: Floats, age: Floats, reference: Floats) -> _Terms:
    sizes = np.bincount(group, minlength=len(reference))
    return _Terms(sizes, weight, np.log(age / np.repeat(reference, sizes)), np.empty(0))


def _weibull_survival(terms: _Terms, a: Floats, b: Floats) -> Floats:
    power = terms.x * terms.spread(b)
    np.exp(power, out=power)
    power *= terms.weight
    sums = [terms.total(power)]
    for _ in range(2):
        power *= terms.x
        sums.append(terms.total(power))
    return -np.exp(a) * np.array(sums)[[0, 0, 1, 0, 1, 2]]


def growth_slope(end: Floats, width: Floats, b: Floats | float) -> Floats:
    """The slope in b of log(exp(b end) - exp(b (end - width))), or its limit at width 0."""
    with np.errstate(all="ignore"):
        return end + np.where(width == 0, 1 / b, np.nan_to_num(width / np.expm1(b * width)))


def _weibull_intervals(terms: _Terms, a: Floats, b: Floats, is_process: bool) -> Floats:
    """Through m, the logarithm of the hazard that the interval holds."""
    b = terms.spread(b)
    m = terms.spread(a) + b * terms.x + np.log(-np.expm1(-b * terms.width))
    m_b = growth_slope(terms.x, terms.width, b)
    m_bb = -(np.nan_to_num(terms.width / (2 * np.sinh(b * terms.width / 2))) ** 2)
    if is_process:
        return terms.surface(m, np.ones_like(m), m_b, 0 * m, 0 * m, m_bb)
    hazard = np.exp(m.clip(-600, 600))
    first = hazard / np.expm1(hazard)
    second = first * (1 - first - hazard)
    value = np.where(m < -600, m, np.log(-np.expm1(-hazard)))
    return terms.surface(
        value, first, first * m_b, second, second * m_b, second * m_b**2 + first * m_bb
    )


def _normal_survival(terms: _Terms, a: Floats, b: Floats) -> Floats:
    x = terms.x
    z = terms.spread(a) + terms.spread(b) * x
    value = log_ndtr(-z)
    hazard = np.exp(-0.5 * z * z - _LOG_ROOT_TWO_PI - value)
    second = hazard * (z - hazard)
    return terms.surface(value, -hazard, -hazard * x, second, second * x, second * x * x)


def _normal_intervals(terms: _Terms, a: Floats, b: Floats) -> Floats:
    x_high, x_low = terms.x, terms.x - terms.width
    high, low = (terms.spread(a) + terms.spread(b) * x for x in (x_high, x_low))
    near, far = log_ndtr(np.where(low > 0, -low, high)), log_ndtr(np.where(low > 0, -high, low))
    value = near + np.log(-np.expm1(far - near))
    up, down = (np.exp(-0.5 * z * z - _LOG_ROOT_TWO_PI - value) for z in (high, low))
    low, x_low = (np.where(np.isfinite(x_low), part, 0) for part in (low, x_low))
    by_a, by_b = up - down, up * x_high - down * x_low
    bend_up, bend_down = -high * up, low * down
    return terms.surface(
        value,
        by_a,
        by_b,
        bend_up + bend_down - by_a**2,
        bend_up * x_high + bend_down * x_low - by_a * by_b,
        bend_up * x_high**2 + bend_down * x_low**2 - by_b**2,
    )


@dataclass(frozen=True)
class Likelihood:
    law: Law
    reference: Floats
    exact: Floats  # Rows: the number of exact events, and the sums of their x and x squared.
    constant: Floats
    survived: _Terms
    entered: _Terms
    intervals: _Terms

    @classmethod
    def of(cls, law: Law, groups: int, observed: Spans, events: Spans) -> "Likelihood":
        """`observed` is the time known to be survived, or for a process the time observed.

        An event is exact where its start equals its end. A lognormal's events hold their own
        survival, so it is given only where each failed unit entered: a span that ends at 0.
        """
        reference = np.zeros(groups)
        np.maximum.at(reference, observed.group, observed.end)
        if law == "lognormal":
            np.maximum.at(reference, events.group, events.start)
        reference[reference == 0] = 1

        def rows(spans: Spans, ages: Floats, keep: Mask) -> _Terms:
            if keep.all():
                return _terms(spans.group, spans.weight, ages, reference)
            [kept] = np.nonzero(keep)
            return _terms(spans.group[kept], spans.weight[kept], ages[kept], reference)

        is_exact = events.start == events.end
        exact, intervals = rows(events, events.end, is_exact), rows(events, events.end, ~is_exact)
        sums = exact.surface(np.ones(1), exact.x, exact.x**2)
        start, end = events.start[~is_exact], events.end[~is_exact]
        with np.errstate(divide="ignore"):
            intervals = replace(intervals, width=np.log1p((end - start) / start))
        constant = -sums[1] - sums[0] * np.log(reference)
        if law == "process":  # An event in an interval contributes the mean intensity over it.
            constant -= intervals.total(intervals.weight * np.log(end - start))
        survived = rows(observed, observed.end, observed.end > 0)
        entered = rows(observed, observed.start, observed.start > 0)
        return cls(law, reference, sums, constant, survived, entered, intervals)

    def __len__(self) -> int:
        return len(self.reference)

    @property
    def events(self) -> Floats:
        events: Floats = self.exact[0] + self.intervals.total(self.intervals.weight)
        return events

    def only(self, keep: Mask) -> "Likelihood":
        if keep.all():
            return self
        terms = (part.only(keep) for part in (self.survived, self.entered, self.intervals))
        return Likelihood(
            self.law, self.reference[keep], self.exact[:, keep], self.constant[keep], *terms
        )

    def mean_event_x(self) -> Floats:
        """Roughly: for a first guess."""
        spans = self.intervals
        middles = spans.total(spans.weight * (spans.x - np.minimum(spans.width / 2, 1)))
        mean: Floats = (self.exact[1] + middles) / np.maximum(self.events, 1e-300)
        return mean

    def _exact(self, a: Floats, b: Floats) -> Floats:
        count, x, xx = self.exact
        value = self.constant + count * np.log(b)
        if self.law != "lognormal":
            parts = (value + count * a + b * x, count, count / b + x, 0 * a, 0 * a, -count / b**2)
            return np.array(parts)
        z, zx = count * a + b * x, a * x + b * xx
        value -= 0.5 * (a * z + b * zx) + count * _LOG_ROOT_TWO_PI
        return np.array([value, -z, count / b - zx, -count, -x, -count / b**2 - xx])

    def at(self, a: Floats, b: Floats) -> Surface:
        """Not finite where the parameters are hopeless."""
        survival = _normal_survival if self.law == "lognormal" else _weibull_survival
        with np.errstate(all="ignore"):
            total = self._exact(a, b)
            if len(self.survived.x):
                total += survival(self.survived, a, b)
            if len(self.entered.x):
                total -= survival(self.entered, a, b)
            if len(self.intervals.x) and self.law == "lognormal":
                total += _normal_intervals(self.intervals, a, b)
            elif len(self.intervals.x):
                total += _weibull_intervals(self.intervals, a, b, self.law == "process")
        return Surface(*total)
