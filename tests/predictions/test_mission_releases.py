"""The mission model with published parameters, factors and fleet fits."""

import math

import numpy as np
import pytest
from decision_models import changed, evaluated, example, manual_models, refusal
from pytest import approx
from releases import write_release

from orbitrel import catalogue

HOURS = 8766
# The mission term of a general spacecraft at five years, as years at the parts rate.
MISSION = 5**0.12 / (2**0.12 / 2)
WHEEL = """kind = "mission"
times = ["5 years"]
[[parts]]
name = "wheel"
rate = { parameter = "wheel" }
"""
OWN_FACTORS = 'factors = "release"\n' + example("observation-mission")
FLEET = 'kind = "mission"\ntimes = ["5 years"]\n[weibull]\nfleet = "all"\n'


def publish_wheel(folder, orbit_exposure, exposure=1e6, rate=1e6):
    evidence = {"exposure": exposure, "orbit_exposure": orbit_exposure}
    write_release(folder, [("WHEEL", "hours", 2.5, rate, evidence)])


def survival(years, rate=1e6):
    """The mean of exp(-rate t) over the wheel's gamma."""
    return (1 + years * HOURS / rate) ** -2.5


@pytest.mark.parametrize(
    ("orbit_exposure", "source", "years"),
    [
        (0.0, "test", 5 + MISSION),
        (1.0, "test and orbit", 5 + MISSION),
        (2.5e5, "test and orbit", 5 + 0.75 * MISSION),
        (1e6, "orbit", 5),
    ],
)
def test_a_published_rate_is_not_divided(tmp_path, orbit_exposure, source, years):
    publish_wheel(tmp_path, orbit_exposure)
    answer = evaluated(tmp_path, WHEEL)
    assert answer["reliability"] == approx(survival(years), rel=1e-5)
    assert answer["handbook_reliability"] == approx(survival(5), rel=1e-5)
    assert answer.column("rates", "rate_source") == [source]
    assert list(answer["tables"]["procedures"][0])[1:3] == ["primary", "handbook"]
    assert answer["release_id"] and answer["notes"]


def test_a_strong_prior_keeps_its_mission_term(tmp_path):
    publish_wheel(tmp_path, 1e5, exposure=1e5)
    assert evaluated(tmp_path, WHEEL)["reliability"] == approx(survival(5 + 0.9 * MISSION), 1e-5)


def test_the_source_can_be_set(tmp_path):
    publish_wheel(tmp_path, 5e5)
    for source, years in {
        "handbook": (5 + MISSION) / 2.82,
        "test": 5 + MISSION,
        "orbit": 5,
    }.items():
        answer = evaluated(tmp_path, f'{WHEEL}rate_source = "{source}"')
        assert answer["reliability"] == approx(survival(years), rel=1e-5)
        assert any("flatters" in text for text in answer["warnings"]) == (source == "handbook")


def test_approximations_leave_measured_rates_alone(tmp_path):
    write_release(tmp_path, [("WHEEL", "hours", 2.5, 1e6)])
    model = f'{WHEEL}[[parts]]\nname = "b"\nrate = 0.1\nrate_unit = "per year"'
    [row] = evaluated(tmp_path, model)["tables"]["procedures"]
    wheel = survival(5 + MISSION)
    assert [row["piecewise"], row["halved"]] == approx(wheel * np.exp([-0.26, -0.25]), rel=1e-5)


def test_redundant_units_share_what_is_not_known(tmp_path):
    publish_wheel(tmp_path, 1e5, exposure=1e5, rate=1e5)
    answer = evaluated(tmp_path, WHEEL + "units = 2\nneeded = 1")
    assert answer["reliability"] == approx(2 * survival(5, 1e5) - survival(10, 1e5), rel=1e-4)


def test_a_catalogue_code_needs_no_release(tmp_path):
    prior = catalogue.rate_prior(catalogue.find("BB"))
    answer = evaluated(tmp_path, changed(WHEEL, rate='{ catalogue = "BB" }'))
    lowest = math.exp(-prior.p95 * HOURS * (5 + MISSION))
    assert answer.result("reliability")["lower"] == approx(lowest, rel=1e-5)
    assert answer["release_id"] is None


def factors(**columns):
    row = {"mission_type": "observation", "source": "project", "b": 0.13, "log_b_se": None}
    return [row | {"early_share": 0.5, "early_share_logit_se": None, "note": None} | columns]


def five_segments(b, share):
    """Equation 5-2 with M t / (1 - share) for 2 M t, and the terms in that ratio at two years."""
    m = 0.14 * (1 - share) / 1.41
    a = 2**b / (2 * m * share / (1 - share))
    return (1 - (1 - np.exp(-5 * m - 5**b / a)) ** 2) ** 5


def test_a_release_that_falls_back_on_the_report_says_so(tmp_path):
    write_release(tmp_path, mission_factors=factors(source="report", note="Too few anomalies."))
    answer = evaluated(tmp_path, OWN_FACTORS)
    assert answer["reliability"] == approx(0.61914, abs=5e-6)
    assert answer.column("factors", "source") == ["report"]
    assert "of its own. Too few anomalies." in answer["warnings"][0]


def test_the_releases_factors_and_their_errors(tmp_path):
    own = factors(b=0.5, log_b_se=0.3, early_share=0.3, early_share_logit_se=0.4)
    write_release(tmp_path, mission_factors=own)
    random = np.random.default_rng(1)
    b = 0.5 * np.exp(random.normal(0, 0.3, 400_000))
    odds = 0.3 / 0.7 * np.exp(random.normal(0, 0.4, 400_000))
    sample = five_segments(b, odds / (1 + odds))
    found = evaluated(tmp_path, changed(OWN_FACTORS, times='["5 years"]')).result("reliability")
    expected = [sample.mean(), *np.quantile(sample, [0.05, 0.95])]
    assert [found[key] for key in ("value", "lower", "upper")] == approx(expected, abs=2e-3)


def test_factors_that_are_missing_or_unusable(tmp_path):
    assert "no release yet" in refusal(tmp_path, OWN_FACTORS)
    write_release(tmp_path)
    assert 'or set factors = "report"' in refusal(tmp_path, OWN_FACTORS)
    write_release(tmp_path, release_id="b" * 12, mission_factors=factors(early_share=1.0))
    assert "cannot be used" in refusal(tmp_path, OWN_FACTORS)


def life_fits():
    row = {"population": "fleet", "dimension": "all", "group_name": "all", "event": "failure"}
    row |= {"model": "weibull", "status": "ok", "failures": 126, "exposure": 14826.2}
    row |= {"shape": 0.6, "scale": 543.0, "log_shape_se": 0.08, "log_scale_se": 0.34}
    row |= {"log_covariance": -0.0245}
    thin = {"dimension": "mission_type", "group_name": "navigation", "status": "too_few_failures"}
    return [row, row | {"event": "end_of_service", "scale": 9.0}, row | thin]


def test_the_fleets_weibull_has_the_delta_methods_bounds(tmp_path):
    write_release(tmp_path, life_fits=life_fits())
    answer = evaluated(tmp_path, FLEET)
    log_hazard = 0.6 * math.log(5 / 543)
    gradient = np.array([log_hazard, -0.6])
    se = math.sqrt(gradient @ np.array([[0.08**2, -0.0245], [-0.0245, 0.34**2]]) @ gradient)
    expected = np.exp(-np.exp(log_hazard + se * np.array([0, 1.645, -1.645])))
    found = answer.result("reliability")
    assert [found[key] for key in ("value", "lower", "upper")] == approx(expected, abs=6e-4)
    assert answer["exponential_reliability"] == approx(math.exp(-5 * 126 / 14826.2), abs=1e-4)
    [row] = answer["tables"]["weibull"]
    assert (row["b"], row["scale_years"]) == approx((0.6, 543))


def test_an_age_that_the_fleet_has_not_reached(tmp_path):
    ages = [life_fits()[0] | {"age": age, "is_extrapolated": age > 9} for age in (5.0, 10.0, 15.0)]
    write_release(tmp_path, life_fits=life_fits(), life_reliability=ages)
    assert evaluated(tmp_path, FLEET)["warnings"] == []
    [warning] = evaluated(tmp_path, changed(FLEET, times='["12 years"]'))["warnings"]
    assert "has reached 10 years" in warning


def test_fleet_fits_that_are_missing(tmp_path):
    write_release(tmp_path)
    assert "has no 'life_fits'" in refusal(tmp_path, FLEET)
    write_release(tmp_path, release_id="b" * 12, life_fits=life_fits())
    assert "Did you mean 'navigation'?" in refusal(tmp_path, changed(FLEET, fleet='"navigaton"'))
    message = refusal(tmp_path, changed(FLEET, fleet='"navigation"'))
    assert "too few failures. It has one for all." in message


def test_the_manuals_models(tmp_path):
    write_release(tmp_path, [("REACTION WHEEL", "hours", 2.5, 1e6)], life_fits=life_fits())
    for model in manual_models("mission-model.md"):
        assert evaluated(tmp_path, model)["results"][0]["value"] > 0
