import csv
from pathlib import Path

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orbitrel.analyses.classifier.compilation import Compiled, component_phrases
from orbitrel.analyses.classifier.lexicon import (
    CAUSE_TIERS,
    SUBSYSTEM_TIERS,
    Lexicon,
    language,
    shipped,
    spellings,
)
from orbitrel.analyses.classifier.reading import Classifier
from orbitrel.analyses.classifier.tokens import split_phrases

KNOWN = ["Reaction wheel", "Battery", "RW-100", "RW-200", "XB9 module", "TWTA", "A"]


@pytest.fixture(scope="module")
def classify():
    classifier = Classifier(Compiled(Lexicon(), component_phrases(KNOWN, Lexicon())), {})

    def classify(*texts, missions=None):
        missions = pa.array(missions or [None] * len(texts), pa.string())
        table = pa.table({"description": pa.array(texts, pa.string()), "mission_type": missions})
        read = classifier.read(table).astype(object)
        return read.where(read.notna(), None).to_dict("records")

    return classify


# Hecht and Hecht, RADC-TR-85-229 section 3.2, with the causes that the report assigns.
@pytest.mark.parametrize(
    ("cause", "start", "end"),
    [
        ("parts", "Decryptor B-side", "power converter"),
        ("parts", "Solar array temperatures", "thermistor failure"),
        ("design", "Sensor circuit reset", "energetic particles."),
        ("design", "Sunlight entered", "light sensitive"),
        ("environment", "Ionospheric plasma monitor", "on spacecraft"),
        ("environment", "Delayed restart", "proton effects"),
        ("quality", "Shunt voltage in", "previous flights"),
        ("quality", "Telemetry indication of", "pressure data."),
        ("quality", "Mass deployment", "installation procedures"),
        (None, "Faulty multiplexer", "redundant multiplexer"),
        (None, "Manifold pressure", "within one orbit"),
        ("operational", "Temporary drop in battery", "reconditioning technique"),
        ("operational", "Address accept", "before uploading"),
        ("operational", "Large yaw error", "rewrote procedure"),
        ("other", "Radiometer scan drive", "old age"),
        ("other", "Sensor lost lock", "of the cryogen"),
    ],
)
def test_the_reports_own_examples(classify, shared, cause, start, end):
    report = (shared.parent / "reports" / "radc-tr-85-229.txt").read_text("utf-8")
    text = report[(at := report.index(start)) : report.index(end, at) + len(end)]
    assert classify(text)[0]["cause"] == cause


@pytest.mark.parametrize(
    ("text", "subsystem", "cause"),
    [
        ("RWA-2 SPEED SPIKE, SEU IN SAA", "guidance", "environment"),
        ("XMTR A PWR DROP DUE TO COLD SOLDER JT", "telemetry", "quality"),
        ("Batteries degraded; wear-out", "power", "other"),
        ("Raection wheel siezed, lubricant depleted", "guidance", "other"),
        ("Thrustr2 stuck after operater error", "propulsion", "operational"),
        ("Star\u2011tracker\u2014latchup", "guidance", "environment"),
        ("Altitude fell, and the header was received", None, None),
        ("Battery heater stuck on after operator error", "thermal", "operational"),
        ("Telemetry shows a thruster leak", "propulsion", None),
        ("The battery overheated because the thermostat stuck closed.", "thermal", None),
        ("Reaction wheel failure caused loss of solar array pointing", "guidance", None),
        ("The camera was shut down when the battery failed", "power", None),
        ("Transistor in the TWTA failed from a design error", "comm_payload", "design"),
        ("No evidence of ESD, SEU or radiation. Gyro stopped.", "guidance", None),
        ("No solar flare or geomagnetic storm occurred. Gyro failed.", "guidance", None),
        ("Imager off, with no sign of damage due to radiation", "sensors", None),
        ("ESD, SEU and radiation were ruled out. A cold solder joint.", None, "quality"),
        ("Radiation was ruled out; a shorted capacitor stopped the camera", "sensors", "parts"),
        ("We ruled out an SEU and found a failed diode in the PCDU", "power", "parts"),
        ("Radiation cannot be ruled out for the gyro reset", "guidance", "environment"),
        ("Initially attributed to ESD but later traced to workmanship", None, "quality"),
        ("The battery is nominal, heater failed", "thermal", None),
        ("The thrusters were not the cause. A gyro had drifted.", "guidance", None),
        ("No beacon heard after launch", "telemetry", None),
        ("Memory error, not SEU", "data", None),
        ("Either workmanship or a design flaw", None, None),
        ("Radiation monitor is noisy", "special_payload", None),
        ("This type of reaction wheel assembly lost torque by a factor of two", "guidance", None),
        ("The spacecraft was later found in safe mode", None, None),
        ("", None, None),
        (None, None, None),
    ],
)
def test_what_a_narrative_says(classify, text, subsystem, cause):
    [read] = classify(text)
    assert (read["subsystem"], read["cause"]) == (subsystem, cause)


@pytest.mark.parametrize(
    "denial",
    [
        "It was not a design error.",
        "NOT DESIGN RELATED",
        "It was not a model error.",
        "Gyro failure was not caused by a design flaw.",
        "It wasn't operator error.",
        "It wasn't radiation.",
        "It isn't an SEU.",
        "It wasn\u2019t radiation.",
        "IT WASNT RADIATION",
        "It can't have been an SEU.",
        "It couldn't have been caused by a micrometeoroid.",
        "It doesn't look like radiation damage.",
        "It does not appear to be a workmanship problem.",
        "It is not thought to have been due to ESD.",
        "It is unlikely that radiation caused it.",
        "It was never a software bug.",
        "It wasn't a radiation induced latch-up.",
        "It was not ESD, an SEU or operator error.",
        "It had nothing to do with the solar flare.",
        "No sign of ESD, SEU, or radiation damage.",
        "No sign of ESD, radiation damage or wear.",
        "No ESD, SEU or latch-up was seen.",
        "Neither radiation nor operator error was involved.",
        "Radiation, ESD and operator error were all ruled out.",
        "Radiation damage, ESD, and operator error have been excluded.",
        "Radiation, vibration, a design flaw and operator error were ruled out.",
        "Radiation damage was ruled out.",
        "Radiation didn't cause it.",
        "Radiation is not thought to have caused it.",
        "Radiation could not have caused it.",
        "Operator error wasn't a factor.",
        "The design did not cause it.",
        "The design was not at fault.",
        "Investigators do not believe that radiation caused it.",
        "We don't think it was operator error.",
        "Engineers do not suspect a design flaw.",
        "The review did not find any evidence of poor workmanship.",
        "The data do not indicate an SEU.",
        "There is nothing to suggest a micrometeoroid impact.",
        "Nothing in the record points to operator error.",
        "None of the tests indicated ESD.",
        "ESD test negative.",
        "Tests for ESD came back negative.",
        "It tested negative for contamination.",
        "Latch-up was not observed.",
        "ESD: negative.",
        "It is not considered a radiation effect.",
        "Nobody believes it was a design flaw.",
        "Analysis failed to show any radiation damage.",
        "There is no reason to suspect operator error.",
        "No sign of ESD, SEU, and radiation damage.",
        "ESD, SEU, radiation ruled out.",
        "It was not caused by an operator sending the wrong command.",
    ],
)
def test_a_cause_that_is_denied_is_not_given(classify, denial):
    [read] = classify(f"Gyro failed. {denial}")
    assert (read["subsystem"], read["cause"]) == ("guidance", None)


@pytest.mark.parametrize(
    ("text", "subsystem", "cause"),
    [
        ("No fault found, probably an SEU", None, "environment"),
        ("No ESD, probably an SEU or a latch-up", None, "environment"),
        ("The gyro did not survive the solar storm", "guidance", "environment"),
        ("The screw had not been locked at the factory", None, "quality"),
        ("This is not a design problem; a capacitor shorted.", None, "parts"),
        ("Gyro did not respond because of an SEU", "guidance", "environment"),
        ("Gyro didn't respond due to an SEU", "guidance", "environment"),
        ("Beacon was not detected because of an SEU", "telemetry", "environment"),
        ("Gyro failed: not a random failure but a design error", "guidance", "design"),
        ("The cause was not radiation but a design error", None, "design"),
        ("It wasn't ESD, it was operator error", None, "operational"),
        ("The gyro wasn't designed for the cold", "guidance", "design"),
        ("Gyro failed, not designed for the cold", "guidance", "design"),
        ("Gyro failure was caused by a design flaw", "guidance", "design"),
        ("Gyro reset. Radiation can't be ruled out.", "guidance", "environment"),
        ("Gyro reset. Radiation was never ruled out.", "guidance", "environment"),
        ("Gyro reset. We could not exclude radiation.", "guidance", "environment"),
        ("Gyro reset, no doubt due to radiation", "guidance", "environment"),
        ("Gyro reset. The data suggest an SEU.", "guidance", "environment"),
        ("Gyro failed. The design error was not detected in testing.", "guidance", "design"),
        ("Gyro reset is not believed to be due to ESD", "guidance", None),
        ("Gyro failure is not considered serious", "guidance", None),
        ("Gyro failed. No sign of ESD, capacitor shorted.", "guidance", "parts"),
        ("Traced to workmanship, ESD and SEU were ruled out", None, "quality"),
        (
            "The battery, solar array and regulator were all nominal; the gyro drifted.",
            "guidance",
            None,
        ),
        (
            "Battery voltage, solar array current, and heaters were normal. Gyro noisy.",
            "guidance",
            None,
        ),
        ("Battery, solar array, thrusters all nominal. Gyro noisy.", "guidance", None),
        ("Gyro failed, battery and solar array were nominal", "guidance", None),
        ("Gyro noisy, battery and solar array were nominal", "guidance", None),
        ("SEU in the gyro, battery and solar array nominal", "guidance", "environment"),
        ("Battery failure was ruled out. The gyro drifted.", "guidance", None),
        ("No fault in the battery, solar array or regulator. Gyro noisy.", "guidance", None),
        ("It wasn't the battery.", None, None),
        ("The battery isn't healthy", "power", None),
        ("The boom didn't deploy", "structure", None),
        ("Radiation, ESD and operator error were all ruled out. Gyro failed.", "guidance", None),
        ("Heater failed. Investigators do not believe that radiation caused it.", "thermal", None),
        ("Battery cell shorted. ESD test negative.", "power", "parts"),
    ],
)
def test_a_negation_reaches_only_what_it_denies(classify, text, subsystem, cause):
    [read] = classify(text)
    assert (read["subsystem"], read["cause"]) == (subsystem, cause)


def test_evidence_holds_the_whole_of_a_contraction(classify):
    text = "It wasn\u2019t ESD: the gyro wasn\u2019t designed for it"
    [read] = classify(text)
    assert text[read["cause_start"] - 1 :][: read["cause_length"]] == "wasn\u2019t designed"


@pytest.mark.parametrize(
    ("text", "field", "label"),
    [
        ("box 1 failed", "subsystem", "power"),
        ("Box #02 failed", "subsystem", "thermal"),
        ("BOX-1 failed", "subsystem", "power"),
        ("box2 failed", "subsystem", "thermal"),
        ("box 3 failed", "subsystem", None),
        ("box 12 failed", "subsystem", None),
        ("box failed", "subsystem", None),
        ("box 100 failed", "subsystem", "data"),
        ("box 101 failed", "subsystem", None),
        ("box A failed", "subsystem", "propulsion"),
        ("box B failed", "subsystem", None),
        ("the 2 kW unit failed", "subsystem", "power"),
        ("the 3 kW unit failed", "subsystem", None),
        ("reaction 1 wheel failed", "subsystem", "guidance"),
        ("It came from reel 41", "cause", "quality"),
        ("It came from reel 42", "cause", None),
        ("It was not a reel 41 problem", "cause", None),
        ("It was not a design error", "cause", None),
    ],
)
def test_a_number_in_a_projects_phrase_must_match(numbered, text, field, label):
    table = pa.table({"description": [text], "mission_type": pa.nulls(1, pa.string())})
    assert pa.array(numbered.read(table)[field]).to_pylist() == [label]


@pytest.fixture(scope="module")
def numbered():
    equipment = {
        "power": ["box 1", "2 kW unit"],
        "thermal": ["box 2"],
        "data": ["box 100"],
        "propulsion": ["box A"],
    }
    lexicon = Lexicon(equipment=equipment, mechanism={"quality": ["reel 41"]})
    return Classifier(Compiled(lexicon, {}), {})


def test_the_mission_tells_which_transponder(classify):
    missions = ["communication", "scientific", "navigation", "communication"]
    texts = ["Transponder 2 failed"] * 3 + ["S-band transponder failed"]
    assert [read["subsystem"] for read in classify(*texts, missions=missions)] == [
        *("comm_payload", "telemetry", "telemetry", "telemetry")
    ]


def test_causes_are_ranked_and_point_at_their_words(classify):
    text = "Résumé — µ-switch: a design error, then a cosmic ray upset; also chafed wiring."
    [read] = classify(text)
    ranks = ("cause", "cause2", "cause3")
    assert [read[rank] for rank in ranks] == ["design", "other", "environment"]
    assert [text[read[f"{r}_start"] - 1 :][: read[f"{r}_length"]] for r in ranks] == [
        *("design error", "chafed", "cosmic ray upset")
    ]


@pytest.mark.parametrize(
    ("text", "component"),
    [
        ("RWA 2 friction rose", "Reaction wheel"),
        ("Reaction wheel bearing worn", "Reaction wheel"),
        ("Traveling wave tube amplifiers tripped", "TWTA"),
        ("RW200 stalled", "RW-200"),
        ("rw 100 stalled", "RW-100"),
        ("The xb9 modules reset", "XB9 module"),
        ("Battery heater failed", None),
        ("A stuck thermostat overheated, causing damage to the XB9 module", None),
        ("The battery was not affected", None),
    ],
)
def test_a_known_component_is_named_only_if_it_failed(classify, text, component):
    assert classify(text)[0]["component"] == component


PIECES = [
    "gyro",
    "no evidence of",
    "SEU",
    "or",
    "due to",
    "was ruled out",
    "wasn't",
    "not",
    "and",
    "to be",
    "were all nominal",
    ",",
    ".",
    "é",
    "7",
    "the",
]


@given(
    st.lists(
        st.lists(st.sampled_from([*PIECES, "RW-100", "failed"]) | st.text(max_size=4)).map(
            " ".join
        ),
        max_size=4,
    )
)
def test_a_reading_does_not_depend_on_the_narratives_beside_it(classify, texts):
    assert classify(*texts) == [classify(text)[0] for text in texts]


def test_no_phrase_of_the_lexicon_loses_a_word_or_has_two_labels():
    for tiers in (SUBSYSTEM_TIERS, CAUSE_TIERS):
        listed = [
            (phrase, label)
            for tier in tiers
            for label, entries in getattr(shipped(), tier).items()
            for entry in entries
            for phrase in spellings(entry)
        ]
        labels = {}
        for words, (phrase, label) in zip(
            split_phrases([p for p, _ in listed]), listed, strict=True
        ):
            assert set(words) & set(language().skipped) <= {"a", "its"}, phrase
            assert labels.setdefault(tuple(words), label) == label, phrase


def test_accuracy_on_narratives_that_the_lexicon_was_not_tuned_on(classify):
    """The rows are model-written and model-labelled. Never tune on them."""
    with Path(__file__).with_name("held_out_narratives.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    missions = [row["mission_type"] or None for row in rows]
    readings = classify(*(row["description"] for row in rows), missions=missions)
    for field, target in (("subsystem", 0.9), ("cause", 0.8)):
        pairs = zip(rows, readings, strict=True)
        right = [row[field] == read[field] for row, read in pairs if row[field] != "unknown"]
        assert sum(right) / len(right) >= target
