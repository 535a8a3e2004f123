"""Columns and rows beside the data that would change a result if they were passed over."""

from datetime import datetime

import pytest
from sample_files import records

from orbitrel.errors import FileRefused


def test_a_summary_is_not_read_as_that_many_failed_units(read):
    text = "test,component,Qty,hours,Result,failures\nT,V,10,1000,Fail,2\n"
    with pytest.raises(FileRefused, match=r"row 2 has 2 in 'failures'.*means 10.*test_summaries"):
        read(text)
    [sheet] = read(text, profile="test_summaries")
    assert records(sheet, "failures", "hours") == [(2, 1000)]
    assert "total of its units" in sheet.notes[0]


def test_failures_may_repeat_the_outcome(read):
    [sheet] = read("unit,component,hours,Result,failures\n1,V,10,F,1\n2,V,20,S,0\n3,V,30,S,\n")
    assert sheet.rows["outcome"].tolist() == ["failed", "survived", "survived"]


@pytest.mark.parametrize("header", ["No. of units", "# units", "# of units", "Number in State"])
def test_headers_for_a_count(read, header):
    [sheet] = read(f"component,hours,status,{header}\nV,100,F,1\nV,1000,S,19\n")
    assert (sheet.rows["hours"] * sheet.rows["count"]).sum() == 19_100


@pytest.mark.parametrize("header", ["Units", "Samples", "Sample size", "Number"])
def test_what_may_be_a_count_is_named(read, header):
    [sheet] = read(f"component,hours,status,{header}\nV,1000,S,19\n")
    assert "If it is count, rename it" in sheet.notes[0]


@pytest.mark.parametrize(
    "row",
    [
        *("Q Total,Q", ",P Total", ",Subtotal C14", ",Total (all tests)", ",All", ",Average"),
        *("All,Q", ",Total Q", "Sub-total:,Q"),
    ],
)
def test_subtotals_are_rejected(read, row):
    [sheet] = read(f"test,component,hours,failures\nT1,Q,1000,1\nT2,Q,500,1\n{row},1500,2\n")
    assert (sheet.rows["hours"].sum(), sheet.rejects["source_row"].tolist()) == (1500, [4])


@pytest.mark.parametrize("row", ["Total dose test,Q", "T,Total ozone mapper", "All,R", "T,Summer"])
def test_names_that_resemble_totals_load(read, row):
    [sheet] = read(f"test,component,hours,failures\nT1,Q,1000,1\n{row},500,2\n")
    assert sheet.rows["hours"].sum() == 1500


@pytest.mark.parametrize("header", ["Failure date", "Decommissioned"])
def test_a_craft_with_an_unread_end_is_not_taken_to_operate(read, header):
    [sheet] = read(
        f"spacecraft,launch,{header},status\nX,2010,2015,\nY,2010,,\nZ,2011,2013,failed\n"
    )
    assert records(sheet, "spacecraft_id", "end_reason") == [("Y", "operating"), ("Z", "failed")]
    assert sheet.rejects["value"].tolist() == ["2015"]
    assert "If it is end_date" in sheet.notes[0]


def test_other_headers_for_the_end(read):
    [sheet] = read("spacecraft,launch,End of mission,Operational status\nX,2010,2015,Failed\n")
    assert records(sheet, "end_date", "end_reason") == [(datetime(2015, 1, 1), "failed")]


@pytest.mark.parametrize(
    "text",
    [
        'component,unit,hours,cycles,status\nD,1,"10,5",1.200,F\nD,2,"20,25",15.000,S\n',
        "component\thours\ttemp\tstatus\nD\t1.200\t20,5\tF\n",
    ],
)
def test_a_decimal_comma_elsewhere_puts_a_point_in_doubt(read, text):
    with pytest.raises(FileRefused, match="decimal"):
        read(text)
    [sheet] = read(text, decimal=",")
    assert 1200 in records(sheet, "hours", "cycles")[0]


@pytest.mark.parametrize(
    ("header", "kept"), [("Retired on", 1), ("Last contact", 1), ("Planned end", 2), ("Vendor", 2)]
)
def test_a_date_that_may_be_an_end_is_not_passed_over(read, header, kept):
    [sheet] = read(f"Satellite,Launch,{header}\nA,2015-01-01,2017-01-01\nB,2015-01-01,\n")
    assert len(sheet.rows) == kept


def test_a_severity_column_is_named(read):
    [sheet] = read("spacecraft_id,date,Severity\nA,2015-01-01,Minor\n")
    assert "If it is criticality" in sheet.notes[0]


def test_a_log_with_strange_headers_is_nearest_to_anomalies(read):
    with pytest.raises(FileRefused, match="nearest to anomalies"):
        read("Bird,When,Component,Criticality\nA,2015-01-01,wheel,3\n")
