import math

import numpy as np
import pytest

from orbitrel.analyses.power_law import Process, fit_power_law


def fit(lower, upper, start, end, counts=None):
    lower, upper, start, end = (np.array(x, dtype=float) for x in (lower, upper, start, end))
    counts = np.ones(len(lower)) if counts is None else np.array(counts, dtype=float)
    return fit_power_law(Process(lower, upper, counts, start, end, np.ones(len(end))), 0.9)


def test_one_window_has_crows_closed_form():
    ages = [0.1, 0.4, 0.5, 2.0, 7.5]
    result = fit(ages, ages, [0], [10])
    shape = 5 / sum(math.log(10 / age) for age in ages)
    assert result.shape.value == pytest.approx(shape, rel=1e-6)
    assert result.scale.value == pytest.approx(10 / 5 ** (1 / shape), rel=1e-6)
    assert result.shape.upper == pytest.approx(shape * math.exp(1.644854 / math.sqrt(5)), rel=1e-5)


def test_counts_in_two_intervals_have_a_closed_form():
    result = fit([0, 1], [1, 4], [0], [4], counts=[10, 10])
    assert (result.shape.value, result.scale.value) == pytest.approx((0.5, 0.01), rel=1e-5)


@pytest.mark.parametrize(("lower", "upper"), [([5, 5], [5, 5]), ([0, 0], [1, 1]), ([0, 0], [5, 5])])
def test_no_estimate_where_the_likelihood_has_no_peak(lower, upper):
    assert fit(lower, upper, [0], [5]).status == "no_finite_estimate"


def test_bounds_cover_the_truth_with_unequal_late_windows():
    rng = np.random.default_rng(3)
    shape, scale, trials, covered = 0.5, 0.3, 400, np.zeros(2)
    for _ in range(trials):
        start = rng.uniform(0, 2, 40) * (rng.random(40) < 0.5)
        end = start + rng.uniform(0.5, 8, 40)
        counts = rng.poisson((end / scale) ** shape - (start / scale) ** shape)
        ages = rng.uniform(np.repeat(start, counts) ** shape, np.repeat(end, counts) ** shape) ** 2
        result = fit(ages, ages, start, end)
        covered[0] += result.shape.lower < shape < result.shape.upper
        covered[1] += result.scale.lower < scale < result.scale.upper
    assert covered / trials == pytest.approx([0.9, 0.9], abs=0.04)
