from datetime import UTC, date, datetime, timedelta, timezone

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orbitrel.errors import FileRefused
from orbitrel.ingest.values.date_columns import read_dates
from orbitrel.ingest.values.dates import Span, parse_dates

TODAY = date(2026, 1, 1)


def one(text, order=None):
    return parse_dates([text], order, TODAY)[text]


@pytest.mark.parametrize(
    ("text", "start", "days"),
    [
        ("2016-06-08 00:00:00", "2016-06-08", 1),
        ("2016-06-08T23:30:00-02:00", "2016-06-09 01:30", 0),
        ("2016-06-08 12:15 AM", "2016-06-08 00:15", 0),
        ("2016 Jun  8 0530", "2016-06-08 05:30", 0),
        ("2016-060", "2016-02-29", 1),
        ("2016-02", "2016-02-01", 29),
        ("2016 Q2", "2016-04-01", 91),
        ("2016", "2016-01-01", 366),
        ("2010s", "2010-01-01", 3652),
        ("2016 Jun  8?", "2016-06-07", 3),
        ("2016 Jan?", "2015-12-01", 91),
        ("2016?", "2015-01-01", 1096),
        ("8-Jun-73", "1973-06-08", 1),
        ("08/Jun/16 2:30 PM", "2016-06-08 14:30", 0),
        ("2016-06-08 10:00 EST", "2016-06-08 15:00", 0),
        ("2016-06-08 10:00 UTC+2", "2016-06-08 08:00", 0),
        ("20160608T143000Z", "2016-06-08 14:30", 0),
        ("2016:160:14:30:00", "2016-06-08 14:30", 0),
        ("2016160", "2016-06-08", 1),
    ],
)
def test_a_date_is_an_interval(text, start, days):
    assert one(text) == Span(datetime.fromisoformat(start), days)


@pytest.mark.parametrize(
    "text",
    [
        "2015-02-29",
        "2015-366",
        "2015-13",
        "soon",
        "1900-01-01",
        "2091-01-01",
        "2016-06-08 10:00 IST",
    ],
)
def test_impossible_dates_get_a_reason(text):
    assert isinstance(one(text), str)


@given(
    st.dates(date(1957, 1, 1), TODAY),
    st.sampled_from(["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%Y-%j", "%d %b %Y", "%A, %B %d, %Y"]),
)
def test_what_strftime_writes_is_read_back(day, form):
    assert one(day.strftime(form)).start.date() == day


@given(st.text("0123456789-/.:TZ+?qs JunMay", max_size=22))
def test_no_text_crashes_the_parser(text):
    assert isinstance(one(text, "dmy"), Span | str)


@pytest.mark.parametrize(("evidence", "month"), [("25/12/2020", 2), ("12/25/2020", 1)])
def test_the_column_settles_day_or_month_first(evidence, month):
    assert parse_dates(["01/02/2020", evidence], None, TODAY)["01/02/2020"].start.month == month


def test_without_evidence_the_setting_is_named():
    with pytest.raises(FileRefused, match="date_order"):
        one("01/02/2020")
    assert one("01/02/2020", "dmy").start.month == 2


def test_a_column_of_mixed_orders_keeps_only_what_is_certain():
    read = parse_dates(["25/12/2020", "12/25/2020", "01/02/2020"], None, TODAY)
    assert read["25/12/2020"] == read["12/25/2020"] == Span(datetime(2020, 12, 25), 1)
    assert "mixes" in read["01/02/2020"]


def column(texts, serials=None):
    return read_dates(pa.array(texts, pa.large_string()), None, serials, "1900", TODAY)


@given(
    st.datetimes(datetime(1957, 1, 1), datetime(2025, 12, 30)),
    st.integers(-48, 56).map(lambda quarters: timezone(timedelta(minutes=15 * quarters))),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S.%f%z", "%d %b %Y %I:%M:%S.%f %p %z", "%Y-%jT%X.%f%z"]),
)
def test_a_time_in_any_zone_is_read_as_utc(moment, zone, form):
    text = moment.replace(tzinfo=UTC).astimezone(zone).strftime(form)
    assert column([text]).starts.tolist() == [moment]


DAY = "(19|20)[0-9]{2}-[01][0-9]-[0-3][0-9]"
TIME = "[T ][012][04]:[06]0(:[056]0)?(Z|[-+][01][04]:?00)?"


@given(st.from_regex(f"{DAY}({TIME})?", fullmatch=True))
def test_iso_dates_read_in_bulk_agree_with_those_read_singly(text):
    dates = column([text])
    assert one(text) == (dates.reasons.get(0) or Span(dates.starts.tolist()[0], dates.days[0]))


STAMP = "[012][13]/(02|13|Jun)/(20)?1[59] [012][04]:[06]0( PM| CET)?"


@given(st.lists(st.from_regex(STAMP, fullmatch=True), unique=True))
def test_days_and_times_read_apart_agree_with_whole_texts(texts):
    dates = read_dates(pa.array(texts, pa.large_string()), "dmy", None, "1900", TODAY)
    spans = map(Span, dates.starts.tolist(), dates.days)
    assert [dates.reasons.get(n, span) for n, span in enumerate(spans)] == [
        one(t, "dmy") for t in texts
    ]


def test_day_numbers():
    assert column(["43831", "43831.75"]).starts.tolist() == [
        datetime(2020, 1, 1),
        datetime(2020, 1, 1, 18),
    ]
    assert column(["42369"], "1904").starts.tolist() == [datetime(2020, 1, 1)]
    assert column(["23045"], "yyddd").starts.tolist() == [datetime(2023, 2, 14)]
    with pytest.raises(FileRefused, match="serial_dates"):
        column(["23045", "23046", "23400"])
    assert "serial_dates" in column(["23045", "2020-01-01"]).reasons[0]
