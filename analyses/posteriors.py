"""Component parameters from ground tests, under Jeffreys priors.

A rate with r failures in exposure T is Gamma(r + 1/2, T). A probability with k failures in n
demands is Beta(k + 1/2, n - k + 1/2).
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import betaincinv, gammaincinv

from orbitrel.analyses.life_sample import LifeSample, lives_on_test

_PERCENTILES = {"p05": 0.05, "median": 0.5, "p95": 0.95}
_EVIDENCE = ["component", "basis", "failures", "excluded_failures", "exposure"]


def _evidence(tests: pd.DataFrame, summaries: pd.DataFrame) -> Iterator[tuple[object, ...]]:
    for basis in ("hours", "cycles"):
        for component, lives in lives_on_test(tests, basis).groupby("component"):
            sample = LifeSample.of(lives)
            yield component, basis, sample.failures, lives["excluded"].sum(), sample.exposure
    for basis in ("hours", "cycles", "demands"):
        rows = summaries[summaries[basis].notna()]
        excluded = rows["failures"].where(rows["exclusion"].notna(), 0)
        # A demand that failed for an excluded reason is no success either.
        exposure = rows[basis].astype(float) - (excluded if basis == "demands" else 0)
        counted = rows["failures"] - excluded
        yield from zip(
            rows["component"], [basis] * len(rows), counted, excluded, exposure, strict=True
        )


def jeffreys_parameters(tests: pd.DataFrame, summaries: pd.DataFrame) -> pd.DataFrame:
    """One posterior for each component and basis, pooling its life tests and summaries."""
    evidence = pd.DataFrame(list(_evidence(tests, summaries)), columns=_EVIDENCE)
    if evidence.empty:
        return pd.DataFrame()
    table = evidence.sort_values(_EVIDENCE).groupby(["component", "basis"], as_index=False).sum()
    usable, per_demand = table["exposure"] > 0, table["basis"] == "demands"
    alpha = (table["failures"] + 0.5).where(usable)
    beta = table["exposure"].mask(per_demand, table["exposure"] - table["failures"] + 0.5)
    beta = beta.where(usable)
    for name, level in _PERCENTILES.items():
        table[name] = np.where(
            per_demand, betaincinv(alpha, beta, level), gammaincinv(alpha, level) / beta
        )
    return table.assign(
        mean=alpha / beta.mask(per_demand, alpha + beta),
        alpha=alpha,
        beta=beta,
        distribution=np.where(per_demand, "beta", "gamma"),
        prior_source="jeffreys",
        status=np.where(usable, "ok", "no_exposure"),
    )
