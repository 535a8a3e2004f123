"""The formats of RADC-TR-85-229 appendix B."""

import re
import textwrap

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sample_files import records

from orbitrel.ingest.formats.decoding import decode
from orbitrel.ingest.formats.odap import odap_grid

MONTH = 730.5


@pytest.fixture(scope="module")
def report(shared):
    return (shared.parent / "reports" / "radc-tr-85-229.txt").read_text("utf-8")


def figure(report, start, end):
    return report[(at := report.index(start)) : report.index(end, at)]


@pytest.mark.parametrize("stars", ["*", "\\*"])
def test_figure_b1_as_printed(read, report, stars):
    [sheet] = read(figure(report, "INCIDENT 378", "FIGURE B-1").replace("\\*", stars))
    columns = "anomaly_id spacecraft_id age_hours age_span_hours criticality component cause"
    assert records(sheet, *columns.split()) == [
        ("378", "DMSP-581-29", 43 * MONTH, MONTH, "1", "TRANSMITTER", "parts")
    ]
    description = sheet.rows.loc[1, "description"]
    assert "DATA PLAYBACK COMMAND FUNCTIONED" in description
    assert description.endswith("MIGRATION IN THE HIGH POWER OUTPUT TRANSISTOR")
    kept = sheet.attributes.loc[1]
    assert kept[
        ["launch date", "duty cycle", "report no.", "orbital phase", "correct"]
    ].tolist() == [
        "73 AUG",
        "100",
        "29-13",
        "STEADY ST",
        "SR12-76",
    ]


def test_figure_b2_as_printed(read, report):
    table = figure(report, "Index\tAnomaly Time", "FIGURE B-2")
    [sheet] = read(table)
    assert records(sheet, "spacecraft_id", "age_hours", "cause") == [
        ("unidentified", 976, None),
        ("unidentified", 976, "unknown"),
        ("unidentified", 980, None),
    ]
    assert sheet.rows.loc[2, "description"].endswith("Bearing failure in the planetary gear.")
    [sheet] = read("Spacecraft: Nimbus 2\n" + table)
    assert set(sheet.rows["spacecraft_id"]) == {"Nimbus 2"}


def incident(number, months=5, symptom="GYRO STOPPED", assembly="GYRO", width=60):
    lines = textwrap.wrap(f"SYMPTON - {symptom}", width, break_on_hyphens=False)
    return (
        f"INCIDENT {number} PROGRAM -ABC FLIGHT NO. -1-2 LAUNCH DATE-80 JAN\n"
        f" SUBSYSTEM -GUIDANCE\n ASSEMBLY -{assembly}\n MODULE OR TYPE -\n CAUSE -DESIGN\n"
        f" FAILURE TIME -{months:>4} DUTY CYCLE -100 CLASS -ELECTRICAL\n"
        " REPORT NO. :1 FEEDBACK- CRITICALITY-ODD ORITAL PHASE-STEADY ST\n"
        + "".join(f" *** {line:<{width}} ***\n" for line in lines)
    )


WORDS = st.lists(
    st.sampled_from(["INCIDENT", "CLASS-B", "CAUSE", "P/L", "0.13W,", "PROGRAM", "ASSEMBLY-2"]),
    min_size=1,
    max_size=30,
).map(" ".join)


@given(st.lists(st.tuples(st.integers(0, 999), WORDS, WORDS, st.integers(20, 70)), max_size=4))
def test_written_reports_are_read_back(reports):
    texts = [incident(number, *details) for number, details in enumerate(reports)]
    grid = odap_grid(decode("\f\n".join(texts).encode(), None))
    found = [dict(zip(grid.header.cells, row.cells, strict=True)) for row in grid.rows]
    assert [(int(r["FAILURE TIME"]), r["SYMPTOM"], r["ASSEMBLY"]) for r in found] == [
        details[:3] for details in reports
    ]
    assert not any(row.fault for row in grid.rows)


@given(st.data())
def test_a_damaged_report_keeps_one_row_for_each_incident_line(data):
    whole = incident(1) + incident(2)
    start = data.draw(st.integers(0, len(whole)))
    text = whole[:start] + data.draw(st.text("*- \n:", max_size=5)) + whole[start + 9 :]
    grid = odap_grid(decode(text.encode(), None))
    assert len(grid.rows) >= len(re.findall(r"^INCIDENT \d PROGRAM -", text, re.MULTILINE))


@given(st.integers(30, len(incident(2, 123)) - 2))
def test_a_report_cut_short_never_gives_another_time(cut):
    grid = odap_grid(decode(incident(2, 123)[:cut].encode(), None))
    [row] = grid.rows
    assert row.fault or row.cells[grid.header.cells.index("FAILURE TIME")] in ("", "123")


def test_damaged_reports_are_named_and_the_rest_load(read):
    headless = incident(9).split("\n", 1)[1]
    [sheet] = read(incident(1) + incident(2) + headless + incident(3, months="") + incident(4))
    assert records(sheet, "anomaly_id", "criticality") == [("1", None), ("4", None)]
    assert sheet.rejects["source_row"].tolist() == [9, 24]


FAILURES = """
    PROGRAM,FLIGHTNO,SUBSYSTEM,CAUSE1,CAUSE2,CAUSE3,PART,FAILTIME,CRITICAL,INCIDENT
    1,1,TELM,DESIGN,PARTS,,RECORDER,1,3,10
    1,1,GUID,ENVMT,,,,6,5,11
    1,2,POWR,UNKNOWN,,,,7,1,12
    2,1,POWR,QUALITY,,,,24,2,10
    3,1,POWR,QUALITY,,,,2,2,13
    """
PROGRAMS = """
    PROGRAM,NAME,AGENCY,PROGSTART,FIRSTLAUNCH,LASTLAUNCH,PROGTYP,DESIGNR,DESLIFE,PARTS,WEIGHT,COMMENT
    1,ALPHA,X,1968,1970,1972,navigational,Y,24,9000,120,
    2,BETA,X,1970,1975,1975,scientific/experimental,Y,12,4000,300,
    """
MISSIONS = """
    PROGRAM,FLIGHTNO,INTDESG,YEAR,MO,LIFE,LASTRPT,CRITFAIL,TERMTIME,COUNT,ENDCODE,ERRSOURC,PERIGEE
    1,1,70-1A,70,3,12,6,,12,2,terminated in orbit,ODAP,900
    1,2,72-1A,1972,AUG,,7,7,7,1,decayed,ODAP,900
    1,3,72-2A,72,9,0,,,0,0,launch failure,ODAP,
    2,1,75-1A,75,1,,24,,36,1,operational,PRC,500
    2,2,83-1A,83,1,,,,6,0,operational,PRC,500
    """


def test_the_three_files_join_on_program_and_flight(project):
    result = project.run(failures=FAILURES, programs=PROGRAMS, missions=MISSIONS)
    assert (result.ok, len(result.rejects)) == (True, 0)
    assert project.rows(
        "SELECT spacecraft_id, program, s.mission_type, attributes['weight'], s.end_reason, "
        "round(12 * watch_to_years) FROM spacecraft s JOIN lives USING (spacecraft_id) ORDER BY 1"
    ) == [
        ("1-1", "ALPHA", "navigation", "120", "ended", 12),
        ("1-2", "ALPHA", "navigation", "120", "decayed", 7),
        ("1-3", "ALPHA", "navigation", "120", "launch_failure", None),
        ("2-1", "BETA", "scientific", "300", "operating", 36),
        ("2-2", "BETA", "scientific", "300", "operating", 6),
    ]
    assert project.rows(
        "SELECT subsystem, cause, cause2, criticality, rate_status FROM anomalies "
        "WHERE source_row IN (2, 6) ORDER BY source_row"
    ) == [
        ("telemetry", "design", "parts", 3, "counted"),
        ("power", "quality", None, 2, "unknown_spacecraft"),
    ]
    # Appendix A.1: the second period runs from the 7th month to the 12th.
    assert project.rows(
        "SELECT end_month, failures FROM failure_ratios WHERE dimension = 'all' AND failures > 0"
    ) == [(6, 2), (12, 1), (24, 1)]
