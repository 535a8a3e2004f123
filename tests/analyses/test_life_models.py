import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from orbitrel.analyses.life_models import fit_exponential, fit_weibull, kaplan_meier
from orbitrel.analyses.life_sample import LifeSample
from orbitrel.settings import Analysis

DEFAULT = Analysis()
INF = math.inf


def sample(lower, upper, entry=0.0, count=1):
    return LifeSample.of(
        pd.DataFrame({"entry": entry, "lower": lower, "upper": upper, "count": count})
    )


@pytest.mark.parametrize(("shape", "scale"), [(0.1, 5.0), (0.7, 1e-4), (3, 1e7), (20, 1e7)])
def test_weibull_solves_the_likelihood_equations_at_any_shape_and_scale(shape, scale):
    lives = scale * np.random.default_rng(1).weibull(shape, 200)
    stop = np.quantile(lives, 0.7)
    ages, failed = np.minimum(lives, stop), lives < stop
    fit = fit_weibull(sample(ages, np.where(failed, ages, INF)), DEFAULT)
    powers = (ages / fit.scale.value) ** fit.shape.value
    assert powers.sum() == pytest.approx(failed.sum(), rel=1e-6)
    logs = np.log(ages)
    assert np.average(logs, weights=powers) - logs[failed].mean() == pytest.approx(
        1 / fit.shape.value, rel=1e-6
    )
    law = stats.weibull_min(fit.shape.value, scale=fit.scale.value)
    assert fit.log_likelihood == pytest.approx(
        law.logpdf(ages[failed]).sum() + law.logsf(ages[~failed]).sum()
    )


def test_two_inspections_fix_a_weibull_in_closed_form():
    # 30 of 100 are dead at 1 and 50 at 1000. So small a shape trips lifelines' own clipping.
    fit = fit_weibull(sample([0, 1, 1000], [1, 1000, INF], count=[30, 20, 50]), DEFAULT)
    shape = math.log(math.log(0.5) / math.log(0.7)) / math.log(1000)
    assert fit.shape.value == pytest.approx(shape, rel=1e-5)
    assert fit.scale.value == pytest.approx((-math.log(0.7)) ** (-1 / shape), rel=1e-4)


@pytest.mark.parametrize(
    ("lower", "upper", "status"),
    [
        ([5, 9], [INF, INF], "no_failures"),
        ([5, 9], [INF, 9], "no_finite_estimate"),
        ([9, 9, 9], [9, 9, 9], "no_finite_estimate"),
        ([0, 0, 9], [9, 9, INF], "no_finite_estimate"),
        ([0, 0, 0, 1, 9, 9], [1, 1, 9, INF, INF, INF], "no_finite_estimate"),
        ([5, 9], [5, INF], "too_few_failures"),
    ],
)
def test_no_weibull_estimate_where_the_data_hold_none(lower, upper, status):
    fit = fit_weibull(sample(lower, upper), DEFAULT)
    assert (fit.status, fit.shape.value, fit.scale.value) == (status, None, None)


def test_without_failures_the_exponential_bound_is_still_given():
    fit = fit_exponential(sample([400, 600], [INF, INF]), DEFAULT)
    assert (fit.status, fit.rate.value, fit.rate.lower) == ("no_failures", None, 0)
    assert fit.rate.upper == pytest.approx(-math.log(0.05) / 1000)


@pytest.mark.parametrize(("level", "bounds"), [(0.9, (0.506, 0.738)), (0.8, (0.528, 0.711))])
def test_exact_bounds_on_the_reports_81_failures_in_132_years(level, bounds):
    fit = fit_exponential(sample([1, 51], [1, INF], count=[81, 1]), Analysis(confidence=level))
    assert fit.rate.value == pytest.approx(0.6136, abs=5e-5)
    assert (fit.rate.lower, fit.rate.upper) == pytest.approx(bounds, abs=5e-4)


def test_exponential_from_one_inspection_is_not_the_midpoint_rate():
    fit = fit_exponential(sample([0, 10], [10, INF], count=[90, 10]), DEFAULT)
    assert fit.rate.value == pytest.approx(math.log(10) / 10, rel=1e-6)


def test_exponential_is_right_with_a_life_far_in_the_tail():
    # Equal intervals are geometric: exp(-rate) = whole intervals survived / (those + failures).
    fit = fit_exponential(sample([0, 500], [1, 501], count=[1000, 1]), DEFAULT)
    assert fit.rate.value == pytest.approx(math.log(1501 / 500), rel=1e-6)


def test_an_estimate_is_the_true_peak_or_is_withheld():
    rng = np.random.default_rng(4)
    estimates = 0
    for _ in range(25):
        upper = 10 ** rng.uniform(-4, 6, 6)
        lower = upper * rng.choice([0, 0.5, 0.999, 1], 6)
        upper[(lower > 0) & (rng.random(6) < 0.3)] = INF
        count = rng.choice([1, 3, 100_000], 6)
        fit = fit_weibull(sample(lower, upper, count=count), DEFAULT)
        if fit.status != "ok":
            assert fit.shape.value is None
            continue
        estimates += 1

        def cost(logs, lower=lower, upper=upper, count=count):
            law = stats.weibull_min(np.exp(logs[0]), scale=np.exp(logs[1]))
            with np.errstate(all="ignore"):
                within = law.logsf(lower) + np.log(-np.expm1(law.logsf(upper) - law.logsf(lower)))
                return -(count * np.where(lower == upper, law.logpdf(lower), within)).sum()

        best = optimize.minimize(
            cost, np.log([fit.shape.value, fit.scale.value]), method="Nelder-Mead"
        )
        assert fit.log_likelihood == pytest.approx(-best.fun, abs=0.01)
    assert estimates >= 12


def test_kaplan_meier_with_late_entry_ties_and_weights_against_brute_force():
    rng = np.random.default_rng(2)
    entry = rng.integers(0, 5, 80).astype(float)
    age = entry + rng.integers(1, 9, 80)
    failed, count = rng.random(80) < 0.5, rng.integers(1, 4, 80)
    curve = kaplan_meier(sample(age, np.where(failed, age, INF), entry, count), DEFAULT)
    assert curve["age"].tolist() == sorted(set(age[failed]))
    survival, greenwood = 1.0, 0.0
    for row in curve.itertuples():
        at_risk = count[(entry < row.age) & (row.age <= age)].sum()
        deaths = count[failed & (age == row.age)].sum()
        survival *= 1 - deaths / at_risk
        assert (row.at_risk, row.failures) == (at_risk, deaths)
        assert row.survival == pytest.approx(survival)
        if survival:
            greenwood += deaths / (at_risk * (at_risk - deaths))
            reach = math.exp(stats.norm.ppf(0.95) * math.sqrt(greenwood) / -math.log(survival))
            assert row.survival_lower == pytest.approx(survival**reach)
            assert row.survival_upper == pytest.approx(survival ** (1 / reach))
