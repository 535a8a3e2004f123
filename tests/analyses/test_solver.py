"""The batched solver against closed forms and brute force with SciPy's distributions."""

import math

import numpy as np
import pytest
from scipy import optimize, stats
from simulated import lives

from orbitrel.analyses.life.models import KnownShape, Lognormal, Weibull
from orbitrel.settings import Analysis

DEFAULT = Analysis()
INF = math.inf
FALL = stats.chi2.ppf(0.9, 1) / 2


def first(model):
    columns = {name: np.ravel(values)[0] for name, values in model.columns().items()}
    return {"status": model.status[0], **columns}


def weibull(*ages, **options):
    return first(Weibull(lives(*ages, **options), DEFAULT))


def exponential(*ages, level=0.9, **options):
    return first(KnownShape("exponential", lives(*ages, **options), np.ones(1), level))


def log_likelihood(law, sample):
    lower, upper = sample.lower, sample.upper
    with np.errstate(all="ignore"):
        within = law.logsf(lower) + np.log(-np.expm1(law.logsf(upper) - law.logsf(lower)))
        terms = np.where(lower == upper, law.logpdf(lower), within) - law.logsf(sample.entry)
    return np.nan_to_num((sample.count * terms).sum(), nan=-1e99, neginf=-1e99, posinf=-1e99)


def mixed(chance, size, shape=1.7, scale=300.0, groups=1):
    """Exact, right-, left- and interval-censored ages, with late entry and weights."""
    size *= groups
    entry = scale * chance.random(size) ** (1 / shape) * (chance.random(size) < 0.3) / 2
    life = scale * ((entry / scale) ** shape + chance.exponential(size=size)) ** (1 / shape)
    stop = entry + scale * chance.exponential(2, size) ** (1 / shape)
    look = entry + (stop - entry) * chance.random(size)
    inspected, failed = chance.random(size) < 0.4, life < stop
    lower = np.select([~failed, ~inspected, life < look], [stop, life, entry], look)
    upper = np.select([~failed, ~inspected, life < look], [INF, life, look], stop)
    return {"lower": lower, "upper": upper, "entry": entry, "group": np.arange(size) % groups}


@pytest.mark.parametrize(("shape", "scale"), [(0.1, 5.0), (0.7, 1e-4), (3, 1e7), (20, 1e7)])
def test_weibull_solves_the_likelihood_equations_at_any_shape_and_scale(shape, scale):
    drawn = scale * np.random.default_rng(1).weibull(shape, 200)
    stop = np.quantile(drawn, 0.7)
    ages, failed = np.minimum(drawn, stop), drawn < stop
    fit = weibull(ages, np.where(failed, ages, INF))
    powers, logs = (ages / fit["scale"]) ** fit["shape"], np.log(ages)
    assert powers.sum() == pytest.approx(failed.sum(), rel=1e-6)
    mean_gap = np.average(logs, weights=powers) - logs[failed].mean()
    assert mean_gap == pytest.approx(1 / fit["shape"], rel=1e-6)


def profile(cost, start):
    return -optimize.minimize_scalar(cost, (start - 0.1, start + 0.1), tol=1e-10).fun


@pytest.mark.parametrize(("seed", "size", "shape"), [(1, 12, 0.1), (2, 40, 1.7), (3, 15, 20)])
def test_weibull_bounds_are_where_the_profile_likelihood_has_fallen(seed, size, shape):
    chance = np.random.default_rng(seed)
    sample = lives(**mixed(chance, size, shape), count=chance.integers(1, 4, size))
    model = Weibull(sample, DEFAULT)
    fit = first(model)

    def height(b, age, hazard):
        return log_likelihood(stats.weibull_min(b, scale=age / hazard ** (1 / b)), sample)

    b, scale, top = fit["shape"], fit["scale"], fit["log_likelihood"]
    assert height(b, scale, 1) == pytest.approx(top)
    for side in ("lower", "upper"):
        held = fit[f"shape_{side}"]
        found = [profile(lambda h, held=held: -height(held, scale, math.exp(h)), 0)]
        for name, hazard in (("scale", 1), ("b10", -math.log(0.9))):
            at = fit[f"{name}_{side}"], hazard
            found.append(profile(lambda n, at=at: -height(math.exp(n), *at), math.log(b)))
        assert found == pytest.approx([top - FALL] * 3, abs=1e-5)
    for start, end in ((0, scale / 2), (0.9 * scale, 1.1 * scale)):
        _, *bounds = model.log_hazard(np.array([start]), np.array([end]))
        for [bound] in bounds:

            def cost(n, bound=bound, ratio=start / end, end=end):
                return -height(math.exp(n), end, math.exp(bound) / (1 - ratio ** math.exp(n)))

            assert profile(cost, math.log(b)) == pytest.approx(top - FALL, abs=1e-5)


def test_lognormal_against_brute_force():
    sample = lives(**mixed(np.random.default_rng(5), 40))
    fit = first(Lognormal(sample, DEFAULT))

    def cost(mu, log_sigma):
        return -log_likelihood(stats.lognorm(math.exp(log_sigma), scale=math.exp(mu)), sample)

    best = optimize.minimize(lambda x: cost(*x), [5, 0], method="Nelder-Mead", tol=1e-9)
    assert (fit["mu"], math.log(fit["sigma"]), -fit["log_likelihood"]) == pytest.approx(
        (*best.x, best.fun), rel=1e-5
    )
    assert fit["b10"] == pytest.approx(
        stats.lognorm(fit["sigma"], scale=math.exp(fit["mu"])).ppf(0.1)
    )
    assert [
        profile(lambda n: cost(fit["mu_upper"], n), 0),
        profile(lambda mu: cost(mu, math.log(fit["sigma_lower"])), 5),
    ] == pytest.approx([-best.fun - FALL] * 2, abs=1e-5)


def test_intervals_that_span_decades_fix_a_weibull_in_closed_form():
    # 30 of 100 are dead at 1 and 50 at a million.
    fit = weibull([0, 1, 1e6], [1, 1e6, INF], count=[30, 20, 50])
    shape = math.log(math.log(0.5) / math.log(0.7)) / math.log(1e6)
    assert (fit["shape"], fit["scale"]) == pytest.approx(
        (shape, (-math.log(0.7)) ** (-1 / shape)), rel=1e-5
    )


def test_left_censoring_with_late_entry_has_a_closed_form():
    # 10 of 100 fail in (0, 1]; of 100 that enter at 1, 40 fail by 3.
    fit = weibull([0, 1, 1, 3], [1, INF, 3, INF], entry=[0, 0, 1, 1], count=[10, 90, 40, 60])
    assert fit["shape"] == pytest.approx(
        math.log(math.log(0.9 * 0.6) / math.log(0.9)) / math.log(3)
    )


def test_heavy_ties_equal_their_weights_and_scipy():
    ages = np.repeat([100.0, 200, 300], [5000, 3000, 1])
    shape, _, scale = stats.weibull_min.fit(ages, floc=0)
    fit = weibull(ages, ages)
    assert (fit["shape"], fit["scale"]) == pytest.approx((shape, scale), rel=1e-4)


@pytest.mark.parametrize(
    ("lower", "upper", "status"),
    [
        ([5, 9], [INF, INF], "no_failures"),
        ([5, 9], [INF, 9], "no_finite_estimate"),
        ([9, 9, 9], [9, 9, 9], "no_finite_estimate"),
        ([0, 0, 9], [9, 9, INF], "no_finite_estimate"),
        ([0, 0, 0, 1, 9, 9], [1, 1, 9, INF, INF, INF], "no_finite_estimate"),
    ],
)
def test_no_estimate_where_the_data_hold_none(lower, upper, status):
    for model in (Weibull, Lognormal):
        fit = first(model(lives(lower, upper), DEFAULT))
        assert fit.pop("status") == status
        assert np.isnan([value for value in fit.values() if isinstance(value, float)]).all()


def test_a_setting_withholds_shapes_from_few_failures():
    assert weibull([5, 9], [5, INF])["status"] == "ok"
    assert Weibull(lives([5, 9], [5, INF]), Analysis(min_failures=2)).status == ["too_few_failures"]


def test_without_failures_a_known_shape_still_gives_a_bound():
    fit = exponential([400, 600], [INF, INF])
    assert (fit["status"], math.isnan(fit["rate"]), fit["rate_lower"]) == ("no_failures", True, 0)
    assert fit["rate_upper"] == pytest.approx(-math.log(0.05) / 1000)
    fit = first(KnownShape("weibayes", lives([300, 400], [INF, INF]), np.array([2.0]), 0.9))
    assert fit["scale_lower"] == pytest.approx(500 / math.sqrt(-math.log(0.05)))


def test_weibayes_with_a_failure():
    fit = first(KnownShape("weibayes", lives([300, 400], [300, INF]), np.array([2.0]), 0.9))
    lower = 500 / math.sqrt(stats.chi2.ppf(0.95, 4) / 2)
    assert (fit["scale"], fit["scale_lower"]) == pytest.approx((500, lower))


@pytest.mark.parametrize(("level", "bounds"), [(0.9, (0.506, 0.738)), (0.8, (0.528, 0.711))])
def test_exact_bounds_on_the_reports_81_failures_in_132_years(level, bounds):
    fit = exponential([1, 51], [1, INF], count=[81, 1], level=level)
    assert fit["rate"] == pytest.approx(0.6136, abs=5e-5)
    assert (fit["rate_lower"], fit["rate_upper"]) == pytest.approx(bounds, abs=5e-4)


def test_exponential_from_intervals():
    assert exponential([0, 10], [10, INF], count=[90, 10])["rate"] == pytest.approx(
        math.log(10) / 10
    )
    # Equal intervals are geometric: exp(-rate) = whole intervals survived / (those + failures).
    far = exponential([0, 500], [1, 501], count=[1000, 1])
    assert far["rate"] == pytest.approx(math.log(1501 / 500), rel=1e-6)


def test_wild_samples_give_the_true_peak_alone_or_together():
    chance, groups = np.random.default_rng(4), 25
    upper = 10 ** chance.uniform(-4, 6, 6 * groups)
    lower = upper * chance.choice([0, 0.5, 0.999, 1], len(upper))
    upper[(lower > 0) & (chance.random(len(upper)) < 0.3)] = INF
    count = chance.choice([1, 3, 100_000], len(upper))
    batch = lives(lower, upper, count=count, group=np.arange(len(upper)) // 6)
    model = Weibull(batch, DEFAULT)
    together = model.columns()
    assert (model.status == "ok").sum() >= 20
    for group in np.flatnonzero((model.status == "ok") & np.isfinite(together["scale"])):
        sample, start = batch.one(group), [together[name][group] for name in ("shape", "scale")]
        assert first(Weibull(sample, DEFAULT))["shape"] == start[0]
        best = optimize.minimize(
            lambda logs, sample=sample: (
                -log_likelihood(stats.weibull_min(np.exp(logs[0]), scale=np.exp(logs[1])), sample)
            ),
            np.log(start),
            method="Nelder-Mead",
        )
        assert together["log_likelihood"][group] == pytest.approx(-best.fun, abs=0.01)


@pytest.mark.parametrize("size", [25, 100])
def test_life_bounds_cover_the_truth_nine_times_in_ten(size):
    groups, shape, scale = 3000, 1.7, 300.0
    model = Weibull(lives(**mixed(np.random.default_rng(6), size, shape, scale, groups)), DEFAULT)
    fits = model.columns()
    truths = {"shape": shape, "scale": scale, "b10": scale * (-math.log(0.9)) ** (1 / shape)}
    cases = [
        (fits[f"{name}_lower"], truth, fits[f"{name}_upper"]) for name, truth in truths.items()
    ]
    _, lower, upper = model.log_hazard(np.full(groups, 100.0), np.full(groups, 200.0))
    cases.append((lower, math.log((2 / 3) ** shape - (1 / 3) ** shape), upper))
    flat = lives(**mixed(np.random.default_rng(7), size, 1, scale, groups))
    rates = KnownShape("exponential", flat, np.ones(groups), 0.9).columns()
    for lower, truth, upper in [*cases, (rates["rate_lower"], 1 / scale, rates["rate_upper"])]:
        assert 0.87 <= np.mean((lower < truth) & (truth < upper)) <= 0.93
