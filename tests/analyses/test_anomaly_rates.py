import math

import numpy as np
import pytest
from scipy import stats
from simulated import events, power_law_fleet

from orbitrel.analyses.anomalies.failure_ratios import failure_ratios
from orbitrel.analyses.anomalies.intensity import fit_intensities
from orbitrel.analyses.anomalies.log_log import log_log_fits
from orbitrel.analyses.anomalies.rate_ratios import rate_ratios
from orbitrel.analyses.anomalies.shares import underreporting
from orbitrel.settings import Analysis


def overall(table):
    return table[table["dimension"] == "all"]


def power_law(*fleet):
    return overall(fit_intensities(events(*fleet))).set_index("model").loc["power_law"]


def test_one_window_has_crows_closed_form():
    ages = [0.1, 0.4, 0.5, 2.0, 7.5]
    fit = power_law([0], [10], [0] * 5, ages)
    shape = 5 / sum(math.log(10 / age) for age in ages)
    assert (fit["shape"], fit.scale) == pytest.approx((shape, 10 / 5 ** (1 / shape)))

    def deviance(other):
        return 10 * (other / shape - 1 - math.log(other / shape))

    assert deviance(fit.shape_upper) == pytest.approx(stats.chi2.ppf(0.9, 1))
    assert fit.trend_p == pytest.approx(stats.chi2.sf(deviance(1), 1))


def test_counts_in_two_intervals_have_a_closed_form():
    fit = power_law([0], [4], [0] * 20, [0] * 10 + [1] * 10, [1] * 10 + [4] * 10)
    assert (fit["shape"], fit.scale) == pytest.approx((0.5, 0.01), rel=1e-5)


@pytest.mark.parametrize(("lower", "upper"), [([5, 5], [5, 5]), ([0, 0], [1, 1]), ([0, 0], [5, 5])])
def test_no_estimate_where_the_likelihood_has_no_peak(lower, upper):
    assert power_law([0], [5], [0, 0], lower, upper).status == "no_finite_estimate"


@pytest.mark.parametrize(
    ("law", "size"),
    [
        (stats.randint(1, 2), 40),
        (stats.gamma(1), 40),
        (stats.lognorm(1, scale=math.exp(-0.5)), 120),
    ],
    ids=["alike", "gamma", "lognormal"],
)
def test_bounds_cover_the_truth_with_unequal_craft(law, size):
    chance, fleets, covered = np.random.default_rng(3), 50, []
    names = np.repeat(np.arange(fleets), size).astype(str)
    for _ in range(20):
        for shape, model in ((0.5, "power_law"), (1, "constant")):
            fleet = power_law_fleet(chance, law.rvs(len(names), random_state=chance), shape, 0.5)
            fits = fit_intensities(events(*fleet, orbit=names))
            fits = fits[(fits["dimension"] == "orbit") & (fits["model"] == model)]
            truths = {"shape": shape, "scale": 0.5} if model == "power_law" else {"rate": 2}
            covered += [
                ((fits[f"{n}_lower"] < x) & (x < fits[f"{n}_upper"])).mean()
                for n, x in truths.items()
            ]
    coverage = np.reshape(covered, (-1, 3)).mean(axis=0)
    assert ((coverage >= 0.87) & (coverage <= 0.93)).all(), coverage


def test_overdispersion_is_measured():
    chance = np.random.default_rng(5)
    fit = power_law(*power_law_fleet(chance, chance.gamma(0.5, 2, 3000), 0.5, 0.3))
    assert fit.frailty_variance == pytest.approx(2, rel=0.1)
    assert (fit.dispersion_p < 1e-9, fit.interval_method) == (True, "likelihood_ratio_clustered")


def test_mean_cumulative_function_against_brute_force():
    chance = np.random.default_rng(6)
    opens, closes, craft, ages = power_law_fleet(chance, chance.gamma(1, 1, 30), 0.7, 0.5)
    curve = overall(failure_ratios(events(opens, closes, craft, ages))[0]).set_index("end_month")
    pulls, mean = np.zeros(30), 0.0
    for owner, age in zip(craft[ages <= 3], ages[ages <= 3], strict=True):
        watched = (opens <= age) & (age <= closes)
        mean += 1 / watched.sum()
        pulls += ((np.arange(30) == owner) - watched / watched.sum()) / watched.sum()
    upper = mean * math.exp(stats.norm.ppf(0.95) * math.sqrt((pulls**2).sum()) / mean)
    assert curve.loc[36, ["mean_cumulative", "mean_cumulative_upper"]].tolist() == pytest.approx(
        [mean, upper]
    )


def test_smoothing_the_reports_cuts_and_its_regression():
    # Ten craft for twelve years, each with 8 / sqrt(t) anomalies a year.
    ages = ((np.arange(554) + 0.5) / 160) ** 2
    fleet = [0] * 10, [12] * 10, np.arange(len(ages)) % 10, ages
    whole = overall(failure_ratios(events(*fleet))[1])
    assert whole["end_month"].tolist() == [*range(6, 61, 6), 72, 84, 108, 132, 144]
    late = sum(7 < age <= 9 for age in ages)
    assert whole.set_index("end_month")["ratio"][108] == pytest.approx(late / 10 / 4)

    cut = events(*fleet, analysis=Analysis(skip_first_month=True, last_month=102))
    smoothed = failure_ratios(cut)[1]
    periods = overall(smoothed)
    assert (periods["start_month"].iloc[0], periods["end_month"].iloc[-1]) == (1, 102)
    assert periods["failures"].sum() == sum(1 / 12 < age <= 8.5 for age in ages)
    fit = overall(log_log_fits(smoothed, fit_intensities(cut), 0.9)).iloc[0]
    middles, lengths = (periods["end_month"] + sign * periods["start_month"] for sign in (1, -1))
    line = stats.linregress(np.log(middles / 24), np.log(periods["failures"] / 10 / (lengths / 12)))
    reach = stats.t.ppf(0.95, len(periods) - 2) * line.stderr
    assert (fit["shape"], fit.shape_upper, fit.a) == pytest.approx(
        (line.slope + 1, line.slope + 1 + reach, (line.slope + 1) / math.exp(line.intercept))
    )
    assert fit["shape"] == pytest.approx(0.5, abs=0.06)


def test_a_regression_holds_the_other_factors_fixed():
    """Computers triple the rate. High orbits do nothing, but most of their craft have computers."""
    chance, size = np.random.default_rng(7), 4000
    high = chance.random(size) < 0.3
    computer = chance.random(size) < np.where(high, 0.8, 0.1)
    fleet = power_law_fleet(chance, np.where(computer, 3, 1) * chance.gamma(2, 0.5, size), 0.6, 1)
    counted = events(
        *fleet,
        analysis=Analysis(group_by=("cpu",)),
        orbit=np.where(high, "GEO", "LEO"),
        cpu=np.where(computer, "yes", "no"),
    )
    table = rate_ratios(counted).query("subsystem == 'all'").set_index("level")
    counts, time = np.bincount(fleet[2], minlength=size), fleet[1] - fleet[0]
    crude = counts[high].sum() / time[high].sum() / (counts[~high].sum() / time[~high].sum())
    assert table["crude_ratio"]["GEO"] == pytest.approx(crude)
    assert table["crude_ratio_lower"]["GEO"] > 1.8
    assert table["adjusted_ratio"][["GEO", "yes"]].tolist() == pytest.approx([1, 3], rel=0.1)
    assert set(table["model"]) == {"negative_binomial"}


def test_levels_that_cannot_be_told_apart_get_no_adjusted_ratio():
    counted = events(
        [0] * 6,
        [3, 3, 3, 2, 2, 1],
        [0, 1, 2, 3, 4],
        [1, 1.5, 2, 0.5, 1],
        orbit=["LEO"] * 3 + ["MEO"] * 2 + ["GEO"],
        mission_type=["other"] * 3 + ["navigation"] * 2 + ["other"],
    )
    table = rate_ratios(counted).set_index("level")
    assert table["status"][["MEO", "navigation", "GEO"]].tolist() == [
        "confounded",
        "confounded",
        "no_events",
    ]
    assert table["adjusted_ratio"].dropna().tolist() == [1, 1]
    exact = stats.binomtest(2, 5).proportion_ci(0.9).high
    assert table["crude_ratio_upper"]["MEO"] == pytest.approx(exact / (1 - exact) * 9 / 4)


@pytest.mark.parametrize("kept", [1, 0.8])
def test_underreporting_of_minor_anomalies(kept):
    minor = [round(600 * kept ** max(year - 5, 0)) for year in range(1, 11)]
    ages = np.concatenate([np.repeat(np.arange(10) + 0.5, counts) for counts in (minor, 300)])
    levels = np.repeat([5, 2], [sum(minor), 3000])
    counted = events([0], [10], np.zeros(len(ages)), ages, criticality=levels)
    found = underreporting(counted).iloc[0]
    assert found.reported_per_year == pytest.approx(kept, abs=1e-3)
    assert (found.missing_anomalies, found.p_value < 0.05) == (6000 - sum(minor), kept < 1)


def test_payloads_count_only_the_craft_that_carry_them(project):
    result = project.run(
        as_of="2004-01-01",
        craft="""
            spacecraft_id,launch_date,mission_type
            N,2000-01-01,navigation
            C,1996-01-01,communication
            X,2000-01-01,
            """,
        log="""
            spacecraft_id,date,subsystem,cause,criticality
            N,2001,nav_payload,design,1
            N,2002,power,parts,
            C,2002,nav_payload,design,5
            """,
    )
    sql = (
        "SELECT group_name, events, left_out, spacecraft, exposure FROM intensity_fits "
        "WHERE dimension = 'subsystem' AND model = 'constant' ORDER BY 1"
    )
    assert project.rows(sql) == [("nav_payload", 1, 1, 2, 8), ("power", 1, 0, 3, 16)]
    assert any("should not carry it: 1 nav_payload" in warning for warning in result.warnings)
    assert project.rows(
        "SELECT era, group_name, share FROM anomaly_shares WHERE dimension = 'cause' ORDER BY ALL"
    ) == [
        ("1990s", "design", 1),
        ("2000s", "design", 0.5),
        ("2000s", "parts", 0.5),
        ("all", "design", 2 / 3),
        ("all", "parts", 1 / 3),
    ]
    project.write(
        "orbitrel.toml", '[analysis.carriers]\nnav_payload = ["navigation", "communication"]'
    )
    project.run(as_of="2004-01-01")
    assert project.rows(sql)[0] == ("nav_payload", 2, 0, 3, 16)


def steady(craft, years, each_year):
    """Evenly spaced anomalies for these craft."""
    ages = (np.arange(round(years * each_year)) + 0.5) / each_year
    return np.repeat(craft, len(ages)), np.tile(ages, len(craft))


def test_a_factor_that_goes_with_a_short_life_is_not_taken_for_ageing():
    rows = np.hstack([steady(np.arange(50), 10, 4), steady(np.arange(50, 100), 1.5, 20)])
    counted = events([0] * 100, [10] * 50 + [1.5] * 50, *rows, orbit=["GEO"] * 50 + ["LEO"] * 50)
    row = rate_ratios(counted).set_index("level").loc["LEO"]
    assert row.adjusted_ratio == pytest.approx(5, rel=0.03)
    # With counts of 2,000 and 1,500, and a shape from 3,500 ages that is carried over 10 / 1.5.
    error = math.sqrt(1 / 2000 + 1 / 1500 + math.log(10 / 1.5) ** 2 / 3500)
    assert math.log(row.adjusted_ratio_upper / row.adjusted_ratio) == pytest.approx(
        1.645 * error, rel=0.02
    )


def test_minor_anomalies_that_stop_altogether_are_noticed():
    craft, ages = steady([0], 10, 10)
    levels = np.where((ages < 5) & (np.arange(100) % 10 < 7), 5, 2)
    found = underreporting(events([0], [10], craft, ages, criticality=levels)).iloc[0]
    assert (found.early_share, found.late_share) == (0.7, 0)
    assert found.reported_per_year_upper < 1


def test_younger_craft_with_more_minor_anomalies_are_not_underreporting():
    craft, ages = np.hstack([steady(np.arange(6), 10, 10), steady(np.arange(6, 12), 4, 10)])
    levels = np.where(np.arange(len(ages)) % 10 < np.where(craft < 6, 4, 9), 5, 2)
    counted = events([0] * 12, [10] * 6 + [4] * 6, craft, ages, criticality=levels)
    assert underreporting(counted).iloc[0].reported_per_year == pytest.approx(1)


def test_two_craft_are_said_to_be_taken_as_alike():
    assert "all as alike" in power_law([0, 0], [10, 10], *steady([0], 10, 20)).note
