"""What a name refers to, and which definitions can refuse a model."""

import re

import pytest
from open_psa_markup import TIME, A, B, define, document, events, floats, group, parameter, tag
from tree_models import close, predicted, rows_of, top_of

from orbitrel.errors import OrbitrelError


def event(name, probability, role=None):
    return define("basic-event", name, floats(probability), role=role)


def nested(formula):
    """Three events are named a, and so are a gate and two parameters."""
    inner = define("component", "D", event("a", 0.3), define("gate", "g", events("a")))
    private = define(
        "component",
        "C",
        event("a", 0.2),
        parameter("a", floats(0.4)),
        define("basic-event", "open", '<parameter name="a"/>', role="public"),
        define("gate", "g", events("a")),
        define("gate", "deep", events("D.a")),
        inner,
        role="private",
    )
    return tag(
        "opsa-mef",
        define(
            "fault-tree",
            "FT",
            define("gate", "top", formula),
            define("basic-event", "relative", '<parameter name="C.a"/>'),
            define("basic-event", "full", '<parameter name="FT.C.a"/>'),
            define("basic-event", "plain", '<parameter name="a"/>'),
            define(
                "component",
                "E",
                define("gate", "a", events("FT.C.a"), role="private"),
                define("gate", "typed", A),
                define("gate", "untyped", events("a")),
            ),
            private,
        ),
        tag("model-data", event("a", 0.1), parameter("a", floats(0.5))),
    )


# Each is also the answer of scram 0.16.2.
NAMES = {
    "a": 0.1,
    "C.a": 0.2,
    "FT.C.a": 0.2,
    "C.D.a": 0.3,
    "C.g": 0.2,
    "C.D.g": 0.3,
    "C.deep": 0.3,
    "open": 0.4,
    "C.open": 0.4,
    "relative": 0.4,
    "full": 0.4,
    "plain": 0.5,
    "typed": 0.1,
    "untyped": 0.2,
}


@pytest.mark.parametrize(("name", "expected"), NAMES.items())
def test_the_containers_own_name_comes_first(tmp_path, name, expected):
    assert top_of(predicted(tmp_path, nested(events(name)), "xml", top="top")) == expected


def test_an_event_is_one_by_any_of_its_names(tmp_path):
    text = nested(tag("and", events("a", "C.a", "FT.C.a", "C.g", "open", "FT.C.open")))
    prediction = predicted(tmp_path, text, "xml", top="FT.top")
    assert top_of(prediction) == close(0.1 * 0.2 * 0.4)
    assert set(rows_of(prediction, "importance")) == {"a", "FT.C.a", "open"}


def test_a_private_gate_as_the_top(tmp_path):
    assert top_of(predicted(tmp_path, nested(A), "xml", top="deep")) == 0.3
    with pytest.raises(OrbitrelError, match=r"Give one of FT\.C\.g, FT\.C\.D\.g"):
        predicted(tmp_path, nested(A), "xml", top="g")
    with pytest.raises(OrbitrelError, match=r"give its full path: FT\.C\.deep"):
        predicted(tmp_path, nested(events("deep")), "xml", top="top")


def test_private_groups_may_share_their_names(tmp_path):
    pair = group("MGL", "xy", [0.2])
    more = "".join(define("component", name, pair, role="private") for name in "LR")
    text = document(tag("and", events("L.x", "R.x")), more=more)
    assert top_of(predicted(tmp_path, text, "xml")) == close((1 - 0.92 * 0.98) ** 2)


def test_every_attribute_may_be_padded(tmp_path):
    formula = '<atleast min="2"><event name="x" type="basic-event"/>' + events("C.e", "h")
    more = group("beta-factor", "xy", {2: 0.2}) + define("house-event", "h")
    value = '<parameter name="p" unit="float"/>'
    more += define("component", "C", define("basic-event", "e", value), role="private")
    text = document(f"{formula}</atleast>", more=more + parameter("p", floats(0.5)))
    padded = re.sub('="(.*?)"', r'=" \1&#10;"', text)
    assert top_of(predicted(tmp_path, padded, "xml")) == close(0.0984 * 0.5)


def phase(*steps):
    return define("alignment", "m", define("phase", "one", *steps))


SET = '<set-house-event name="h"><constant value="true"/></set-house-event>'
UNUSED = [
    parameter("p", tag("periodic-test", 1, 2, 3, TIME)),
    parameter("p", '<parameter name="p"/>'),
    parameter("p", '<parameter name="nowhere"/>') * 2,
    '<define-parameter name="p" unit="years"/>',
    event("e", 7) + event("e", "many") + event("f[1]", 0.1, "secret") + "<define-basic-event/>",
    define("house-event", "h", "maybe"),
    define("gate", "g", tag("imply", A, events("nowhere"))),
    define("gate", "g", '<or loud="1">' + events("g", "top") + "</or>"),
    define("event-tree", "e", tag("initial-state", SET)) + define("initiating-event", "i"),
    define("rule", "r", SET) + define("extern-library", "l") + define("extern-function", "f"),
    define("house-event", "h") + phase(SET),
]


@pytest.mark.parametrize("more", UNUSED, ids=range(len(UNUSED)))
def test_an_unused_definition_refuses_nothing(tmp_path, more):
    top = "top" if "<define-gate" in more else None
    assert top_of(predicted(tmp_path, document(more=more), "xml", top=top)) == 0.1


def test_a_loop_beside_the_top_is_warned_of(tmp_path):
    more = define("gate", "g", events("h")) + define("gate", "h", events("g"))
    assert "left out: g, h" in predicted(tmp_path, document(more=more), "xml").warnings[0]


def test_time_that_only_an_unused_event_reads(tmp_path):
    text = document(more=define("basic-event", "e", tag("exponential", 1e-4, TIME)))
    assert not predicted(tmp_path, text, "xml").warnings
    asked = predicted(tmp_path, text, "xml", times="1 year")
    assert top_of(asked) == 0.1 and "the same probability at every time" in asked.warnings[0]


RULE = define("substitution", "s", tag("hypothesis", B), tag("target", '<constant value="0"/>'))
REFUSED = [
    (document(more=RULE), "s: <define-substitution> is not supported"),
    (document(more=define("fault-tree", "other", RULE)), "can change any top"),
    (document(events("h"), more=define("house-event", "h") + phase(SET)), "sets the house event h"),
    (document(a=tag("exponential", 1e-4, TIME), more=phase()), "shortens the mission time"),
    (document(more=phase('<set-parameter name="p"/>')), "holds <set-parameter>"),
    (document(more=define("ccf-group", "g")), "<define-ccf-group> is not supported"),
    (document(more=group("MGL", "ax", [0.1])), "a: it is defined twice"),
    (document(more=group("MGL", ["t.top", "x"], [0.1])), "top: it is defined twice"),
    (document(events("e"), more=event("e", 0.1, "secret")), "must be public or private"),
    (document(more=f"<define-gate>{events('top')}</define-gate>"), "needs the attribute name"),
    (document(events("gg"), more=define("gate", "g", A)), "top reads 'gg', which is not defined"),
]


@pytest.mark.parametrize(("text", "message"), REFUSED, ids=[each[1] for each in REFUSED])
def test_what_could_change_the_top_is_refused(tmp_path, text, message):
    with pytest.raises(OrbitrelError, match=message):
        predicted(tmp_path, text, "xml")
