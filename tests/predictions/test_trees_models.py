"""Model files: the report's cases, each kind of event, and mistakes."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from decision_models import manual_models
from releases import write_release
from scipy import stats
from tree_models import close, predicted, rows_of, top_of

from orbitrel import catalogue
from orbitrel.errors import OrbitrelError
from orbitrel.predictions.betas import ReliabilityBeta
from orbitrel.service import api

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples" / "models"
PAGE_MODELS = manual_models("fault-trees.md")


def diagram(block, extra="", **components):
    lines = [f"components.{name} = {{ {keys} }}" for name, keys in components.items()]
    return "\n".join(['kind = "block_diagram"', extra, f"blocks.system = {{ {block} }}", *lines])


def values(prediction, name="top_event_probability"):
    return [result.value for result in prediction.results if result.name == name]


def test_the_mercury_ion_system():
    prediction = api.predict(EXAMPLES / "mercury-ion.toml")
    gates, methods = rows_of(prediction, "gates"), rows_of(prediction, "methods")
    printed = {
        "propellant_supply": (93.2741, 1.2352),
        "power_conditioners": (182.2276, -0.8590),
        "thrusters": (5.7836, 2.1484),
    }
    for name, beta in printed.items():
        found = gates[name]["report_alpha"], gates[name]["report_beta"]
        assert found == pytest.approx(beta, abs=1e-4)
    moments, exact = methods["moments"], methods["decision diagram"]
    assert (moments["mean"], moments["variance"]) == pytest.approx((0.666673, 0.018984), abs=1e-6)
    bounds = [moments[f"lower_{level}"] for level in (80, 90, 95)]
    assert bounds == pytest.approx([0.5484, 0.4788, 0.4222], abs=5e-5)
    assert exact["mean"] == close(moments["mean"])
    assert next(iter(rows_of(prediction, "uncertainty_drivers"))) == "thruster"

    chance = np.random.default_rng(1)
    supply, conditioner, thruster = (
        chance.beta(a + 1, b + 1, 200_000)
        for a, b in [(93.2741, 1.2352), (35.469, -0.3431), (5.3457, 6.7)]
    )
    system = supply * (1 - (1 - conditioner) ** 2) * (1 - (1 - thruster) ** 2)
    assert exact["lower_90"] == pytest.approx(np.quantile(system, 0.1), abs=0.003)


def test_the_propellant_supply_follows_the_printed_component_runs():
    prediction = api.predict(EXAMPLES / "mercury-propellant-supply.toml")
    runs = [(0.998945, 0.978552), (0.999520, 0.998730)]
    runs += [(0.999601, 0.985952), (0.998118, 0.981127)] * 2
    expected = math.prod(ReliabilityBeta.of_bounds(*run).mean for run in runs)
    expected *= ReliabilityBeta.of_bounds(0.999085, 0.992625).moments.second_moment
    assert prediction.headline["reliability"] == pytest.approx(expected, abs=3e-5)
    assert prediction.headline["reliability"] == pytest.approx(0.976840, abs=1e-3)
    first, _, last = values(prediction)
    assert first == close(last / 5, 0.02)


def test_the_attitude_control_example_against_a_simulation():
    prediction = api.predict(EXAMPLES / "attitude-control.toml")
    chance, size, time = np.random.default_rng(2), 400_000, 5 * 8766e-6
    sigma = math.log(3) / stats.norm.ppf(0.95)
    wheel = chance.lognormal(math.log(1.5), sigma, size) * time
    valve = chance.lognormal(math.log(2) - sigma**2 / 2, sigma, size) * time
    wheels = 1 - np.exp(-0.1 * wheel) * stats.binom.cdf(1, 4, 1 - np.exp(-0.9 * wheel))
    top = 1 - math.exp(-0.02 * time) * (1 - wheels * (1 - np.exp(-valve)))
    assert top_of(prediction) == close(top.mean(), 0.01)
    assert prediction.requirements[0].achieved == pytest.approx(np.quantile(1 - top, 0.1), abs=4e-4)
    assert prediction.ok and not values(prediction, "reliability_by_moments")
    assert re.search("shared between branches.*power_bus.*lot spans gates", prediction.notes[0])


@pytest.mark.parametrize("text", PAGE_MODELS)
def test_the_manuals_models_evaluate(tmp_path, text):
    assert 0 < top_of(predicted(tmp_path, text)) < 0.1


def test_ten_of_twelve(tmp_path):
    unit, block = "report_beta = [28.0522, -0.7334], count = 12", 'needed = 10, of = ["unit"]'
    same = rows_of(predicted(tmp_path, diagram(block, unit=unit)), "gates")["system"]
    assert (same["mean"], same["second_moment"]) == pytest.approx(
        (0.99679445, 0.99390757), abs=1e-8
    )
    apart = predicted(tmp_path, diagram(block, unit=f"{unit}, independent = true"))
    assert values(apart, "reliability") == pytest.approx([0.99984445], abs=1e-8)
    assert values(apart, "reliability_by_moments") == pytest.approx([0.99984445], abs=1e-8)


@pytest.mark.parametrize("needed", [2, 3, 4])
def test_the_variance_of_unlike_m_of_n(tmp_path, needed):
    shapes = {"a": (8, 2), "b": (3, 1), "c": (20, 0.5), "d": (5, 5), "e": (9, 1)}
    parts = {name: f"report_beta = [{a - 1}, {b - 1}]" for name, (a, b) in shapes.items()}
    prediction = predicted(tmp_path, diagram(f"needed = {needed}, of = {list(parts)}", **parts))
    states = np.array([s for s in np.ndindex(*[2] * 5) if sum(s) >= needed])
    both = states[:, None] + states
    a, b = np.array(list(shapes.values())).T
    second = (stats.betabinom.pmf(both, 2, a, b) / np.where(both == 1, 2, 1)).prod(axis=2).sum()
    assert rows_of(prediction, "gates")["system"]["second_moment"] == close(second)


def test_an_inhibit_gate_and_a_fit_to_bounds(tmp_path):
    cathode = "reliability_median = 0.894764, reliability_p05 = 0.650401"
    block = 'inhibit = "cathode", condition_probability = 0.25'
    gate = rows_of(predicted(tmp_path, diagram(block, cathode=cathode)), "gates")["system"]
    law = stats.beta(1.1683, 7.6254)
    assert (1 - gate["mean"], gate["variance"]) == close((law.mean() / 4, law.var() / 16), 1e-4)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ('rate = 0.1, rate_unit = "per year", duty_cycle = 0.5', [0.05, 0.2]),
        ('rate = 500, rate_unit = "FIT", duty_cycle = 0', [0, 0]),
        ("rate_per_cycle = 1e-4", [0.005, 0.02]),
        ("rate_per_cycle = 1e-4, cycles = 40", [0.001, 0.004]),
    ],
)
def test_use_grows_with_mission_time(tmp_path, keys, expected):
    extra = 'times = ["1 year", "4 years"]\nprofile = { mission_time = "4 years", cycles = 200 }'
    prediction = predicted(tmp_path, diagram('series = ["a"]', extra, a=keys))
    assert values(prediction) == close(-np.expm1(-np.array(expected)))


def test_a_requirement_adds_to_the_mission_time(tmp_path):
    extra = 'profile.mission_time = "5 years"\nrequirements = [{ at_least = 0.85, at = "1 year" }]'
    parts = {"a": 'rate = 0.1, rate_unit = "per year"', "b": "reliability = 0.99"}
    prediction = predicted(tmp_path, diagram('series = ["a", "b"]', extra, **parts))
    assert prediction.headline["reliability"] == close(0.99 * math.exp(-0.5))
    assert prediction.requirements[0].achieved == close(0.99 * math.exp(-0.1))
    assert prediction.warnings == ("These have the same probability at every time: b.",)


def test_a_catalogue_profile_scales_and_can_be_overridden(tmp_path):
    def supply(mission, operating, own="", **options):
        extra = f'profile = {{ mission_time = "{mission} h", operating_time = "{operating} h" }}'
        text = diagram('series = ["a"]', extra, a=f'catalogue = "HC"{own}')
        return top_of(predicted(tmp_path, text, **options))

    half = supply(21900, 3177)
    assert supply(43800, 6354, times=["21900 hours"]) == close(half)
    assert supply(43800, 6354, ', profile.operating_time = "3177 h"') == close(half)
    assert supply(43800, 6354, times=["0 hours"]) == 0
    assert supply(43800, 6354) == close(1.1683 / (7.6254 + 1.1683), 2e-3)


def test_time_pressurised_before_launch_does_not_scale(tmp_path):
    def bladder(mission, pressurised, **options):
        extra = (
            f'profile = {{ mission_time = "{mission} h", pressurised_time = "{pressurised} h" }}'
        )
        text = diagram('series = ["a"]', extra, a='catalogue = "BB"')
        return top_of(predicted(tmp_path, text, **options))

    assert bladder(9000, 10000, times="3000 hours") == close(bladder(3000, 4000))


def test_a_one_shot_device_cannot_fail_before_it_fires(tmp_path, monkeypatch):
    term = catalogue.Term(form="lognormal", measure="years to firing", median=12, p95=8, spread=0.4)
    squib = replace(catalogue.find("HC"), terms=(term,))
    monkeypatch.setattr(catalogue, "find", lambda code: squib)
    extra = 'profile = { mission_time = "9 years", firing_time = "5 years" }'
    text = diagram('series = ["a"]', extra, a='catalogue = "squib"')
    before, at, after = values(predicted(tmp_path, text, times=["4 years", "5 years", "9 years"]))
    assert before == 0 < at == after


@pytest.mark.parametrize(("other", "shared"), [("", True), (', lot = "B"', False)])
def test_references_to_one_parameter_share_a_draw(tmp_path, other, shared):
    write_release(tmp_path, [("valve", "hours", 2, 1e5)])
    rate = 'rate = { parameter = "valve", factor = 2 }'
    text = diagram('parallel = ["a", "b"]', 'times = ["5000 hours"]', a=rate, b=rate + other)
    prediction = predicted(tmp_path, text)
    one, both = 1.1**-2, 1.2**-2
    assert prediction.release_id == "0123456789ab"
    assert prediction.headline["point_estimate"] == close(math.expm1(-0.2) ** 2)
    assert top_of(prediction) == close(1 - 2 * one + (both if shared else one**2))


def test_probabilities_from_published_parameters(tmp_path):
    write_release(tmp_path, [("valve", "hours", 2, 1e5), ("squib", "demands", 1, 99)])
    parts = {
        "a": 'failure_probability = { parameter = "valve", over = "10000 hours" }',
        "b": 'failure_probability = { parameter = "squib", demands = 3 }, independent = true',
    }
    prediction = predicted(tmp_path, diagram('series = ["a", "b"]', **parts))
    assert prediction.headline["reliability"] == close(1.1**-2 * 99 / 102)
    assert "flatters redundancy" in prediction.warnings[0]


def standby(folder, block, **parts):
    return predicted(folder, diagram(block, 'times = ["1 hour"]\nrate_unit = "per hour"', **parts))


@pytest.mark.parametrize("hazard", [1e-7, 0.3, 25, 1e12])
def test_like_cold_spares_have_an_erlang_life(tmp_path, hazard):
    prediction = standby(tmp_path, 'cold_standby = ["a"]', a=f"rate = {hazard}, count = 3")
    assert top_of(prediction) == close(stats.gamma.cdf(hazard, 3), 1e-11)
    assert "cold standby (system)" in prediction.notes[0]


def test_unlike_cold_spares_with_a_switch(tmp_path):
    block = 'cold_standby = ["a", "spare"], switch_failure_probability = 0.1 }\n'
    block += 'blocks.spare = { series = ["b", "c"]'
    prediction = standby(tmp_path, block, a="rate = 0.2", b="rate = 0.3", c="rate = 0.4")
    expected = math.exp(-0.2) + 0.9 * 0.2 / 0.5 * (math.exp(-0.2) - math.exp(-0.7))
    assert prediction.headline["reliability"] == close(expected)


@pytest.mark.parametrize(("count", "exact"), [(2, True), (3, False)])
def test_uncertain_cold_spares(tmp_path, count, exact):
    unit = f"rate = {{ gamma = [4, 5] }}, count = {count}, independent = true"
    prediction = standby(tmp_path, 'cold_standby = ["a"]', a=unit)
    lives = stats.lomax(4, scale=5).rvs((count, 400_000), random_state=1).sum(axis=0)
    assert top_of(prediction) == close((lives < 1).mean(), 0.03)
    assert prediction.headline["mean_is_exact"] == exact


def test_a_beta_factor_splits_a_probability(tmp_path):
    extra = 'common_causes.both = { members = ["a"], beta_factor = { beta = [1, 9] } }'
    text = diagram('parallel = ["a"]', extra, a="failure_probability = 0.02, count = 2")
    expected = stats.beta(1, 9).expect(lambda b: 1 - (1 - b * 0.02) * (1 - ((1 - b) * 0.02) ** 2))
    assert top_of(predicted(tmp_path, text)) == close(expected, 1e-7)


def test_the_seed_alone_sets_the_draws(tmp_path):
    parts = {"a": "report_beta = [5, 1]", "b": "report_beta = [9, 0]"}
    first, again, other = (
        predicted(tmp_path, diagram('series = ["a", "b"]', f"seed = {seed}", **parts)).results[0]
        for seed in (1, 1, 2)
    )
    assert first == again and first.value == other.value and first.lower != other.lower


FIXED, BETA, RATE = "reliability = 0.9", "report_beta = [5, 1]", 'rate = 1, rate_unit = "FIT"'
BOTH, YEAR = 'parallel = ["a", "b"]', 'times = ["1 year"]'
CAUSE = 'common_causes.c = { members = ["a", "b"], beta_factor = 0.1 }'


@pytest.mark.parametrize(
    ("block", "a", "b", "message"),
    [
        (BOTH, f'{BETA}, lot = "batch1"', f'{BETA}, lot = "batch_1"', "only one event. Did you"),
        (BOTH, f'{FIXED}, lot = "x"', f'{FIXED}, lot = "x"', "use [common_causes]"),
        ('series = ["a"]', FIXED, FIXED, "left out: b."),
    ],
)
def test_doubts_are_warned_of(tmp_path, block, a, b, message):
    assert message in predicted(tmp_path, diagram(block, a=a, b=b)).warnings[0]


@pytest.mark.parametrize(
    ("block", "extra", "a", "message"),
    [
        ('series = ["a", "bb"]', "", FIXED, "blocks.system.series: 'bb' is not.*Did you mean 'b'"),
        ('paralel = ["a"]', "", FIXED, "Did you mean 'parallel'"),
        ('series = ["a", "system"]', "", FIXED, "system: it is an input to itself"),
        ('parallel = ["a", "a"]', "", FIXED, "named twice.*count = 2"),
        ('needed = 3, of = ["a", "b"]', "", FIXED, "needed: 3 is more than"),
        ('needed = 1, series = ["a"]', "", FIXED, "needed and of go together"),
        ('inhibit = "a", condition = 0.1', "", FIXED, "use condition_probability"),
        ('inhibit = "a"', "", FIXED, "inhibit goes with"),
        (BOTH, 'blocks.other = { series = ["a"] }', FIXED, "top: nothing reads other, system"),
        (BOTH, 'top = "sistem"', FIXED, "Did you mean 'system'"),
        (BOTH, 'blocks.a = { series = ["b"] }', FIXED, "two tables have this name"),
        (BOTH, "", f"{FIXED}, {BETA}", "give exactly one of"),
        (BOTH, "", f"{FIXED}, duty_cycle = 0.5", "duty_cycle goes only with rate"),
        (BOTH, "", f'{BETA}, lot = "x", independent = true', "in no lot"),
        (BOTH, "", "failure_probability = 1.2", "cannot be above 1"),
        (BOTH, "", "beta = [9, 1]", "beta is ambiguous"),
        ('or = ["a"]', "", FIXED, "give one of series, parallel, needed"),
        (BOTH, "", RATE, "components.a.rate: a rate needs a time"),
        (BOTH, YEAR, "rate = 1e-6", "set rate_unit"),
        (BOTH, "", "rate_per_cycle = 1e-6", "give cycles"),
        (BOTH, "", 'catalogue = "HLTW"', "Did you mean 'HLTV'"),
        (BOTH, "", 'catalogue = "HC"', "HC needs operating_time"),
        (BOTH, 'times = ["1 year", "2 years"]', BETA, "no event's probability depends on time"),
        (BOTH, CAUSE, BETA, "needs like members"),
        ('cold_standby = ["a", "b"]', YEAR, RATE, "'b' has no constant rate"),
        ('cold_standby = ["a", "b"]', f"{YEAR}\n{CAUSE}", RATE, "'a' is also in another"),
        (BOTH, "samples = 1000000", f"{BETA}, count = 50", "at most 800,000 samples"),
    ],
)
def test_mistakes_are_named(tmp_path, block, extra, a, message):
    with pytest.raises(OrbitrelError, match=message):
        predicted(tmp_path, diagram(block, extra, a=a, b=FIXED))
