"""The densities of priors and posteriors, worked out from published estimates."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import special

from orbitrel.analyses.estimates import Floats
from orbitrel.distributions import Z95, Beta, Distribution, Gamma, Lognormal

Quantile = Callable[[Floats], Floats]

_PERCENTILES = np.array([0.05, 0.5, 0.95])
_SCORES = np.linspace(-3.6, 3.6, 145)


def _concentration(family: Callable[[float], Distribution], spread: float) -> Distribution:
    """The member whose p95 is this far above its p05, on a log scale."""

    def miss(log_size: float) -> float:
        low, _, high = family(np.exp(log_size)).quantile(_PERCENTILES).clip(min=1e-300)
        return float(np.log(high / low) - spread)

    sizes = np.linspace(40, -6, 47)  # From the narrow end, where the spread is monotonic.
    wide = next(size for size in sizes if miss(size) > 0)
    for halving in range(1, 48):  # scipy.optimize would take longer to import than a plot to draw.
        wide += 0.5**halving * (miss(wide + 0.5**halving) > 0)
    return family(np.exp(wide))


def prior_quantile(row: Mapping[str, Any]) -> Quantile | None:
    """A parameter's prior, rebuilt from its prior_ columns; None unless it gives them back."""
    stated = np.array([row[f"prior_{name}"] for name in ("p05", "median", "p95")], float)
    mean, family = row["prior_mean"], row["prior_distribution"]
    if not (np.isfinite(stated).all() and 0 < stated[0] < stated[2]):
        return None
    spread, (_, centre, high) = np.log(stated[2] / stated[0]), special.logit(stated)

    def logit_normal(probability: Floats) -> Floats:
        scores = special.ndtri(probability)
        return np.asarray(special.expit(centre + (high - centre) / Z95 * scores))

    quantile: Quantile = logit_normal
    try:
        if family == "lognormal":
            quantile = Lognormal.of_percentiles(stated[1], stated[2]).quantile
        elif family == "gamma":
            quantile = _concentration(lambda k: Gamma(k, k / mean), spread).quantile
        elif family == "beta":
            quantile = _concentration(lambda k: Beta(k * mean, k * (1 - mean)), spread).quantile
    except (StopIteration, ValueError):
        return None
    with np.errstate(all="ignore"):
        return quantile if np.allclose(quantile(_PERCENTILES), stated, 1e-3, 0) else None


def density_per_decade(quantile: Quantile) -> tuple[Floats, Floats]:
    """Values and the density of their base-10 logarithm: areas on a log axis are probabilities."""
    step = 1e-3
    with np.errstate(all="ignore"):
        below, values, above = (quantile(special.ndtr(_SCORES + by)) for by in (-step, 0, step))
        mass = special.ndtr(_SCORES + step) - special.ndtr(_SCORES - step)
        density = mass / np.log10(above / below)
    kept = np.isfinite(density) & (values > 0)
    return values[kept], density[kept]
