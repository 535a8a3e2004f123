"""Component parameters from ground tests, under Jeffreys priors, and the classical rates.

A rate with r failures in exposure T is Gamma(r + 1/2, T). A probability with k failures in n
demands is Beta(k + 1/2, n - k + 1/2).
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import betaincinv, gammaincinv

from orbitrel.analyses.estimates import binomial_bounds, bounded, rate_of
from orbitrel.analyses.life.sample import lives_on_test

_PERCENTILES = {"p05": 0.05, "median": 0.5, "p95": 0.95}
_EVIDENCE = ["component", "basis", "failures", "excluded_failures", "exposure"]


def _results(tests: pd.DataFrame, summaries: pd.DataFrame) -> Iterator[pd.DataFrame]:
    for basis in ("hours", "cycles"):
        lives = lives_on_test(tests, basis)
        failed = np.isfinite(lives["upper"])
        age = lives["lower"].mask(failed, (lives["lower"] + lives["upper"]) / 2)
        yield lives.assign(
            basis=basis,
            failures=lives["count"] * failed,
            excluded_failures=lives["excluded"],
            exposure=lives["count"] * (age - lives["entry"]),
        )
    for basis in ("hours", "cycles", "demands"):
        rows = summaries[summaries[basis].notna()]
        excluded = rows["failures"].where(rows["exclusion"].notna(), 0)
        yield rows.assign(
            basis=basis,
            failures=rows["failures"] - excluded,
            excluded_failures=excluded,
            # A demand that failed for an excluded reason is no success either.
            exposure=rows[basis].astype(float) - (excluded if basis == "demands" else 0),
        )


def pooled_evidence(tests: pd.DataFrame, summaries: pd.DataFrame) -> pd.DataFrame:
    """One row for each component and basis, pooling its life tests and summaries."""
    parts = [part[_EVIDENCE] for part in _results(tests, summaries) if len(part)]
    if not parts:
        return pd.DataFrame()
    evidence = pd.concat(parts).astype(dict.fromkeys(_EVIDENCE[2:], float))
    # Sorted, so that the order of the rows cannot change a sum.
    return evidence.sort_values("exposure").groupby(["component", "basis"], as_index=False).sum()


def classical_rates(evidence: pd.DataFrame, confidence: float) -> pd.DataFrame:
    if evidence.empty:
        return evidence
    count, time, per_demand = (
        evidence["failures"],
        evidence["exposure"],
        evidence["basis"] == "demands",
    )
    rate, *limits = rate_of(count, time, confidence)
    limits = list(
        np.where(per_demand & (time > 0), binomial_bounds(count, time, confidence), limits)
    )
    return evidence.assign(
        **bounded("estimate", (rate, *limits)),
        status=np.select([time <= 0, count == 0], ["no_exposure", "no_failures"], "ok"),
        interval_method=np.where(per_demand, "binomial", "chi_square"),
        confidence=confidence,
    )


def jeffreys_parameters(evidence: pd.DataFrame) -> pd.DataFrame:
    if evidence.empty:
        return evidence
    table = evidence.copy()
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
