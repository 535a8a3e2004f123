import pytest

from orbitrel.analyses.text_rules import read_narrative


@pytest.mark.parametrize(
    ("text", "subsystem", "cause"),
    [
        ("RWA-2 SPEED SPIKE, SEU IN SAA", "guidance", "environment"),
        ("Batteries degraded; wear-out", "power", "other"),
        ("Battery heater stuck on after operator error", "thermal", "operational"),
        ("Telemetry shows a thruster leak", "propulsion", None),
        ("Transistor in the TWTA failed from a design error", "comm_payload", "design"),
        ("No evidence of ESD, SEU or radiation. Gyro stopped.", "guidance", None),
        ("Radiation was ruled out; a shorted capacitor stopped the camera", "sensors", "parts"),
        ("The battery is nominal, heater failed", "thermal", None),
        ("No beacon heard after launch", "telemetry", None),
        ("Memory error, not SEU", "data", None),
        ("Either workmanship or a design flaw", None, None),
        ("Radiation monitor is noisy", None, None),
        ("Programme paused", None, None),
    ],
)
def test_text_rules(text, subsystem, cause):
    assert tuple(found and found.label for found in read_narrative(text)) == (subsystem, cause)


def test_the_sources_code_comes_before_the_text(project):
    result = project.run(
        log="""
            spacecraft_id,date,description,subsystem,cause
            A,2020,Gyro upset by a solar flare,EPS,Workmanship
            A,2020,Gyro upset by a solar flare,,N/A
            A,2020,Gyro upset by a solar flare,bay 4,unknown
            A,2020,,,
            """
    )
    assert project.rows(
        "SELECT subsystem, subsystem_method, cause, cause_method, cause_evidence, criticality "
        "FROM anomalies ORDER BY source_row"
    ) == [
        ("power", "source", "quality", "source", "Workmanship", None),
        ("guidance", "text", "environment", "text", "solar flare", None),
        ("guidance", "text", "unknown", "source", "unknown", None),
        ("unknown", "none", "unknown", "none", None, None),
    ]
    assert any("subsystem 'bay 4'" in warning for warning in result.warnings)
