from datetime import datetime

import pytest
from sample_files import workbook

from orbitrel import OrbitrelError
from orbitrel.errors import FileRefused

CLEAN = "unit_id,component,hours,outcome\n007,Réaction,1200.5,failed\n008,Réaction,15000,survived\n"


def faults(sheet):
    return list(sheet.rejects[["source_row", "column_name"]].itertuples(index=False, name=None))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("é", "e\u0301"),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " , "),
        CLEAN.replace("Réaction", '"Réaction" '),
        "Wheel life test\n\n" + CLEAN + ",,,\n",
        CLEAN.replace("hours,outcome", "Time (h),STATUS").replace("failed", "F"),
        workbook(
            Data=[
                ["Wheel life test"],
                [None, "Unit ID", "Component", "Hours", "Outcome"],
                [None, "007", "Réaction", 1200.5, "failed"],
                [None, "008", "Réaction", 15000, "Suspended"],
            ]
        ),
    ],
    ids=lambda content: type(content).__name__,  # A workbook's length varies with its time stamp.
)
def test_the_same_table_however_it_is_saved(read, content):
    [sheet] = read(content)
    assert sheet.rows[["unit_id", "component", "hours", "outcome", "count"]].values.tolist() == [
        ["007", "Réaction", 1200.5, "failed", 1],
        ["008", "Réaction", 15000, "survived", 1],
    ]
    assert sheet.rejects.empty


def test_a_workbook_may_hold_several_kinds_and_names_what_it_skips(read):
    craft, tests = read(
        workbook(
            Craft=[["spacecraft_id", "launch_date", "Mass"], [7, datetime(2020, 2, 1), 5.5]],
            Tests=[["component", "failures", "hours"], ["valve", 1, 1.234], ["pump", 1, "2,5"]],
            Broken=[["component", "hours"], ["valve", 3]],
        )
    )
    assert craft.rows.loc[2, ["spacecraft_id", "launch_date"]].tolist() == [
        "7",
        datetime(2020, 2, 1),
    ]
    assert craft.attributes.loc[2, "mass"] == "5.5"
    assert tests.rows["hours"].tolist() == [1.234, 2.5]
    assert "'Broken' was not read" in craft.notes[0]


def test_error_cells_and_uncalculated_formulas_are_not_blanks(read):
    header = ["component", "hours", "outcome", "count"]
    rows = [["x", 5, "F", count] for count in ("#REF!", "=2*3", None, 4)]
    [sheet] = read(workbook(Tests=[header, *rows]))
    assert sheet.rejects["value"].tolist() == ["#REF!", "=2*3"]
    assert sheet.rows["count"].tolist() == [1, 4]


def test_bad_rows_are_named_by_line_and_the_rest_load(read):
    [sheet] = read("""
        anomaly_id,spacecraft_id,Date,description,criticality
        1,A,2020-01-01,"two
        lines",3
        2,A,2020-02-30,no such day,3

        3,,2020-01-01,no craft,3
        4,A,2020-01-01,an, unquoted comma,3
        5,A,2020-01-01,out of range,9
        6,A,2020-01-01,"never closed,3
        7,A,2020-01-01,fine,
        8,A,2020-01
        """)
    assert sheet.rows["anomaly_id"].to_dict() == {2: "1", 10: "7"}
    assert faults(sheet) == [
        (4, "Date"),
        (6, "spacecraft_id"),
        (7, None),
        (8, "criticality"),
        (9, None),
        (11, None),
    ]
    assert sheet.rejects["value"][0] == "2020-02-30"


@pytest.mark.parametrize(
    ("header", "row", "column"),
    [
        ("spacecraft_id,launch_date,end_date", "A,2020-05-05,2020-04", "end_date"),
        ("spacecraft_id,launch_date,end_date,end_reason", "A,2020,2021,operating", "end_date"),
        ("spacecraft_id,launch_date,end_reason", "A,2020,exploded", "end_reason"),
        ("spacecraft_id,launch_date,observed_from,observed_to", "A,2010,2015,2012", "observed_to"),
        ("spacecraft_id,launch_date", "A,2099-01-01", "launch_date"),
        ("spacecraft_id,age_years", "A,8766", "age_years"),
        ("spacecraft_id,age_days,age_years", "A,10,5", "age_years"),
        ("spacecraft_id,age_hours", "A,-1", "age_hours"),
        ("component,hours,outcome,entry_hours", "x,5,failed,5", "entry_hours"),
        ("component,hours,outcome,last_good_hours", "x,5,failed,6", "last_good_hours"),
        ("component,hours,outcome,count", "x,5,failed,1.5", "count"),
        ("component,hours,outcome,exclusion", "x,5,failed,maybe", "exclusion"),
        ("component,cycles,outcome", "x,,failed", "cycles"),
        ("component,failures,demands", "x,3,2", "failures"),
        ("component,failures,hours", "x,3,0", "hours"),
        ("component,failures,hours", "Total,3,100", "component"),
    ],
)
def test_incoherent_rows_are_rejected(read, header, row, column):
    [sheet] = read(f"{header}\n{row}\n")
    assert sheet.rows.empty
    assert faults(sheet) == [(2, column)]


def test_rows_that_share_an_id(read):
    [sheet] = read("""
        spacecraft_id,launch_date
        A,2020-01-01
        a,2020-01-01
        B,2020-01-01
        B,2021-01-01
        """)
    assert list(sheet.rows.index) == [2]
    assert [row for row, _ in faults(sheet)] == [3, 4, 5]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("component,hours,unit_id\nx,1,1\n", "nearest to life_tests, but lacks outcome"),
        ("component,hours,Hours,outcome\nx,1,2,F\n", "both mean hours"),
        ("component,hours,outcome,failures\nx,1,F,1\n", "fits both"),
        ("spacecraft_id,date\nA,01/02/2020\n", "column 'date'.*date_order"),
        (b"%PDF-1.4\n\0\1\2", "neither text nor a workbook"),
        (workbook(A=[["alias", "spacecraft_id"]])[:900], "cannot be opened as a workbook"),
        (b"alias,spacecraft_id\n" + "Луна".encode("cp1251") + b",A\n", "encoding"),
        (CLEAN.encode() + b"009,\xe9,1,F\n", "line 4"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_a_refusal_names_the_cause(read, content, message):
    with pytest.raises(FileRefused, match=message):
        read(content)


def test_a_setting_chooses_between_kinds(read):
    [sheet] = read("component,hours,outcome,failures\nx,1,F,1\n", profile="test_summaries")
    assert sheet.rows["failures"].tolist() == [1]


def test_a_misspelt_optional_column_is_pointed_out(read):
    [sheet] = read("component,hours,outcome,entri_hours\nx,9,F,5\n")
    assert "If it is entry_hours, rename it" in sheet.notes[0]


@pytest.mark.parametrize(
    ("reasons", "tells"),
    [(["operating", "ended"], False), (["ended", "failed"], True), (["operating"], True)],
)
def test_whether_a_source_tells_failure_from_retirement(read, reasons, tells):
    rows = "".join(f"S{number},2020,{reason}\n" for number, reason in enumerate(reasons))
    [sheet] = read("spacecraft_id,launch_date,end_reason\n" + rows)
    assert sheet.tells_failure is tells


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("[columns]\nhour = 'Run'", "Did you mean 'hours'"),
        ("[derived]\nhours = 'Runn * 2'", r"\[derived\] hours in profile lab"),
        ("[derived]\nhours = \"(SELECT size FROM read_text('pyproject.toml'))\"", "disabled"),
        ("[values.outcome]\nfailed = ['x']\nsurvived = ['X']", "stands for both"),
    ],
)
def test_a_faulty_profile_is_explained(read, tmp_path, body, message):
    (tmp_path / "lab.toml").write_text(f"kind = 'life_tests'\nrecognise = ['Run']\n{body}")
    with pytest.raises(OrbitrelError, match=message):
        read("component,Run,outcome\nx,1,F\n")
