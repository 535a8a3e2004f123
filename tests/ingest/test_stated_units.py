"""Units that are given somewhere other than in the header."""

import pytest
from sample_files import records, workbook

from orbitrel.errors import FileRefused

TABLE = "component,hours,status\nR,100,F\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("component,hours,unit,status\nR,100,h,F\nR,200,days,S\n", "column 'unit' says 'days'"),
        ("component,hours,status,Time unit\nR,100,F,min\n", "says 'min'"),
        (f"Time unit: minutes\n{TABLE}", "says 'minutes'"),
        (f"Hours in thousands\n{TABLE}", "says 'in thousands'"),
        (f"Valve test (all times are in days)\n{TABLE}", "says 'in days'"),
        (f"Note: times in minutes.\n{TABLE}", "in minutes"),
        ("component,hours,status\n,x1000,\nR,100,F\n", "row 2.*says 'x1000'"),
        ("Component: R\nSerial   Hours   Status\n         (min)\n1        100     F\n", "min"),
        (
            workbook(
                A=[
                    ["component", "unit", "Hours", None, "status"],
                    [None, None, "Start", "End"],
                    ["X", 1, 100, 900, "F"],
                ]
            ),
            "both 'Start' and 'End'",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "workbook",
)
def test_a_unit_that_contradicts_the_header_refuses_the_file(read, content, message):
    with pytest.raises(FileRefused, match=message):
        read(content)


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        (f"Time unit: hours\nUnits: 1000\nUnit: D\n{TABLE}", 100),
        (f"Response times in seconds\n{TABLE}", 100),
        ("Times in minutes\ncomponent,Time (min),status\nR,90,F\n", 1.5),
        ("Hours in thousands\ncomponent,Hours (x1000),status\nR,2,F\n", 2000),
        ("component,hours,status,Delay,Units\nR,100,F,3,s\n", 100),
        ("component,unit,hours,status\nR,D,100,F\n", 100),
        ("component,hours,status\n,(h),\nR,100,F\n", 100),
        ("component,hours,status\nR,1000 d,F\n", 24_000),
    ],
)
def test_a_unit_that_agrees_or_is_about_something_else_is_harmless(read, text, hours):
    assert records(read(text)[0], "hours") == [(hours,)]


def test_a_column_of_units_gives_no_ids(read):
    [sheet] = read("test,component,hours,unit,status\nT,R,100,h,F\nT,R,200,h,S\n")
    assert records(sheet, "unit_id", "hours") == [(None, 100), (None, 200)]
