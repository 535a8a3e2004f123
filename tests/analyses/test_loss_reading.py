import csv
from pathlib import Path

import duckdb
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orbitrel.analyses.classifier.compilation import Compiled, component_phrases
from orbitrel.analyses.classifier.lexicon import Lexicon
from orbitrel.analyses.classifier.losses.terms import vocabulary
from orbitrel.analyses.classifier.reading import Classifier
from orbitrel.analyses.classifier.tokens import split_phrases
from orbitrel.service import api
from orbitrel.service.cli.explanation_output import as_text

KNOWN = ("reaction wheel", "receiver", "transmitter", "gyro", "battery", "release nut")


def rows(name):
    with Path(__file__).with_name(name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def narratives(texts):
    missions = pa.nulls(len(texts), pa.string())
    return pa.table({"description": pa.array(texts, pa.string()), "mission_type": missions})


def classifier_of(*components):
    return Classifier(Compiled(Lexicon(), component_phrases(components, Lexicon())), {})


def read(classifier, *texts):
    found = classifier.read(narratives(texts)).astype(object)
    return found.where(found.notna(), None).to_dict("records")


def labels(found):
    """As the files have them, where a hint is no verdict."""
    loss = found["loss"] if found["loss_percent"] >= 60 else ""
    count = found["loss_count"] if loss else 0
    return [loss, str(count), found["units"] or "", found["sequel"] or ""]


def misread(classifier, examples):
    found = read(classifier, *(row["description"] for row in examples))
    return {
        row["description"]: labels(one)
        for row, one in zip(examples, found, strict=True)
        if labels(one) != list(row.values())[1:]
    }


@pytest.fixture(scope="module")
def plain():
    return classifier_of()


@pytest.fixture(scope="module")
def knowing():
    return classifier_of(*KNOWN)


def test_the_examples_that_guided_the_rules(plain):
    assert misread(plain, rows("loss_examples.csv")) == {}


def test_accuracy_on_narratives_set_aside(plain):
    examples = rows("held_out_losses.csv")
    assert len(misread(plain, examples)) <= 0.05 * len(examples)


@pytest.mark.parametrize(
    ("text", "loss", "band", "evidence"),
    [
        ("Unit failed permanently", "lost", range(85, 100), "failed permanently"),
        ("Wheel 2 could not be recovered", "lost", range(85, 100), "could not be recovered"),
        ("Recorder is no longer usable", "lost", range(85, 100), "no longer usable"),
        ("Gyro 1 returned to service", "recovered", range(85, 100), "returned to service"),
        ("Décodeur 2 failed", "lost", range(60, 85), "failed"),
        ("Did not release on command", "lost", range(60, 85), "not release"),
        ("Gyro A erratic; switched to gyro B", "lost", range(60, 85), "switched to gyro B"),
        ("Wheel 2 glitch", "recovered", range(60, 85), "glitch"),
        ("Wheel 2 may have failed", "lost", range(1, 60), "may have failed"),
        ("Wheel 2 stopped responding", "lost", range(1, 60), "stopped responding"),
        ("Wheel 2 tripped off", "lost", range(1, 60), "tripped off"),
        ("Battery 2 heater failed", "lost", range(1, 60), "failed"),
        ("Wheel 2 speed telemetry lost for an hour", None, [0], ""),
        ("Spacecraft lost", None, [0], ""),
    ],
)
def test_confidence_follows_the_wording(plain, text, loss, band, evidence):
    [found] = read(plain, text)
    assert found["loss"] == loss
    assert found["loss_percent"] in band
    assert text[found["loss_start"] - 1 :][: found["loss_length"]] == evidence


@pytest.mark.parametrize(
    ("text", "component", "count", "units", "also_lost"),
    [
        ("Both receivers lost", "receiver", 2, None, None),
        ("RW-B failed", "reaction wheel", 1, "B", None),
        ("RW2 seized", "reaction wheel", 1, "2", None),
        ("Wheel 2 seized, battery drained", "reaction wheel", 1, "2", None),
        ("Gyros 1 and 2 failed", "gyro", 2, "1|2", None),
        ("Release nut 2 did not release", "release nut", 1, "2", None),
        ("Receiver and transmitter both failed", "receiver", 1, None, "transmitter"),
        ("Loss of gyro 3 and wheel 1", "gyro", 1, "3", "reaction wheel"),
        ("Receiver, gyro and battery destroyed", "receiver", 1, None, "battery\x1fgyro"),
        ("Receiver failed; transmitter is healthy", "receiver", 1, None, None),
        ("Gyro 1 failed and wheel 2 tripped but recovered", "gyro", 1, "1", None),
        ("Filter wheel failed", None, 1, None, None),
    ],
)
def test_a_loss_goes_to_its_component(knowing, text, component, count, units, also_lost):
    [found] = read(knowing, text)
    read_as = (found["component"], found["loss_count"], found["units"], found["also_lost"])
    assert read_as == (component, count, units, also_lost)


@pytest.mark.parametrize(
    ("names", "text", "component"),
    [
        (["wheel"], "RWA 2 failed", "wheel"),
        (["wheel qaa"], "Wheel qaa 2 failed", "wheel qaa"),
        (["reaction wheel", "filter wheel"], "Wheel 2 failed", None),
        (["Wheel 2", "Wheel 3"], "Wheel 2 failed", "Wheel 2"),
    ],
)
def test_a_component_may_go_by_a_shorter_or_longer_name(names, text, component):
    [found] = read(classifier_of(*names), text)
    assert (found["component"], found["units"]) == (component, "2")


def test_long_numbers_stay_with_their_own_narratives(plain):
    found = read(plain, "RWA 1042 failed", "RWA 100 failed", "RWAs 101 and 100 failed")
    assert [one["units"] for one in found] == ["1042", "100", "101|100"]


def test_readings_can_be_appended_to_an_empty_table(knowing):
    with duckdb.connect() as connection:
        connection.register("nothing", knowing.read(narratives([])))
        connection.register("more", knowing.read(narratives(["Gyro B and battery also failed"])))
        connection.execute("CREATE TABLE readings AS FROM nothing; INSERT INTO readings FROM more")
        stored = connection.execute("SELECT loss, units, sequel, also_lost FROM readings")
        assert stored.fetchall() == [("lost", "B", "another", "battery")]


def test_every_phrase_can_be_matched():
    listed = list(vocabulary())
    assert split_phrases([" ".join(words) for words in listed]) == list(map(list, listed))


PHRASES = sorted({term: " ".join(words) for words, term in vocabulary().items()}.values())
PIECES = [*PHRASES, *["wheel", "2", "A", "failed", "and", ",", "no", "#", "-Y", ":", "1042"] * 8]


@given(st.lists(st.lists(st.sampled_from(PIECES) | st.text(max_size=3)).map(" ".join), max_size=4))
def test_any_words_are_read_alone_as_among_others(knowing, texts):
    together = read(knowing, *texts)
    assert together == [read(knowing, text)[0] for text in texts]
    for text, found in zip(texts, together, strict=True):
        assert (found["loss_count"] != 0) == (found["loss"] == "lost")
        for name in ("loss", "units"):
            assert found[f"{name}_start"] + found[f"{name}_length"] <= len(text) + 1


def test_classify_explains_a_loss(tmp_path):
    found = api.classify("Follow-up: wheels 2 and 3 are dead", tmp_path)
    assert (found.units_lost.label, found.units_lost.evidence) == ("2", "dead")
    assert (found.unit_id.label, found.unit_id.evidence) == ("2|3", "wheels 2 and 3")
    assert "It follows up an earlier report." in as_text(found)
    assert "only a hint" in as_text(api.classify("Wheel 2 tripped off", tmp_path))
    assert api.classify("All gyros failed", tmp_path).units_lost.label == "all"
