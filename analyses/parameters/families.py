"""Empirical Bayes: the spread of rates among a family's members, as the prior of each.

The members' rates are taken as draws from one gamma distribution, or their probabilities from one
beta. Its two parameters maximise the marginal likelihood of all the members' counts.
"""

import numpy as np
import pandas as pd
from scipy.special import betaln, gammaln

from orbitrel.analyses.estimates import Floats
from orbitrel.analyses.parameters.quadrature import peak

LEAST_MEMBERS = 3
_LEAST_SHAPE = 0.05


def _fit(members: pd.DataFrame, per_demand: bool) -> pd.DataFrame:
    group, keys = pd.factorize(members["family"], sort=True)
    r, t = (members[f"effective_{name}"].to_numpy(float) for name in ("failures", "exposure"))
    t = np.maximum(t, r) if per_demand else t

    def total(values: Floats) -> Floats:
        return np.bincount(group, values, len(keys)).astype(float)

    def fit(log_alpha: Floats, log_ratio: Floats) -> Floats:
        """`log_ratio` is that of beta to alpha."""
        a, b = np.exp(log_alpha)[group], np.exp(log_alpha + log_ratio)[group]
        if per_demand:
            return total(betaln(a + r, b + t - r) - betaln(a, b))
        return total(gammaln(a + r) - gammaln(a) - a * np.log1p(t / b) - r * np.log(b + t))

    pooled = np.log(total(t - r * per_demand + 0.5 * per_demand) / total(r))

    def best_ratio(log_alpha: Floats) -> Floats:
        return peak(lambda ratio: fit(log_alpha, ratio), pooled - 20, pooled + 20, steps=44)

    # Few members or failures cannot show that there is no spread, though the likelihood may say so.
    most = np.sqrt(np.minimum(total(np.ones(len(r))), total(r))).clip(min=2 * _LEAST_SHAPE)
    least = np.full(len(keys), np.log(_LEAST_SHAPE))
    log_alpha = peak(lambda x: fit(x, best_ratio(x)), least, np.log(most), steps=38)
    second = np.exp(log_alpha + best_ratio(log_alpha))
    return pd.DataFrame({"first": np.exp(log_alpha), "second": second}, keys)


def family_priors(table: pd.DataFrame) -> pd.DataFrame:
    """`first` and `second` for the rows whose family has enough members and a failure."""
    found = [pd.DataFrame({"first": [], "second": []}, pd.Index([], dtype=int))]
    named = table[table["family"].notna()]
    for basis, rows in named.groupby("basis"):
        rows = rows.assign(family=rows["family"].str.upper())
        members = rows[rows["effective_exposure"] > 0]
        sizes = members.groupby("family")["effective_failures"].agg(["size", "sum"])
        enough = sizes.index[(sizes["size"] >= LEAST_MEMBERS) & (sizes["sum"] > 0)]
        if len(enough):
            fits = _fit(members[members["family"].isin(enough)], basis == "demands")
            found.append(rows[["family"]].join(fits, on="family", how="inner")[["first", "second"]])
    return pd.concat(found)
