"""The decision diagram against enumeration and closed forms."""

import json
import math
import random

import numpy as np
import pytest
from scipy import special, stats
from tree_models import as_toml, close, predicted, random_gates, rows_of, top_of, truth_table

from orbitrel.errors import OrbitrelError
from orbitrel.predictions.trees import analysis, building, cut_sets, store
from orbitrel.service.cli import prediction_output

EVENTS = [f"e{number}" for number in range(10)]
COHERENT = ["and", "and", "or", "atleast"]


def random_tree(seed):
    chance = random.Random(seed)
    logics = [*COHERENT, "not", "xor"] if seed % 2 else COHERENT
    gates = random_gates(chance, EVENTS, chance.randint(6, 14), logics)
    return chance, gates, *truth_table(gates, EVENTS)


@pytest.mark.parametrize("seed", range(60))
def test_probability_importance_and_cut_sets_match_enumeration(tmp_path, monkeypatch, seed):
    if seed >= 45:
        monkeypatch.setattr(store, "is_compiled", lambda: False)
    if is_pruned := seed % 3 == 0:
        monkeypatch.setattr(cut_sets, "MOST_COUNTED_NODES", 0)
        monkeypatch.setattr(cut_sets, "_FEWEST_EDGES", 1)
    chance, gates, states, occurs = random_tree(seed)
    q = np.array([10 ** chance.uniform(-4, -0.1) for _ in EVENTS])
    events = {name: f"failure_probability = {p}" for name, p in zip(EVENTS, q, strict=True)}
    prediction = predicted(tmp_path, as_toml(gates, events), cut_sets=6)

    def top(q):
        return np.where(states, q, 1 - q).prod(axis=1)[occurs].sum()

    assert top_of(prediction) == close(top(q))
    importance = rows_of(prediction, "importance")
    for place, name in enumerate(EVENTS if occurs.any() else []):
        p0, p1 = (top(np.where(np.arange(10) == place, state, q)) for state in (0, 1))
        row = importance[name]
        assert row["birnbaum"] == pytest.approx(p1 - p0, rel=1e-8, abs=1e-14)
        assert row["fussell_vesely"] == pytest.approx(1 - p0 / top(q), abs=1e-10)
        assert row["diagnosis"] == close(q[place] * p1 / top(q))
        assert row["raw"] == close(p1 / top(q))
        assert row["rrw"] == (close(top(q) / p0) if p0 else math.inf)

    minimal = []
    for state in sorted(states[occurs], key=sum):
        if not any((smaller <= state).all() for smaller in minimal):
            minimal.append(state)
    minimal.sort(key=lambda state: -q[state].prod())
    assert prediction.headline["minimal_cut_sets"] == (None if is_pruned else len(minimal))
    listed = [row["events"] for row in rows_of(prediction, "cut_sets").values()]
    assert listed == [", ".join(np.array(EVENTS)[state]) for state in minimal[:6]]


@pytest.mark.parametrize("seed", range(20))
def test_means_over_lots_match_the_beta_integral(tmp_path, seed):
    chance, gates, states, occurs = random_tree(seed)
    shapes = [(chance.uniform(0.3, 3), chance.uniform(2, 60)) for _ in range(4)]
    lots = np.array([chance.randrange(4) for _ in EVENTS])
    events = {
        name: f'failure_probability = {{ beta = {list(shapes[lot])} }}, lot = "{lot}"'
        for name, lot in zip(EVENTS, lots, strict=True)
    }
    prediction = predicted(tmp_path, as_toml(gates, events), samples=1000)
    failed = np.array([states[occurs][:, lots == lot].sum(axis=1) for lot in range(4)])
    working = np.bincount(lots, minlength=4)[:, None] - failed
    a, b = np.array(shapes).T[:, :, None]
    means = special.beta(a + failed, b + working) / special.beta(a, b)
    assert top_of(prediction) == close(means.prod(axis=0).sum(), 1e-8)
    assert prediction.headline["mean_is_exact"]

    for source, row in rows_of(prediction, "uncertainty_drivers").items():
        own = int(source.removeprefix("lot "))
        others = np.bincount(failed[own], np.delete(means, own, axis=0).prod(axis=0))
        k = np.arange(len(others))
        n = (lots == own).sum() - k
        pairs = special.beta(a[own] + k + k[:, None], b[own] + n + n[:, None])
        second = others @ pairs @ others / special.beta(*shapes[own])
        expected = second - means.prod(axis=0).sum() ** 2
        assert row["variance"] == pytest.approx(expected, rel=1e-6, abs=1e-13)


def test_tiny_probabilities_survive_negation(tmp_path):
    text = """
        kind = "fault_tree"
        [gates]
        top = { not = "holds" }
        holds = { or = ["a_works", "b_works"] }
        a_works = { not = "a" }
        b_works = { not = "b" }
        [events]
        a = { failure_probability = 1e-13 }
        b = { reliability = 0.9999999999997 }
    """
    prediction = predicted(tmp_path, text)
    assert top_of(prediction) == close(3e-26, 1e-14)
    assert "negation" in prediction.notes[0]
    importance = json.loads(prediction_output.as_json(prediction))["tables"]["importance"]
    assert [row["rrw"] for row in importance] == ["inf", "inf"]
    assert "infinite" in prediction_output.as_text(prediction)


def test_a_tiny_reliability_keeps_its_digits(tmp_path):
    text = """
        kind = "block_diagram"
        blocks.all = { series = ["unit"] }
        components.unit = { reliability = 0.5, count = 100 }
    """
    assert predicted(tmp_path, text).headline["reliability"] == close(0.5**100)


def test_a_lots_mean_reaches_tails_that_no_draw_does(tmp_path):
    text = """
        kind = "block_diagram"
        blocks.all = { parallel = ["unit"] }
        components.unit = { failure_probability = { median = 1e-9, p95 = 1e-8 }, count = 4 }
    """
    sigma = math.log(10) / stats.norm.ppf(0.95)
    prediction = predicted(tmp_path, text)
    assert top_of(prediction) == close(1e-36 * math.exp(8 * sigma**2), 1e-8)
    at_means = prediction.headline["top_event_probability_at_means"]
    assert at_means == close(1e-36 * math.exp(2 * sigma**2))
    assert prediction.results[1].upper == close(1e-32, 0.01)


def test_a_same_lot_pair_near_1e_13(tmp_path):
    text = """
        kind = "block_diagram"
        blocks.all = { parallel = ["unit"] }
        components.unit = { report_beta = [1e13, 0], count = 2 }
    """
    prediction = predicted(tmp_path, text)
    assert top_of(prediction) == close(2e-26, 1e-8)
    assert rows_of(prediction, "gates")["all"]["variance"] == close(20e-52, 1e-8)


@pytest.mark.parametrize("shape", [0.001, 0.02])
def test_a_lot_that_is_all_good_or_all_bad(tmp_path, shape):
    text = f"""
        kind = "block_diagram"
        blocks.all = {{ parallel = ["unit"] }}
        components.unit = {{ failure_probability = {{ beta = [{shape}, {shape}] }}, count = 2 }}
    """
    assert top_of(predicted(tmp_path, text)) == close(stats.beta(shape, shape).moment(2), 1e-5)


def test_the_sampled_mean_stands_in_for_lots_too_large_to_integrate(tmp_path, monkeypatch):
    _, gates, _, _ = random_tree(4)
    events = {
        name: f'failure_probability = {{ beta = [2, 9] }}, lot = "{place % 3}"'
        for place, name in enumerate(EVENTS)
    }
    exact = predicted(tmp_path, as_toml(gates, events))
    monkeypatch.setattr(analysis, "_MOST_TIED_NODES", 3)
    sampled = predicted(tmp_path, as_toml(gates, events))
    assert not sampled.headline["mean_is_exact"]
    assert sampled.results[0].method == "sampled mean and bounds"
    assert top_of(sampled) == close(top_of(exact), 0.01)
    for source, row in rows_of(exact, "uncertainty_drivers").items():
        share = rows_of(sampled, "uncertainty_drivers")[source]["share"]
        assert share == pytest.approx(row["share"], abs=0.03)


def pairs_behind_a_bad_order(count):
    """Depth first, all the a's come before any b, and the pairs then need 2^count nodes."""
    a, b = ([f"{letter}{place}" for place in range(count)] for letter in "ab")
    gates = {f"p{place}": ("and", [a[place], b[place]], 0) for place in range(count)}
    gates |= {"pairs": ("or", list(gates), 0), "all": ("atleast", [*a, *b], 2 * count - 1)}
    gates["top"] = ("or", ["all", "pairs"], 0)
    return as_toml(gates, dict.fromkeys([*a, *b], "failure_probability = 0.1"))


def test_another_order_is_tried(tmp_path):
    assert top_of(predicted(tmp_path, pairs_behind_a_bad_order(30))) == close(1 - 0.99**30)


@pytest.fixture
def only_the_bad_order(monkeypatch):
    def orders(module, ties):
        return [sorted({n for g in module.gates.values() for n in g.inputs} - set(module.gates))]

    monkeypatch.setattr(building, "variable_orders", orders)


@pytest.mark.skipif(not store.is_compiled(), reason="only CUDD sifts")
def test_sifting_mends_a_bad_order(tmp_path, only_the_bad_order):
    assert top_of(predicted(tmp_path, pairs_behind_a_bad_order(30))) == close(1 - 0.99**30)


@pytest.mark.parametrize("compiled", {False, store.is_compiled()})
def test_building_stops_at_the_limit_on_nodes(tmp_path, monkeypatch, compiled):
    """Any order needs millions of nodes for the edges of a random graph on 300 events."""
    monkeypatch.setattr(building, "MOST_NODES", 50_000)
    monkeypatch.setattr(store, "is_compiled", lambda: compiled)
    chance, names = random.Random(1), [f"e{place}" for place in range(300)]
    gates = {f"g{place}": ("and", chance.sample(names, 2), 0) for place in range(900)}
    gates["top"] = ("or", list(gates), 0)
    with pytest.raises(OrbitrelError, match=r"needs over 50?,000 nodes"):
        predicted(tmp_path, as_toml(gates, dict.fromkeys(names, "failure_probability = 0.1")))


def test_cut_sets_stop_at_their_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(cut_sets, "MOST_STEPS", 2)
    with pytest.raises(OrbitrelError, match="without --cut-sets"):
        predicted(tmp_path, pairs_behind_a_bad_order(8), cut_sets=1)
