"""Constellations, against closed forms, enumeration and an event simulation."""

import itertools
import json
import math

import numpy as np
import pytest
from decision_models import changed, evaluated, example, refusal
from releases import write_release
from scipy import integrate, stats

from orbitrel.predictions.constellation.counts import Batch, count_of, jointly

KIND = 'kind = "constellation"\n'
MINIMAL = f"""{KIND}needed = 4
times = ["0 years", "2 years", "5 years"]
life = {{ shape = 1.5, scale = "10 years" }}
launches = [{{ at = "0 years", count = 5 }}, {{ at = "24 months", count = 2 }}]
"""
UNCERTAIN = 'life = { shape = 1, reliability = { beta = [8, 2] }, at = "5 years" }\n'


def series(answer, name, field="value"):
    return [result[field] for result in answer["results"] if result["name"] == name]


def weibull(years, age=0.0):
    return math.exp((age / 10) ** 1.5 - ((age + years) / 10) ** 1.5)


def enumerated(chances, is_enough):
    return sum(
        math.prod(p if works else 1 - p for p, works in zip(chances, state, strict=True))
        for state in itertools.product([0, 1], repeat=len(chances))
        if is_enough(state)
    )


def test_the_minimal_model_is_exact_and_counts_a_launch_at_its_own_time(tmp_path):
    answer = evaluated(tmp_path, MINIMAL)
    chances = [[1] * 5, [weibull(2)] * 5 + [1] * 2, [weibull(5)] * 5 + [weibull(3)] * 2]
    expected = [enumerated(each, lambda state: sum(state) >= 4) for each in chances]
    assert series(answer, "availability") == pytest.approx(expected, rel=1e-12)
    assert series(answer, "working") == pytest.approx(list(map(sum, chances)), rel=1e-12)
    bounds = [series(answer, "working", end)[1] for end in ("lower", "upper")]
    assert bounds == list(2 + stats.binom(5, weibull(2)).ppf([0.05, 0.95]))
    assert answer["release_id"] is None


@pytest.mark.parametrize(("count", "needed"), [(20, 15), (300, 235)])
def test_spacecraft_share_what_is_not_known(tmp_path, count, needed):
    """The count is then beta-binomial, which is far wider than a binomial."""
    model = f'{KIND}{UNCERTAIN}needed = {needed}\ntimes = "5 years"\n'
    answer = evaluated(tmp_path, model + f'launches = [{{ at = "0 days", count = {count} }}]')
    law, working = stats.betabinom(count, 8, 2), answer.result("working")
    assert answer["availability"] == pytest.approx(law.sf(needed - 1), abs=2e-4)
    bounds = [working["lower"], working["upper"]]
    assert bounds == pytest.approx(law.ppf([0.05, 0.95]), abs=count // 300)


@pytest.mark.parametrize("risky", [0, 12])
def test_the_transform_agrees_with_plain_convolution(risky):
    random = np.random.default_rng(1)
    scales = np.r_[0, 1e-9, 1, random.uniform(0.2, 1, 17)]
    batches = [Batch(int(n), random.random() * scales) for n in random.integers(1, 14, 200)]
    batches += [Batch(3, np.ones(1)), Batch(40, np.zeros(1))]
    batches += [Batch(30, random.random() * scales, scales / 5) for _ in range(risky)]
    count = count_of(batches)
    for draw in range(4):
        expected = np.ones(1)
        for size, failure, lost in batches:
            own = stats.binom.pmf(np.arange(size + 1), size, 1 - failure[draw % len(failure)])
            if lost is not None:
                own = (1 - lost[draw]) * own + lost[draw] * (np.arange(size + 1) == 0)
            expected = np.convolve(expected, own)
        found = np.zeros(2 * len(expected))
        found[count.least[draw] :][: len(count.chances)] = count.chances[:, draw]
        assert np.abs(found - np.pad(expected, (0, len(expected)))).max() < 1e-12
    twice = count_of(batches * 2).at_least(2100)
    assert jointly([count, count], [0, 0], 2100) == pytest.approx(twice, abs=1e-10)


def test_planes_and_a_total_together(tmp_path):
    launches = '[{at="0 days",count=4,plane=1}, {at="2 years",count=4,plane=2}]'
    model = changed(MINIMAL, needed=6, times='"5 years"', launches=launches)
    answer = evaluated(tmp_path, model + "needed_per_plane = { 1 = 2, 2 = 3 }")
    expected = enumerated(
        [weibull(5)] * 4 + [weibull(3)] * 4,
        lambda state: sum(state[:4]) >= 2 and sum(state[4:]) >= 3 and sum(state) >= 6,
    )
    assert answer["availability"] == pytest.approx(expected, rel=1e-12)
    second = stats.binom(4, weibull(3))
    assert answer.column("planes", "availability")[1] == pytest.approx(second.sf(2))
    assert answer.column("planes", "spares")[1] == pytest.approx(second.pmf(4))


def test_the_example_and_its_plan_against_an_event_simulation(tmp_path):
    answer = evaluated(tmp_path, example("constellation"))
    random, runs = np.random.default_rng(2), 30_000
    scale = 5 / (-np.log(random.beta(45, 5, (runs, 1)))) ** (1 / 1.5)

    def flown(at, count, plane):
        ends = at + np.minimum(scale * random.weibull(1.5, (runs, count)), 12)
        return plane, at + 60 / 365.25, np.where(random.random((runs, 1)) < 0.02, at, ends)

    def working(flights, time):
        return np.array(
            [
                sum((ends > time).sum(axis=1) for p, at, ends in flights if p == own and at <= time)
                for own in "ABC"
            ]
        )

    listed = [flown(0, 6, "A"), flown(0.25, 6, "B"), flown(0.5, 6, "C")]
    added = [flown(r["years"], r["spacecraft"], r["plane"]) for r in answer["tables"]["plan"]]
    for prefix, flights in (("", listed), ("planned_", listed + added)):
        counts = [working(flights, time) for time in (1, 5, 10)]
        shares = [(each >= 4).all(axis=0).mean() for each in counts]
        assert series(answer, f"{prefix}availability") == pytest.approx(shares, abs=0.008)
        means = [each.sum(axis=0).mean() for each in counts]
        assert series(answer, f"{prefix}working") == pytest.approx(means, abs=0.05)
    before = [working(listed + added, at - 1e-6) for _, at, _ in added]
    lowest = min((each >= 4).mean(axis=1).min() for each in before)
    assert lowest == pytest.approx(0.95, abs=0.004)
    together = min((each >= 4).all(axis=0).mean() for each in before)
    assert answer["lowest_planned_availability"] == pytest.approx(together, abs=0.006)
    assert answer["requirements"][0]["met"]


SHORT = f"""{KIND}needed = 2
life = {{ shape = 2, scale = "30 days" }}
launch_failure = 0.1
phase_in = "2 days"
retire_after = "20 days"
launches = [{{ at = "0 days", count = 3, phase_in = "0 days" }}, {{ at = "19 days", count = 1 }}]
[plan]
availability = 0.85
count = 2
until = "30 days"
"""


def test_no_other_plan_has_fewer_or_later_launches(tmp_path):
    times = np.r_[0:30.1:0.5, np.arange(1, 31) - 1e-6]

    def batch(at, count, phase_in=2):
        age = times - at
        works = 0.0 + np.exp(-((age / 30) ** 2)) * (age >= phase_in) * (age < 20)
        return 0.1 + 0.9 * (1 - works) ** count, 0.9 * count * works * (1 - works) ** (count - 1)

    options = [batch(day, 2) for day in range(29)]

    def holds(days):
        none, one = 1, 0
        for own in (batch(0, 3, 0), batch(19, 1), *(options[day] for day in days)):
            none, one = none * own[0], none * own[1] + one * own[0]
        return (1 - none - one).min() >= 0.85

    rows = evaluated(tmp_path, SHORT)["tables"]["plan"]
    days = [row["day"] for row in rows for _ in range(row["launches"])]
    fewer, as_many = (
        list(filter(holds, itertools.combinations_with_replacement(range(29), count)))
        for count in (len(days) - 1, len(days))
    )
    assert len(days) > 1
    assert not fewer
    assert days == list(np.max(as_many, axis=0))
    assert holds(days)


def test_a_plan_on_the_mean_and_at_a_confidence(tmp_path):
    model = f"{KIND}{UNCERTAIN}needed = 1\nstart = 2030-01-01\n[[launches]]\nat = 2030-01-01\n"
    model += 'count = 1\n[plan]\navailability = 0.8\ncount = 1\nuntil = "6 years"\n'
    # The mean reliability is 0.8 at five years.
    assert evaluated(tmp_path, model)["next_launch_date"] in ("2034-12-31", "2035-01-01")
    sure = evaluated(tmp_path, model + 'confidence = 0.9\nlead_time = "31 days"')
    years = 5 * math.log(0.8) / math.log(stats.beta(8, 2).ppf(0.1))
    assert sure.column("plan", "day")[0] == math.floor(365.25 * years)
    first = sure["tables"]["plan"][0]
    assert np.datetime64(first["date"]) - np.datetime64(first["order_by"]) == np.timedelta64(31)


@pytest.mark.parametrize(
    ("more", "words"),
    [('lead_time = "15 days"', "in service before day 17"), ("launch_failure = 1", "no chance")],
)
def test_it_says_when_no_plan_can(tmp_path, more, words):
    answer = evaluated(
        tmp_path, f'{SHORT}{more}\n[[requirements]]\nresult="launches_needed"\nat_most=9'
    )
    assert (answer["launches_needed"], answer["plan_holds"]) == ("inf", False)
    assert words in answer["warnings"][0]
    assert not answer["requirements"][0]["met"]


def test_a_launch_at_a_retirement_leaves_no_gap(tmp_path):
    model = f"""{KIND}needed = 2
    life = {{ shape = 5, scale = "1000 years" }}
    retire_after = "100 days"
    plan = {{ availability = 0.99, count = 1, until = "250 days" }}"""
    answer = evaluated(tmp_path, model)
    assert answer.column("plan", "day") == [0, 100, 200]
    assert answer.column("plan", "launches") == [2, 2, 2]


def state(name, years, cutoff="2024-01-01", state="operating", **attributes):
    about = {"program": "P", "mission_type": "navigation", "orbit": "MEO", "cutoff": cutoff}
    about |= {"state": state, "age_hours": 8766.0 * years, "is_watched": True}
    about["launch_date"] = f"{int(cutoff[:4]) - years}-01-01"
    return {"spacecraft_id": name, **about, "attributes": json.dumps(attributes)}


@pytest.fixture
def fleet(tmp_path):
    states = [
        state("S1", 2, plane="A", end="2026-01-01"),
        state("S2", 6, plane="a"),
        state("S3", 1, "2020-01-01", plane="B", end="20 years"),
        state("S4", 13, plane="B"),
        state("S5", 1, state="dated", plane="C"),
    ]
    fit = {"population": "fleet", "event": "failure", "model": "weibull", "dimension": "all"}
    fit |= {"group_name": "all", "status": "ok", "shape": 1.5, "scale": 10.0}
    valve = [("valve", "hours", 3, 300_000)]
    write_release(tmp_path, valve, spacecraft_states=states, unit_states=[], life_fits=[fit])
    return tmp_path


IN_ORBIT = f"""{KIND}needed = 2
times = ["0 years", 2028-01-01]
life = {{ fleet = "all" }}
retire_after = "12 years"
[fleet]
where = {{ program = "P" }}
retirement = "end"
"""


def test_the_fleet_starts_from_each_ones_age_and_cut_off(fleet):
    answer = evaluated(fleet, IN_ORBIT)
    assert answer["cutoff"] == "2024-01-01"
    later = [weibull(4, age=6), weibull(8, age=1)]
    assert series(answer, "working") == pytest.approx([2 + weibull(4, age=1), sum(later)])
    assert series(answer, "availability") == pytest.approx([1, math.prod(later)])
    warnings = " ".join(answer["warnings"])
    assert "some on 2020-01-01: S3" in warnings
    assert "are not counted: S4" in warnings


def test_a_plane_that_has_lost_every_spacecraft_is_still_needed(fleet):
    model = IN_ORBIT.replace("needed = 2", 'needed_per_plane = 1\nplanes = ["A", "B", "C"]')
    model += 'plane = "plane"'
    assert series(evaluated(fleet, model), "availability") == [0, 0]
    assert "S3 (B), S4 (B)" in refusal(fleet, changed(model, planes='["A"]'))


def test_models_of_spacecraft_share_a_published_parameter(fleet):
    bus = 'kind = "mission"\nprocedure = "handbook"\n[[parts]]\nname = "valve"\n'
    bus += 'rate = { parameter = "valve" }\n'
    (fleet / "old.toml").write_text(bus)
    (fleet / "new.toml").write_text(bus + "units = 2\nneeded = 1")
    model = changed(IN_ORBIT, life='{ model = "old.toml" }', needed=3, times='"4 years"')
    model += '[[launches]]\nat = 2024-01-01\ncount = 1\nlife = { model = "new.toml" }'

    def all_work(rate):
        unit = math.exp(-rate * 4 * 8766)
        return unit**3 * (1 - (1 - unit) ** 2) * rate**2 * math.exp(-3e5 * rate) * 3e5**3 / 2

    answer = evaluated(fleet, model)
    assert answer["availability"] == pytest.approx(integrate.quad(all_work, 0, 2e-4)[0], abs=1e-4)
    assert answer["parameters"][0]["component"] == "valve"


PLAN = 'plan = { availability = 0.9, count = 1, until = "5 years" }\n'
REFUSED = [
    (changed(MINIMAL, needed=None), "needed: give"),
    (changed(MINIMAL, life=None), "life: give one"),
    (changed(MINIMAL, times=None), "times: add"),
    (changed(MINIMAL, times="2031-01-01"), "start: there is no cut-off"),
    (changed(MINIMAL, times="2029-01-01") + "start = 2030-01-01", "times: 2029-01-01 is before"),
    (changed(MINIMAL, life='{ scale = "5 years" }'), "life: give shape and scale"),
    (changed(MINIMAL, life='{ shape = 99, scale = "5 years" }'), "life.shape: give a shape"),
    (changed(MINIMAL, life='{ model = "model.toml" }'), "name a mission model"),
    (changed(MINIMAL, life='{ model = "../bus.toml" }'), "within this model's folder"),
    (changed(MINIMAL, life='{ model = "bus.toml" }'), "life.model: there is no TOML file"),
    (MINIMAL + "dormant_factor = 0.1", "Slower ageing while dormant is not modelled"),
    (MINIMAL + "needed_per_plane = 1", "planes: name them"),
    (MINIMAL + "needed_per_plane = 1\nplanes = 2", "launches.0.plane: give one of 1, 2"),
    (MINIMAL + "needed_per_plane = 2\nplanes = 2", "needed: the planes already need 4"),
    (MINIMAL + PLAN + "needed_per_plane = 1\nplanes = 2", "plan: it holds the whole or each"),
    (MINIMAL.replace("count = 5", 'count = 5, plane = "A"'), "plane: this does nothing"),
    (MINIMAL + 'phase_in = "1 year"\nretire_after = "1 year"', "would retire before they serve"),
    (MINIMAL + "launch_failure = 1.5", "launch_failure: a probability"),
    ("launch_failure = 0.1\n" + IN_ORBIT, "launch_failure: no launch takes this"),
    ("start = 2030-01-01\n" + IN_ORBIT, "Remove start"),
]


@pytest.mark.parametrize(("model", "words"), REFUSED, ids=[words for _, words in REFUSED])
def test_refusals(tmp_path, model, words):
    assert words in refusal(tmp_path, model)
