"""Phased missions against brute force and simulation, which share no code with the product."""

import json
import random
import re
import tomllib

import numpy as np
import pytest
from decision_models import evaluated, example
from pytest import approx

ENDINGS = ("unable_to_abort", "abort_failed", "abort_completed")
HOURS = {"second": 1 / 3600, "minute": 1 / 60, "hour": 1}


def hours(text):
    amount, unit = text.split()
    return float(amount) * HOURS[unit.rstrip("s")]


def exposure(equipment, path):
    factors = equipment.get("rate_factors", {})
    return sum(hours(p["duration"]) * factors.get(p["name"], p.get("rate_factor", 1)) for p in path)


def paths(model):
    """Every run of periods at whose end something is checked."""
    for count, phase in enumerate(model["phases"], 1):
        steps = model["aborts"][phase["abort"]]["steps"] if "abort" in phase else []
        for taken in range(len(steps) + 1):
            yield model["phases"][:count] + steps[:taken]


def fly(model, works):
    """Which of some flights end in which way. `works(name, path)` gives an item's state in each."""

    def holds(text, path, mode):
        def value(name, own_mode):
            if (system := model["systems"].get(name)) is None:
                return works(name, path)
            modes = {"normal": system} if isinstance(system, str) else system
            return holds(modes.get(own_mode, modes["normal"]), path, own_mode)

        def code(word):
            signs = {"and": "&", "or": "|", "not": "~", "at_least": "at_least"}
            return signs.get(word[0]) or f"value({word[1]!r}, {word[2] or mode!r})"

        python = re.sub(r"([A-Za-z]\w*)(?:\.(\w+))?", code, " ".join(text.split()))
        return eval(python, {"value": value, "at_least": lambda k, *each: sum(each) >= k})

    def all_hold(needs, path, mode):
        return np.all([holds(text, path, mode) for text in needs], axis=0)

    flying, endings = np.True_, []
    for count, phase in enumerate(model["phases"], 1):
        path = model["phases"][:count]
        ends = flying & ~all_hold(phase["needs"], path, "normal")
        flying, able, done = flying & ~ends, np.False_, np.True_
        if "abort" in phase:
            abort = model["aborts"][phase["abort"]]
            able = all_hold(abort.get("needs", []), path, "minimum")
            for step in abort["steps"]:
                path = [*path, step]
                done = done & all_hold(step["needs"], path, "minimum")
        endings.append((ends & ~able, ends & able & ~done, ends & able & done))
    return flying, endings


def random_model(seed):
    pick = random.Random(seed)
    items = ["a", "b", "c", "squib", "switch", "steer"]

    def logic(names, depth=2):
        if depth == 0 or pick.random() < 0.2:
            return pick.choice(["", "", "", "", "not "]) + pick.choice(names)
        if pick.random() < 0.25:
            return f"at_least(2, {', '.join(pick.sample(names, 3))})"
        joint = pick.choice([" and ", " or ", " or "])
        return f"({joint.join(logic(names, depth - 1) for _ in range(2))})"

    def needs():
        return [logic([*items, "x", "y", "x.minimum", "x.normal"], 1)]

    def period(name):
        duration = f"{pick.choice([0, 1, 1, 2.5])} hours"
        return {"name": name, "duration": duration, "rate_factor": pick.choice([1, 1, 3])}

    normal = logic(items)
    phases = [period(f"p{place}") | {"needs": needs()} for place in range(3)]
    aborts = {
        name: {"needs": needs(), "steps": [period(s) | {"needs": needs()} for s in steps]}
        for name, steps in {"early": ["s0", "s1"], "late": ["s1"]}.items()
    }
    for phase, abort in zip(phases, ["early", pick.choice(["early", "late"]), "late"], strict=True):
        if pick.random() < 0.85:
            phase["abort"] = abort
    return {
        "kind": "phased_mission",
        "rate_unit": "per hour",
        "equipment": {name: {"rate": pick.uniform(0.02, 0.3)} for name in "ab"}
        | {"c": {"rate": 0.2, "rate_factors": {"p1": 0, "s1": 5}}, "squib": {"reliability": 0.8}},
        "crew": {
            "switch": {"action": "one_time", "reliability": 0.7},
            "steer": {"action": "continuing", "reliability": 0.9},
        },
        "systems": {
            "x": {"normal": normal, "minimum": f"{normal} or {logic(items)}"},
            "y": f"x {pick.choice(['and', 'or'])} {logic([*items, 'x.normal'])}",
        },
        "phases": phases,
        "aborts": aborts,
    }


def as_toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {as_toml(v)}" for key, v in value.items()) + " }"
    return f"[{', '.join(map(as_toml, value))}]" if isinstance(value, list) else json.dumps(value)


def enumerated(model):
    """Every combination of a failure time for each item, and of each action's outcomes."""
    cases = {}
    for name, equipment in model["equipment"].items():
        if "rate" in equipment:
            cuts = np.unique([0, np.inf, *(exposure(equipment, path) for path in paths(model))])
            cases[name] = cuts[:-1] + 1e-6, -np.diff(np.exp(-equipment["rate"] * cuts))
    tries = {"squib": 0.8, "switch": 0.7} | {f"steer {count}": 0.9 for count in range(1, 5)}
    cases |= {name: (np.array([True, False]), np.array([p, 1 - p])) for name, p in tries.items()}
    grid = np.indices([len(case[0]) for case in cases.values()]).reshape(len(cases), -1)
    states = {name: case[0][row] for (name, case), row in zip(cases.items(), grid, strict=True)}
    weights = np.prod([case[1][row] for case, row in zip(cases.values(), grid, strict=True)], 0)

    def works(name, path):
        if name in "abc":
            return states[name] > exposure(model["equipment"][name], path)
        return states[f"steer {len(path)}" if name == "steer" else name]

    success, endings = fly(model, works)
    return weights @ success, np.array(endings) @ weights


def by_phase(answer):
    return np.array([answer.column("phases", ending) for ending in ENDINGS]).T


@pytest.mark.parametrize("seed", range(40))
def test_random_models_by_brute_force(tmp_path, seed):
    model = random_model(seed)
    answer = evaluated(tmp_path, "\n".join(f"{key} = {as_toml(v)}" for key, v in model.items()))
    success, endings = enumerated(model)
    assert answer["mission_success"] == approx(success, abs=1e-12)
    assert by_phase(answer) == approx(endings, abs=1e-12)
    assert answer["flight_safety"] == approx(success + endings[:, 2].sum(), abs=1e-12)
    assert answer["mission_success"] + answer["safe_abort"] + answer["loss"] == approx(1, abs=1e-14)


def simulated(model, flights, rng):
    """Each flight draws its own parameters, and then its lives and trials."""

    def draw(quantity):
        if isinstance(quantity, float):
            return quantity
        if "beta" in quantity:
            return rng.beta(*quantity["beta"], flights)
        sigma = np.log(quantity["error_factor"]) / 1.644854
        return quantity["mean"] * rng.lognormal(-(sigma**2) / 2, sigma, flights)

    rates, chances = {}, {}
    for name, given in model["equipment"].items():
        if "rate" in given:
            rates[name] = draw(given["rate"])
        elif "tested_for" in given:
            rates[name] = rng.gamma(given["failures"] + 1, 1 / hours(given["tested_for"]), flights)
        elif "trials" in given:
            passed = given["trials"] - given["failures"]
            chances[name] = rng.beta(passed + 0.5, given["failures"] + 0.5, flights)
        else:
            table = rates if given["like"] in rates else chances
            table[name] = table[given["like"]]
    hard = draw(model["conditions"]["hard_suit"])
    for name, given in model["crew"].items():
        chances[name] = hard * given["given"]["hard_suit"] + (1 - hard) * draw(given["reliability"])
    lives = {name: rng.exponential(1 / rate) for name, rate in rates.items()}
    tried = {}

    def works(name, path):
        if name in lives:
            return lives[name] > exposure({}, path)
        attempt = name, len(path) if name == "fly" else 0
        if attempt not in tried:
            tried[attempt] = rng.random(flights) < chances[name]
        return tried[attempt]

    success, endings = fly(model, works)
    return success.mean(), np.mean(endings, axis=2)


def test_the_capsule_by_simulation(tmp_path):
    text, flights = example("three-orbit-capsule"), 300_000
    model, answer = tomllib.loads(text), evaluated(tmp_path, text)
    assert len(model["equipment"]) >= 95 and len(model["phases"]) == 12
    assert "illustrative" in answer["name"] and answer["warnings"] == []
    success, endings = simulated(model, flights, np.random.default_rng(1962))
    pairs = [
        (answer["mission_success"], success),
        (answer["loss"], endings[:, :2].sum()),
        *zip(by_phase(answer).flat, endings.flat, strict=True),
    ]
    for exact, sampled in pairs:
        assert abs(sampled - exact) <= 4 * np.sqrt(exact / flights) + 1 / flights
    for result in answer["results"]:
        assert result["lower"] < result["value"] < result["upper"]
