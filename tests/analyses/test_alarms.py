"""Expected values are closed forms or quadratures, worked out here with scipy.stats."""

from datetime import date, timedelta

import numpy as np
import pytest
from scipy import integrate, stats

from orbitrel.analyses.alarms import anomalies
from orbitrel.analyses.alarms.anomalies import Log, anomaly_verdict
from orbitrel.analyses.alarms.earlier_laws import Units
from orbitrel.analyses.alarms.earlier_rates import Fleet
from orbitrel.analyses.alarms.losses import Component, loss_verdict
from orbitrel.analyses.alarms.windows import Windows, hours_of
from orbitrel.analyses.laws.priors import Prior, RatePrior
from orbitrel.analyses.laws.sample import Sample
from orbitrel.project import Project
from orbitrel.service.report.alarms import predicted_against_observed
from orbitrel.service.report.report_data import open_report_data

YEAR, LIMIT = 8766.0, 2000
ALTERNATIVES = {2: 0.25, 3: 0.35, 5: 0.2, 10: 0.1, 30: 0.06, 100: 0.04}
NO_TESTS = Sample(*np.zeros((3, 0)), *np.zeros((3, 0), bool))


def january(year):
    return hours_of(date(year, 1, 1))


def until(year):
    return Windows.at(date(year, 12, 31), 5)


def evenly(count):
    return (np.arange(count) + 0.5) / count


def losses(launch, life, year, prior=None, tests=NO_TESTS, tested_at=-np.inf, group=None):
    windows, launch = until(year), launch + np.zeros(len(life))
    end, ones = np.minimum(life, windows.end - launch), np.ones(len(life))
    lost_at, own = np.where(end == life, launch + life, np.inf), np.arange(len(life))
    units = Units(own, ones, launch, ones, 0 * ones, end, end, end * 1.000001, lost_at, own)
    dates, prior = np.full(len(tests.end), tested_at), prior or Prior()
    group = None if group is None else (group, np.zeros(len(dates), bool))
    return loss_verdict(Component(units, tests, dates, prior, prior), windows, LIMIT, group)


def weibull(count, shape, years):
    return stats.weibull_min(shape, scale=years * YEAR).ppf(evenly(count))


def gamma_factor(events, shape, mean):
    """Negative binomial counts have the likelihood of a Poisson process with a gamma rate."""

    def chance(ratio):
        return stats.nbinom.pmf(events, shape, shape / (shape + ratio * mean))

    return sum(weight * chance(ratio) for ratio, weight in ALTERNATIVES.items()) / chance(1)


def test_windows_are_on_the_calendar():
    windows = Windows.at(date(2024, 7, 10), 5)  # The window of that July is too young.
    opened = [f"{windows.days[start]:%y-%m}" for start in windows.starts]
    assert opened == ["20-01", "21-01", "22-01", "23-01", "23-07", "24-01"]


def test_a_lognormal_handbook_prior_gives_the_factor_of_a_quadrature():
    life, prior = weibull(100, 1, 3), Prior(RatePrior(0, 0, np.log(2e-6), 4, False))
    life[life > 4000] = np.inf
    found = losses(january(2020), life, 2020, prior)
    hours, events = np.minimum(life, 365 * 24).sum(), np.isfinite(life).sum()

    def chance(ratio):
        def density(z):
            return stats.norm.pdf(z) * stats.poisson.pmf(
                events, ratio * hours * 2e-6 * np.exp(z / 2)
            )

        return integrate.trapezoid(density(np.linspace(-12, 12, 2001)))

    factor = sum(weight * chance(ratio) for ratio, weight in ALTERNATIVES.items()) / chance(1)
    assert found.comparison.log_factor == pytest.approx(np.log(factor), abs=0.03)
    assert found.comparison.quantiles(np.array([0.5])) == pytest.approx(2e-6 * hours, rel=0.01)


def test_wear_out_alarms_only_if_it_was_not_known():
    lives, ones = weibull(40, 6, 8), np.ones(40)
    failed, flags = np.arange(80) >= 40, np.ones(80, bool)
    tests = Sample(
        np.append(0 * ones, lives), np.append(lives, lives + 1), np.ones(80), failed, flags, flags
    )
    life = weibull(200, 6, 8)
    known = losses(january(2010), life, 2017, tests=tests)
    assert not known.is_alarm
    assert known.comparison.quantiles(np.array([0.5])) == pytest.approx(known.observed, rel=0.2)
    random = np.random.default_rng(1).permutation(weibull(200, 1, 60))
    assert losses(january(2010), np.minimum(random, weibull(200, 10, 8)), 2017).is_alarm


def test_a_test_predicts_only_the_windows_after_it():
    flags = np.zeros(1, bool)
    tests = Sample(np.zeros(1), np.ones(1), np.array([1e8]), flags, flags, ~flags)
    life = weibull(100, 1, 10)
    assert losses(january(2020), life, 2020, tests=tests, tested_at=january(2019)).is_alarm
    assert not losses(january(2020), life, 2020, tests=tests, tested_at=january(2021)).is_alarm


def test_early_failures_of_a_new_batch_are_expected():
    life = np.tile(weibull(600, 0.4, 300), 2)
    found = losses(np.repeat([january(2005), january(2020)], 600), life, 2020)
    assert found.observed > 50
    assert not found.is_alarm


def test_a_lot_that_was_known_to_be_worse_is_held_to_its_own_record():
    life, lot = np.append(weibull(2000, 1, 200), weibull(300, 1, 20)), np.arange(2300) >= 2000
    known = losses(january(2005), life, 2020, group=lot)
    assert (known.is_alarm, known.comparison.predicted_by) == (False, "group")
    new = losses(np.where(lot, january(2019), january(2005)), life, 2020, group=lot)
    assert (new.is_alarm, new.comparison.predicted_by) == (True, "all")


def test_an_alarm_clears_when_the_excess_is_over():
    life = np.append(weibull(1000, 1, 100), YEAR * (10 + evenly(50)))
    during, after = (losses(january(2005), life, year) for year in (2015, 2017))
    assert (during.is_alarm, after.is_alarm, after.has_cleared) == (True, False, True)
    assert not losses(january(2005), life, 2021).has_cleared


def test_the_likelihood_of_anomalies_is_that_of_a_quadrature():
    counts, mean, shape = np.array([0, 3, 9, 5]), np.array([0.5, 1, 2, 0.7]), np.array([1, 2, 5, 3])
    levels = (stats.gamma(12).ppf(evenly(20000))[:, None] / 12) ** 1.5
    chances = [
        stats.nbinom.pmf(counts, shape, shape / (shape + ratio * levels * mean)).prod(axis=1).mean()
        for ratio in (1, 2, 3, 5, 10)
    ]
    found = anomalies.log_likelihoods(counts, mean, shape, 12, 1.5)
    assert found - found[0] == pytest.approx(np.log(chances) - np.log(chances[0]), abs=0.03)


def logged(spacecraft, years, usual=400):
    """Beside `usual` anomalies of 40 spacecraft, evenly over the 20 years to 2020."""
    launch = np.full(40, january(2001))
    times = january(2001) + YEAR * np.append(19.99 * evenly(usual), years)
    owner = np.append(np.arange(usual) % 40, spacecraft).astype(int)
    fleet = Fleet(launch, 0 * launch, until(2020).end - launch)
    return anomaly_verdict(Log(fleet, owner, times, np.ones(len(times))), until(2020), LIMIT)


def test_anomalies_alarm_across_the_fleet_but_not_on_one_spacecraft_or_in_one_storm():
    steady = logged([], [])
    assert steady.comparison.quantiles(np.array([0.5])) == pytest.approx(steady.observed, rel=0.05)
    assert logged(np.arange(80) % 40, 18 + 1.9 * evenly(80)).is_alarm
    assert not logged(np.zeros(80), 18 + 1.9 * evenly(80)).is_alarm
    assert not logged(np.arange(40), np.full(40, 19.6)).is_alarm
    assert logged(np.arange(20), 19 + 0.9 * evenly(20), usual=0).is_alarm


WHEEL = "wheel's <b>{0}"
LOST = [date(2020, 1, 15) + timedelta(12 * n) for n in range(12)]


@pytest.fixture(scope="module")
def fleet(new_project):
    """Lot B loses 13 wheels in 12 events, one reported twice. Four of 40 nuts fail."""
    project, launches = new_project(), [f"S{n},2020-01-01" for n in range(40)]
    project.write("orbitrel.toml", 'as_of = 2020-12-31\n[analysis]\ngroup_by = ["lot"]')
    log = [f"S{n},{day},{WHEEL},{1 + (n == 0)},Seized,guidance" for n, day in enumerate(LOST)]
    log += [f"S1,2020-06-01,{WHEEL},0,Follow-up: the wheel is still dead,guidance"]
    log += [
        f"S2,{LOST[2]},{WHEEL},0,Noisy,guidance",
        *(f"S{n},2020-01-02,nut,1,Stuck,structure" for n in range(4)),
    ]
    units = [f"S{n},{WHEEL},4,{'BA'[n >= 15]},\nS{n},nut,1,,1" for n in range(40)]
    project.result = project.run(
        fleet="\n".join(["spacecraft_id,launch_date", "OLD,2019-07-01", *launches]),
        units="\n".join(["spacecraft_id,component,quantity,lot,demands", *units]),
        log="\n".join(["spacecraft_id,date,component,units_lost,description,subsystem", *log]),
        tests="component,failures,demands,date\nnut,2,100,2019-05-01\nnut,0,9000,2020-10-01\n",
        priors=f"component,basis,alpha,beta\n{WHEEL},hours,4,4000000\n",
    )
    return project


def test_a_run_compares_orbit_with_a_handbook(fleet):
    row = fleet.one("FROM alarms WHERE kind = 'losses' AND group_name = 'B'")
    end = date(2020, 12, 31)
    hours = 24 * (60 * 365 - sum((end - day).days for day in [LOST[0], *LOST]))
    expected = stats.gamma(4, scale=hours / 4e6).ppf([0.05, 0.5, 0.95])
    assert (row.observed, row.records, row.spacecraft, row.is_alarm) == (12, 13, 12, True)
    assert [row.expected_lower, row.expected, row.expected_upper] == pytest.approx(expected, 0.01)
    assert row.bayes_factor == pytest.approx(gamma_factor(12, 4, hours / 1e6), rel=0.05)
    assert f"{WHEEL} [lot B] losses (12 since 2020-01-01, 0.4 expected)" in " ".join(
        fleet.result.warnings
    )
    assert fleet.result.ok


def test_one_shot_devices_are_predicted_by_the_earlier_test_alone(fleet):
    row = fleet.one("FROM alarms WHERE subject = 'nut' AND kind = 'losses'")
    assert (row.observed, row.basis, row.is_alarm) == (4, "demands", False)
    assert row.expected == pytest.approx(40 * stats.beta(2.5, 98.5).median(), rel=0.02)


def test_a_follow_up_and_a_burst_are_no_new_events(fleet):
    row = fleet.one("FROM alarms WHERE subject = 'guidance'")
    assert (row.observed, row.records) == (12, 13)


def test_the_report_names_the_alarms(fleet, tmp_path):
    with open_report_data(Project(fleet.root), tmp_path) as data:
        section = predicted_against_observed(data)
    assert section.needs_attention
    assert f"{WHEEL} losses (lot B), 12 against 0.399" in section.summary
