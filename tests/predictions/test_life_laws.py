"""From files to laws to predictions, on one programme whose truths are known."""

import json
import textwrap

import jsonschema
import numpy as np
import pytest
from programmes import YEAR, Programme
from releases import write_release
from scipy import integrate, stats
from tree_models import predicted, rows_of

from orbitrel import OrbitrelError, Release
from orbitrel.service import api
from orbitrel.service.cli.release_output import diff_text
from orbitrel.service.cli.trace_output import trace_text

pytestmark = pytest.mark.fits(False)

SETTINGS = """
[analysis]
group_by = ["manufacturer"]
[[analysis.accelerated]]
component = "amplifier"
stresses = [{ attribute = "celsius", law = "arrhenius", use = 25 }]
[[analysis.accelerated]]
component = "unlabelled"
stresses = [{ attribute = "celsius", law = "arrhenius", use = 25 }]
"""
RARE = [f"part {letter}" for letter in "abcdefghijkl"]


def simulated():
    p = Programme(7)
    p.fly("wheel", p.weibull(3, 18), (0.2, 12, 60))
    p.fly("gyro", p.weibull(1, 200), (2, 14, 40), manufacturer="A")
    p.fly("gyro", p.weibull(1, 20), (2, 14, 15), manufacturer="B")
    p.test("sensor", p.weibull(0.4, 3000)(300), 3)
    for celsius in (85, 105, 125):
        speed = np.exp(0.7 * (1 / 298.15 - 1 / (celsius + 273.15)) / 8.617333e-5)
        p.test("amplifier", p.weibull(1, 100 / speed)(25), 0.4, celsius=celsius)
        p.test(
            "converter", p.weibull(1, 0.002 * 6 ** ((125 - celsius) / 20))(30), 0.4, celsius=celsius
        )
    for number in range(12):
        p.install(spacecraft := p.launch(9), "receiver", 2)
        p.lose(spacecraft, "receiver", 1 + number / 2, units_lost=2 if number < 3 else 1)
    p.test("unlabelled", [0.1, 0.2, 9], 0.4)
    for life in p.weibull(3, 10)(60):
        p.test("bearing", [life], 30, year_failed=int(life // 4))
    p.fly("motor", p.weibull(1, 200), (2, 14, 30), manufacturer="A")
    p.test("motor", p.weibull(1, 5)(30), 3, manufacturer="B")
    p.test("brush", p.weibull(5, 11)(80), 11, manufacturer="A")
    p.test("brush", p.weibull(0.6, 14)(80), 11, manufacturer="B")
    for name in RARE:
        p.add("test_summaries", component=name, failures=0, hours=50 * YEAR)
    p.add("test_summaries", component="new part", failures=0, hours=0.5 * YEAR)
    p.add("test_summaries", component="cell", failures=1, hours=3e6)
    p.add("priors", component="cell", qualified_life_years=10)
    return p


@pytest.fixture(scope="module")
def flown(new_project):
    project = new_project()
    project.result = simulated().run(project, SETTINGS)
    project.release = Release.load(project.root)
    return project


def by_formula(release, component, count=200_000):
    """Draws of H(t), made as the JSON Schema describes the curves."""
    rows = json.loads(release.file("parameters.json").read_text())["life_law_curves"]
    rows = [row for row in rows if (row["component"], row["dimension"]) == (component, "all")]
    chance, weights = np.random.default_rng(1), np.array([row["weight"] for row in rows])
    picked = chance.choice(len(rows), count, p=weights / weights.sum())
    c = {n: np.array([row[n] or np.inf for row in rows])[picked] for n in list(rows[0])[7:]}
    level = (chance.gamma(c["level_shape"]) / c["level_shape"]) ** c["level_power"]
    return lambda t: (
        level * ((t / c["scale"]) ** c["shape"] + (t / c["wear_scale"]) ** c["wear_shape"])
    )


def diagram(reference, block='needed = 3, of = ["u"]', count=4, years=15, rest="", keys=""):
    return (
        f'kind = "block_diagram"\ntimes = ["{years} years"]\n[blocks]\ntop = {{ {block} }}\n'
        f"[components]\nu = {{ rate = {{ {reference} }}, count = {count}{keys} }}\n{rest}"
    )


def mission(parts, years=7, keys=""):
    tables = (f'[[parts]]\nname = "{n}"\nrate = {{ parameter = "{n}" }}\n{keys}\n' for n in parts)
    return f'kind = "mission"\ntimes = ["{years} years"]\n{"".join(tables)}'


def three_of_four(reliability):
    return stats.binom.sf(2, 4, reliability)


def test_a_release_gives_reliability_bounds_and_draws_as_its_schema_says(flown):
    release, age = flown.release, 12 * YEAR
    files = (release.file(f"parameters{end}.json").read_text() for end in ("", ".schema"))
    content, schema = map(json.loads, files)
    jsonschema.validate(
        {n: v[:20] if isinstance(v, list) else v for n, v in content.items()}, schema
    )
    law, hazard = release.life_law(" Wheel"), by_formula(release, "wheel")
    draws = np.exp(-hazard(age))
    assert law.reliability(age) == pytest.approx(draws.mean(), abs=1e-3)
    assert law.bounds(age) == pytest.approx(np.quantile(draws, [0.05, 0.95]), abs=2e-3)
    assert law.reliability(age, survived=age / 2) == pytest.approx(
        (draws * np.exp(hazard(age / 2))).mean(), abs=1e-3
    )
    assert law.draws(seed=3).reliability(age).mean() == pytest.approx(draws.mean(), abs=1e-3)
    assert (law.draws(seed=3).level == law.draws(seed=3).level).all()
    for name, share in (("b10_lower", 0.05), ("b10", 0.5), ("b10_upper", 0.95)):
        assert (hazard(law.about[name]) > -np.log(0.9)).mean() == pytest.approx(share, abs=0.005)
    assert law.about["shape_lower"] < 3 < law.about["shape_upper"]


PHASED = """
kind = "phased_mission"
[equipment]
a = { rate = { parameter = "wheel" } }
b = { like = "a" }
c = { like = "a" }
d = { like = "a" }
[[phases]]
name = "first"
duration = "5 years"
needs = "at_least(3, a, b, c, d)"
[[phases]]
name = "second"
duration = "20 years"
rate_factor = 0.5
needs = "at_least(3, a, b, c, d)"
"""


@pytest.mark.parametrize(
    "model",
    [
        diagram('parameter = "wheel"'),
        diagram('parameter = "wheel"', years=30, keys=", duty_cycle = 0.5"),
        mission(["wheel"], 15, "units = 4\nneeded = 3"),
        PHASED,
    ],
    ids=["diagram", "duty cycle", "mission", "phased"],
)
def test_every_kind_ages_a_unit_by_its_hours_with_one_draw_for_the_lot(flown, model):
    draws = three_of_four(np.exp(-by_formula(flown.release, "wheel")(15 * YEAR)))
    found = predicted(flown.root, model)
    result = found.results[0]
    assert result.value == pytest.approx(draws.mean(), abs=0.003)
    assert (result.lower, result.upper) == pytest.approx(
        np.quantile(draws, [0.05, 0.95]), abs=0.006
    )
    assert result.lower < three_of_four(np.exp(-((15 / 18) ** 3))) < result.upper
    assert any("past the oldest age seen of wheel" in text for text in found.warnings)


def test_the_constant_law_and_an_earlier_release_give_the_parameter(flown, tmp_path):
    row = flown.one("FROM parameters WHERE component = 'wheel'")
    series = {"block": 'series = ["u"]', "count": 1}
    constant = predicted(flown.root, diagram('parameter = "wheel", law = "constant"', **series))
    write_release(tmp_path, [("wheel", "hours", row["alpha"], row["beta"])])
    earlier = predicted(tmp_path, diagram('parameter = "wheel"', **series))
    expected = (1 + 15 * YEAR / row["beta"]) ** -row["alpha"]
    assert [constant.results[0].value, earlier.results[0].value] == pytest.approx(
        [expected] * 2, rel=1e-5
    )
    assert Release.load(tmp_path).life_law("wheel").reliability(15 * YEAR) == pytest.approx(
        expected, rel=1e-4
    )


def test_a_cold_spare_ages_from_when_it_takes_over(flown):
    hazard, ages = by_formula(flown.release, "wheel", 20_000), np.linspace(0, 25 * YEAR, 301)
    failed = -np.expm1(-np.array([hazard(age) for age in ages]))
    both = (np.diff(failed, axis=0) * (failed[:0:-1] + failed[-2::-1]) / 2).sum(axis=0)
    found = predicted(
        flown.root, diagram('parameter = "wheel"', 'cold_standby = ["u"]', 2, 25), samples=2000
    )
    assert found.results[0].value == pytest.approx(1 - both.mean(), abs=0.004)


def test_a_group_has_its_own_law_and_a_model_without_one_is_warned(flown):
    named = predicted(
        flown.root, diagram('parameter = "gyro", where = { Manufacturer = "b" }', years=7)
    )
    assert named.results[0].lower < three_of_four(np.exp(-7 / 20)) < named.results[0].upper
    assert not named.warnings
    [warning] = predicted(flown.root, diagram('parameter = "gyro"', years=7)).warnings
    assert "differ plainly by manufacturer" in warning
    for where, words in (('manufacturer = "C"', "it has A, B"), ("lot = 1", "analysis.group_by")):
        with pytest.raises(OrbitrelError, match=words):
            predicted(flown.root, diagram(f'parameter = "gyro", where = {{ {where} }}'))


def test_accelerated_tests_are_carried_to_use(flown):
    law = flown.release.life_law("amplifier")
    lower, upper = law.bounds(7 * YEAR)
    assert 0.3 < lower < np.exp(-0.07) < upper
    assert law.about["caution"] is None


def test_tests_without_their_stress_give_no_law_and_stop_no_other(flown):
    assert any("can use" in text and "unlabelled" in text for text in flown.result.warnings)
    with pytest.raises(OrbitrelError, match="no usable evidence"):
        predicted(flown.root, diagram('parameter = "unlabelled"'))


def test_an_undeclared_stress_is_named_and_is_not_taken_for_early_failures(flown):
    about = flown.release.life_law("converter").about
    assert about["shape_lower"] <= 1 <= about["shape_upper"]
    row = flown.one("FROM parameters WHERE component = 'converter'")
    fit = flown.one("FROM life_fits WHERE group_name = 'converter' AND model = 'weibull'")
    assert fit["shape_upper"] < 1
    for text in (about["caution"], row["caution"], fit["meaning"]):
        assert "celsius" in text
        assert "early failures" not in text
    assert any("converter (celsius)" in text for text in flown.result.warnings)


def test_a_column_that_says_when_a_unit_failed_is_no_stress(flown):
    law = flown.release.life_law("bearing")
    lower, upper = law.bounds([5 * YEAR, 10 * YEAR], 0.99)
    assert (lower < np.exp([-0.125, -1])).all()
    assert (np.exp([-0.125, -1]) < upper).all()
    assert law.about["caution"] is None


def test_a_bad_lot_that_was_only_tested_keeps_its_evidence(flown):
    law = flown.release.life_law("motor", where={"manufacturer": "B"})
    assert law.about["ground_weight"] == pytest.approx(0.5)
    assert law.bounds(3 * YEAR)[0] < np.exp(-0.6)
    assert "has not flown" in law.about["caution"]
    for component in ("motor", "brush"):
        assert flown.release.life_law(component).about["groups_differ"] == "manufacturer"


def test_the_common_cause_share_comes_from_multiple_losses(flown):
    pair = {"block": 'parallel = ["u"]', "count": 2, "years": 5}
    [warning] = predicted(flown.root, diagram('parameter = "receiver"', **pair)).warnings
    assert "3 events in orbit took several units" in warning
    shock = '[common_causes]\nshock = { members = ["u"], beta_factor = { parameter = "receiver" } }'
    found = predicted(flown.root, diagram('parameter = "receiver"', **pair, rest=shock))
    # Of the twelve events, which took 1.25 units on average, three took both.
    events = np.random.default_rng(2).beta(3.5, 10.5, 200_000)
    hazard = by_formula(flown.release, "receiver")(5 * YEAR) / 1.25
    draws = np.exp(-2 * events * hazard) * (1 - np.expm1(-(1 - events) * hazard) ** 2)
    assert found.results[0].value == pytest.approx(draws.mean(), abs=0.002)
    assert not found.warnings


def test_a_series_has_one_default_prior_and_its_least_tried_part_keeps_it(flown):
    found = predicted(flown.root, mission(RARE, keys='rate_source = "orbit"'))
    assert found.results[0].value == pytest.approx((1 + 7 / 50) ** -0.5, rel=1e-3)
    assert found.headline["prior_share"] == pytest.approx(1)
    found = predicted(flown.root, mission([*RARE, "new part"], keys='rate_source = "orbit"'))
    assert found.results[0].value < (1 + 7 / 0.5) ** -0.495
    assert rows_of(found, "life_laws")["new part"]["share_of_risk"] > 0.8


def test_unlike_parts_in_parallel_each_keep_their_default_prior(flown):
    other = 'v = { rate = { parameter = "part b" } }'
    found = predicted(
        flown.root, diagram('parameter = "part a"', 'parallel = ["u", "v"]', 1, 7, other)
    )
    assert 1 - found.results[0].value == pytest.approx((1 - (1 + 7 / 50) ** -0.5) ** 2, rel=1e-6)


def test_the_mission_term_is_not_added_to_early_failures_seen_on_test(flown):
    by_name = {r.name: r.value for r in predicted(flown.root, mission(["sensor"], 2)).results}
    assert 1 - by_name["reliability"] == pytest.approx(1 - by_name["handbook_reliability"], rel=0.1)
    by_name = {r.name: r.value for r in predicted(flown.root, mission(["cell"], 2)).results}
    assert 1 - by_name["reliability"] == pytest.approx(
        2 * (1 - by_name["handbook_reliability"]), rel=0.02
    )


def test_a_qualified_life_in_the_priors_wears_the_law_out(flown):
    law = flown.release.life_law("cell")
    assert law.reliability(5 * YEAR) == pytest.approx((1 + 5 * YEAR / 3e6) ** -1.5, abs=0.003)
    assert law.reliability(10 / 0.7 * YEAR) == pytest.approx(0.47, abs=0.04)


def test_a_method_for_constant_rates_takes_the_average_over_its_use(flown):
    model = """
        kind = "redundancy"
        criterion = "initial"
        vehicles = 1
        flights = 100
        flight_cost = 1e6
        cost_per_kg = 0
        flight_kt = "876.6 hours"
        [[equipment]]
        name = "wheel"
        unit_cost = 1000
        weight_kg = 1
        rate = { parameter = "wheel" }
    """
    found = predicted(flown.root, model)
    assert any("average over the first 87,660 hours" in note for note in found.notes)
    [rate] = {
        r["mean_rate"] for t in found.as_dict()["tables"].values() for r in t if "mean_rate" in r
    }
    expected = by_formula(flown.release, "wheel")(10 * YEAR).mean() / (10 * YEAR)
    assert rate == pytest.approx(expected, rel=0.02)


def test_a_law_is_exported_with_its_mean_and_bounds(flown, tmp_path):
    (path := tmp_path / "wheels.toml").write_text(diagram('parameter = "wheel"'))
    own = api.predict(path, flown.root).results[0]
    back = predicted(tmp_path, api.open_psa(path, flown.root), "xml").results[0]
    assert (back.value, back.lower, back.upper) == pytest.approx(
        (own.value, own.lower, own.upper), abs=0.003
    )


def test_a_change_of_law_alone_is_held_shown_and_traced(project):
    """The same five failures in the same hours, first spread out and then all late."""
    project.write("models/pump.toml", mission(["pump"]))

    def run(failures):
        p = Programme()
        p.test("pump", [*failures, 20, 20], 10, test_id="T")
        for number, row in enumerate(p.rows["life_tests"]):
            row["unit_id"] = number
        p.test("pump", [20], 40 - sum(failures) - 10, test_id="U", unit_id=1)
        return p.run(project, "[releases]\napproval = true")

    run([0.5, 2, 4, 7, 9])
    assert "pump (life law" in run([4.3, 4.4, 4.5, 4.6, 4.7]).held_because
    moved = api.diff(project.root)
    assert moved.parameters.empty
    assert "Life laws that changed" in diff_text(moved, False)
    assert "Life law, which models read" in trace_text(api.trace("pump", project.root), False)


WEARING = 'wear_out = { shape = 3.2, scale = "150000 hours" }'


def test_literal_wear_out_gives_the_handbooks_life_extension(tmp_path):
    model = f"""
        kind = "mission"
        procedure = "handbook"
        rate_unit = "per hour"
        survived = "50000 hours"
        times = ["60000 hours"]
        [[parts]]
        name = "unit"
        rate = 1e-6
        quantity = 2
        {WEARING}
    """
    assert predicted(tmp_path, model).results[0].value == pytest.approx(0.9351, abs=5e-5)


def one_event(keys, block='series = ["u"]', time="12 years"):
    logic = f"[blocks]\ntop = {{ {block} }}\n[components]\nu = {{ {keys} }}"
    return f'kind = "block_diagram"\ntimes = ["{time}"]\n{logic}'


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ('wear_out = { qualified_life = "10 years" }', stats.norm(100 / 7, 10 / 7).sf(12)),
        (
            'wear_out = { qualified_life = "10 years", margin = 1 }',
            stats.norm(100 / 9, 10 / 9).sf(12),
        ),
        (
            'rate_per_cycle = 1e-5, cycles = 3e4, wear_out = { shape = 2, scale = "1e5 cycles" }',
            np.exp(-0.39),
        ),
        (
            'rate = { upper_60 = 275 }, rate_unit = "FIT"',
            (1 + 275e-9 * 12 * YEAR / 1.76516) ** -1.76516,
        ),
    ],
)
def test_literal_lives(tmp_path, keys, expected):
    assert predicted(tmp_path, one_event(keys)).results[0].value == pytest.approx(
        expected, rel=1e-5
    )


@pytest.mark.parametrize(
    ("shape", "units", "tolerance"), [(3, 2, 1e-5), (3, 3, 1e-4), (0.5, 2, 2e-3)]
)
def test_cold_standby_of_units_that_age_is_their_convolution(tmp_path, shape, units, tolerance):
    life = stats.weibull_min(shape, scale=9)

    def spent(left, years):
        if left == 1:
            return -np.expm1(-((years / 9) ** shape))
        return integrate.quad(
            lambda u: (
                0.01 + 0.99 * spent(left - 1, max(years - 9 * (-np.log1p(-u)) ** (1 / shape), 0))
            ),
            0,
            life.cdf(years),
            epsrel=1e-6,
        )[0]

    keys = f'wear_out = {{ shape = {shape}, scale = "9 years" }}, count = {units}'
    found = predicted(
        tmp_path, one_event(keys, 'cold_standby = ["u"], switch_failure_probability = 0.01')
    )
    assert found.headline["top_event_probability"] == pytest.approx(spent(units, 12), rel=tolerance)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("wear_out = { shape = 3 }", "give shape and scale"),
        ("wear_out = { shape = 3, scale = 1000 }", "not a time with its unit"),
        (f"failure_probability = 0.1, {WEARING}", "wear_out goes with rate"),
        (f"rate_per_cycle = 1e-5, cycles = 5, {WEARING}", "give this life in cycles"),
        ('rate = { mean = 1e-6, law = "constant" }', "law and where go with parameter"),
    ],
)
def test_a_mistaken_life_is_refused(tmp_path, keys, words):
    with pytest.raises(OrbitrelError, match=words):
        predicted(tmp_path, one_event(keys))


def test_spacing_does_not_part_the_draws_of_one_code(tmp_path):
    def pair(second):
        rest = f'v = {{ rate = {{ catalogue = "{second}" }} }}'
        return predicted(
            tmp_path, diagram('catalogue = "BB"', 'parallel = ["u", "v"]', 1, rest=rest)
        ).results[0]

    assert pair(" bb") == pair("BB")


def test_until_reliability_alone_warns_of_a_fleet_fit_taken_past_its_ages(tmp_path):
    fit = {
        "population": "fleet",
        "dimension": "all",
        "group_name": "all",
        "event": "failure",
        "model": "weibull",
    }
    fits = [fit | {"status": "ok", "shape": 1.0, "scale": 100.0}]
    write_release(
        tmp_path, life_fits=fits, life_reliability=[fit | {"age": 20.0, "is_extrapolated": True}]
    )
    model = textwrap.dedent('kind = "mission"\nuntil_reliability = 0.5\n[weibull]\nfleet = "all"')
    assert any("has reached 20 years" in text for text in predicted(tmp_path, model).warnings)
