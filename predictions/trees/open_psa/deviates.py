"""The distribution that each random deviate of the format stands for."""

import math
from collections.abc import Sequence
from itertools import pairwise

from scipy.special import ndtri

from orbitrel.distributions import Beta, Distribution, Gamma, Lognormal
from orbitrel.predictions.context import ModelError
from orbitrel.predictions.trees.expressions import Histogram, Normal, Uniform

# The forms of each: what its arguments are.
DEVIATES: dict[str, Sequence[tuple[str, ...]]] = {
    "lognormal-deviate": [("mean", "error factor", "level"), ("mu", "sigma")],
    "normal-deviate": [("mean", "standard deviation")],
    "beta-deviate": [("alpha", "beta")],
    "gamma-deviate": [("shape", "scale")],
    "uniform-deviate": [("least", "greatest")],
}
_MOST_SIGMA, _MOST_MU = 20, 400  # Beyond these, a lognormal overflows.


def distribution_of(tag: str, values: Sequence[float]) -> Distribution | None:
    """None if the values are impossible."""
    match tag, values:
        case "lognormal-deviate", [mean, factor, level] if mean > 0 and factor > 1 > level > 0.5:
            if (sigma := math.log(factor) / float(ndtri(level))) < _MOST_SIGMA:
                return Lognormal(mean * math.exp(-(sigma**2) / 2), sigma)
        case "lognormal-deviate", [mu, sigma] if abs(mu) < _MOST_MU and 0 < sigma < _MOST_SIGMA:
            return Lognormal(math.exp(mu), sigma)
        case "normal-deviate", [mean, deviation] if deviation > 0:
            return Normal(mean, deviation)
        case "beta-deviate", [alpha, beta] if min(values) > 0:
            return Beta(alpha, beta)
        case "gamma-deviate", [shape, scale] if min(values) > 0:
            return Gamma(shape, 1 / scale)
        case "uniform-deviate", [low, high] if low < high:
            return Uniform(low, high)
    return None


def histogram_of(values: Sequence[float], owner: str) -> Histogram:
    """From the lowest edge, and then each bin's upper edge and weight."""
    edges, weights = (values[0], *values[1::2]), tuple(values[2::2])
    for low, high in pairwise(edges):
        if high <= low:
            raise ModelError(
                owner, f"the edges of <histogram> must rise, but {high} follows {low}."
            )
    if min(weights) < 0 or not 0 < sum(weights) < math.inf:
        raise ModelError(owner, "the weights of <histogram> cannot be negative, or all 0.")
    return Histogram(edges, weights)
