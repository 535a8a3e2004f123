"""Component parameters from ground tests, under Jeffreys priors, and the classical rates.

A rate with r failures in exposure T is Gamma(r + 1/2, T). A probability with k failures in n
demands is Beta(k + 1/2, n - k + 1/2). Failures known only to an interval count for the number
of exact ones that they are `worth`, in an exposure scaled alike.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import betaincinv, gammaincinv

from orbitrel.analyses.estimates import Floats, binomial_bounds, bounded, rate_of
from orbitrel.analyses.life.sample import lives_on_test

_PERCENTILES = {"p05": 0.05, "median": 0.5, "p95": 0.95}
_KEY = ["component", "basis"]
_EVIDENCE = [*_KEY, "failures", "excluded_failures", "exposure", "width"]
_HALVINGS = 60


def _results(tests: pd.DataFrame, summaries: pd.DataFrame) -> Iterator[pd.DataFrame]:
    for basis in ("hours", "cycles"):
        lives = lives_on_test(tests, basis)
        failed = np.isfinite(lives["upper"])
        yield lives.assign(
            basis=basis,
            failures=lives["count"] * failed,
            excluded_failures=lives["excluded"],
            exposure=lives["count"] * (lives["lower"] - lives["entry"]),
            width=(lives["upper"] - lives["lower"]).where(failed, 0),
        )
    for basis in ("hours", "cycles", "demands"):
        rows = summaries[summaries[basis].notna()]
        excluded = rows["failures"].where(rows["exclusion"].notna(), 0)
        yield rows.assign(
            basis=basis,
            failures=rows["failures"] - excluded,
            excluded_failures=excluded,
            width=0.0,
            # A demand that failed for an excluded reason is no success either.
            exposure=rows[basis].astype(float) - (excluded if basis == "demands" else 0),
        )


def _allow_for_intervals(pooled: pd.DataFrame, vague: pd.DataFrame) -> pd.DataFrame:
    """Add the time that `vague` failures ran within their intervals, at the likeliest rate.

    Without any time known to be survived, that rate is infinite and nothing is added.
    """
    vague = vague.merge(pooled[_KEY][pooled["exposure"] > 0].reset_index(names="place"), on=_KEY)
    place, width, count = (vague[name].to_numpy() for name in ("place", "width", "failures"))
    failures, held = pooled["failures"].to_numpy(), pooled["exposure"].to_numpy()

    def total(values: Floats) -> Floats:
        return np.bincount(place, count * values, len(pooled)).astype(float)

    # No unit runs for more than half its interval on average, which brackets the exposure.
    least, most = held, held + total(width / 2)
    for _ in range(_HALVINGS):
        time = np.where(least < most, np.sqrt(least * most), held)
        x = (failures[place] / time[place] * width).clip(max=1e300)
        part = np.where(x < 1e-4, 0.5 - x / 12, 1 / x - 1 / np.expm1(x.clip(max=700)))
        is_short = held + total(width * part) > time
        least, most = np.where(is_short, time, least), np.where(is_short, most, time)
    lost = total(1 - (x / (2 * np.sinh(x.clip(max=700) / 2))) ** 2)
    return pooled.assign(exposure=time, worth=(failures - lost).clip(min=0))


def _worth(evidence: pd.DataFrame) -> tuple["pd.Series[float]", "pd.Series[float]"]:
    """The exact failures and the exposure that carry the same information."""
    share = (evidence["worth"] / evidence["failures"]).fillna(1)
    return evidence["worth"], evidence["exposure"] * share


def pooled_evidence(tests: pd.DataFrame, summaries: pd.DataFrame) -> pd.DataFrame:
    """One row for each component and basis, pooling its life tests and summaries."""
    parts = [part[_EVIDENCE] for part in _results(tests, summaries) if len(part)]
    if not parts:
        return pd.DataFrame()
    evidence = pd.concat(parts).astype(dict.fromkeys(_EVIDENCE[2:], float))
    # Sorted, so that the order of the rows cannot change a sum.
    evidence = evidence.sort_values(["exposure", "width", "failures"])
    pooled = evidence.drop(columns="width").groupby(_KEY, as_index=False).sum()
    return _allow_for_intervals(pooled, evidence[evidence["width"] > 0])


def classical_rates(evidence: pd.DataFrame, confidence: float) -> pd.DataFrame:
    if evidence.empty:
        return evidence
    (count, time), per_demand = _worth(evidence), evidence["basis"] == "demands"
    rate, *limits = rate_of(count, time, confidence)
    limits = list(
        np.where(per_demand & (time > 0), binomial_bounds(count, time, confidence), limits)
    )
    is_vague = count < evidence["failures"]
    return evidence.drop(columns="worth").assign(
        **bounded("estimate", (rate, *limits)),
        status=np.select([time <= 0, count == 0], ["no_exposure", "no_failures"], "ok"),
        interval_method=np.select(
            [per_demand, is_vague], ["binomial", "chi_square_approximate"], "chi_square"
        ),
        confidence=confidence,
    )


def jeffreys_parameters(evidence: pd.DataFrame) -> pd.DataFrame:
    if evidence.empty:
        return evidence
    table, (count, time) = evidence.drop(columns="worth"), _worth(evidence)
    usable, per_demand = time > 0, table["basis"] == "demands"
    alpha = (count + 0.5).where(usable)
    beta = time.mask(per_demand, time - count + 0.5)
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
