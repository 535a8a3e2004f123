"""Update priors with evidence: by conjugacy where it holds, and otherwise by quadrature.

With x the logarithm of a rate, or the logit of a probability v, every posterior has the form

    a log v - b h - ((x - mu) / sigma)^2 / 2 + sum of count * log(1 - exp(-width * h))

where h is the rate, or -log(1 - v). Exact failures add to a, and exposure survived adds to b. The
sum is over failures known only to an interval. A family's prior is a further term, from a table.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, log_expit, ndtr

from orbitrel.analyses.estimates import Floats
from orbitrel.analyses.parameters.laws import Law, Mixture
from orbitrel.analyses.parameters.quadrature import AT_ONCE, Panels
from orbitrel.analyses.solver.likelihood import Codes
from orbitrel.distributions import SCORES

PERCENTILES = {"p05": 0.05, "median": 0.5, "p95": 0.95}
_LEVELS = np.array([*PERCENTILES.values()])
_TABULATED = ndtr(np.array(SCORES))


@dataclass(frozen=True)
class Density:
    """The first four are columns; the next have an element for each interval, in order of row."""

    is_probability: bool
    a: Floats
    b: Floats
    mu: Floats
    precision: Floats
    row: Codes
    width: Floats
    count: Floats
    mixture: Mixture | None = None

    def log_value(self, x: Floats) -> Floats:
        return log_expit(x) if self.is_probability else x

    def hazard(self, x: Floats) -> Floats:
        return np.logaddexp(0, x) if self.is_probability else np.exp(np.minimum(x, 600))

    def __call__(self, x: Floats, b: Floats | None = None) -> Floats:
        """`b` stands in for the density's own; for a single density it may have several rows."""
        hazard = self.hazard(x)
        logs = self.a * self.log_value(x) - self.precision / 2 * (x - self.mu) ** 2
        if self.mixture:
            logs += self.mixture.log_density(x)
        for start in range(0, len(self.row), AT_ONCE):
            part = slice(start, start + AT_ONCE)
            rows, firsts = np.unique(self.row[part], return_index=True)
            chance = -np.expm1(-self.width[part, None] * hazard[self.row[part]])
            logs[rows] += np.add.reduceat(self.count[part, None] * np.log(chance), firsts)
        return logs - (self.b if b is None else b) * hazard


def _family_to_own(density: Density) -> Floats | None:
    """Knots from a family's rate to the member's own: one unlike the rest may peak near each."""
    if density.mixture is None:
        return None
    centre, has_exposure = density.mixture.first[:, None], density.b > 0
    own = np.where(
        has_exposure, np.log((density.a + 1) / np.where(has_exposure, density.b, 1)), centre
    )
    margin = 6 / np.sqrt(density.a + 4)
    low, high = np.minimum(centre - 0.5, own - margin), np.maximum(centre + 0.5, own + margin)
    return np.asarray(low + (high - low) * np.linspace(0, 1, 16))


def _by_quadrature(density: Density) -> Floats:
    """By row: the mean, the two parameters of like moments, the percentiles, the quantiles."""
    count, more = len(density.a), _family_to_own(density)
    panels = Panels.of(density, count, -300, 60, more)
    masses = panels.masses()
    # A wide posterior has its mean far out in its tail, so the moments get panels of their own.
    tilted = Panels.of(lambda x: density(x) + density.log_value(x), count, -300, 60, more)
    first = tilted.masses().sum(axis=1)
    mean = np.exp(tilted.top - panels.top)[:, 0] * first / masses.sum(axis=1)
    ratio = tilted.masses(density.log_value).sum(axis=1) / first / mean
    alpha = 1 / np.maximum(ratio - 1, 1e-15)
    if density.is_probability:
        alpha = alpha * (1 - mean) - mean
    beta = alpha * (1 - mean * density.is_probability) / mean
    x = panels.quantiles(masses, np.concatenate([_LEVELS, _TABULATED]))
    return np.column_stack([mean, alpha, beta, expit(x) if density.is_probability else np.exp(x)])


def _density(terms: pd.DataFrame, intervals: pd.DataFrame, is_probability: bool) -> Density:
    a, b, mu, precision = (terms[[name]].to_numpy() for name in ("a", "b", "mu", "precision"))
    own = intervals[intervals["place"].isin(terms.index)]
    width, count = (own[name].to_numpy(float) for name in ("width", "count"))
    row = terms.index.get_indexer(pd.Index(own["place"]))
    family = "beta" if is_probability else "gamma"
    mixture = Mixture.of(family, terms) if terms["is_pooled"].all() else None
    return Density(is_probability, a, b, mu, precision, row, width, count, mixture)


def _terms(priors: pd.DataFrame, evidence: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each parameter's coefficients, and the intervals, from evidence that names its `place`."""
    rows = evidence[evidence["weight"] > 0]
    weight, factor = rows["weight"], rows["environment_factor"]
    per_demand = rows["basis"] == "demands"
    # A harsher demand stands for several, any one of which may have been the failure.
    width = (rows["width"] * factor).mask(per_demand & (factor != 1), factor)
    parts = pd.DataFrame(
        {
            "place": rows["place"],
            "width": width,
            "count": weight * rows["failures"],
            "a": weight * rows["failures"] * (width == 0),
            "b": weight * factor * (rows["exposure"] - rows["failures"] * per_demand),
        }
    ).sort_values(["b", "count"])  # So that the order of the records cannot change a sum.
    sums = parts.groupby("place")[["a", "b", "count"]].sum().reindex(priors.index, fill_value=0)
    inexact = parts[(parts["width"] > 0) & (parts["count"] > 0)]
    is_pooled = priors["prior_kind"] == "family"
    is_normal = ~priors["prior_distribution"].isin(["gamma", "beta"])
    is_conjugate = ~is_normal & ~is_pooled
    terms = pd.DataFrame(
        {
            "a": sums["a"] + priors["first"].where(is_conjugate, 0),
            "b": sums["b"] + priors["second"].where(is_conjugate, 0),
            "mu": priors["first"].where(is_normal, 0),
            "precision": (priors["second"] ** -2).where(is_normal, 0),
            "is_pooled": is_pooled,
            "is_informed": (priors["prior_kind"] != "jeffreys")
            | (sums["b"] > 0)
            | ((priors["basis"] == "demands") & (sums["count"] > 0)),
        }
    ).join(priors.filter(["first", "log_densities"]))
    return terms, inexact.groupby(["place", "width"], as_index=False)[["count"]].sum()


def densities(priors: pd.DataFrame, evidence: pd.DataFrame) -> Iterator[Density]:
    """Each prior's posterior, by itself."""
    terms, intervals = _terms(priors, evidence[evidence["place"].isin(priors.index)])
    for row, basis in enumerate(priors["basis"]):
        yield _density(terms.iloc[[row]], intervals, basis == "demands")


def _batches(is_wanted: "pd.Series[bool]", is_pooled: "pd.Series[bool]") -> Iterator[Codes]:
    """Places, with the members of families apart from the rest."""
    for places in map(np.flatnonzero, (is_wanted & is_pooled, is_wanted & ~is_pooled)):
        yield from (places[start : start + AT_ONCE] for start in range(0, len(places), AT_ONCE))


def update(priors: pd.DataFrame, evidence: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The posterior for each prior, and the quantiles, by score, of those with no closed form."""
    terms, intervals = _terms(priors, evidence)
    is_closed = (
        (terms["precision"] == 0) & ~terms["is_pooled"] & ~terms.index.isin(intervals["place"])
    )
    names = ["mean", "alpha", "beta", *PERCENTILES]
    values = np.full((len(priors), len(names) + len(SCORES)), np.nan)
    family = pd.Series(np.where(priors["basis"] == "demands", "beta", "gamma"), priors.index)
    for name in ("gamma", "beta"):
        usable = terms["is_informed"] & (family == name)
        law = Law(name, *terms.loc[usable & is_closed, ["a", "b"]].to_numpy().T)
        closed = np.column_stack([law.mean(), law.first, law.second, law.quantiles(_LEVELS)])
        values[usable & is_closed, : len(names)] = closed
        for part in _batches(usable & ~is_closed, terms["is_pooled"]):
            with np.errstate(divide="ignore", over="ignore"):
                values[part] = _by_quadrature(_density(terms.iloc[part], intervals, name == "beta"))
    is_tabulated = terms["is_informed"] & ~is_closed
    posteriors = pd.DataFrame(values[:, : len(names)], priors.index, names).assign(
        distribution=family.mask(is_tabulated, "tabulated"),
        status=np.where(terms["is_informed"], "ok", "no_exposure"),
    )
    quantiles = pd.DataFrame(values[:, len(names) :], priors.index, list(SCORES))
    return posteriors, quantiles[is_tabulated]
