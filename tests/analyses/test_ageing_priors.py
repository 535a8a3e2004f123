import numpy as np
import pandas as pd
import pytest
from scipy import stats

from orbitrel import OrbitrelError, catalogue
from orbitrel.analyses.parameters.ageing import ageing_priors
from orbitrel.analyses.parameters.priors import given_priors
from orbitrel.distributions import Beta, Gamma

Z95 = stats.norm.ppf(0.95)


@pytest.fixture
def ageing(read):
    def ageing(header, cells):
        [sheet] = read(f"component,{header}\na,{cells}\n")
        return ageing_priors(sheet.rows, pd.Series(["a", "II"])).squeeze()

    return ageing


@pytest.mark.parametrize(
    ("more", "mean", "deviation"), [(",", 100 / 7, 10 / 7), ("1,20%", 12.5, 2.5)]
)
def test_a_qualified_life_keeps_the_normals_median_and_reliability(ageing, more, mean, deviation):
    found = ageing("qualified_life_years,margin,variation", f"10,{more}")
    weibull = stats.weibull_min(found["shape"], scale=found["scale"] / 8766)
    assert weibull.median() == pytest.approx(mean)
    assert weibull.cdf(10) == pytest.approx(stats.norm.cdf(10, mean, deviation))
    assert found[["shape_sigma", "scale_sigma", "is_whole"]].tolist() == [0.3, 0.15, False]


def test_error_factors_and_a_shape_alone(ageing):
    found = ageing("weibull_shape,weibull_scale_cycles,scale EF", "3,5000,2")
    assert np.exp(Z95 * found["shape_sigma"]) == pytest.approx(1.25)
    assert np.exp(Z95 * found["scale_sigma"]) == pytest.approx(2)
    assert ageing("basis,weibull_shape", "hours,0.6")[["scale", "scale_sigma"]].isna().all()


def test_a_code_gives_an_ageing_prior_and_a_name_does_not(ageing, read):
    found = ageing("catalogue_code", "II")
    # COMP1 has a = scale^2 of 4.4e9, and 3.4e8 at 95%.
    pessimistic = found["scale"] * np.exp(-Z95 * found["scale_sigma"])
    assert [found["scale"] ** 2, pessimistic**2] == pytest.approx([4.4e9, 3.4e8])
    assert found[["component", "shape", "is_whole"]].tolist() == ["a", 2, True]
    [sheet] = read("component,family\na,f\n")
    assert ageing_priors(sheet.rows, pd.Series(["II", "IP"])).empty
    assert given_priors(sheet.rows, pd.Series(["II", "IP"])).empty


def test_a_normal_life_is_matched_at_its_median_and_lower_tail():
    [prior] = catalogue.life_priors(catalogue.find("IP"))
    weibull = stats.weibull_min(prior.wear_out.shape, scale=prior.wear_out.scale)
    assert weibull.ppf([0.01, 0.5]) == pytest.approx(stats.norm.ppf([0.01, 0.5], 2.4e7, 4.8e6))
    assert prior.basis == "cycles"
    assert prior.rate.quantile([0.5, 0.95]) * 1e10 == pytest.approx([2, 20])


def test_each_of_two_bases_says_that_it_is_a_part():
    hours, cycles = catalogue.life_priors(catalogue.find("FNC"))
    assert (hours.basis, cycles.basis, cycles.rate) == ("hours", "cycles", None)
    assert "hazard in cycles must be added" in " ".join(hours.caveats)


@pytest.mark.parametrize(
    ("code", "words"),
    [
        *[("BM1", "starts only after"), ("IMP", "design life"), ("USTT", "fraction of its units")],
        *[("HET", "whatever their age"), ("EVLS", "apart"), ("EIV2", "illegible")],
    ],
)
def test_what_cannot_be_carried_is_refused(code, words):
    with pytest.raises(OrbitrelError, match=words):
        catalogue.life_priors(catalogue.find(code))


def test_a_60_percent_bound_alone_is_the_mean_too():
    gamma, beta = Gamma.of_upper_60(275), Beta.of_upper_60(0.03)
    assert [gamma.shape, gamma.mean] == pytest.approx([1.76516, 275], abs=5e-6)
    assert [beta.mean, stats.beta.cdf(0.03, beta.alpha, beta.beta)] == pytest.approx([0.03, 0.6])


@pytest.mark.parametrize("failures", [0, 1, 3, 40])
def test_a_bound_and_its_point_estimate_give_back_the_records(failures):
    bound = stats.chi2.ppf(0.6, 2 * failures + 2) / 2e7
    gamma = Gamma.of_upper_60(bound, failures / 1e7)
    assert [gamma.shape, gamma.rate] == pytest.approx([failures + 1, 1e7])
    bound = stats.binomtest(failures, 500, alternative="less").proportion_ci(0.6).high
    beta = Beta.of_upper_60(bound, failures / 500)
    assert [beta.alpha, beta.beta] == pytest.approx([failures + 1, 500 - failures])


def test_the_handbooks_units_keep_their_printed_bounds():
    entries = [entry for entry in catalogue.entries().values() if "draft" in entry.report]
    bounds = [float(catalogue.life_priors(entry)[0].rate.quantile(0.6)) for entry in entries]
    fits = [200, 400, 5, 1, 0.15, 210, 213, 82, 250, 140]
    assert np.multiply(bounds[:10], 1e9) == pytest.approx(fits)
    assert bounds[10:] == pytest.approx([0.0327, 0.002, 0.003])
    for entry in entries:
        prior = catalogue.rate_prior(entry)
        median = prior.distribution.quantile(0.5)
        expected = median if prior.basis == "demands" else -np.expm1(-1e5 * median)
        found = catalogue.unreliability(entry, catalogue.Profile(operating_hours=1e5))
        assert found.median == pytest.approx(expected)
        assert "wear-out" in found.caveats[0]
