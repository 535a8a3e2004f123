"""Models that could give a plausible wrong answer: each is right, refused or warned of."""

import math

import pytest
from decision_models import changed, evaluated, example, refusal
from pytest import approx
from releases import write_release
from scipy import integrate, stats

from orbitrel.errors import OrbitrelError
from orbitrel.predictions.evaluation import predict
from orbitrel.service import api
from orbitrel.service.cli.prediction_output import as_text

YEAR = 8766
WIDE = "{ median = 1e-6, p95 = 1e-5 }"
STRING = """kind = "mission"
rate_unit = "per year"
procedure = "handbook"
times = ["5 years"]
[[segments]]
name = "string"
rate = 0.1
"""
GROWTH = """kind = "growth"
periods = ["1 year"]
[[programmes]]
name = "only"
systems_on_test = [2]
"""


def predicted(folder, model, **options):
    (path := folder / "model.toml").write_text(model)
    return predict(path, lambda: None, **options)


def any_of(**equipment):
    lines = "\n".join(f"{name} = {{ {keys} }}" for name, keys in equipment.items())
    return f"""kind = "phased_mission"
rate_unit = "per hour"
[equipment]
{lines}
[[phases]]
name = "flight"
duration = "100 hours"
needs = ["{" or ".join(equipment)}"]
"""


def mean_over_wide(function):
    sigma = math.log(10) / stats.norm.ppf(0.95)

    def integrand(score):
        return function(1e-6 * math.exp(sigma * score)) * stats.norm.pdf(score)

    return integrate.quad(integrand, -9, 12, epsabs=0, limit=200)[0]


@pytest.mark.parametrize("units", [2, 3, 4])
def test_the_loss_of_like_units_includes_the_far_tail_of_their_rate(tmp_path, units):
    twins = {f"twin{n}": 'like = "first"' for n in range(1, units)}
    answer = evaluated(tmp_path, any_of(first=f"rate = {WIDE}", **twins))
    exact = mean_over_wide(lambda rate: (-math.expm1(-100 * rate)) ** units)
    assert answer["loss"] == approx(exact, rel=0.005, abs=0)
    assert answer.column("phases", "unable_to_abort") == approx([answer["loss"]], abs=0)
    assert answer["warnings"] == []


def test_so_does_that_of_one_shot_devices(tmp_path):
    model = any_of(a=f"failure_probability = {WIDE}", b='like = "a"', c='like = "a"')
    assert evaluated(tmp_path, model)["loss"] == approx(
        mean_over_wide(lambda chance: min(chance, 1) ** 3), rel=0.005, abs=0
    )


def test_a_mean_that_rests_on_one_draw_is_warned_of(tmp_path):
    twins = {f"{name}{n}": f'like = "{name}"' for name in "ab" for n in (1, 2)}
    phased = any_of(a=f"rate = {WIDE}", b=f"rate = {WIDE}", **twins)
    mission = changed(STRING, rate=WIDE) + "units = 4\nneeded = 1\n"
    for model in (phased, mission):
        [warning] = evaluated(tmp_path, model)["warnings"]
        assert "too low" in warning
    assert evaluated(tmp_path, changed(STRING, rate=WIDE))["warnings"] == []


def test_a_bad_lot_is_bad_however_its_units_are_written(tmp_path):
    model = any_of(
        a='reliability = { beta = [9, 1], lot = "L" }',
        b='failure_probability = { beta = [1, 9], lot = "L" }',
    )
    assert evaluated(tmp_path, model)["loss"] == approx(stats.beta(1, 9).moment(2), rel=1e-3)


def test_rate_factor_shares_out_a_reliability_through(tmp_path):
    model = any_of(a="reliability_through = { coast = 0.9 }") + "rate_factor = 9\n"
    model += '[[phases]]\nname = "coast"\nduration = "100 hours"\nneeds = ["a"]\n'
    assert evaluated(tmp_path, model).column("phases", "reached") == approx([1, 0.9**0.9])


def test_a_requirements_time_does_not_move_the_headline(tmp_path):
    model = STRING + '[[requirements]]\nat_least = 0.4\nat = "7 years"\n'
    for times, years in (((), 5), ([YEAR], 1)):
        prediction = predicted(tmp_path, model, times=times)
        assert prediction.headline["years"] == years
        assert prediction.headline["reliability"] == approx(math.exp(-0.1 * years))
        assert prediction.requirements[0].achieved == approx(math.exp(-0.7))


def test_another_time_cannot_meet_a_requirement(tmp_path):
    model = STRING + "[[requirements]]\nat_least = 0.9\n"
    assert not predicted(tmp_path, model).ok
    with pytest.raises(OrbitrelError, match=r'requirements\.0: .* at = "5 years"'):
        predicted(tmp_path, model, times=[YEAR])


@pytest.mark.parametrize(
    ("name", "result"), [("shuttle-imu", "expected_cost"), ("snap-10a", "total_cost")]
)
def test_a_cost_does_not_meet_a_limit_meant_for_a_probability(tmp_path, name, result):
    model = example(name) + "\n[[requirements]]\n"
    assert f"would limit {result}" in refusal(tmp_path, model + "at_least = 0.99")
    assert evaluated(tmp_path, model + "at_most = 2e6")["requirements"][0]["met"]


def test_a_near_miss_is_not_printed_as_the_limit(tmp_path):
    model = changed(STRING, rate=-math.log(0.8999999) / 5) + "[[requirements]]\nat_least = 0.9"
    assert "It reaches 0.899999" in as_text(predicted(tmp_path, model))


@pytest.mark.parametrize("samples", [-5, 0, 1, 10**7])
def test_samples_given_in_python_have_the_files_limits(tmp_path, samples):
    with pytest.raises(OrbitrelError, match="samples: give from 1,000"):
        predicted(tmp_path, STRING, samples=samples)


def test_one_time_needs_no_list(tmp_path):
    answer = evaluated(tmp_path, changed(STRING, times='"5 years"'))
    assert answer["reliability"] == approx(math.exp(-0.5))


def test_a_count_too_large_for_a_float_is_refused(tmp_path):
    assert "flights" in refusal(tmp_path, changed(example("shuttle-imu"), flights="9" * 400))


def test_segments_that_a_weibull_leaves_out_are_warned_of(tmp_path):
    model = changed(STRING, procedure=None) + '[weibull]\nreliability = 0.99\nat = "5 years"'
    answer = evaluated(tmp_path, model)
    assert answer["reliability"] == approx(0.99)
    assert "not in series" in answer["warnings"][0]


def test_a_reliability_improved_by_an_inherited_source_is_warned_of(tmp_path):
    stated = STRING.replace("rate = 0.1", 'reliability = 0.9\nat = "5 years"')
    model = changed(stated, procedure='"primary"')
    [warning] = evaluated(tmp_path, 'rate_source = "handbook"\n' + model)["warnings"]
    assert "inherits" in warning
    assert evaluated(tmp_path, model + 'rate_source = "handbook"')["warnings"] == []


PROGRAMME = """kind = "redundancy"
currency = "millions"
vehicles = 3
flights = 445
flight_cost = 5
cost_per_lb = 0.0165
flight_kt = "176 hours"
phases = [{ name = "pad", duration = "50 hours", ground = true }]
[[equipment]]
catalogue = "GAC-17"
"""


@pytest.mark.parametrize(
    ("keys", "warned"),
    [
        ("", ["catalogue's costs"]),
        ("unit_cost = 0.1\ndelay_cost = 0.03", []),
        (
            'unit_cost = 0.1\nrepair_time = "20 hours"\n[delay]\npersonnel_per_hour = 0.001',
            ["sets your own: refuelling."],
        ),
    ],
)
def test_dollars_of_1972_in_another_currency_are_warned_of(tmp_path, keys, warned):
    warnings = [w for w in evaluated(tmp_path, PROGRAMME + keys)["warnings"] if "currency" in w]
    assert len(warnings) == len(warned)
    assert all(words in warning for words, warning in zip(warned, warnings, strict=True))


def test_idle_in_a_phase_that_is_replaced_is_refused(tmp_path):
    model = PROGRAMME + 'ground_kt = "9 hours"\nidle_in = ["pad"]'
    assert "idle_in: its own ground_kt" in refusal(tmp_path, model)


@pytest.mark.parametrize("key", ["weights.flight_test", "equation.launch_growth"])
def test_growth_keys_that_do_nothing_are_warned_of(tmp_path, key):
    [warning] = evaluated(tmp_path, f"{key} = 0.5\n{GROWTH}")["warnings"]
    assert warning.startswith(key)


@pytest.fixture
def tracked(tmp_path):
    """Of a component with nothing to fit."""
    row = {"component": "pump", "origin": "orbit", "basis": "hours", "test_type": None}
    row |= {"exposure": 1e4, "failures": 1, "excluded_failures": 0, "exclusion": None}
    row |= {"failure_interval": None, "environment_factor": None}
    write_release(tmp_path, [("pump", "hours", 1.5, 1e4)], evidence=[row])
    return GROWTH + '[tracking]\ncomponent = "pump"\n'


def test_the_plan_does_not_stand_in_for_a_missing_fit(tmp_path, tracked):
    model = tracked + "[[requirements]]\nat_most = 5\n"
    assert "requirements.0: no growth is fitted" in refusal(tmp_path, model)
    named = evaluated(tmp_path, model + 'result = "planned_failure_rate"')
    assert named["requirements"][0]["achieved"] == 3


def test_a_plan_that_rests_on_the_tracked_records_is_warned_of(tmp_path, tracked):
    model = tracked + '[equation]\ninitial_failures_per_year = { parameter = "Pump" }'
    assert any("moves with them" in warning for warning in evaluated(tmp_path, model)["warnings"])


def test_a_confidence_is_at_most_one(tmp_path):
    model = """kind = "test_plan"
[[demonstrations]]
name = "easy"
reliability = 1e-9
demands = 1
failure_probability = { beta = [1, 99] }
"""
    assert 1 - 1e-12 < evaluated(tmp_path, model).value("current_confidence.easy") <= 1


def test_a_cap_without_a_result_is_not_put_on_reliability(tmp_path):
    model = 'kind = "mission"\ntimes = ["1 y"]\n[weibull]\nreliability = 0.9\nat = "1 y"\n'
    (tmp_path / "m.toml").write_text(f"{model}[[requirements]]\nat_most = 0.99\n")
    with pytest.raises(OrbitrelError, match="would cap the reliability"):
        api.predict(tmp_path / "m.toml")
