"""Codes, ids and times as engineers write them."""

from datetime import datetime

import pytest
from sample_files import records


def test_an_unreadable_criticality_keeps_its_anomaly(read):
    levels = ["TBD", "?", "unknown", "3 - Major", "High", "3 or 4", "2 - mission critical", "9"]
    [sheet] = read("spacecraft,date,criticality\n" + "".join(f"A,2020,{c}\n" for c in levels))
    assert [c for (c,) in records(sheet, "criticality")] == [None] * 3 + ["3"] + [None] * 3
    assert sheet.rejects["value"].tolist() == ["9"]
    assert "Criticality 2 - mission critical, 3 or 4, High is not" in sheet.notes[0]


def test_an_undecided_id_is_no_id(read):
    [sheet] = read("id,spacecraft,date\nTBD,A,2020\nTBD,A,2021\n?,A,2022\n?,A,2023\n")
    assert records(sheet, "anomaly_id") == [(None,)] * 4


def test_outcomes_and_ends(read):
    [tests] = read("component,hours,status\nV,1,Not failed\nV,1,Did not fail\nV,1,NOK\n")
    assert tests.rows["outcome"].tolist() == ["survived", "survived", "failed"]
    [craft] = read("spacecraft,launch,status\nA,2010,Dead\n")
    assert records(craft, "end_reason") == [("ended",)]


@pytest.mark.parametrize(
    ("header", "text", "expected"),
    [
        ("Date", "2016-06-08 1430Z", "2016-06-08 14:30"),
        ("Date", "2016-06-08 24:00", "2016-06-09"),
        ("Date", "DOY 160 2016", "2016-06-08"),
        ("Date", "Wed Jun 8 14:30:00 EDT 2016", "2016-06-08 18:30"),
        ("Date", "2016-06-08T10:00-11:00", "2016-06-08 21:00"),
        ("Date", "2016-06-08 10:00:00-11:00", "2016-06-08 21:00"),
        ("Date (EST)", "2016-06-08 22:00", "2016-06-09 03:00"),
        ("Date (EST)", "2016-06-08", "2016-06-08"),
        ("Date (UTC+9)", "8 Jun 2016 10:00", "2016-06-08 01:00"),
        ("Date (UTC+9)", "2016-160-10:00", "2016-06-08 01:00"),
        ("Date (UTC-03:30)", "2016-06-08 10:00", "2016-06-08 13:30"),
        ("Date (UTC+9)", "2016-06-08T10:00Z", "2016-06-08 10:00"),
        ("Date (UTC+9)", "2016-06-08T10:00:00+02:00", "2016-06-08 08:00"),
        ("Date (UTC+9)", "2016-06-08 10:00 UTC+2", "2016-06-08 08:00"),
    ],
)
def test_times(read, header, text, expected):
    [sheet] = read(f"spacecraft,{header}\nA,{text}\n")
    assert records(sheet, "date") == [(datetime.fromisoformat(expected),)]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("2016-06-08 10:00-11:00", "range of times"),
        ("8 Jun 2016 10:00\u201311:00", "range of times"),
        ("2016-06-08 1000-1100", "not a date"),
        ("2016-06-08 24:30", "not a date"),
    ],
)
def test_times_that_are_open_or_impossible(read, text, reason):
    [sheet] = read(f"spacecraft,date\nA,{text}\n")
    assert reason in sheet.rejects["reason"].item()
