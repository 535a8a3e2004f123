"""Integrate out x, the logarithm of a curve's level, for many curves at once.

Its log density is a x - b exp(x) - precision (x - mu)^2 / 2, plus a term for each wide interval.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from scipy.special import digamma, gammaln, zeta

from orbitrel.analyses.estimates import Floats
from orbitrel.life_law import LEVEL_SHAPES

_SCORES = np.linspace(-4.8, 4.8, 17)


@dataclass(frozen=True, eq=False)
class Levels:
    """By curve: the logarithm of the integral, and the first three moments of x."""

    log_integral: Floats
    mean: Floats
    variance: Floats
    skewness: Floats


def _skewness(shape: Floats | float) -> Floats:
    """Of the logarithm of a gamma."""
    return np.asarray(-2 * zeta(3, shape) / zeta(2, shape) ** 1.5)


@lru_cache(maxsize=1024)
def _of_gamma(a: float) -> tuple[float, float, float, float]:
    return float(gammaln(a)), float(digamma(a)), float(zeta(2, a)), float(_skewness(a))


def conjugate(a: float, b: Floats) -> Levels:
    logs, (whole, mean, variance, skewness) = np.log(b), _of_gamma(a)
    return Levels(
        whole - a * logs, mean - logs, np.full(len(b), variance), np.full(len(b), skewness)
    )


def integrated(
    a: float, b: Floats, mu: Floats, precision: Floats, widths: Floats, counts: Floats
) -> Levels:
    """Each wide interval adds count * log(1 - exp(-width * exp(x))); `widths` is by curve."""
    events = a + counts.sum()
    guess = np.log((events + 0.01) / (b + widths @ counts / 2 + 1e-300))
    x = np.where(b > 0, (events * guess + precision * mu) / (events + precision), mu)
    for _ in range(60):
        level = np.exp(x.clip(max=300))
        expected = b * level
        slope, bend = a - expected - precision * (x - mu), expected + precision
        if len(counts):
            u = (widths * level[:, None]).clip(1e-12, 200)
            share = u / np.expm1(u)
            slope, bend = slope + share @ counts, bend + (share * (u + share - 1)) @ counts
        sigma = np.maximum(bend, 1e-3) ** -0.5
        step = slope * sigma**2
        # Upwards, exp(x) soon swamps the rest; downwards, Newton's steps would creep.
        x = (
            x
            + np.minimum(step, 2 + 30 * (expected < 1e-9))
            - np.log1p(expected * (step < -0.9)) / 2
        )
        if (np.abs(step) < 0.1 * sigma).all():
            break
    # The nodes spread out on the side of the longer tail.
    lean = (sigma**3 * (bend - precision) / 3).clip(1e-6, 0.5)[:, None]
    stretch = np.expm1(-lean * _SCORES)
    offsets = -sigma[:, None] / lean * stretch
    nodes = x[:, None] + offsets
    level = np.exp(nodes.clip(max=300))
    logs = a * nodes - b[:, None] * level - precision[:, None] / 2 * (nodes - mu[:, None]) ** 2
    if len(counts):
        logs += np.log(-np.expm1(-level[..., None] * widths[:, None, :]) + 1e-300) @ counts
    top = logs.max(axis=1)
    masses = np.exp(logs - top[:, None]) * (1 + stretch)
    total = masses.sum(axis=1)
    shift = np.einsum("ij,ij->i", masses, offsets) / total
    offsets -= shift[:, None]
    masses *= offsets * offsets
    variance = (masses.sum(axis=1) / total).clip(1e-14)
    skewness = np.einsum("ij,ij->i", masses, offsets) / total / variance**1.5
    return Levels(
        top + np.log(total * sigma * (_SCORES[1] - _SCORES[0])), x + shift, variance, skewness
    )


@cache
def _by_skewness() -> Floats:
    return np.log(-_skewness(LEVEL_SHAPES))[::-1]


def of_moments(mean: Floats, variance: Floats, skewness: Floats) -> tuple[Floats, Floats, Floats]:
    """x as centre + power * log(G / shape), G ~ Gamma(shape): the centre, shape and power.

    That family holds every gamma rate, and the lognormal as a limit.
    """
    lean = np.log(np.maximum(-skewness, 1e-9))
    shape = np.exp(np.interp(lean, _by_skewness(), np.log(LEVEL_SHAPES)[::-1]))
    power = np.sqrt(variance / zeta(2, shape))
    return mean - power * (digamma(shape) - np.log(shape)), shape, power
