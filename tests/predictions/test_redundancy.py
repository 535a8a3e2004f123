import math

import numpy as np
import pytest
from decision_models import changed, evaluated, example, refusal
from pytest import approx
from releases import write_release
from scipy import integrate, stats

from orbitrel.catalogue import avionics

pytestmark = pytest.mark.filterwarnings("error")

IMU = example("shuttle-imu")
PLAIN = changed(IMU, baseline_units=None)
SPARE = 118_000 * 3 + 57 * 16_500


def with_rate(rate, model=PLAIN):
    return changed(model, mtbf=None) + f"rate = {rate}\n"


def literal_rate(rate):
    return with_rate(rate) + 'rate_unit = "per hour"\n'


def by_appendix(units, launch, rate, *, kt=176, ground=50, delay=32_000, spare=SPARE):
    """Appendix III for active units, from SciPy's binomial."""

    def abort(n):
        return stats.binom.sf(n - 2, n, -np.expm1(-rate * kt))

    pad = -np.expm1(-units * rate * ground)
    if launch:
        flight = 5e6 * ((1 - pad) * abort(units) + pad * abort(units - 1))
    else:
        flight = 5e6 * abort(units) + delay * pad
    return (units - 2) * spare + 445 * flight


def least_by_appendix(rate, **inputs):
    """For 2 to 40 units."""
    units = np.arange(2, 41)[:, None]
    launched = np.where(units > 2, by_appendix(units, True, rate, **inputs), np.inf)
    return np.minimum(launched, by_appendix(units, False, rate, **inputs))


def test_the_inertial_unit_gives_the_reference_values(tmp_path):
    answer = evaluated(tmp_path, IMU)
    assert answer.column("levels", "units")[2:] == [4, 5, 6]
    assert answer.column("levels", "level") == ["FS", "FO/FS", "FO2/FS", "FO3/FS", "FO4/FS"]
    for name, expected in {
        "abort": [0.00045446, 0.000027789, 0.0000016326],
        "gain": [0.0065251, 0.00042667, 0.000026156],
        "pad_failure": [0.055541, 0.068937, 0.082144],
    }.items():
        assert answer.column("levels", name)[2:] == approx(expected, rel=3e-5)
    assert answer.column("levels", "pad_decision")[2:] == ["repair", "launch", "launch"]
    assert answer.column("costs", "total")[2:] == approx([1_802_080, 1_421_776, 2_597_413], abs=1)
    five = answer["tables"]["costs"][3]
    assert (five["procurement"], five["vehicle_growth"], five["delays"]) == (354_000, 940_500, 0)
    assert (answer["units"], answer["level"]) == (5, "FO3/FS")
    assert answer["saving"] == answer.value("saving") == approx(380_304, abs=0.5)
    assert answer["warnings"] == []


def test_the_initial_criterion_stops_at_four(tmp_path):
    [rules] = evaluated(tmp_path, IMU)["tables"]["at_mean_rate"]
    assert rules["threshold"] == approx(0.0005818, rel=1e-4)
    assert rules["initial_units"] == 4
    model = 'criterion = "initial"\n' + changed(IMU, ground_kt=None, repair_time=None)
    answer = evaluated(tmp_path, model)
    assert answer["units"] == 4
    assert answer["saving"] == approx(SPARE - 0.00042667 * 445 * 5e6, rel=1e-4)
    assert answer.column("recommendations", "pad_decision") == [None]


def test_the_true_minimum_lies_past_a_local_one_as_the_mended_equation_6_says(tmp_path):
    model = changed(PLAIN, weight_lb=833, ground_kt='"3500 hours"', repair_time=None)
    answer = evaluated(tmp_path, model + "delay_cost = 32_500\n")
    assert (answer.column("at_mean_rate", "stepwise_units"), answer["units"]) == ([3], 5)
    assert any("local minimum" in note for note in answer["notes"])
    _, three, four, five, *_ = answer["tables"]["levels"]
    spare, missions = 354_000 + 833 * 16_500, 445 * 5e6
    top = 2 * spare - missions * four["gain"] - three["pad_failure"] * 32_500 * 445
    bottom = missions * (1 - five["pad_failure"])  # The print leaves out the 445 flights.
    assert five["gain"] - top / bottom == approx(answer["saving"] / bottom)


@pytest.mark.parametrize("mtbf", [150, 900, 12_000, 10**9])
def test_the_least_cost_is_that_of_enumeration(tmp_path, mtbf):
    answer = evaluated(tmp_path, changed(PLAIN, mtbf=f'"{mtbf} hours"'))
    expected = least_by_appendix(1 / mtbf).ravel()
    assert answer["units"] == 2 + expected.argmin()
    assert answer["expected_cost"] == approx(expected.min(), rel=1e-9)
    assert answer["saving"] == approx(np.sort(expected)[1] - expected.min(), rel=1e-7)


@pytest.mark.parametrize("fail_safe", [1, 2, 3])
def test_nothing_below_fail_safe_is_recommended_or_launched(tmp_path, fail_safe):
    model = changed(PLAIN, fail_safe_units=fail_safe, unit_cost=1e15, repair_time=None)
    answer = evaluated(tmp_path, model + "delay_cost = 1e9\n")
    assert (answer["units"], answer["level"]) == (fail_safe, "FS")
    assert answer.column("recommendations", "pad_decision") == ["repair"]
    assert answer.value("abort_probability") == approx(1 - math.exp(-fail_safe * 176 / 3500))


@pytest.mark.parametrize(("fail_safe", "operating"), [(2, 1), (3, 2)])
def test_standby_units_follow_table_5(tmp_path, fail_safe, operating):
    answer = evaluated(tmp_path, changed(PLAIN, redundancy='"standby"', fail_safe_units=fail_safe))
    x = operating * 176 / 3500
    gains = [x**k / math.factorial(k) * math.exp(-x) for k in (1, 2, 3)]
    assert answer.column("levels", "gain")[1:4] == approx(gains)
    pad = 1 - math.exp(-operating * 50 / 3500)
    assert answer.column("levels", "pad_failure")[:4] == approx([pad] * 4)


def test_flights_simulated_unit_by_unit_abort_as_often(tmp_path):
    model = changed(PLAIN, mtbf='"400 hours"', ground_kt='"2 hours"', unit_cost=3e7)
    answer = evaluated(tmp_path, changed(model, repair_time='"900 hours"'))
    assert answer.column("recommendations", "pad_decision") == ["launch"]
    lives = np.random.default_rng(1).exponential(400, (500_000, answer["units"]))
    assert answer.value("abort_probability") == approx(((lives > 178).sum(1) < 2).mean(), rel=0.03)


PHASES = """
phases = [
    { name = "countdown", duration = "50 hours", ground = true },
    { name = "boost", duration = "6 minutes", stress = 10 },
    { name = "climb", duration = "4 hours" },
    { name = "orbit", duration = "160 hours" },
    { name = "re-entry", duration = "1.75 hours", stress = 10 },
    { name = "glide", duration = "2 hours" },
    { name = "landing", duration = "0.25 hours", stress = 10 },
]
"""
PHASED = PHASES + changed(PLAIN, flight_kt=None, ground_kt=None)


@pytest.mark.parametrize(
    ("keys", "kt"),
    [
        ("", (187, 50)),
        ('idle_in = ["orbit"]', (27, 50)),
        ('idle_in = ["countdown"]', (187, 0)),
        ('flight_kt = "1 day"', (24, 50)),
    ],
)
def test_phases_give_the_reports_kt(tmp_path, keys, kt):
    [used] = evaluated(tmp_path, PHASED + keys)["tables"]["inputs"]
    assert (used["flight_kt"], used["ground_kt"]) == approx(kt)


@pytest.mark.parametrize(
    ("hours", "keys", "case", "cost"),
    [
        (30, "fuelled = false", "I", 30_000),
        (8, "", "II", 64_000),
        (18, "", "II", 144_000),
        (20, "", "III", 270_000),
        (8, '[delay]\nlongest_hold = "6 hours"\nrefuelling = 5', "III", 8_005),
    ],
)
def test_delays_are_priced_as_in_section_5_4(tmp_path, hours, keys, case, cost):
    model = changed(PLAIN, repair_time=f'"{hours} hours"') + keys
    [used] = evaluated(tmp_path, model)["tables"]["inputs"]
    assert (used["delay_case"], used["delay_cost"]) == (case, cost)


def test_kilograms_and_fits_give_the_same_answer(tmp_path):
    model = with_rate(1e9 / 3500, changed(PLAIN, weight_lb=None)) + "weight_kg = 25.85476509"
    assert evaluated(tmp_path, 'rate_unit = "FIT"\n' + model)["saving"] == approx(380_304, abs=1)
    model = "cost_per_kg = 36376.273261\n" + changed(PLAIN, cost_per_lb=None)
    assert evaluated(tmp_path, model)["saving"] == approx(380_304, abs=1)


def test_sensitivity_indices_are_near_those_read_off_the_nomograph_for_table_1(tmp_path):
    model = changed(PLAIN, mtbf='"1000 hours"', flight_kt='"27 hours"', unit_cost=262_000)
    model = changed(model, vehicles=5, cost_per_lb=40_000, weight_lb=3.5)
    answer = evaluated(tmp_path, 'criterion = "initial"\n' + model)
    assert answer["level"] == "FO2/FS"
    printed = {"flight_kt": 1.5, "mtbf": 1.55, "unit_cost": 3.5, "vehicles": 3.6, "flights": 7.6}
    printed |= {"ground_cost": 9.4, "cost_per_lb": 25, "weight_lb": 25.7, "flight_cost": 35}
    found = {row["input"]: row["index"] for row in answer["tables"]["sensitivity"]}
    assert found == approx(printed, rel=0.25)


def test_the_level_changes_just_where_the_sensitivity_table_says(tmp_path):
    model = changed(PLAIN, repair_time=None) + "delay_cost = 32_000\n"
    checked = 0
    for row in evaluated(tmp_path, model)["tables"]["sensitivity"]:
        for edge, units, step in [("low", "units_below", -1e-4), ("high", "units_above", 1e-4)]:
            if row[edge] is None or row["input"] in ("vehicles", "flights"):
                continue
            form = '"{} hours"' if row["input"] in ("mtbf", "flight_kt", "ground_kt") else "{}"
            for factor, expected in [(1 - step, 5), (1 + step, row[units])]:
                moved = changed(model, **{row["input"]: form.format(row[edge] * factor)})
                assert evaluated(tmp_path, moved)["units"] == expected
            checked += 1
    assert checked == 12


@pytest.mark.parametrize(
    ("model", "law"),
    [
        (with_rate('{ parameter = "IMU" }'), stats.gamma(2.5, scale=1 / 9000)),
        (literal_rate("{ median = 1e-5, p95 = 1e-4 }"), stats.lognorm(1.39987234, scale=1e-5)),
    ],
    ids=["published", "lognormal"],
)
def test_an_uncertain_rate_is_averaged_over(tmp_path, model, law):
    write_release(tmp_path, [("IMU", "hours", 2.5, 9000)])
    answer = evaluated(tmp_path, model)
    rates = np.geomspace(1e-11, 1, 4001)

    def mean(units, launch):
        costs = by_appendix(units, launch, rates)
        return integrate.simpson(costs * law.pdf(rates) * rates, x=np.log(rates))

    units = answer.column("costs", "units")
    expected = [min(mean(n, False), mean(n, n > 2)) for n in units]
    assert answer.column("costs", "total") == approx(expected, rel=1e-6)
    assert answer["units"] == units[np.argmin(expected)]
    drawn = law.ppf((np.arange(1000) + 0.5) / 1000)
    share = np.mean(2 + least_by_appendix(drawn).argmin(axis=0) == answer["units"])
    assert answer["probability_best"] == approx(share, abs=0.002)
    launch = answer.column("recommendations", "pad_decision") == ["launch"]
    upper = by_appendix(answer["units"], launch, law.ppf(0.95))
    assert answer.result("expected_cost")["upper"] == approx(upper, rel=1e-4)


def test_new_evidence_moves_the_recommendation_and_a_requirement_sees_it(tmp_path):
    model = with_rate('{ parameter = "IMU" }')
    model += '[[requirements]]\nresult = "units"\nat_most = 4'
    seen = []
    for release, hours in [("a" * 12, 9000), ("b" * 12, 900_000)]:
        write_release(tmp_path, [("IMU", "hours", 2.5, hours)], release)
        answer = evaluated(tmp_path, model)
        seen.append((answer["release_id"], answer["requirements"][0]["met"]))
    assert seen == [("a" * 12, False), ("b" * 12, True)]


def test_the_avionics_list_differs_from_the_report_as_the_manual_says(tmp_path):
    answer = evaluated(tmp_path, example("shuttle-avionics"))
    items, rules = avionics(), answer["tables"]["at_mean_rate"]
    assert [row["equipment"] for row in rules] == [item.name for item in items]
    more = []
    for item, row in zip(items, rules, strict=True):
        spare = item.unit_cost * 3 + item.weight_lb * 16_500
        scaled = spare * 445 * 5e6 / (346 * 4.3e6)
        costs = least_by_appendix(1 / item.mtbf_hours, kt=168, ground=0, spare=scaled)
        assert row["initial_units"] == 2 + costs.argmin()
        printed = {"FO/FS": 3, "FO2/FS": 4}[item.redundancy]
        assert row["initial_units"] - printed in (0, 1)
        more += [int(item.code[-2:])] * (row["initial_units"] - printed)
    assert more == [7, 11, 17, 18, 22, 24, 30, 31, 34]
    repaired = [n for n, row in enumerate(rules, 1) if row["initial_pad_decision"] == "repair"]
    assert repaired == [1, 2, 8, 10, 14, 25, 32, 35]
    policies = {row["policy"]: row for row in answer["tables"]["policies"]}
    total = sum(answer.column("recommendations", "expected_cost"))
    assert answer["expected_cost"] == approx(total) == policies["recommended"]["expected_cost"]
    three = sum(row["total"] for row in answer["tables"]["costs"] if row["units"] == 3)
    assert policies["all FO/FS"]["expected_cost"] == approx(three)
    assert answer["best_uniform_level"] == "FO2/FS"
    assert answer["saving_over_uniform"] == approx(policies["all FO2/FS"]["expected_cost"] - total)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"mtbf": '"10 hours"'}, "of flights abort"),
        ({"mtbf": '"40 hours"', "unit_cost": 1, "weight_lb": 0}, "were not tried"),
        ({"ground_kt": '"500 hours"'}, "more than one unit fails on the pad"),
    ],
)
def test_it_warns_where_the_method_is_strained(tmp_path, keys, words):
    assert words in " ".join(evaluated(tmp_path, changed(PLAIN, **keys))["warnings"])


MISTAKES = {
    "a number without its unit": (changed(PLAIN, mtbf=3500), "equipment.0.mtbf"),
    "an mtbf as a rate": (literal_rate(3500), 'mtbf = "3500 hours"'),
    "no rate unit": (with_rate(1e-4), "rate_unit"),
    "two rates": (PLAIN + "rate = 1e-4", "either rate or mtbf"),
    "no mtbf": (changed(PLAIN, mtbf='"0 hours"'), "above 0"),
    "no delay": (changed(PLAIN, repair_time=None), "delay_cost or a repair_time"),
    "no ground time": (changed(PLAIN, ground_kt=None), "no ground_kt"),
    "kt twice": (PHASES + PLAIN, "flight_kt: the phases"),
    "a phase": (PHASED + 'idle_in = ["orbits"]', "Did you mean 'orbit'?"),
    "a code": (PLAIN + 'catalogue = "GAC-1"', "GAC-01 to GAC-36"),
    "a key": (PLAIN + "wieght_lb = 3", "Did you mean 'weight_lb'?"),
    "free spares": (changed(PLAIN, unit_cost=0, weight_lb=0), "must cost something"),
    "a low baseline": (changed(IMU, baseline_units=1), "below fail_safe_units"),
    "active, some off": (PLAIN + "operating_units = 1", "standby"),
    "twins": (PLAIN + '[[equipment]]\ncatalogue = "GAC-15"', "2 are named 'IMU'"),
    "times": ('times = ["1 year"]\n' + PLAIN, "no mission times"),
}


@pytest.mark.parametrize(("model", "words"), MISTAKES.values(), ids=MISTAKES)
def test_mistakes_are_named(tmp_path, model, words):
    assert words in refusal(tmp_path, model)
