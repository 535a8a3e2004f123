"""The mission model against RADC-TR-85-229, closed forms and simulation."""

import itertools
import math

import numpy as np
import pytest
from decision_models import changed, evaluated, example, manual_models, refusal
from pytest import approx
from scipy import integrate, special, stats

OBSERVATION = example("observation-mission")
HEAD = 'kind = "mission"\nrate_unit = "per year"\n'


def string(rate="0.14", times='["5 years"]', top="", keys=""):
    return f'{HEAD}times = {times}\n{top}\n[[parts]]\nname = "a"\nrate = {rate}\n{keys}\n'


def primary(rate, years, b=0.12):
    """Section 5.2.2, step by step."""
    m = rate / 2.82
    a = (2**b / 2) / m
    return np.exp(-m * years) * np.exp(-(years**b) / a)


def test_the_five_segment_case(tmp_path):
    answer = evaluated(tmp_path, OBSERVATION)
    assert answer["reliability"] == approx(0.61914, abs=5e-6)
    assert answer["handbook_reliability"] == approx(0.23193, abs=5e-6)
    assert answer.column("segments", "unit_reliability") == approx([0.69762], abs=5e-6)
    assert answer.column("segments", "parts_rate") == approx([0.14 / 2.82])
    assert (answer["release_id"], answer["warnings"]) == (None, [])


@pytest.mark.parametrize(
    ("mission_type", "b", "ma"),
    [
        ("general", 0.12, 0.5434),
        ("communication", 0.4, 0.6598),
        ("navigation", 0.9, 0.9330),
        ("observation", 0.13, 0.5471),
        ("scientific", 0.09, 0.5322),
    ],
)
def test_table_5_1(tmp_path, mission_type, b, ma):
    answer = evaluated(tmp_path, string(top=f'mission_type = "{mission_type}"'))
    [row] = answer["tables"]["factors"]
    assert (row["b"], row["ma"]) == (b, approx(ma, abs=5e-5))
    assert answer["reliability"] == approx(primary(0.14, 5, b))


def test_table_5_2_and_the_approximations(tmp_path):
    years = np.arange(1, 15) / 2
    printed = np.array([0.5, 1, 1.2, 1.4, 1.6, 1.8, 2, 2.2, 2.4, 2.6, 2.8, 3, 3.2, 3.4])
    times = str([f"{each} years" for each in years])
    answer = evaluated(tmp_path, string("0.25", times, 'procedure = "piecewise"'))
    assert answer.column("procedures", "chargeable_years") == approx(printed)
    assert answer.column("procedures", "piecewise") == approx(np.exp(-0.25 * printed))
    assert answer.column("procedures", "halved") == approx(np.exp(-0.125 * years))
    assert answer.column("procedures", "handbook") == approx(np.exp(-0.25 * years))
    assert answer["reliability"] == approx(math.exp(-0.25 * 3.4))
    # It is meant to approximate the primary procedure, which it does only with L.
    ratios = np.log(answer.column("procedures", "piecewise")) / np.log(primary(0.25, years))
    assert abs(ratios[1:] - 1).max() < 0.03


def test_the_single_term_weibull(tmp_path):
    answer = evaluated(tmp_path, example("single-term-weibull"))
    assert answer.column("weibull", "a") == approx([10.348], abs=5e-4)
    assert answer["reliability"] == approx(0.6598, abs=5e-5)
    assert answer["exponential_reliability"] == approx(0.85**3.5)
    scale = 10.34825 ** (1 / 0.75)
    mean = scale * special.gamma(1 + 1 / 0.75) * special.gammainc(1 / 0.75, (7 / scale) ** 0.75)
    assert answer["mean_mission_duration"] == approx(mean, rel=1e-5)


def test_table_2_5_and_the_mission_value(tmp_path):
    [model] = [text for text in manual_models("mission-model.md") if "until_reliability" in text]
    answer = evaluated(tmp_path, model)
    assert answer["handbook_time_to_reliability"] == approx(3.49, abs=5e-3)
    assert answer["time_to_reliability"] == approx(14.57, abs=5e-3)
    assert answer.column("segments", "rate") == approx([0.43], abs=5e-3)
    assert answer.column("weibull", "a") == approx([1.43], abs=0.01)
    years = answer["time_to_reliability"]
    mean, _ = integrate.quad(lambda t: 1 - (1 - math.exp(-(t**0.28) / 1.42115)) ** 2, 0, years)
    assert answer["planned_mean_mission_duration"] == approx(mean, rel=1e-4)
    assert answer["planned_mission_value"] == approx(mean / 3 - 0.05 * years - 1, abs=1e-3)
    for row in answer["tables"]["planning"]:
        assert row["approx_duration"] == approx(0.7 * row["years"])
        assert row["approx_value"] == approx((0.7 / 3 - 0.05) * row["years"] - 1, abs=1e-4)


def test_table_2_6(tmp_path):
    def model(**redundant):
        text = 'kind = "mission"\ntimes = ["5 years"]\n'
        text += '[weibull]\nshape = 0.28\nat = "2 years"\napplies_to = "units"\n'
        for name, reliability in {"A": 0.9, "B": 0.8, "C": 0.7}.items():
            text += f'[[parts]]\nname = "{name}"\nreliability = {reliability}\nat = "5 years"\n'
            text += "units = 2\nneeded = 1\n" * (name in redundant)
        return evaluated(tmp_path, text)

    answer = model()
    assert answer.column("weibull", "a") == approx([28.81, 13.60, 8.51], abs=5e-3)
    assert answer.column("segments", "reliability") == approx([0.832, 0.891, 0.947], abs=5e-4)
    assert answer["reliability"] == approx(0.702, abs=5e-4)
    assert model(A=True)["reliability"] == approx(0.74, abs=5e-3)
    assert model(A=True, C=True)["handbook_reliability"] == approx(0.72, abs=5e-3)


@pytest.mark.parametrize(("procedure", "at_five"), [("handbook", 0.23193), ("primary", 0.61914)])
def test_a_weibull_matched_to_the_system(tmp_path, procedure, at_five):
    model = f'{OBSERVATION}[weibull]\nat = "5 years"\nmatched_to = "{procedure}"\n'
    expected = [at_five ** ((years / 5) ** 0.75) for years in (1, 3, 5)]
    assert evaluated(tmp_path, model).column("procedures", "weibull") == approx(expected, rel=1e-4)


def test_a_weibull_of_given_scale(tmp_path):
    model = 'kind = "mission"\nuntil_reliability = 0.5\n[weibull]\nshape = 8\nscale = "12 years"'
    answer, law = evaluated(tmp_path, model), stats.weibull_min(8, scale=12)
    assert answer["time_to_reliability"] == approx(law.median())
    assert answer["planned_mean_mission_duration"] == approx(
        integrate.quad(law.sf, 0, law.median())[0]
    )


@pytest.mark.parametrize(
    ("rate", "unit"),
    [(0.14 / 8766, "per hour"), (0.14 / 8766e-6, "per million hours"), (0.14 / 8766e-9, "FIT")],
)
def test_units(tmp_path, rate, unit):
    answer = evaluated(tmp_path, string(rate, keys=f'rate_unit = "{unit}"'))
    assert answer["reliability"] == approx(primary(0.14, 5))


def test_a_nested_parts_list_by_enumeration(tmp_path):
    model = f"""{HEAD}times = ["4 years"]
        [[segments]]
        name = "computer"
        units = 2
        needed = 1
        duty_cycle = 0.5
        dormant_factor = 0.1
        parts = [
            {{ name = "chip", rate = 0.01, quantity = 7, duty_cycle = 0.4 }},
            {{ name = "memory", rate = 0.3, units = 3, needed = 2 }},
        ]
        [[parts]]
        name = "wheel"
        rate = 0.2
        units = 4
        needed = 3
        quantity = 2"""
    chips, memory, wheel = (primary(rate, 4) for rate in (0.07 * 0.4 * 0.55, 0.3 * 0.55, 0.2))
    chances, expected = [chips, *[memory] * 3] * 2, 0.0
    for up in itertools.product((0, 1), repeat=8):
        if any(up[first] and sum(up[first + 1 : first + 4]) >= 2 for first in (0, 4)):
            expected += math.prod(p if u else 1 - p for p, u in zip(chances, up, strict=True))
    expected *= stats.binom.sf(2, 4, wheel) ** 2
    assert evaluated(tmp_path, model)["reliability"] == approx(expected, rel=1e-12)


def test_digits_are_kept_at_both_ends(tmp_path):
    keys, top = "units = 3\nneeded = 1", 'procedure = "handbook"'
    assert 1 - evaluated(tmp_path, string("1e-5", '["10 years"]', top, keys))[
        "reliability"
    ] == approx(math.expm1(-1e-4) ** 3 * -1, rel=1e-3, abs=0)
    low = evaluated(tmp_path, string("20", top=top, keys=keys))
    assert low["reliability"] == approx(3 * math.exp(-100), rel=1e-9, abs=0)
    assert low["mean_mission_duration"] == approx((1 + 1 / 2 + 1 / 3) / 20)
    perfect = evaluated(tmp_path, string("0", '["0 years", "5 years"]'))
    assert (perfect["reliability"], perfect["mean_mission_duration"]) == (1, approx(5))


def test_a_survivor_does_not_meet_the_early_hazard_again(tmp_path):
    model = string(top='survived = "3 years"', keys="units = 2\nneeded = 1")
    unit = primary(0.14, 5) / primary(0.14, 3)
    answer = evaluated(tmp_path, model)
    assert answer["reliability"] == approx(1 - (1 - unit) ** 2)
    ahead, _ = integrate.quad(lambda t: 1 - (1 - primary(0.14, t) / primary(0.14, 3)) ** 2, 3, 5)
    assert answer["mean_mission_duration"] == approx(3 + ahead)
    assert "count from launch" in refusal(tmp_path, changed(model, times='["2 years"]'))
    weibull = 'survived = "2 years"\n' + example("single-term-weibull")
    assert evaluated(tmp_path, weibull)["reliability"] == approx(0.6598 / 0.85, abs=1e-4)


def test_bounds_follow_an_uncertain_rate(tmp_path):
    top = 'procedure = "handbook"\nuntil_reliability = 0.5\nconfidence = 0.8'
    answer = evaluated(tmp_path, string("{ gamma = [3, 20] }", top=top))
    low, high = stats.gamma(3, scale=1 / 20).ppf([0.1, 0.9])
    found = answer.result("reliability")
    expected = [(20 / 25) ** 3, math.exp(-5 * high), math.exp(-5 * low)]
    assert [found[key] for key in ("value", "lower", "upper")] == approx(expected, rel=1e-4)
    found = answer.result("time_to_reliability")
    expected = [20 * (2 ** (1 / 3) - 1), math.log(2) / high, math.log(2) / low]
    assert [found[key] for key in ("value", "lower", "upper")] == approx(expected, rel=1e-4)
    assert answer.value("mean_mission_duration") == approx(10 * (1 - 0.8**2), rel=1e-4)


def test_a_requirement_and_the_warning_of_reach(tmp_path):
    requirement = '[[requirements]]\nat_least = 0.6\nat = "9 years"'
    answer = evaluated(tmp_path, string(keys=requirement))
    [verdict] = answer["requirements"]
    assert (verdict["met"], verdict["achieved"]) == (False, approx(primary(0.14, 9)))
    assert "extrapolation" in answer["warnings"][0]


WEIBULL = 'kind = "mission"\ntimes = ["5 years"]\n[weibull]\n'


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (changed(OBSERVATION, rate_unit=None), "segments.0.rate: set rate_unit"),
        (changed(OBSERVATION, rate_unit='"per yr"'), "Did you mean 'per year'?"),
        (changed(OBSERVATION, mission_type='"observaton"'), "Did you mean 'observation'?"),
        (changed(OBSERVATION, units=None), "units and needed go together"),
        (changed(OBSERVATION, needed=None), "units and needed go together"),
        (changed(OBSERVATION, needed=3), "only 2 units"),
        (changed(OBSERVATION, times=None), "times: add times"),
        (changed(OBSERVATION, rate=None), "exactly one of rate, reliability and parts"),
        (changed(OBSERVATION, rate="1e300"), "Check the unit"),
        (changed(OBSERVATION, rate='{ parameter = "x" }'), "remove rate_unit"),
        (OBSERVATION + "duty_cyle = 0.5", "Did you mean 'duty_cycle'?"),
        (OBSERVATION + "dormant_factor = 0.1", "needs duty_cycle"),
        (string(keys='[[parts]]\nname = "a"\nrate = 1'), "2 are named 'a'"),
        (string("0", top="until_reliability = 0.5"), "never falls"),
        (string(top='procedure = "weibull"'), "needs a [weibull] table"),
        (string(top='procedure = "halved"\nrate_source = "test"'), "corrects handbook rates"),
        (HEAD, "give [[segments]], [[parts]] or a [weibull] table"),
        (WEIBULL + "reliability = 0.9", "needs its time"),
        (WEIBULL + 'at = "2 years"', "give the reliability at that time"),
        (WEIBULL + 'at = "2 years"\nreliability = 1', "above 0 and below 1"),
        (WEIBULL + 'scale = "9 years"\nshape = 0', "give a shape from"),
        (WEIBULL + 'scale = "9 years"\napplies_to = "units"', "go with at alone"),
        (WEIBULL + 'fleet = "all"\nshape = 1', "remove shape"),
        ('mission_type = "scientific"\n' + WEIBULL + 'fleet = "all"', "as weibull.fleet"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_mistakes_are_refused(tmp_path, model, message):
    assert message in refusal(tmp_path, model)
