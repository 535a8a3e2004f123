"""Whether a parameter's sources agree with each other, and its evidence with its prior."""

import numpy as np
import pandas as pd
from scipy.special import betainc

from orbitrel.analyses.parameters.laws import Law, laws_of


def conflict(table: pd.DataFrame) -> "pd.Series[float]":
    """Twice the prior's chance of so many failures or so few, whichever is less."""
    p_values = pd.Series(np.nan, table.index)
    for index, prior in laws_of(table[table["effective_exposure"] > 0]):
        r, t = table.loc[index, ["effective_failures", "effective_exposure"]].to_numpy(float).T
        some = np.where(r > 0, r, 1)
        # r or more failures is the same event as the r-th coming within the exposure.
        if prior.family in ("gamma", "lognormal"):
            reached, passed, all_failed = Law("gamma", some, t), Law("gamma", r + 1, t), r < 0
        else:
            rest = np.maximum(t - r, 0)
            all_failed = rest == 0
            reached = Law("beta", some, rest + 1)
            passed = Law("beta", r + 1, np.where(all_failed, 1, rest))
        many = np.where(r > 0, reached.chance_below(prior), 1)
        few = np.where(all_failed, 1, prior.chance_below(passed))
        p_values[index] = np.minimum(2 * np.minimum(many, few), 1).round(9)
    return p_values


def _against_the_rest(rows: pd.DataFrame, by: str) -> pd.DataFrame:
    sources = rows.groupby(["place", by], as_index=False)[["failures", "time"]].sum()
    sources = sources[sources["time"] > 0]
    whole = sources.groupby("place")[["failures", "time"]].transform("sum")
    r, n, share = sources["failures"], whole["failures"], sources["time"] / whole["time"]
    many = np.where(r > 0, betainc(r.clip(lower=1), n - r + 1, share), 1)
    few = np.where(r < n, betainc((n - r).clip(lower=1), r + 1, 1 - share), 1)
    count = sources.groupby("place")["time"].transform("size")
    tests = sources[["place"]].assign(
        source=sources[by],
        # Two sources make one comparison, and the one with less exposure is named.
        p=2 * np.minimum(many, few).round(15) * count.where(count > 2, 1),
        time=sources["time"],
    )
    return tests[count > 1].sort_values(["p", "time", "source"]).drop_duplicates("place")


def agreement(evidence: pd.DataFrame) -> pd.DataFrame:
    """By place: the p-value that the sources share one rate, and the source least like the others.

    Given the total, a source's failures are binomial in its share of the exposure. Each test, and
    each type of test, is set against the rest, with Bonferroni's allowance for their number.
    """
    rows = evidence[evidence["weight"] > 0]
    rows = rows.assign(time=rows["whole_exposure"] * rows["environment_factor"])
    rows = rows.sort_values("time")
    tests = pd.concat([_against_the_rest(rows, by) for by in ("type_name", "source_name")])
    # Where each type has one test, the two groupings are the same comparison.
    groupings = tests.groupby("place")["p"].transform("nunique")
    tests = tests.assign(p=(tests["p"] * groupings).clip(upper=1))
    least = tests.sort_values("p", kind="stable").drop_duplicates("place").set_index("place")
    return least[["p", "source"]].set_axis(["agreement_p", "odd_source"], axis="columns")
