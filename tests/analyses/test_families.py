"""Families, against NASA/SP-2009-569 and a plain sum over a fine grid of hyperparameters."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from orbitrel.analyses.parameters.agreement import conflict
from orbitrel.analyses.parameters.posteriors import densities, update
from orbitrel.analyses.parameters.priors import complete_priors

PERCENTILES = ["p05", "median", "p95"]


def pooled(failures, exposure, basis="hours", family="f"):
    rows = pd.DataFrame({"failures": failures, "exposure": exposure}, dtype=float)
    rows = rows.join(rows.add_prefix("effective_"))
    rows = rows.assign(component=rows.index, place=rows.index, basis=basis, family=family)
    blank = dict.fromkeys(["prior_kind", "prior_source", "prior_distribution", "first", "second"])
    rows = complete_priors(rows.assign(**blank, width=0.0, weight=1.0, environment_factor=1.0))
    return rows.join(update(rows, rows)[0]).assign(conflict_p=conflict(rows))


def on_a_grid(r, t, evidence):
    """Shapes, rates and their weights, by the manual's hyperprior and the members in `evidence`."""
    r, t = np.array(r), np.array(t)
    low, high = r.sum() / t.sum() / 100, 10 * (r[t > 0] / t[t > 0]).max()
    shapes = np.geomspace(0.01, 150, 141)[1::2]
    a, m = np.meshgrid(shapes, np.geomspace(low / 30, high * 30, 900))
    logs = -((0.05 / a) ** 2) - a / 50 - low / m - m / high
    for i in evidence:
        logs += stats.nbinom.logpmf(r[i], a, a / (a + m * t[i]))
    weights = special.softmax(logs)
    return (values[weights > 1e-14] for values in (a, a / m, weights))


def test_a_new_member_is_close_to_script_23():
    failures = [0, 1, 0, 2, 2, 0, 1, 1, 4, 4, 3, 0]
    demands = [164, 322, 13, 186, 6151, 3264, 4747, 3211, 457, 456, 277, 0]
    new = pooled(failures, demands, "demands").iloc[-1]
    assert new[["mean", "median", "p95"]].tolist() == pytest.approx(
        [0.00504, 0.00158, 0.0199], 0.05
    )
    assert new["p05"] == pytest.approx(1.9e-6, 0.25)
    assert new["distribution"] == "tabulated"


@pytest.mark.parametrize(
    ("r", "t", "error"),
    [
        ([1, 0, 0, 0], [1e5, 1e5, 1e5, 0], 3e-3),
        ([400, 2, 0, 0], [1e7, 3e3, 1e3, 0], 3e-3),  # One member has nearly all of the evidence.
        ([*range(30), 0], [1e5] * 30 + [0], 3e-3),
        # The odd one has two peaks, whose balance depends on just where each grid ends.
        ([30] + [3000] * 29 + [0], [200] + [1e6] * 29 + [0], 0.1),
    ],
)
def test_each_posterior_is_the_hierarchical_one(r, t, error):
    found = pooled(r, t)
    a, b, weights = on_a_grid(r, t, range(len(r) - 1))
    for i in (0, 1, len(r) - 1):
        own, row = stats.gamma(a + r[i], scale=1 / (b + t[i])), found.iloc[i]
        mean = weights @ own.mean()
        variance = weights @ (own.var() + own.mean() ** 2) - mean**2
        assert [row["mean"] / mean, row["alpha"] / row["beta"] ** 2 / variance] == pytest.approx(
            [1, 1], error
        )
        below = [weights @ own.cdf(row[name]) for name in PERCENTILES]
        assert below == pytest.approx([0.05, 0.5, 0.95], abs=error / 2)

    # A member's prior, and so its test of conflict, rests on the others alone.
    a, b, weights = on_a_grid(r, t, range(1, len(r) - 1))
    first, counts = found.iloc[0], stats.nbinom(a, b / (b + t[0]))
    assert first["prior_mean"] == pytest.approx(weights @ (a / b), error)
    assert weights @ special.gammainc(a, b * first["prior_p95"]) == pytest.approx(
        0.95, abs=error / 2
    )
    tail = min(weights @ counts.cdf(r[0]), weights @ counts.sf(r[0] - 1), 0.5)
    assert first["conflict_p"] == pytest.approx(2 * tail, 7 * error)


def test_the_smallest_family_has_a_sane_mean():
    found = pooled([1, 0, 0, 0], [1e5, 1e5, 1e5, 0])
    assert found["mean"].between(0.5 / 3e5, 2 / 3e5).all()
    assert (found["mean"] < found["p95"]).all()


def test_open_counts_start_from_the_published_posterior():
    rows, x = pooled([4, 0, 9], [1e5, 2e5, 1e5]), np.linspace(-20, -5, 2000)
    density = next(densities(rows, rows))
    mean = special.softmax(density(x[None])[0]) @ np.exp(x)
    assert mean == pytest.approx(rows["mean"][0], 1e-4)


def test_90_percent_bounds_hold_the_true_rates():
    rng, count = np.random.default_rng(10), 1200
    truth, exposure = rng.gamma(1.5, 1 / 1.5e4, count), 10 ** rng.uniform(3.5, 5, count)
    found = pooled(
        rng.poisson(truth * exposure), exposure, family=(np.arange(count) // 10).astype(str)
    )
    assert 0.85 < ((found["p05"] < truth) & (truth < found["p95"])).mean() < 0.94
