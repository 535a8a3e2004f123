"""A model in several files."""

import json

import pytest
from open_psa_markup import define, document, events, floats, group, tag
from tree_models import close, predicted, top_of
from typer.testing import CliRunner

from orbitrel.errors import OrbitrelError
from orbitrel.predictions import evaluation
from orbitrel.service import api
from orbitrel.service.cli.commands import app

TREE = define("fault-tree", "FT", define("gate", "top", tag("and", events("d", "x"))))
EVENT = define("basic-event", "d", floats(0.5))
DATA = tag("model-data", EVENT)
GROUP = group("beta-factor", "xy", [0.2])
EXPECTED = 0.5 * (1 - 0.92 * 0.98)


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return [folder / name for name in files]


def model(*parts):
    return tag("opsa-mef", *parts)


def include(name):
    return f'<include file="{name}"/>'


def xinclude(name, more=""):
    return f'<xi:include xmlns:xi="http://www.w3.org/2001/XInclude" href="{name}" {more}/>'


def test_files_given_together_are_one_model(tmp_path):
    a, b, c = write(tmp_path, {"a.xml": model(DATA), "b.xml": model(TREE), "c.xml": model(GROUP)})
    assert top_of(api.predict(c, tmp_path, more_files=[b, a])) == close(EXPECTED)
    command = ["predict", str(a), str(b), str(c)]
    answer = json.loads(CliRunner().invoke(app, [*command, "--json"]).stdout)
    assert answer["top_event_probability"] == close(EXPECTED)
    joined = CliRunner().invoke(app, [*command, "--open-psa"]).stdout
    assert top_of(predicted(tmp_path, joined, "xml")) == close(EXPECTED)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("b.xml", "<opsa-mef>", r"b\.xml: it is not well-formed"),
        ("b.xml", DATA, r"b\.xml: an Open-PSA file starts with <opsa-mef>"),
        ("b.xml", model(DATA.replace("0.5", "half")), r"d \(in \S*b\.xml\): <float> needs"),
        ("b.xml", model(DATA, GROUP), r"x: it is defined twice.*b\.xml"),
        ("b.xml", model(), "If another file defines it, give that file too"),
        ("b.toml", "", "only Open-PSA .xml files can make one model"),
    ],
    ids=range(6),
)
def test_a_refusal_names_its_file(tmp_path, name, text, message):
    first, second = write(tmp_path, {"a.xml": model(TREE, GROUP), name: text})
    with pytest.raises(OrbitrelError, match=message):
        api.predict(first, more_files=second)


INCLUDING = {
    "model": {"a.xml": model(TREE, GROUP, include("b.xml")), "b.xml": model(DATA)},
    "fragment": {"a.xml": model(TREE, GROUP, xinclude("b%20c.xml")), "b c.xml": DATA},
    "pointer": {
        "a.xml": model(TREE, xinclude("b.xml", 'xpointer="xpointer(/opsa-mef/*)"')),
        "b.xml": model(DATA, GROUP),
    },
    "expression": {
        "a.xml": model(TREE, GROUP, define("basic-event", "d", include("b.xml"))),
        "b.xml": floats(0.5),
    },
    "shared": {
        "a.xml": model(TREE, include("parts/b.xml"), include("c.xml")),
        "parts/b.xml": model(GROUP, include("../c.xml")),
        "c.xml": model(DATA),
    },
}


@pytest.mark.parametrize("files", INCLUDING.values(), ids=INCLUDING)
def test_includes(tmp_path, files):
    assert top_of(api.predict(write(tmp_path, files)[0])) == close(EXPECTED)


def test_a_fragment_can_serve_two_private_components(tmp_path):
    write(tmp_path, {"unit.xml": EVENT})
    more = "".join(define("component", n, include("unit.xml"), role="private") for n in "LR")
    text = document(tag("and", events("L.d", "R.d")), more=more)
    assert top_of(predicted(tmp_path, text, "xml")) == 0.25


REFUSED = [
    (include("../outside.xml"), "within the model's folder"),
    (include("link.xml"), "link.xml: only a file within"),
    (xinclude("file:///b.xml"), "b.xml: only a file within"),
    (include("loop.xml"), "loop.xml: <include> of a.xml: that file includes itself"),
    (include("absent.xml"), "absent.xml: there is no such file"),
    (include("many.xml") * 40, "over 1,000 files"),
    (xinclude("b.xml", 'xpointer="element(/1/1)"'), "is not supported. Include all of it"),
    (f'<model-data xml:base="parts/">{include("b.xml")}</model-data>', "xml:base"),
    ("<include/>", "needs the attribute file"),
]


@pytest.mark.parametrize(("more", "message"), REFUSED, ids=[each[1] for each in REFUSED])
def test_refused_includes(tmp_path, more, message):
    files = {"a.xml": document(more=more), "b.xml": DATA, "loop.xml": model(include("a.xml"))}
    files["many.xml"] = tag("model-data", include("b.xml") * 40)
    first, *_ = write(tmp_path / "model", files)
    (tmp_path / "model" / "link.xml").symlink_to(*write(tmp_path, {"outside.xml": DATA}))
    with pytest.raises(OrbitrelError, match=message):
        api.predict(first)


def test_includes_are_followed_only_for_a_caller_that_allows_them(tmp_path):
    with pytest.raises(OrbitrelError, match="follows no <include>"):
        evaluation.predict(write(tmp_path, INCLUDING["model"])[0], pytest.fail)
