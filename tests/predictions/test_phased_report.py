"""Phased missions against NASA TN D-1558 and closed forms, and their refusals."""

import math

import pytest
from decision_models import evaluated, example, manual_models, refusal
from pytest import approx
from releases import write_release
from scipy import stats

from orbitrel.predictions.phased import diagram

OVERRIDE = example("crew-override")
[PAIR] = manual_models("phased-missions.md")


def one_phase(equipment, needs, duration="1 hour", rest=""):
    return (
        f'kind = "phased_mission"\nrate_unit = "per hour"\n[equipment]\n{equipment}\n'
        f'[[phases]]\nname = "all"\nduration = "{duration}"\nneeds = "{needs}"\n{rest}'
    )


def test_figure_5(tmp_path):
    blocks = "\n".join(f"{name} = {{ reliability = 0.9 }}" for name in "ABCDEFGHJ")
    logic = "J and (B and (E and G or F and H) or not B and A and (C and G or D and H))"
    assert evaluated(tmp_path, one_phase(blocks, logic))["mission_success"] == approx(
        0.8588349, abs=1e-12
    )


def test_equation_29(tmp_path):
    assert evaluated(tmp_path, OVERRIDE)["mission_success"] == approx(0.9684, abs=1e-12)
    once = OVERRIDE.replace('action = "continuing"', 'action = "one_time"')
    assert evaluated(tmp_path, once)["mission_success"] == approx(0.972, abs=1e-12)


def test_equation_26(tmp_path):
    rest = """[conditions]
        hard = 0.1
        night = 0.3
        [crew]
        pull = { action = "one_time", reliability = 0.99, given = { hard = 0.6, night = 0.8 } }"""
    model = one_phase("", "pull", rest=rest)
    expected = 0.1 * 0.6 + 0.3 * 0.8 + 0.6 * 0.99
    assert evaluated(tmp_path, model)["mission_success"] == approx(expected)
    assert "cannot add to over 1" in refusal(tmp_path, model.replace("0.3", "0.95"))
    assert "Did you mean 'hard'?" in refusal(tmp_path, model.replace("hard = 0.6", "hrd = 0.6"))


def test_the_mean_time_to_failure_is_t_over_r_plus_one(tmp_path):
    model = one_phase('fan = { failures = 2, tested_for = "600 hours" }', "fan", "20 hours")
    answer = evaluated(tmp_path, model)
    assert answer.column("point_estimates", "mission_success") == approx([math.exp(-20 / 200)])
    found, rates = answer.result("mission_success"), stats.chi2(6).ppf([0.95, 0.05]) / 1200
    expected = [(600 / 620) ** 3, *(math.exp(-20 * rate) for rate in rates)]
    assert [found[key] for key in ("value", "lower", "upper")] == approx(expected, rel=1e-5)


@pytest.mark.parametrize("failures", [0, 3])
def test_a_go_no_go_device(tmp_path, failures):
    model = one_phase(f"bolt = {{ failures = {failures}, trials = 40 }}", "bolt")
    answer, law = evaluated(tmp_path, model), stats.beta(failures + 0.5, 40.5 - failures)
    assert answer.column("point_estimates", "loss") == approx([failures / 40])
    found = answer.result("loss")
    expected = [law.mean(), *law.ppf([0.05, 0.95])]
    assert [found[key] for key in ("value", "lower", "upper")] == approx(expected, rel=1e-3)


def test_table_1_by_the_reports_equations(tmp_path):
    """Two batteries: both for the normal mode, and either for the minimum one."""
    start, end, down = (math.exp(-0.01 * hours) for hours in (1.5, 3, 3.5))

    def either(t):
        return 1 - (1 - t) ** 2

    # Equations 10, 11 and 19, for the second orbit.
    needed = start**2 - end**2
    able = start**2 * either(end / start) - end**2
    completed = 0.99 * (start**2 * either(down / start) - end**2 * either(down / end))
    expected = {
        "reached": (start**2, None),
        "abort_needed": (needed, needed / start**2),
        "able_to_abort": (able, able / needed),
        "unable_to_abort": (needed - able, 1 - able / needed),
        "abort_completed": (completed, completed / able),
        "abort_failed": (able - completed, 1 - completed / able),
        "loss": (needed - completed, (needed - completed) / start**2),
    }
    rows = [row for row in evaluated(tmp_path, PAIR)["tables"]["table_1"] if "2" in row["phase"]]
    assert [row["event"] for row in rows] == list(expected)
    for row in rows:
        assert (row["probability"], row["conditional"]) == approx(expected[row["event"]])


def test_table_1_has_bounds(tmp_path):
    answer = evaluated(tmp_path, PAIR.replace("{ rate = 0.01 }", "{ rate = { gamma = [2, 200] } }"))
    [row] = [r for r in answer["tables"]["table_1"][7:14] if r["event"] == "abort_needed"]
    expected = [-math.expm1(-3 * rate) for rate in stats.gamma(2, scale=0.005).ppf([0.05, 0.95])]
    assert [row["conditional_lower"], row["conditional_upper"]] == approx(expected, rel=1e-4)
    assert row["lower"] < row["probability"] < row["upper"]


def test_tiny_and_huge_risks_keep_their_digits(tmp_path):
    units = "a = { rate = 1e-10 }\nb = { like = 'a' }\nc = { failure_probability = 1e-18 }"
    answer = evaluated(tmp_path, one_phase(units, "a or b or c"))
    assert (answer["loss"], answer["flight_safety"]) == (approx(1e-38, rel=1e-9, abs=0), 1)
    answer = evaluated(tmp_path, one_phase("a = { rate = 100 }", "a"))
    assert answer["mission_success"] == approx(math.exp(-100), rel=1e-12, abs=0)


def test_a_published_parameter_is_shared_by_its_units(tmp_path):
    write_release(tmp_path, [("FAN", "hours", 2, 100), ("BOLT", "demands", 1, 19)])
    units = """a = { rate = { parameter = "fan" } }
        b = { rate = { parameter = "fan" } }
        bolt = { reliability = { parameter = "bolt" } }"""
    rest = '[[requirements]]\nresult = "flight_safety"\nat_least = 0.9\nconfidence = 0.9'
    answer = evaluated(tmp_path, one_phase(units, "(a or b) and bolt", "10 hours", rest))
    assert answer["flight_safety"] == approx((2 / 1.1**2 - 1 / 1.2**2) * 0.95, rel=1e-4)
    assert [each["component"] for each in answer["parameters"]] == ["FAN", "BOLT"]
    assert not answer["requirements"][0]["met"]


def test_reliability_through_phases_carries_on_into_an_abort(tmp_path):
    through = "{ reliability_through = { 'orbit 2' = 0.970445533548508 } }"
    answer = evaluated(tmp_path, PAIR.replace("{ rate = 0.01 }", through))
    assert answer["loss"] == approx(evaluated(tmp_path, PAIR)["loss"])


def test_drivers(tmp_path):
    units = "\n".join(f"{n} = {{ reliability = {r} }}" for n, r in {"a": 0.9, "b": 0.8}.items())
    answer = evaluated(tmp_path, one_phase(f"{units}\nspare = {{ like = 'a' }}", "a and b"))
    assert answer.column("drivers", "item") == ["b", "a"]
    assert answer.column("drivers", "of_loss") == approx([1 - 0.1 / 0.28, 1 - 0.2 / 0.28])
    assert answer["warnings"] == ["equipment: nothing uses spare, so it is left out."]


def test_a_deep_diagram(tmp_path):
    units = "\n".join(f"u{n} = {{ rate = 1e-4 }}" for n in range(1500))
    model = one_phase(units, f"at_least(2, {', '.join(f'u{n}' for n in range(1500))})", "7e4 hours")
    expected = stats.binom.sf(1, 1500, math.exp(-7))
    assert evaluated(tmp_path, model)["mission_success"] == approx(expected)


def test_a_model_that_is_too_large_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(diagram, "MOST_BRANCHES", 20_000)
    units = "\n".join(f"{side}{n} = {{ rate = 0.1 }}" for side in "ab" for n in range(30))
    rows = " or ".join(f"{side}{n}" for side in "ab" for n in range(30))
    pairs = " and ".join(f"(a{n} or b{n})" for n in range(30))
    message = refusal(tmp_path, one_phase(units, f"({rows}) and {pairs}"))
    assert "too large to evaluate exactly: it needs over 20,000" in message


def test_too_many_samples_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("orbitrel.predictions.phased.probabilities.MOST_NUMBERS", 20_000)
    model = one_phase("a = { failures = 1, trials = 9 }", "a")
    assert "Set samples to 5,000 or fewer" in refusal(tmp_path, model)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("battery_a and", "batery_a and", "Did you mean 'battery_a'?"),
        ("battery_a and", "battery_a &", "cannot read"),
        ("battery_a and", "battery_a AND", "cannot read"),
        ("battery_a and", "battery_a # and", "cannot read"),
        ("battery_a and", "battery_a.minimum and", "has no modes"),
        ("battery_a and", "power and", "cannot need itself: power needs power"),
        ("battery_a and", "at_least(2, battery_a) and", "cannot need 2 of 1"),
        ("battery_a and", "at_least(2, battery_a, battery_a) and", "one thing twice"),
        ("battery_a or battery_b", "battery_a and parachute", "the minimum mode does not"),
        ("[aborts.early_return]", "[aborts.early_retrun]", "Did you mean 'early_retrun'?"),
        ('like = "battery_a"', 'like = "battery"', "Did you mean 'battery_a'?"),
        ('rate_unit = "per hour"', "", "equipment.battery_a.rate: set rate_unit"),
        ('rate_unit = "per hour"', 'times = ["1 hour"]', "no mission times"),
        ("{ rate = 0.01 }", "0.01", "say what this is"),
        ("rate = 0.01", "rate = 1e308", "cannot be meant"),
        ("rate = 0.01", "failures = 1", "either tested_for or trials"),
        ("rate = 0.01", "failures = 3, trials = 2", "more failures than trials"),
        ("rate = 0.01", "reliability = 1.2", "cannot be above 1"),
        ("rate = 0.01", "rate = 1, rate_factors = { orbit1 = 2 }", "Did you mean 'orbit 1'?"),
        ("rate = 0.01", "reliability_through = { 'orbit 1' = 0.8, 'orbit 2' = 0.9 }", "it rises"),
        ("parachute = ", "main-chute = ", "a name starts with a letter"),
        ("parachute = ", "power = ", "taken in [equipment]"),
        ('"orbit 2"', '"orbit 1"', "two phases are named"),
        ('"30 minutes"', "30", "not a time with its unit"),
    ],
)
def test_mistakes_are_refused(tmp_path, old, new, message):
    assert old in PAIR
    assert message in refusal(tmp_path, PAIR.replace(old, new))
