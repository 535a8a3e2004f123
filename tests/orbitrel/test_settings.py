import re
from importlib.resources import files

import pytest

from orbitrel import OrbitrelError
from orbitrel.settings import load_settings
from orbitrel.vocabulary import term_for


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[analysis]\nconfidense = 0.8", "Did you mean 'confidence'"),
        ("[analysis]\nconfidence = 90", "analysis.confidence"),
        ("[ingest]\nas_of = 2020-01-01", "belongs in another table"),
        ("as_of = 2020", "whole date"),
        ("format_version = 2", "Upgrade orbitrel"),
        ("[ingest]\nencoding = 'klingon'", "not a text encoding"),
        ("as_of = ", "line 1"),
    ],
)
def test_a_mistake_names_the_file_and_key(project, text, message):
    with pytest.raises(OrbitrelError, match=message) as error:
        load_settings(project.write("orbitrel.toml", text + "\n"))
    assert "orbitrel.toml" in str(error.value)


def test_every_commented_setting_in_the_template_works(project):
    template = files("orbitrel.service").joinpath("scaffold/settings_template.toml").read_text()
    active = re.sub(r"^# (\w+ = |\[\[)", r"\1", template, flags=re.MULTILINE)
    settings = load_settings(project.write("orbitrel.toml", active))
    assert str(settings.as_of) == "2025-12-31"
    assert settings.ingest.for_file("Toulouse/a.csv").decimal == ","
    assert settings.ingest.for_file("Toulouse/a.csv").date_order == "dmy"
    assert settings.ingest.for_file("a.csv").decimal == "."


@pytest.mark.parametrize(
    ("vocabulary", "code", "term"),
    [
        ("subsystem", "tt & c", "telemetry"),
        ("subsystem", "Comm Payload", "comm_payload"),
        ("criticality", "3.0", "3"),
        ("criticality", "4E+00", "4"),
        ("criticality", "-1", None),
        ("criticality", "0.1", None),
        ("criticality", "<3", None),
        ("outcome", "1", None),
        ("outcome", "failed?", None),
    ],
)
def test_codes(vocabulary, code, term):
    assert term_for(vocabulary, code) == term


def test_utf16_is_read_and_a_code_page_is_named(project):
    text = "# Café\r\nsimulated = true\r\n"
    assert load_settings(project.write("orbitrel.toml", text.encode("utf-16"))).simulated
    with pytest.raises(OrbitrelError, match="at line 1"):
        load_settings(project.write("orbitrel.toml", text.encode("cp1252")))
