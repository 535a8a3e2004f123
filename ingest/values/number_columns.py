"""A column's distinct texts as numbers: the plain ones all at once, the others one by one."""

import re
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from orbitrel.ingest.formats.cells import matches
from orbitrel.ingest.tables.headings import conversion
from orbitrel.ingest.values.numbers import other_mark, parse_numbers
from orbitrel.vocabulary import term_for

_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_WITH_UNIT = re.compile(r"(.*\d) ?([A-Za-z]{1,7})\.?")


def _plain(texts: pa.Array, mark: str) -> NDArray[np.bool_]:
    """The fractions that only this decimal mark can read: 1.5 and 0.125, but not 1.234."""
    whole, other = r"\d{1,15}", r"(?:\d{1,2}|\d{4,30})"
    form = rf"^(?:{whole}[{mark}]{other}|(?:0|\d{{4,15}})[{mark}]\d{{3}})$"
    return matches(texts, form)


def _split_unit(text: str, unit: str | None, factor: Fraction) -> tuple[str, Fraction]:
    """The figure, and what turns it into `unit`. A cell's own unit beats the header's."""
    parts = _WITH_UNIT.fullmatch(text)
    if unit and parts and (own := conversion(term_for("unit", parts[2]), unit)):
        return parts[1], own
    return text, factor


def read_numbers(
    texts: pa.Array, decimal: str | None, point_is_usual: bool, unit: str | None, factor: Fraction
) -> tuple[NDArray[np.float64], dict[int, str]]:
    """The numbers in `unit`, with NaN and a reason, by place, for each text that is none."""
    numbers = np.full(len(texts), np.nan)
    whole = matches(texts, r"^\d{1,15}$")
    plain = {mark: _plain(texts, mark) for mark in ".,"}
    [places] = np.nonzero(~(whole | plain["."] | plain[","]))
    figures = {}
    for place, text in zip(places.tolist(), texts.take(places).to_pylist(), strict=True):
        if (clock := _CLOCK.fullmatch(text)) and (hour := conversion("hours", unit)):
            hours = int(clock[1]) + int(clock[2]) / 60 + float(clock[3]) / 3600
            numbers[place] = hours * hour.numerator / hour.denominator
        else:
            figures[place] = _split_unit(text, unit, factor)
    votes = {mark: int(mask.sum()) for mark, mask in plain.items()}
    read, decimal = parse_numbers({f for f, _ in figures.values()}, decimal, point_is_usual, votes)
    reasons = {}
    for place, (figure, own) in figures.items():
        if isinstance(number := read[figure], str):
            reasons[place] = number
        else:
            numbers[place] = number * own.numerator / own.denominator
    for mark, mask in plain.items():
        if decimal in (None, mark):
            whole = whole | mask
        else:
            reasons |= dict.fromkeys(np.flatnonzero(mask).tolist(), other_mark(decimal or mark))
    digits = pc.replace_substring(texts.filter(whole), ",", ".")
    numbers[whole] = digits.cast(pa.float64()).to_numpy() * factor.numerator / factor.denominator
    return numbers, reasons
