import math
import re

import numpy as np
import pytest
from decision_models import changed, evaluated, example, refusal
from pytest import approx
from releases import write_release
from scipy import optimize, stats

pytestmark = pytest.mark.filterwarnings("error")

SNAP = example("snap-10a")
BY_EQUATION = re.sub(r"^service_.*$", "", SNAP, flags=re.MULTILINE)
NAMES = ["present", "I", "II", "III"]

ONE = """
kind = "growth"
periods = ["2 years"]
[network]
satellites = 10
years = 1
launch_cost = 3
orbit_reliability = 0.8
payload_launch_reliability = 1
payload_failures_per_year = 0.2
life = "4 years"
[[programmes]]
name = "only"
cost = 7
service_failures_per_year = [0.3]
service_launch_reliability = [0.5]
"""


def subsystems(shares, costs, head=""):
    return f'kind = "growth"\n{head}\n' + "".join(
        f'[[subsystems]]\nname = "s{place}"\nshare = {share}\ntest_cost_per_year = {cost}\n'
        for place, (share, cost) in enumerate(zip(shares, costs, strict=True))
    )


def test_snap_10a_gives_the_reference_values(tmp_path):
    answer = evaluated(tmp_path, SNAP)
    totals = [1039.69, 724.92, 710.75, 681.94]
    assert answer.column("programmes", "total") == approx(totals, abs=0.005)
    assert [answer.value(f"total_cost.{name}") for name in NAMES] == approx(totals, abs=0.005)
    first = [129.528, 106.773, 106.773, 98.765]  # Table VIII.
    assert answer.column("programmes", "first_network") == approx(first, abs=0.001)
    reached = [answer.value(f"one_year_reliability.{name}") for name in NAMES]
    assert reached == approx([0.419, 0.780, 0.856, 0.900], abs=0.0005)
    assert answer["tables"]["growth"][5]["launch_tests"] == 7
    assert answer.value("launch_reliability.present") == approx(0.63, abs=0.005)
    assert (answer["best_programme"], answer["saving"]) == ("III", approx(28.81, abs=0.01))
    assert answer["tables"]["service"][0]["cost"] == approx(
        64 * (0.105 + 1.27 + math.exp(-1.27)) / (0.81 * 0.61)
    )


def test_the_growth_equations_come_near_table_vii(tmp_path):
    printed, derived = evaluated(tmp_path, SNAP), evaluated(tmp_path, BY_EQUATION)
    rates = derived.column("service", "failures_per_year")
    assert rates[:2] == approx([3 / 2.35, 3 / 3.15])
    assert rates == approx(printed.column("service", "failures_per_year"), rel=0.085)
    totals = derived.column("programmes", "total")
    assert totals == approx(printed.column("programmes", "total"), rel=0.012)


def test_experience_is_weighted_as_in_the_report(tmp_path):
    answer = evaluated(
        tmp_path,
        """
        kind = "growth"
        periods = ["6 months", "2 years"]
        subsystems = [{ name = "reactor", share = 0.25 }, { name = "rest", share = 0.75 }]
        [[programmes]]
        name = "all"
        systems_on_test = [1, 0]
        subsystems_on_test = { reactor = [4, 0], rest = [0, 2] }
        on_flight_test = [0, 2]
        in_operation = [0, 8]
        launch_tests = [3, 1]
        operational_launches = [0, 12]
        """,
    )
    years = 0.5 * (1 + 1) + 2 * (1.5 + 0.5 + 0.32)
    assert answer.column("growth", "test_years") == approx([1, years])
    assert answer.value("one_year_reliability.all") == approx(math.exp(-3 / (1 + years)))
    assert answer.value("launch_reliability.all") == approx(math.exp(-1 / (10 / 6 + 1)))
    assert "SNAP 10A's values" in answer["notes"][-1]


@pytest.mark.parametrize(("share", "ratio"), [(0.5, 1.4), (0.25, 1.8)])
def test_the_derived_split_gives_the_reports_ratios(tmp_path, share, ratio):
    answer = evaluated(tmp_path, subsystems([share, 1 - share], [4, 1]))
    assert answer.column("split", "relative_time") == approx([1, ratio], abs=0.05)


@pytest.mark.parametrize("costs", [[9, 1, 3, 0.2], [1, 1, 1, 1], [1e4, 1, 1e-3, 5]])
def test_the_split_among_many_is_that_of_a_direct_search(tmp_path, costs):
    shares = np.array([0.6, 0.05, 0.25, 0.1])

    def rate(logs):
        times = np.exp(logs) * 50 / (np.exp(logs) @ costs)
        return (1 / times).sum() - 3 / np.average(times, weights=1 - shares)

    starts = np.random.default_rng(0).normal(0, 2, (4, 4))
    least = min(optimize.minimize(lambda x: np.log(rate(x)), start).fun for start in starts)
    answer = evaluated(tmp_path, subsystems(shares, costs, "test_budget = 50"))
    times = np.array(answer.column("split", "test_years"))
    assert times @ costs == approx(50)
    assert rate(np.log(times)) == approx(np.exp(least), rel=1e-6)
    assert answer.value("system_years_bought") == approx(np.exp(-least), rel=1e-6)
    assert answer.value("split_saving") == approx(1 - np.exp(least) / rate(np.zeros(4)), abs=1e-6)


def test_replacements_beside_a_simulated_station(tmp_path):
    [row] = evaluated(tmp_path, ONE)["tables"]["programmes"]
    assert row["total"] == approx(7 + 75 * (1 + 0.5 + math.exp(-1.2) / 4))
    stays = np.random.default_rng(2).exponential(1 / 0.5, 400_000).clip(max=4)
    assert row["renewal_total"] == approx(7 + 75 * (1 + 1 / stays.mean()), rel=0.002)
    [row] = evaluated(tmp_path, changed(ONE, life=None))["tables"]["programmes"]
    assert row["total"] == row["renewal_total"] == approx(7 + 75 * 1.5)


def test_it_warns_if_the_exact_rate_of_replacement_picks_another_programme(tmp_path):
    assert evaluated(tmp_path, SNAP)["warnings"] == []
    answer = evaluated(tmp_path, SNAP.replace("48.731", "80"))
    assert answer["best_programme"] == "II"
    assert "III is cheaper than II" in answer["warnings"][0]


def test_published_parameters_carry_their_uncertainty(tmp_path):
    write_release(tmp_path, [("PAYLOAD", "hours", 3, 15 * 8766), ("BOOSTER", "demands", 2, 20)])
    model = changed(ONE, payload_failures_per_year='{ parameter = "payload" }', life=None)
    total = evaluated(tmp_path, model).result("total_cost")
    assert total["upper"] == approx(7 + 75 * (1.3 + stats.gamma(3).ppf(0.95) / 15), rel=1e-5)
    answer = evaluated(tmp_path, changed(ONE, orbit_reliability='{ parameter = "booster" }'))
    launches = 20 * (0.5 + math.exp(-1.2) / 4) * 21 / 19  # E[1 / R] of a beta.
    assert answer.value("replacement_launches") == approx(launches, rel=1e-4)


def test_the_chance_that_a_programme_is_cheapest(tmp_path):
    rival = ONE[ONE.index("[[programmes]]") :].replace("only", "rival")
    rival = changed(rival, service_failures_per_year="[{ gamma = [2, 8] }]")
    answer = evaluated(tmp_path, changed(ONE, life=None) + rival)
    below = stats.gamma(2, scale=1 / 8).cdf(0.3)
    assert answer.column("programmes", "probability_best") == approx([1 - below, below], abs=1e-3)
    assert (answer["best_programme"], answer["saving"]) == ("rival", approx(75 * 0.05, rel=1e-3))


MISTAKES = {
    "nothing": ('kind = "growth"', "Give programmes, tracking"),
    "a short list": (SNAP.replace("[0.7, 1.0, ", "["), "programmes.0.systems_on_test"),
    "too few years": (changed(SNAP, years=4), "programmes.0.service_failures_per_year"),
    "no start": (changed(BY_EQUATION, starts_after=None), "network.starts_after"),
    "no launch tests": (changed(ONE, service_launch_reliability=None), "launch_tests"),
    "no cost": (changed(ONE, cost=None), "programmes.0.cost"),
    "never launches": (changed(ONE, orbit_reliability=0), "network.orbit_reliability"),
    "a percentage": (changed(ONE, orbit_reliability=90), "cannot be above 1"),
    "shares": (subsystems([0.5, 0.3], [1, 1]), "add up to 1, not 0.8"),
    "a subsystem": (SNAP + "subsystems_on_test = { reacter = [1] }", "Did you mean 'reactor'?"),
    "twins": (SNAP.replace('"II"', '"I"'), "2 are named 'I'"),
    "an idle budget": ("test_budget = 5\n" + ONE, "test_cost_per_year"),
}


@pytest.mark.parametrize(("model", "words"), MISTAKES.values(), ids=MISTAKES)
def test_mistakes_are_named(tmp_path, model, words):
    assert words in refusal(tmp_path, model)
