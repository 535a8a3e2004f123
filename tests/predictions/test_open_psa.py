import json
import math
from pathlib import Path

import pytest
from open_psa_markup import A, B, C, document, floats, parameter
from releases import write_release
from scipy import stats
from tree_models import close, predicted, top_of

from orbitrel.errors import OrbitrelError
from orbitrel.predictions.trees.open_psa.files import MOST_BYTES
from orbitrel.service import api

EXAMPLES = Path(__file__).parents[2] / "examples" / "models"


def common_cause():
    return (
        '<define-CCF-group name="g" model="beta-factor"><members><basic-event name="x"/>'
        f'<basic-event name="y"/></members><distribution>{floats(0.1)}</distribution>'
        f'<factor level="2">{floats(0.2)}</factor></define-CCF-group>'
    )


@pytest.mark.parametrize("name", ["baobab1", "baobab2", "chinese", "das9204", "das9601", "edf9201"])
def test_the_benchmark_trees(shared, name):
    folder = shared / "fault-trees"
    expected = json.loads((folder / "expected.json").read_text())[name]
    assert top_of(api.predict(folder / f"{name}.xml")) == close(expected, 2e-5)


HOUSE = '<define-house-event name="h"><constant value="true"/></define-house-event>'


@pytest.mark.parametrize(
    ("formula", "more", "expected"),
    [
        (f"<and>{A}<or>{B}<not>{C}</not></or></and>", "", 0.1 * (1 - 0.8 * 0.3)),
        (f"<nand>{A}{B}</nand>", "", 0.98),
        (f"<nor>{A}{B}</nor>", "", 0.72),
        (f"<xor>{A}{B}{C}</xor>", "", (1 - 0.8 * 0.6 * 0.4) / 2),
        (f'<atleast min="2">{A}{B}{C}</atleast>', "", 0.02 + 0.03 + 0.06 - 2 * 0.006),
        (f"<or>{A}{A}</or>", "", 0.1),
        (f"<and>{A}<not>{A}</not></and>", "", 0),
        (f'<and>{A}<house-event name="h"/></and>', HOUSE, 0.1),
        (f'<or>{A}<event name="h"/></or>', HOUSE, 1),
        (f'<or>{A}<event name="h"/></or>', HOUSE.replace("true", "false"), 0.1),
        (f'<and>{A}<constant value="false"/></and>', "", 0),
        ('<and><event name="x"/><event name="y"/></and>', common_cause(), 0.02 + 0.98 * 0.08**2),
    ],
)
def test_formulas(tmp_path, formula, more, expected):
    assert top_of(predicted(tmp_path, document(formula, more=more), "xml", cut_sets=3)) == close(
        expected
    )


@pytest.mark.parametrize(
    ("tag", "arguments", "law"),
    [
        ("beta", (2, 30), stats.beta(2, 30)),
        ("gamma", (2, 0.001), stats.gamma(2, scale=0.001)),
        ("uniform", (0.1, 0.3), stats.uniform(0.1, 0.2)),
        (
            "lognormal",
            (1e-5 * math.exp(0.5), math.exp(stats.norm.ppf(0.9)), 0.9),
            stats.lognorm(1, scale=1e-5),
        ),
    ],
)
def test_events_that_read_one_deviate_are_one_lot(tmp_path, tag, arguments, law):
    more = parameter("p", f"<{tag}-deviate>{floats(*arguments)}</{tag}-deviate>")
    more += '<define-basic-event name="d"><parameter name="p"/></define-basic-event>'
    text = document(f'<and>{A}<event name="d"/></and>', '<parameter name="p"/>', more)
    result = predicted(tmp_path, text, "xml").results[1]
    assert result.value == close(law.moment(2), 1e-8)
    assert (result.lower, result.upper) == close(law.ppf([0.05, 0.95]) ** 2, 1e-3)


PAIR = document(f"<and>{A}{B}</and>")
OTHER_TREE = (
    '<define-fault-tree name="s"><define-component name="c"><define-gate name="g">'
    f"{B}</define-gate></define-component></define-fault-tree>"
)


@pytest.mark.parametrize(
    "text",
    [
        "<!DOCTYPE opsa-mef>" + PAIR,
        PAIR.replace("<opsa-mef>", '<opsa-mef xmlns="urn:mef">'),
        document(f'<and>{A}<!-- b --><gate name="s.c.g"/></and>', more=OTHER_TREE),
    ],
    ids=["bare doctype", "namespace", "full name"],
)
def test_other_tools_habits(tmp_path, text):
    assert top_of(predicted(tmp_path, text, "xml")) == close(0.1 * 0.2)


def test_mission_time(tmp_path):
    text = document(a=f"<exponential>{floats(1e-5)}<system-mission-time/></exponential>")
    assumed = predicted(tmp_path, text, "xml")
    assert top_of(assumed) == close(1 - math.exp(-0.0876))
    assert "8760 hours" in assumed.warnings[0]
    assert top_of(predicted(tmp_path, text, "xml", times="100 hours")) == close(1 - math.exp(-1e-3))


def test_depth_is_no_obstacle(tmp_path):
    depth, expected = 1500, 0.1
    data = "".join(
        f'<define-basic-event name="e{n}">{floats(0.5)}</define-basic-event>' for n in range(depth)
    )
    formula = A
    for number in range(depth):
        tag = "and" if number % 2 else "or"
        formula = f'<{tag}><event name="e{number}"/>{formula}</{tag}>'
        expected = expected / 2 + (tag == "or") / 2
    # Reading the innermost event again at the top leaves no module.
    text = document(f"<or>{formula}<and>{A}<not>{A}</not></and></or>", more=data)
    prediction = predicted(tmp_path, text, "xml", cut_sets=1)
    assert top_of(prediction) == close(expected)
    assert prediction.headline["minimal_cut_sets"] == depth / 2 + 1


DOUBLING = parameter("p0", f"<beta-deviate>{floats(1, 9)}</beta-deviate>") + "".join(
    parameter(f"p{n + 1}", "<mul>" + f'<parameter name="p{n}"/>' * 2 + "</mul>") for n in range(40)
)
P = '<parameter name="p"/>'
REFUSED = [
    ('<!DOCTYPE opsa-mef [<!ENTITY x "0.1">]>' + document(), "a DTD or an entity"),
    ('<!DOCTYPE opsa-mef SYSTEM "mef.dtd">' + document(), "a DTD or an entity is"),
    (document(f'<atleast min="1" max="1">{A}{B}</atleast>'), "top: the attribute max of <atleast>"),
    (document('<event name="a" negated="true"/>'), "the attribute negated of <event>"),
    (document(f"<or>{A} b </or>"), "top: <or> holds the text 'b'"),
    (document(more='<define-component name="c">' * 600 + "</define-component>" * 600), "too deep"),
    ("<opsa-mef><define-gate", "not well-formed"),
    ('<?xml version="1.0" encoding="nonsense"?><opsa-mef/>', "not well-formed"),
    ("<model/>", "starts with <opsa-mef>"),
    ("<opsa-mef/>", "no top event"),
    (document(f"<imply>{A}{B}</imply>"), "top: <imply> is not supported"),
    (document(a=f"<periodic-test>{floats(1)}</periodic-test>"), "a: <periodic-test> is not"),
    (document(a=P, more='<define-parameter name="p" unit="fit"/>'), 'unit="fit" is not supported'),
    (document('<gate name="topp"/>'), "'topp' is not defined. Did you mean 'top'"),
    (document('<gate name="a"/>'), "as an empty <basic-event>"),
    (document(f'<or>{A}<gate name="top"/></or>'), "input to itself"),
    (document(more=f'<define-gate name="g">{B}</define-gate>'), r"2 top gates \(g, top\)"),
    (document(more='<define-basic-event name="a"/>'), "a: it is defined twice"),
    (document(f'<atleast min="3">{A}{B}</atleast>'), "min from 1 to 2"),
    (document(f'<atleast min="2">{A}{A}{B}</atleast>'), "has 'a' twice"),
    (document("<and/>"), "cannot have 0 arguments"),
    (document(a="<label>None</label>"), "a: give a probability"),
    (document(a=floats(1.5)), "a: a probability must be from 0 to 1"),
    (document(a=floats(-0.1)), "a: a probability must be from 0 to 1"),
    (document(a=floats("nan")), "needs a finite number"),
    (document(a=f"<div>{floats(1, 0)}</div>"), "no finite value"),
    (document(a=f"<lognormal-deviate>{floats(1)}</lognormal-deviate>"), "error factor, level"),
    (document(a=f"<beta-deviate>{floats(0, 3)}</beta-deviate>"), "cannot have alpha, beta"),
    (document(a="<neg>" * 2000 + floats(0) + "</neg>" * 2000), "nested over 50"),
    (document(a=P, more=parameter("p", P)), "parameter p: it is an input to itself"),
    (document(a='<parameter name="p40"/>', more=DOUBLING), "over 500 terms"),
]


@pytest.mark.parametrize(("text", "message"), REFUSED, ids=[each[1] for each in REFUSED])
def test_refusals(tmp_path, text, message):
    with pytest.raises(OrbitrelError, match=message):
        predicted(tmp_path, text, "xml")


def test_limits_on_size(tmp_path):
    with pytest.raises(OrbitrelError, match="over 16 MiB"):
        predicted(tmp_path, document(more=" " * MOST_BYTES), "xml")
    names = [f'name="e{number}"' for number in range(10_001)]
    formula = "".join(f"<event {name}/>" for name in names)
    data = "".join(f"<define-basic-event {name}/>" for name in names)
    with pytest.raises(OrbitrelError, match="over 10,000 basic events"):
        predicted(tmp_path, document(f"<or>{formula}</or>", more=data), "xml")


@pytest.mark.parametrize("name", ["mercury-ion", "mercury-propellant-supply", "attitude-control"])
def test_an_export_keeps_lots_and_uncertainty(tmp_path, name):
    original = api.predict(EXAMPLES / f"{name}.toml")
    again = predicted(tmp_path, api.open_psa(EXAMPLES / f"{name}.toml"), "xml")
    assert top_of(again) == close(top_of(original))
    last = [each for each in original.results if each.name == "top_event_probability"][-1]
    assert again.results[1].upper == close(last.upper, 0.05)


def test_an_export_mends_names_and_says_what_it_changes(tmp_path):
    write_release(tmp_path, [("squib", "demands", 1, 99), ("pump", "hours", 3, 1e5)])
    text = """
        kind = "block_diagram"
        times = ["1 year"]
        [blocks]
        "1 <système>" = { series = ["a b", "a_b", "pumps"] }
        pumps = { cold_standby = ["pump"] }
        [components]
        "a b" = { failure_probability = { parameter = "squib", demands = 3 } }
        a_b = { reliability = 0.9 }
        pump = { rate = { parameter = "pump" }, count = 2 }
    """
    original = predicted(tmp_path, text)
    exported = api.open_psa(tmp_path / "tree.toml", tmp_path)
    assert "pumps[standby] is fixed at its mean" in exported and "0123456789ab" in exported
    assert top_of(predicted(tmp_path, exported, "xml")) == close(top_of(original))


def test_one_of_several_tops_can_be_chosen(tmp_path):
    path = tmp_path / "two.xml"
    path.write_text(document(more=f'<define-gate name="other"><and>{B}{C}</and></define-gate>'))
    found = [api.predict(path, top=top).headline for top in ("top", "other")]
    assert [each["top_event_probability"] for each in found] == pytest.approx([0.1, 0.06])
    with pytest.raises(OrbitrelError, match="Did you mean 'other'"):
        api.predict(path, top="othr")
