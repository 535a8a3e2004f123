import pytest
from open_psa_markup import document, events, group, tag
from tree_models import close, predicted, rows_of, top_of

from orbitrel.errors import OrbitrelError
from orbitrel.service import api

TWO_OF_THREE = f'<atleast min="2">{events("x", "y", "z")}</atleast>'
# By scram 0.16.2 --bdd --probability 1 --ccf 1.
ANSWERS = [
    ("MGL", "xyz", {2: 0.2, 3: 0.3}, 0.0444184),
    ("MGL", "wxyz", [0.2, 0.3, 0.4], 0.04071),
    ("MGL", "wxyz", [0.2], 0.040429),
    ("alpha-factor", "xyz", [0.9, 0.07, 0.03], 0.043833),
    ("alpha-factor", "wxyz", {3: 0.03, 1: 0.9, 4: 0.01, 2: 0.06}, 0.0424664),
    ("alpha-factor", "wxyz", [0.8, 0.1], 0.040429),
    ("phi-factor", "xyz", [0.7, 0.2, 0.1], 0.0812779),
    ("beta-factor", "wxyz", [0.2], 0.0378125),
]


@pytest.mark.parametrize(("model", "members", "factors", "expected"), ANSWERS)
def test_groups_agree_with_scram(tmp_path, model, members, factors, expected):
    text = document(TWO_OF_THREE, more=group(model, members, factors))
    assert top_of(predicted(tmp_path, text, "xml")) == close(expected, 5e-6)
    exported = api.open_psa(tmp_path / "tree.xml")
    assert top_of(predicted(tmp_path, exported, "xml")) == close(expected, 5e-6)


def test_each_set_of_members_is_an_event(tmp_path):
    text = document(events("y"), more=group("alpha-factor", "xyz", [0.9, 0.07, 0.03]))
    prediction = predicted(tmp_path, text, "xml")
    found = {name: row["probability"] for name, row in rows_of(prediction, "importance").items()}
    shares = {"y": 0.9, "g[x & y]": 0.07, "g[y & z]": 0.07, "g[x & y & z]": 0.09}
    assert found == close({name: 0.1 * share / 1.13 for name, share in shares.items()})
    assert any("non-staggered" in note for note in prediction.notes)


def test_an_uncertain_total_is_drawn_once_for_the_group(tmp_path):
    text = document(events("x"), more=group("MGL", "xy", [0.2], tag("uniform-deviate", 0, 0.3)))
    assert top_of(predicted(tmp_path, text, "xml")) == close(0.15 - 0.8 * 0.2 * 0.03, 1e-8)


def test_factors_may_come_before_the_distribution(tmp_path):
    total = tag("distribution", 0.1)
    more = group("MGL", "xy", [0.2]).replace(total, "").replace("</factors>", f"</factors>{total}")
    assert top_of(predicted(tmp_path, document(events("x"), more=more), "xml")) == close(0.0984)


REFUSED = [
    (group("mgl", "xy", [0.1]), "Did you mean 'MGL'"),
    (group("MGL", "xyz", {1: 0.1}), "level from 2 to 3, not '1'"),
    (group("MGL", "xyz", {3: 0.1}), "no factor for level 2"),
    (group("MGL", "xy", [0.1, 0.1]), "takes at most 1 for 2 members"),
    (group("MGL", "xy", [1.1]), "each factor must be from 0 to 1"),
    (group("MGL", "xyy", [0.1]), "lists the member 'y' twice"),
    (group("MGL", "x", [0.1]), "two or more members"),
    (group("MGL", ["x", *range(40)], [0.1] * 40), "over 10,000 basic events"),
    (group("MGL", "xy", [0.1]).replace("distribution", "total"), "needs <members>"),
    (group("MGL", "xyz", {2: 0.1, 3: 0.1}).replace('"3"', '"2"'), "level 2 is one too many"),
    (group("alpha-factor", "xy", [1]), "no factor for level 2. Give"),
    (group("alpha-factor", "xy", [0, 0]), "are all 0"),
    (group("alpha-factor", "xy", [1, 0]).replace("model=", 'staggered="1" model='), "staggered"),
    (group("phi-factor", "xy", [0.8, 0.1]), "these sum to 0.9"),
    (group("beta-factor", "xyz", {2: 0.1}), "level from 3 to 3"),
    (group("MGL", "xy", [0.1]) + '<define-basic-event name="x"/>', "in the group g and as x"),
]


@pytest.mark.parametrize(("more", "message"), REFUSED, ids=[each[1] for each in REFUSED])
def test_a_faulty_group_is_refused_only_if_used(tmp_path, more, message):
    assert top_of(predicted(tmp_path, document(more=more), "xml")) == 0.1
    with pytest.raises(OrbitrelError, match=message):
        predicted(tmp_path, document(events("x"), more=more), "xml")
