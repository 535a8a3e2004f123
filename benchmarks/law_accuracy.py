"""Check life laws against emcee, and their bounds against truths drawn from their prior.

Usage: python benchmarks/law_accuracy.py [TRIALS]    (emcee comes with the `benchmarks` extra)

The model is written out again here in its natural parameters, from docs/methods/life-laws.md.
"""

import sys

import emcee
import numpy as np
from life_fits import timed
from scipy import stats
from scipy.special import logsumexp, softmax

from orbitrel.analyses.laws.posterior import posterior, summarised
from orbitrel.analyses.laws.priors import Prior, RatePrior
from orbitrel.analyses.laws.sample import EXACT, Effect, Sample
from orbitrel.life_law import LifeLaw

CHANCES = {"constant": 0.5, "weibull": 0.44, "bathtub": 0.06}
SIZES = {"constant": 1, "weibull": 2, "bathtub": 4, "showing": 4}
MEDIAN, SIGMA = 0.02, 1.0  # Of the lognormal prior on the rate, a year.


def hazard(form, x, age, ages):
    """By row of x. Over the spans `ages`, the first term's mean hazard is exp(x0)."""
    entry, reached = ages
    shape = {"constant": 1.0, "weibull": np.exp(x[:, 1:2])}.get(form)
    shape = np.exp(0.7 * x[:, 1:2].clip(max=0)) if shape is None else shape
    gained = (reached**shape - entry**shape).sum(axis=-1, keepdims=True)
    total = np.exp(x[:, :1]) * (reached - entry).sum(axis=-1, keepdims=True) / gained * age**shape
    if form == "showing":
        steep = 1 + np.exp(x[:, 2:3])
        worn = age**steep / (reached**steep - entry**steep).sum(axis=-1, keepdims=True)
        total = (
            total
            + np.exp(x[:, :1] + x[:, 3:4]) * (reached - entry).sum(axis=-1, keepdims=True) * worn
        )
    if form == "bathtub":
        oldest = reached.max(axis=-1, keepdims=True)
        total = total + (age / oldest / np.exp(x[:, 3:4])) ** (1 + np.exp(x[:, 2:3]))
    return total


def prior_of(form):
    """Means and deviations of the coordinates."""
    more = {"constant": [], "weibull": [(0, 0.7)], "bathtub": [(0, 1), (np.log(2.5), 0.6), (2, 2)]}
    more["showing"] = [*more["bathtub"][:2], (0, 1.2)]
    return np.array([(np.log(MEDIAN), SIGMA), *more[form]]).T


def log_posterior(x, form, data):
    entry, lower, upper, stress = data
    logs = stats.norm.logpdf(x[:, : SIZES[form]], *prior_of(form)).sum(axis=1)
    speed = 1.0
    if stress.any():
        logs += stats.t.logpdf(x[:, -1], 4, 0.5, 0.3)
        speed = np.exp(x[:, -1:] * stress)
    failed = np.isfinite(upper)
    ages = entry * speed, np.where(failed, (lower + upper) / 2, lower) * speed
    with np.errstate(all="ignore"):
        ends = (entry, lower, np.where(failed, upper, lower))
        start, good, bad = (hazard(form, x, end * speed, ages) for end in ends)
        logs += (start - good).sum(axis=1) + np.log(-np.expm1(good - bad)[:, failed]).sum(axis=1)
    return np.nan_to_num(logs, nan=-np.inf)


def with_emcee(data, ages, chance):
    """Quantiles of R at these ages, and each form's support by importance sampling."""
    entry, lower, upper, stress = data
    draws, evidence = [], []
    for form, share in (CHANCES | {"showing": 1.0}).items():
        mean, deviation = prior_of(form)
        if stress.any():
            mean, deviation = np.append(mean, 0.5), np.append(deviation, 0.3)
        starts = chance.normal(mean, deviation, (4000, len(mean)))
        starts = starts[np.argsort(log_posterior(starts, form, data))[-40:]]
        moves = [(emcee.moves.DEMove(), 0.7), (emcee.moves.StretchMove(), 0.3)]
        sampler = emcee.EnsembleSampler(
            40, len(mean), log_posterior, args=(form, data), vectorize=True, moves=moves
        )
        sampler.random_state = np.random.RandomState(1).get_state()
        sampler.run_mcmc(starts, 2500)
        x = sampler.get_chain(discard=1000, thin=5, flat=True)
        proposal = stats.multivariate_t(x.mean(axis=0), np.cov(x.T), df=4, seed=chance)
        points = proposal.rvs(20_000).reshape(20_000, -1)
        ratios = log_posterior(points, form, data) - proposal.logpdf(points)
        evidence.append(np.log(share) + logsumexp(ratios))
        speed = np.exp(x[:, -1:] * stress) if stress.any() else 1.0
        seen = entry * speed, np.where(np.isfinite(upper), (lower + upper) / 2, lower) * speed
        draws.append(np.exp(-hazard(form, x, ages, seen)))
    factor = np.exp(evidence[-1] - logsumexp(evidence[:-1]))
    odds = max(factor - 1, 0) / 2 * (np.isfinite(upper).sum() >= 3)
    shares = np.append(softmax(evidence[:-1]), odds) / (1 + odds)
    weights, support = np.repeat(shares, len(draws[0])), np.append(shares[:2], shares[2:].sum())
    levels = [0.05, 0.5, 0.95]
    return np.quantile(np.vstack(draws), levels, 0, method="inverted_cdf", weights=weights), support


def ours(data):
    entry, lower, upper, stress = data
    failed, lived = np.isfinite(upper), lower > entry
    is_failure = np.repeat([False, True], [lived.sum(), failed.sum()])
    values = np.append(stress[lived], stress[failed])
    sample = Sample(
        *(np.append(entry[lived], lower[failed]), np.append(lower[lived], upper[failed])),
        *(np.ones(len(values)), is_failure, np.ones(len(values), bool), values > 0),
        (Effect(values, 0.5, 0.3, accelerates=True),) if stress.any() else (),
    )
    prior = Prior(RatePrior(0.0, 0.0, np.log(MEDIAN), SIGMA**-2, is_default=False))
    summary = summarised([(1.0, posterior(sample.merged()[0], prior))])
    return LifeLaw({}, summary.curves), summary.support


def observed(lives, watch, entry=0.0, inspected=None, stress=0.0):
    entry, stress = np.broadcast_arrays(entry, stress, lives)[:2]
    failed, kept = lives < watch, lives > entry
    lower, upper = lives, lives * (1 + EXACT)
    if inspected:
        lower = np.maximum(lives // inspected * inspected, entry)
        upper = np.minimum((lives // inspected + 1) * inspected, watch)
    data = entry, np.where(failed, lower, watch), np.where(failed, upper, np.inf), stress
    return tuple(np.asarray(column, float)[kept] for column in data)


def cases(chance):
    watch, stress = chance.uniform(1, 12, 150), np.repeat([0.0, 5.0, 8.0], 50)
    yield "constant", observed(chance.exponential(40, 150), watch)
    yield "two failures", observed(chance.exponential(400, 150), watch)
    yield "wear-out", observed(14 * chance.weibull(3, 150), watch)
    yield "early failures, late entry", observed(80 * chance.weibull(0.5, 150), watch, watch / 20)
    both = np.minimum(150 * chance.weibull(0.4, 150), 10 * chance.weibull(5, 150))
    yield "bathtub", observed(both, watch)
    yield "inspected", observed(12 * chance.weibull(2, 150), watch, inspected=3.0)
    lives = 30 * chance.weibull(1.5, 150) / np.exp(0.7 * stress)
    yield "accelerated", observed(lives, np.where(stress > 0, 0.4, watch), stress=stress)


def against_emcee():
    chance, ages = np.random.default_rng(1), np.array([1.0, 7.0, 15.0])
    print("Greatest difference in R's 5%, 50% and 95% at 1, 7 and 15 years, over the 90% width")
    for name, data in cases(np.random.default_rng(1)):
        own, (law, support) = timed(lambda data=data: ours(data), repeats=3)
        theirs, (quantiles, other) = timed(lambda data=data: with_emcee(data, ages, chance))
        found = np.exp(-np.array([law.curves.hazard_quantile([0.95, 0.5, 0.05], t) for t in ages]))
        errors = (np.abs(found.T - quantiles) / (quantiles[2] - quantiles[0])).max(axis=0)
        print(
            f"{name:27} {np.round(errors, 3)}; support within {np.abs(support - other).max():.3f}; "
            f"{1000 * own:.1f} ms, {theirs / own:,.0f} times as fast"
        )


def coverage(trials):
    chance, ages = np.random.default_rng(2), np.array([1.0, 5.0, 10.0, 20.0])
    grid = np.append(0, np.geomspace(1e-9, 10, 4000))
    print("90% bounds on R at 1, 5, 10 and 20 years, with units watched for up to 10")
    for units in (20, 100, 500):
        held = []
        for _ in range(trials):
            form = chance.choice(list(CHANCES), p=list(CHANCES.values()))
            x, watch = chance.normal(*prior_of(form))[None, :], chance.uniform(0.5, 10, units)
            curve = hazard(form, x, grid, (0 * watch, watch))[0]
            lives = np.interp(chance.exponential(1, units), curve, grid, right=np.inf).clip(1e-9)
            law, _ = ours(observed(lives, watch))
            truths = hazard(form, x, ages, (0 * watch, watch))[0]
            places = [
                law.curves.chance_below(h / law.curves.gained(t))
                for h, t in zip(truths, ages, strict=True)
            ]
            held.append(np.abs(np.array(places) - 0.5) < 0.45)
        print(f"{units:4} units: {np.round(100 * np.mean(held, axis=0), 1)}")


if __name__ == "__main__":
    against_emcee()
    coverage(int(sys.argv[1]) if sys.argv[1:] else 2000)
