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


LOSSES = """
Wheel 2 tripped; power cycling did not bring it back
Wheel 2 has stopped and we could not get it back
Wheel 2 stopped. Reset performed, no change.
Wheel 2 stopped. Little hope of getting it back.
Wheel 2 stop, impossible restart
Wheel 2 stalled, rebooted the drive, wheel still at zero rpm
Wheel 2 recovered but after two days it seized
Wheel 2 failed. Recovered from safe hold.
RW2 DEAD STOP. RECOVERED 3-WHL.
TWTA 2 failed interrupting service for 10 minutes
TWTA 2 failure. Spare configured. Channel back in service.
Wheel 2 taken out of the control loop for good
TWTA 2 helix current trip, unrecoverable
Wheel 2 gave up
Wheel 2 stopped, neither reset nor heating brought it back
Wheel 2 stopped, deemed permanent
Wheel 2 ran down and has not turned since
Computer 2 stopped; contact was never regained
The spacecraft lost gyro 2
"""
FIRST_REPORTS = """
Wheel 2 would not spin up again
Wheel 2 failure confirmed by zero current
Status: gyro 2 failed at 03:12 today
During retest of the payload, TWTA 2 burned out
gyro 2 failed cause still unknown
Wheel 2 failed, see AR-12
"""
RECOVERIES = """
Wheel 2 outage of 20 minutes
10 minute loss of TWTA 2
Gyro 2 unavailable from 10:00 to 10:45
Wheel 2 would not start until it was warmed up
Wheel 2 stopped but after the reset it works again
Valve 2 failed to open, opened on the second
Thruster 2 failed to fire once, worked on retry
Computer 2 froze, watchdog restarted it
"""
UNDECIDED = """
Wheel 2 failed, expected to recover
Wheel 2 stopped; restart aborted
Gyro 2 stopped, needs a power cycle
Wheel 2 stopped; pointing restored
Wheel 2 failure expected within a year
Gyro 2 switched off, end of mission
Wheel 2 stopped, 3 days after launch
Wheel 2 stopped, too hot to be restarted
"""


@pytest.mark.parametrize(
    ("texts", "loss"),
    [(LOSSES, "lost"), (FIRST_REPORTS, "lost"), (RECOVERIES, "recovered"), (UNDECIDED, "")],
    ids=["losses", "first reports", "recoveries", "undecided"],
)
def test_what_became_of_unit_2(plain, texts, loss):
    lines = texts.strip().splitlines()
    found = dict(zip(lines, map(labels, read(plain, *lines)), strict=True))
    assert found == {line: [loss, str(int(loss == "lost")), "2", ""] for line in lines}


@pytest.mark.parametrize(
    ("text", "units"),
    [
        ("Follow-up to A0: still seized", None),
        ("Duplicate of A3, wheel failed", None),
        ("See AR-12, unit dead", None),
        ("Ref. NCR 7: wheel 2 dead", "2"),
        ("Update on wheel 2: dead", "2"),
        ("Wheel 2 again failed to start", "2"),
        ("Wheel 2 not yet recovered", "2"),
        ("Previously failed wheel 1 now back in the loop", "1"),
        ("Still no contact", None),
    ],
)
def test_a_follow_up_takes_no_report_for_a_unit(plain, text, units):
    [found] = read(plain, text)
    assert (found["sequel"], found["units"]) == ("follow_up", units)


def test_a_hint_names_its_component(knowing):
    [found] = read(knowing, "Neither receiver responds")
    assert (found["component"], found["loss_count"]) == ("receiver", 2)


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
