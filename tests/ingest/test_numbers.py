from fractions import Fraction

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orbitrel.errors import FileRefused
from orbitrel.ingest.values.number_columns import read_numbers
from orbitrel.ingest.values.numbers import parse_numbers


@pytest.mark.parametrize(
    ("column", "first"),
    [
        (["1.234"], 1.234),
        (["1,234", "2.5"], 1234),
        (["1,234", "2,5"], 1.234),
        (["1.234", "2,5"], 1234),
        (["1,234", "1,000,000"], 1234),
        (["1 234,5"], 1234.5),
        (["0,125"], 0.125),
        (["\uff11\uff12.5"], 12.5),
        (["1.5E+03"], 1500),
    ],
)
def test_the_column_settles_the_decimal_mark(column, first):
    assert parse_numbers(column, None, point_is_usual=True)[0][column[0]] == first


@pytest.mark.parametrize(("text", "point_is_usual"), [("1,234", True), ("1.234", False)])
def test_without_evidence_the_setting_is_named(text, point_is_usual):
    with pytest.raises(FileRefused, match="decimal"):
        parse_numbers([text, "7"], None, point_is_usual)


@pytest.mark.parametrize("text", ["12 h", "inf", "1e999", "1_000", "1,2,3", ">500", "12,5"])
def test_what_is_not_a_number_gets_a_reason(text):
    assert isinstance(parse_numbers([text, "1.5", "2.5"], None, True)[0][text], str)


@given(st.integers(0, 10**12), st.booleans())
def test_formatted_numbers_are_read_back(cents, european):
    text = f"{cents / 100:,.2f}".translate(str.maketrans(",.", ".,") if european else {})
    assert parse_numbers([text], None, True)[0][text] == cents / 100


def test_where_marks_are_mixed_a_separator_is_not_trusted():
    assert "mixes" in parse_numbers(["1,234", "1.5", "2.5", "3,5"], None, True)[0]["1,234"]


@given(
    st.lists(st.text("0123456789.,- e", min_size=1, max_size=7), unique=True),
    st.sampled_from([None, ".", ","]),
)
def test_numbers_read_in_bulk_agree_with_those_read_singly(texts, decimal):
    def in_bulk():
        array = pa.array(texts, pa.large_string())
        numbers, reasons = read_numbers(array, decimal, True, None, Fraction(1))
        return {text: reasons.get(place, numbers[place]) for place, text in enumerate(texts)}

    try:
        expected, _ = parse_numbers(texts, decimal, True)
    except FileRefused:
        with pytest.raises(FileRefused):
            in_bulk()
    else:
        assert in_bulk() == expected
