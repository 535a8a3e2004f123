"""Curves of interval-censored lives, against closed forms, brute force and simulation."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, sparse, stats
from simulated import lives

from orbitrel.analyses.life import turnbull
from orbitrel.analyses.life.curves import survival_curves
from orbitrel.analyses.life.turnbull_check import curve_log_likelihood, seen_by, steepest_ascent
from orbitrel.analyses.solver.inverse_diagonal import inverse_diagonal

INF = math.inf
ESTIMATES = ["survival", "cumulative_hazard", "incidence"]
FIGURES = [name + end for name in ESTIMATES for end in ("", "_lower", "_upper")]


def at(curve, ages):
    return np.append(1, curve["survival"])[np.searchsorted(curve["age"], ages, "right")]


def current_status(life, seen, **others):
    return lives(np.where(life <= seen, 0, seen), np.where(life <= seen, seen, INF), **others)


def mixed(chance, size, ages=8):
    """Every kind of censoring, late entry and counts, on so few ages that ties abound."""
    entry = chance.integers(0, ages // 2, size) * (chance.random(size) < 0.4)
    lower = entry + chance.integers(0, ages // 2 + 1, size)
    upper = lower + chance.choice([0, 1, 2, ages // 2, INF], size)
    return lower, np.where(upper == entry, upper + 1, upper), entry, chance.integers(1, 5, size)


def test_an_interval_that_ends_on_an_exact_failure():
    """The likelihood is p (1 - p)^5, so p is 1/6."""
    curve = survival_curves(lives([200, 300, 100], [200, 300, 300], count=[1, 5, 5]), 0.9)
    assert at(curve, [199, 250, 300]) == pytest.approx([1, 5 / 6, 0])
    assert curve["interval_start"].tolist() == curve["age"].tolist() == [200, 300]
    assert curve[["at_risk", "failures"]].to_numpy().tolist() == [[11, 2], [9, 9]]
    assert curve["cumulative_hazard"].tolist() == pytest.approx([1 / 6, 7 / 6])


def test_batches_inspected_once_give_their_own_fractions():
    ages, failed = np.array([250, 500, 1000, 1500, 2000]), np.array([1, 5, 25, 39, 40])
    sample = lives([*0 * ages, *ages[:4]], [*ages, *[INF] * 4], count=[*failed, *40 - failed[:4]])
    curve = survival_curves(sample, 0.9)
    assert curve["survival"].tolist() == pytest.approx([0.975, 0.875, 0.375, 0.025, 0])
    assert curve["incidence"].tolist() == pytest.approx(failed / 40)
    assert curve["interval_start"].tolist() == [0, 250, 500, 1000, 1500]
    assert curve["failures"].sum() == 110
    row, exact = curve.iloc[2], stats.binomtest(15, 40).proportion_ci(0.9)
    assert exact.low - 0.04 < row.survival_lower < exact.low
    assert exact.high < row.survival_upper < exact.high + 0.04
    assert curve.iloc[-1][["survival_lower", "survival_upper"]].isna().all()


@pytest.mark.parametrize(("size", "digits"), [(30, 1), (400, 1), (3000, 9)])
def test_current_status_is_isotonic_regression(size, digits):
    chance = np.random.default_rng(size)
    life, seen = chance.weibull(1.5, size), chance.uniform(0.1, 2, size).round(digits)
    found = pd.Series(life <= seen).groupby(seen).agg(["mean", "size"])
    failed = optimize.isotonic_regression(found["mean"], weights=found["size"]).x
    curve = survival_curves(current_status(life, seen), 0.9)
    assert at(curve, found.index) == pytest.approx(1 - failed, abs=1e-8)
    assert len(curve) == (np.diff(failed, prepend=0) > 1e-12).sum()


@pytest.mark.parametrize("seed", range(12))
def test_no_curve_on_a_fine_grid_is_more_likely(seed):
    sample = lives(*mixed(np.random.default_rng(seed), 25))
    grid = np.arange(0.5, 14, 0.5)
    lower, upper = sample.lower[:, None], sample.upper[:, None]
    holds = (grid <= upper) & ((grid > lower) | (grid == upper)) & np.isfinite(upper)
    passes = (grid > sample.entry[:, None]) & (grid <= lower) & ~holds

    def loss(hazard):
        failing = np.log(-np.expm1(-(holds @ hazard)[sample.failed]))
        return sample.count @ passes @ hazard - sample.count[sample.failed] @ failing

    limits, options = [(1e-10, 30)] * len(grid), {"ftol": 1e-14, "maxiter": 500}
    best = optimize.minimize(loss, 0 * grid + 0.1, method="SLSQP", bounds=limits, options=options)
    curve = survival_curves(sample, 0.9)
    assert not curve["is_cut_short"].any()
    ours = curve_log_likelihood(sample, curve["age"].to_numpy(), curve["survival"].to_numpy())
    assert ours == pytest.approx(-best.fun, abs=1e-5)


def test_an_entry_closes_an_interval():
    """Without Frydman's correction the fall would be in (0, 10], against the six who came at 4."""
    sample = lives([0, 10, 10], [10, INF, INF], entry=[0, 0, 4], count=[1, 3, 6])
    [row] = survival_curves(sample, 0.9).itertuples()
    assert (row.interval_start, row.age, row.survival) == pytest.approx((0, 4, 3 / 4))


def test_a_curve_that_reaches_zero_before_others_enter_is_marked():
    curve = survival_curves(lives([0, 6, 9], [3, 7, INF], entry=[0, 5, 5]), 0.9)
    assert curve[["age", "survival", "is_cut_short"]].to_numpy().tolist() == [[3, 0, True]]


def test_intervals_that_overlap_nothing_give_kaplan_meier():
    chance = np.random.default_rng(5)
    entry = chance.integers(0, 3, 200)
    age, fate = entry + chance.integers(1, 9, 200), chance.integers(0, 3, 200)
    fate[age == age.max()] = 1
    upper, others = np.where(fate == 1, age, INF), {"entry": entry, "competing": fate == 2}
    exact = survival_curves(lives(age, upper, **others), 0.9)
    vague = survival_curves(lives(age - 0.5 * (fate == 1), upper, **others), 0.9)
    assert (set(exact["estimator"]), set(vague["estimator"])) == ({"kaplan_meier"}, {"turnbull"})
    columns = ["age", "at_risk", "failures", *FIGURES]
    assert vague[columns].to_numpy() == pytest.approx(exact[columns].to_numpy(), nan_ok=True)


def test_the_variance_is_the_inverse_of_the_information():
    """Two steps, with 7 failures in the first, 4 in the second, 9 in either and 30 survivors."""
    drops = turnbull.turnbull_drops(lives([0, 1, 0, 2], [1, 2, 2, INF], count=[7, 4, 9, 30]))
    failed, share = 20 / 50, 7 / 11  # Independent binomials.
    first = share**2 * failed * (1 - failed) / 50 + failed**2 * share * (1 - share) / 11
    expected = [first / (1 - failed * share) ** 2, 20 / (50 * 30)]
    assert drops["variance"].cumsum().tolist() == pytest.approx(expected)


def test_the_diagonal_of_an_inverse():
    links = sparse.random_array((300, 300), density=0.01, rng=1)
    matrix = sparse.csc_array(links @ links.T + sparse.eye_array(300))
    assert inverse_diagonal(matrix) == pytest.approx(np.linalg.inv(matrix.toarray()).diagonal())


def test_awkward_groups_reach_their_peaks_whatever_their_order_and_company():
    chance = np.random.default_rng(6)
    columns = [*mixed(chance, 3000), chance.integers(0, 300, 3000)]
    sample, order = lives(*columns), chance.permutation(3000)
    curves = survival_curves(sample, 0.9)
    shuffled = survival_curves(lives(*(column[order] for column in columns)), 0.9)
    pd.testing.assert_frame_equal(curves, shuffled, check_exact=True)
    for name in ESTIMATES:
        assert curves[name].notna().all()
        assert curves.query(f"{name}_lower > {name} or {name} > {name}_upper").empty
    assert curves.eval("0 <= failures <= at_risk").all()
    for group, curve in curves.groupby("group"):
        steps = curve["age"].to_numpy(), curve["survival"].to_numpy()
        assert steepest_ascent(seen_by(sample.one(group), *steps), *steps) < 1e-7
        if group < 10:
            alone = survival_curves(sample.one(group), 0.9)
            assert alone["survival"].tolist() == pytest.approx(curve["survival"].tolist())


def test_counts_of_very_different_sizes():
    """All but one of those who pass 4 fail by 5, beside a hazard of under one in ten million."""
    counts = [32, 1_378_698, 738_885_250, 1]
    curve = survival_curves(lives([3, 3, 4, 5], [4, 5, INF, INF], count=counts), 0.9)
    assert at(curve, [4, 5]) == pytest.approx([1 - 32 / 738_885_283, 1 / 1_378_699], rel=1e-5)


def test_the_check_notices_a_curve_that_is_not_the_most_likely():
    sample, ages = lives([200, 300, 100], [200, 300, 300], count=[1, 5, 5]), np.array([200.0, 300])
    assert steepest_ascent(sample, ages, np.array([5 / 6, 0])) < 1e-12
    for wrong in ([5 / 11, 0], [0.834, 0], [5 / 6, 0.01], [1, 0]):
        assert steepest_ascent(sample, ages, np.array(wrong)) > 1e-4


def test_one_bad_group_does_not_stop_the_others(monkeypatch):
    solve = turnbull.most_likely_steps

    def singular(runs, survivors):
        if 13 in runs.count:
            raise RuntimeError("Factor is exactly singular")
        return solve(runs, survivors)

    monkeypatch.setattr(turnbull, "most_likely_steps", singular)
    sample = lives([0, 5] * 3, [5, INF] * 3, count=[1, 1, 13, 1, 1, 3], group=[0, 0, 1, 1, 2, 2])
    survival = survival_curves(sample, 0.9)["survival"]
    assert survival.tolist() == pytest.approx([0.5, np.nan, 0.75], nan_ok=True)


@pytest.mark.parametrize("design", ["current_status", "inspections"])
def test_bounds_cover_the_true_curve(design):
    chance, group = np.random.default_rng(7), np.arange(40_000) // 100
    life, seen = chance.weibull(1.5, 40_000), chance.uniform(0, 2, 40_000)
    found = seen + np.ceil(2 * (life - seen)) / 2
    inspected = lives((found - 0.5).clip(0), found, group=group)
    sample = inspected if design == "inspections" else current_status(life, seen, group=group)
    curves = survival_curves(sample, 0.9)
    for age in (0.5, 0.8, 1.2):
        rows, truth = curves[curves["age"] <= age].groupby("group").tail(1), math.exp(-(age**1.5))
        covers = (rows["survival_lower"] <= truth) & (truth <= rows["survival_upper"])
        assert 0.87 < covers.sum() / 400 < 0.98
