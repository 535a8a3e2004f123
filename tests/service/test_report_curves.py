"""The lines that the report draws, against closed forms and SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from orbitrel.analyses.life.curves import survival_curves
from orbitrel.analyses.life.sample import Lives
from orbitrel.distributions import Gamma
from orbitrel.service.report import densities, fitted_curves, life_plots, svg_plots
from orbitrel.service.report.anomalies import ratio_axes
from orbitrel.service.report.life_groups import LifeGroup
from orbitrel.service.report.lives import _observed, _plots

FIT = {"status": "ok", "confidence": 0.9, "aicc_weight": None, "unit": "hours"}
WEIBULL = FIT | {"model": "weibull", "shape": 2.0, "scale": 50.0}
WEIBULL |= {"log_shape_se": 0.03, "log_scale_se": 0.02, "log_covariance": -0.0004}
CONSTANT = FIT | {"model": "exponential", "rate": 0.02, "rate_lower": 0.01, "rate_upper": 0.04}


def group_of(ages, failed, entry=0.0, weibull=WEIBULL):
    units = {"entry": entry, "lower": ages, "upper": np.where(failed, ages, np.inf), "count": 1}
    lives = Lives.of(pd.DataFrame(units))
    fits = {"weibull": weibull, "exponential": CONSTANT}
    return LifeGroup(fits, survival_curves(lives, 0.9), lives)


def drawn(axes, name):
    [line] = [line for line in axes.lines if name in (line.get_gid(), line.get_label())]
    return line.get_xydata().T


@pytest.mark.parametrize("start", [0.0, 20.0])
def test_a_band_holds_nine_in_ten_curves_drawn_from_the_covariance(start):
    ages = np.array([21.0, 50.0, 200.0])
    covariance = [[0.03**2, -0.0004], [-0.0004, 0.02**2]]
    draws = np.random.default_rng(1).multivariate_normal(np.log([2, 50]), covariance, 200_000)
    shape, scale = np.exp(draws.T[:, :, None])
    expected = np.quantile((ages / scale) ** shape - (start / scale) ** shape, [0.05, 0.95], axis=0)
    value, *bounds = fitted_curves.power_between(WEIBULL, start, ages)
    assert value == pytest.approx((ages**2 - start**2) / 2500)
    assert np.array(bounds) == pytest.approx(expected, rel=0.006)


def test_the_other_models_have_their_own_survival():
    ages, first = np.array([10.0, 80.0]), stats.weibull_min(2, scale=50)
    second = stats.weibull_min(5, scale=90)
    for fit, expected in [
        ({"model": "lognormal", "mu": 4, "sigma": 0.7}, stats.lognorm(0.7, 0, np.e**4).sf(ages)),
        ({"model": "limited_failure_population", "fraction": 0.3}, 1 - 0.3 * first.cdf(ages)),
        (
            {"model": "competing_weibulls", "shape2": 5, "scale2": 90},
            first.sf(ages) * second.sf(ages),
        ),
    ]:
        hazard, _, _ = fitted_curves.cumulative_hazard(WEIBULL | fit, 0, ages)
        assert np.exp(-hazard) == pytest.approx(expected)


def test_the_steps_and_their_bounds_end_with_the_last_survivor():
    group = group_of([10.0, 20, 30, 40, 60], [True, False, True, False, False])
    axes = life_plots.survival_axes(group, "Reliability")
    x, y = drawn(axes, "steps")
    assert list(x) == [0, 10, 10, 30, 30, 60]
    assert y == pytest.approx([1, 1, 4 / 5, 4 / 5, 8 / 15, 8 / 15])
    for bound in ("lower", "upper"):
        assert list(drawn(axes, bound)[0]) == list(x)
        assert list(drawn(axes, bound)[1][2::2]) == list(group.curve[f"survival_{bound}"])
    [hatched] = axes.patches
    assert (hatched.get_x(), hatched.get_label()) == (60, "Extrapolated")
    assert drawn(axes, "weibull")[0][-1] > 60
    assert list(group.at_risk(np.array([0, 10, 25, 60, 61.0]))) == [5, 5, 3, 1, 0]


def test_plotting_positions_allow_for_censoring():
    group = group_of([10.0, 20, 30, 40, 60], [True, False, True, False, False])
    x, y = drawn(life_plots.probability_axes(group, "Failed"), "Under 10 at risk")
    assert 10**x == pytest.approx([10, 30])
    assert -np.expm1(-np.exp(y)) == pytest.approx([0.1, (1 / 5 + 7 / 15) / 2])
    # Without censoring they are Hazen's.
    assert fitted_curves.plotting_positions(np.array([0.75, 0.5, 0.25, 0])) == pytest.approx(
        (np.arange(4) + 0.5) / 4
    )


def inspected():
    """Of 40 units, 10 fail by 10, 10 between 20 and 30, and the rest between 50 and 60."""
    units = {"entry": 0, "lower": [0, 20, 50], "upper": [10, 30, 60], "count": [10, 10, 20]}
    lives = Lives.of(pd.DataFrame(units))
    weibull = WEIBULL | {"event": "failure", "population": "tests", "failures": 40, "units": 40}
    fits = {"weibull": weibull | {"shape_lower": 1.5, "shape_upper": 2.5}, "exponential": CONSTANT}
    return LifeGroup(fits, survival_curves(lives, 0.9).assign(note=None), lives)


def test_a_turnbull_curve_is_not_drawn_within_its_intervals():
    group = inspected()
    axes = life_plots.survival_axes(group, "Reliability")
    x, y = drawn(axes, "Turnbull")
    gap = np.nan
    assert x == pytest.approx([0, 0, gap, 10, 20, gap, 30, 50, gap, 60, 60], nan_ok=True)
    assert y[np.isfinite(y)] == pytest.approx([1, 1, 0.75, 0.75, 0.5, 0.5, 0, 0])
    [boxes] = [each for each in axes.collections if each.get_gid() == "unknown"]
    assert np.array([path.get_extents().extents for path in boxes.get_paths()]) == pytest.approx(
        np.array([[0, 0.75, 10, 1], [20, 0.5, 30, 0.75], [50, 0, 60, 0.5]])
    )
    assert group.at_risk(np.array([0, 15, 40, 61.0])) == pytest.approx([40, 30, 20, 0])
    cells = [_observed(group, age).text for age in (20, 25, 30)]
    assert cells == ["0.750", "0.500 to 0.750", "0.500"]


def test_turnbull_points_stand_at_the_ends_of_their_intervals():
    x, y = drawn(life_plots.probability_axes(inspected(), "Failed"), "Observed")
    assert 10**x == pytest.approx([10, 30])
    assert -np.expm1(-np.exp(y)) == pytest.approx([0.25, 0.5])


def test_plots_name_the_estimator_of_the_release():
    group = inspected()
    older = group.curve.drop(columns=["estimator", "interval_start"])
    for curve, name in (
        (group.curve, "Turnbull"),
        (older, "Kaplan-Meier"),
        (older.assign(estimator=None, interval_start=np.nan), "Kaplan-Meier"),
    ):
        [shown] = _plots(LifeGroup(group.fits, curve, group.lives), "seal", False)
        assert shown.plots[0].title == f"seal: {name}"


def test_a_curve_that_was_not_found_is_not_drawn():
    group = inspected()
    curve = group.curve.tail(1).assign(survival=np.nan, note="Not found.")
    [shown] = _plots(LifeGroup(group.fits, curve, group.lives), "seal", False)
    assert shown.text == "seal: Not found."


def test_with_late_entry_the_fit_is_conditional_as_the_steps_are():
    axes = life_plots.survival_axes(group_of([40.0, 70], [True, False], entry=30.0), "Reliability")
    x, y = drawn(axes, "weibull")
    assert y == pytest.approx(np.exp(-(x**2 - 30**2) / 2500))
    assert list(drawn(axes, "steps")[:, 0]) == [30, 1]


def test_a_weibull_that_leaves_the_bounds_is_noticed():
    ages = stats.weibull_min(2, scale=50).ppf((np.arange(2000) + 0.5) / 2000)
    assert group_of(ages, True).misfit == 0
    assert group_of(ages, True, weibull=WEIBULL | {"shape": 1.0}).misfit > 0.1


def test_the_fitted_ratio_is_per_six_months_however_long_the_period():
    periods = {"start_month": [0, 84], "end_month": [6, 108], "failures": 20}
    periods = pd.DataFrame(periods | dict.fromkeys(["ratio", "ratio_lower", "ratio_upper"], 1.0))
    three_a_year = WEIBULL | {"shape": 1.0, "scale": 1 / 3}
    x, y = drawn(ratio_axes(periods, three_a_year), "power_law")
    assert (list(x), y) == ([0, 0.5, 7, 9], pytest.approx([1.5] * 4))


@pytest.mark.parametrize(
    ("family", "law"),
    [
        ("lognormal", stats.lognorm(1.3, scale=2e-6)),
        ("gamma", stats.gamma(0.3, scale=1e-5)),
        ("gamma", stats.gamma(400, scale=1e-9)),
        ("beta", stats.beta(0.5, 300)),
        ("beta", stats.beta(6, 2)),
        ("logit_normal", stats.norm(-1, 1.5)),
    ],
)
def test_a_prior_is_rebuilt_from_its_published_percentiles(family, law):
    def quantile(p):
        return special.expit(law.ppf(p)) if family == "logit_normal" else law.ppf(p)

    row = {"prior_distribution": family, "prior_mean": law.mean()}
    names = ["prior_p05", "prior_median", "prior_p95"]
    row |= dict(zip(names, quantile([0.05, 0.5, 0.95]), strict=True))
    tails = np.array([0.001, 0.3, 0.999])
    assert densities.prior_quantile(row)(tails) == pytest.approx(quantile(tails), rel=1e-6, abs=0)
    assert densities.prior_quantile(row | {"prior_median": 0.9 * row["prior_median"]}) is None


def test_a_density_is_per_decade():
    values, density = densities.density_per_decade(Gamma(2.5, 1e6).quantile)
    expected = stats.gamma(2.5, scale=1e-6).pdf(values) * values * np.log(10)
    assert density == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("high", [1.01e-6, 5e-6, 9e-6, 4e-5, 2e-4, 1e5])
def test_a_log_axis_has_a_few_labels_each_at_its_value(high):
    axes = svg_plots.new_axes("x", "y")
    svg_plots.log_x(axes, 1.001e-6, high)
    assert 2 <= len(axes.get_xticks()) <= 6
    plain = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
    for place, label in zip(axes.get_xticks(), axes.get_xticklabels(), strict=True):
        text = label.get_text().replace(",", "").replace("\N{MULTIPLICATION SIGN}10", "e")
        value = float(text.replace("10⁻", "1e⁻").translate(plain))
        assert value == pytest.approx(10**place, rel=1e-7)
