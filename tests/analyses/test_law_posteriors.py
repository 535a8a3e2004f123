"""The laws' posteriors against brute-force sums over the model's natural parameters."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import softmax

from orbitrel.analyses.laws.borrowing import against_orbit, group_spreads
from orbitrel.analyses.laws.posterior import posterior, summarised
from orbitrel.analyses.laws.priors import Ageing, Prior, RatePrior
from orbitrel.analyses.laws.sample import EXACT, Sample
from orbitrel.life_law import Curves, LifeLaw


def sample_of(lower, upper, entry=0.0, ground=False):
    lower, upper, entry, ground = np.broadcast_arrays(lower, upper, entry, ground)
    failed, lived = np.isfinite(upper), lower > entry
    is_failure = np.repeat([False, True], [lived.sum(), failed.sum()])
    return Sample(
        np.append(entry[lived], lower[failed]),
        np.append(lower[lived], np.maximum(upper, lower * (1 + EXACT))[failed]),
        *(np.ones(len(is_failure)), is_failure, np.ones(len(is_failure), bool)),
        np.append(ground[lived], ground[failed]),
    )


def watched(lives, watch, ground=False):
    return sample_of(
        np.minimum(lives, watch), np.where(lives < watch, lives, np.inf), ground=ground
    )


def totals(failures, exposure, ground):
    """Lists, with an element for each source."""
    count, failed = np.append(exposure, failures), np.repeat([False, True], len(failures))
    ends = np.where(failed, EXACT, 1.0)
    whole = Sample(0 * ends, ends, count * 1.0, failed, ends < 0, np.tile(ground, 2))
    return whole.rows(count > 0)


def law_of(sample, prior=Prior()):  # noqa: B008
    summary = summarised([(c, r.posterior) for c, r in against_orbit(sample.merged()[0], prior)])
    return LifeLaw({}, summary.curves), summary.support


@pytest.mark.parametrize("censoring", ["exact", "inspected", "late entry"])
@pytest.mark.parametrize("rate", [RatePrior(), RatePrior(0.0, 0.0, np.log(0.02), 1.0, False)])
def test_a_weibull_posterior_is_the_sum_over_a_grid(censoring, rate):
    chance = np.random.default_rng(3)
    lives, watch = 14 * chance.weibull(1.8, 150), chance.uniform(3, 12, 150)
    entry = watch / 3 * (censoring == "late entry")
    lives, watch, entry = (each[lives > entry] for each in (lives, watch, entry))
    failed, lower, upper = lives < watch, lives, lives * (1 + EXACT)
    if censoring == "inspected":
        lower, upper = lives // 3 * 3, np.minimum(lives // 3 * 3 + 3, watch)
    lower, upper = np.where(failed, lower, watch), np.where(failed, upper, np.inf)
    found = posterior(sample_of(lower, upper, entry).merged()[0], Prior(rate))
    [weibull] = [(1.0, form, points) for _, form, points in found.parts if form.name == "weibull"]
    law = LifeLaw({}, summarised([(1.0, type(found)(0.0, [weibull]))]).curves)

    shape, level = np.geomspace(0.6, 4, 150)[:, None], np.geomspace(0.01, 0.12, 300)
    middle = np.where(failed, (lower + upper) / 2, lower)
    unit = (middle - entry).sum() / (middle**shape - entry**shape).sum(axis=1, keepdims=True)
    gaps = unit * (upper[failed] ** shape - lower[failed] ** shape)
    logs = np.log(-np.expm1(-gaps[:, None, :] * level[:, None])).sum(axis=2)
    logs -= level * unit * (lower**shape - entry**shape).sum(axis=1, keepdims=True)
    logs += stats.norm.logpdf(np.log(shape), 0, 0.7)
    logs += 0.5 * np.log(level) if rate.is_default else stats.norm.logpdf(np.log(level), rate.mu)
    weights = softmax(logs.ravel())
    for age in (1, 8, 20):
        hazard = (level * unit * age**shape).ravel()
        ends = np.quantile(hazard, [0.95, 0.05], weights=weights, method="inverted_cdf")
        width = np.log(ends[0] / ends[1])
        assert -np.log(law.bounds(age)) == pytest.approx(ends, rel=0.02 * width)
        assert law.reliability(age) == pytest.approx(weights @ np.exp(-hazard), abs=0.002)


def test_the_forms_are_weighted_by_their_marginal_likelihoods():
    chance = np.random.default_rng(5)
    lives, watch = 30 * chance.weibull(1.3, 80), chance.uniform(1, 12, 80)
    ages, failed = np.minimum(lives, watch), lives < watch
    shape = np.exp(0.7 * stats.norm.ppf((np.arange(4000) + 0.5) / 4000))[:, None]
    # Given their number, the failures' ages are drawn from the exposure in proportion to hazard.
    densities = shape * ages[failed] ** (shape - 1) / (ages**shape).sum(axis=1, keepdims=True)
    factor = (densities * ages.sum()).prod(axis=1).mean()
    _, support = law_of(watched(lives, watch))
    assert support[1] / support[0] == pytest.approx(0.44 / 0.5 * factor, rel=0.01)


def test_early_failures_and_wear_out_are_found_together():
    chance = np.random.default_rng(2)
    lives = np.minimum(400 * chance.weibull(0.5, 3000), 14 * chance.weibull(4, 3000))
    law, support = law_of(watched(lives, chance.uniform(0.2, 14, 3000)))
    assert support[2] > 0.999
    for age in (0.1, 5, 15):
        lower, upper = law.bounds(age, 0.99)
        assert lower < np.exp(-((age / 400) ** 0.5) - (age / 14) ** 4) < upper < lower + 0.15


def test_bounds_hold_truths_drawn_from_the_prior():
    chance, places = np.random.default_rng(1), []
    for _ in range(400):
        shape = np.exp(0.7 * chance.normal()) if chance.random() < 0.47 else 1.0
        level, watch = 0.02 * np.exp(chance.normal()), chance.uniform(0.5, 10, 60)
        scale = ((watch**shape).sum() / watch.sum() / level) ** (1 / shape)
        sample = watched(scale * chance.weibull(shape, 60), watch)
        law, _ = law_of(sample, Prior(RatePrior(0.0, 0.0, np.log(0.02), 1.0, False)))
        places.append(law.curves.chance_below((8 / scale) ** shape / law.curves.gained(8)))
    assert 0.86 <= np.mean(np.abs(np.array(places) - 0.5) < 0.45) <= 0.94


def test_bounds_widen_past_the_oldest_age():
    chance = np.random.default_rng(4)
    law, _ = law_of(watched(chance.exponential(40, 2000), chance.uniform(1, 8, 2000)))
    inside, outside = (np.divide(*np.log(law.bounds(age, 0.98))) for age in (6, 40))
    assert outside > 1.3 * inside


def test_a_few_young_units_do_not_unsettle_a_stated_rate():
    prior = Prior(RatePrior(2.0, 2e7, is_default=False))
    law, support = law_of(sample_of(np.full(10, 100.0), np.inf), prior)
    assert support[0] > 0.999
    assert law.reliability(1e5) == pytest.approx((1 + 1e5 / 2e7) ** -2, rel=1e-4)


def test_a_stated_rate_does_not_hide_wear_out():
    lives = 10 * np.random.default_rng(1).weibull(4, 30)
    law, _ = law_of(watched(lives, 12.0), Prior(RatePrior(5.0, 5000.0, is_default=False)))
    lower, upper = law.bounds(10)
    assert lower < np.exp(-1) < upper < 0.6


def test_stated_wear_out_adds_to_the_rate_without_any_ages():
    """The TWTA of the draft ECSS handbook, with its wear-out all but certain."""
    rate = RatePrior(1.76516, 1.76516 / 275e-9, is_default=False)
    law, _ = law_of(totals([0], [4e5], [True]), Prior(rate, Ageing(7, 0.002, 20 * 8760, 0.002)))
    constant = (1 + 87600 / (rate.b + 4e5)) ** -rate.a
    assert 1 - law.reliability(87600) == pytest.approx(1 - constant * np.exp(-(0.5**7)), rel=0.02)


@pytest.mark.parametrize(
    ("ground", "orbit", "counted"),
    [
        ((5, 1e6), (6, 1e6), (11, 2e6)),
        ((5, 1e6), (0, 1.0), (5, 1e6)),
        ((0, 1e7), (20, 1e6), (20, 1e6)),
        ((300, 1e6), (20, 1e6), (20, 1e6)),
    ],
)
def test_the_ground_counts_only_while_it_agrees_with_orbit(ground, orbit, counted):
    law, _ = law_of(totals(*zip(ground, orbit, strict=True), [True, False]))
    expected = stats.gamma(counted[0] + 0.5, scale=1 / counted[1]).ppf([0.95, 0.05])
    assert -np.log(law.bounds(1.0)) == pytest.approx(expected, rel=0.08)


def test_groups_differ_plainly_only_when_they_do():
    chance, expected = np.random.default_rng(1), np.full(6, 8.0)
    assert sum(group_spreads(chance.poisson(expected) * 1.0, expected)[1] for _ in range(100)) <= 2
    spreads, differ = group_spreads(np.array([8, 7, 9, 8, 40, 1.0]), expected)
    assert differ
    assert spreads[0].same < 0.01


def test_a_gamma_rate_is_one_curve_exactly():
    rate = stats.gamma(2.5, scale=1e-6)
    law = LifeLaw({}, Curves.of_rates(rate.ppf([0.05, 0.5, 0.95]), False))
    assert law.reliability(1e5) == pytest.approx(1.1**-2.5, rel=1e-5)
    assert law.bounds(1e5, 0.98) == pytest.approx(np.exp(-1e5 * rate.ppf([0.99, 0.01])), rel=1e-4)
