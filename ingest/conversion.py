"""Type a batch's text, column by column. Each distinct value is read once."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import pandas as pd

from orbitrel.errors import FileRefused, first_few
from orbitrel.ingest.batch import Batch
from orbitrel.ingest.dates import Span, parse_dates
from orbitrel.ingest.kinds import kinds
from orbitrel.ingest.numbers import parse_numbers
from orbitrel.ingest.profiles import Profile
from orbitrel.ingest.workbooks import Numeral
from orbitrel.vocabulary import fold, index_spellings, term_for, terms

# Whole numbers stay exact in a double, and their sums fit 64 bits.
LARGEST_AMOUNT = 1e15
# Blank in a number, date or code, but a possible name.
_BLANK_WORDS = ("NA", "na", "N.A.", "None", "none", "NaT")


@dataclass(frozen=True)
class Conventions:
    date_order: str | None
    decimal: str | None
    point_is_usual: bool
    today: date


def _tidy_id(name: str) -> str:
    """Names that look the same must be the same: no invisible marks, one form of each accent."""
    if not name.isascii():
        visible = "".join(c for c in name if unicodedata.category(c) != "Cf")
        name = unicodedata.normalize("NFC", visible)
    return " ".join(name.split())


def _reject_reasons(batch: Batch, column: str, text: pd.Series, read: Mapping[str, object]) -> None:
    reasons = text.map({value: why for value, why in read.items() if isinstance(why, str)})
    batch.reject(reasons.notna(), column, reasons)


def _dates(batch: Batch, column: str, text: pd.Series, how: Conventions) -> dict[str, pd.Series]:
    read = parse_dates(text.dropna().unique(), how.date_order, how.today)
    _reject_reasons(batch, column, text, read)
    spans = {value: span for value, span in read.items() if isinstance(span, Span)}
    starts = pd.Series({value: span.start for value, span in spans.items()}, dtype="M8[us]")
    return {
        column: text.map(starts).astype("M8[us]"),
        f"{column}_days": text.map({v: span.days for v, span in spans.items()}).astype(float),
    }


def _amounts(
    batch: Batch, column: str, text: pd.Series, how: Conventions, whole: bool
) -> pd.Series:
    native = text.map(lambda value: isinstance(value, Numeral)).astype(bool)
    written = text.mask(native)
    # In a count, 2.000 is as likely to be two thousand as two.
    read = parse_numbers(written.dropna().unique(), how.decimal, how.point_is_usual and not whole)
    _reject_reasons(batch, column, written, read)
    numbers = written.map({v: n for v, n in read.items() if isinstance(n, float)}).astype(float)
    numbers[native] = text[native].astype(float)
    batch.reject(numbers < 0, column, "This cannot be negative. Correct it.")
    batch.reject(numbers > LARGEST_AMOUNT, column, "This is too large to be real. Correct it.")
    if whole:
        batch.reject(numbers % 1 > 0, column, "This must be a whole number. Correct it.")
    return numbers.clip(-LARGEST_AMOUNT, LARGEST_AMOUNT)  # Rejected rows must not overflow later.


def _terms(batch: Batch, column: str, text: pd.Series, vocabulary: str) -> pd.Series:
    found = text.map({code: term_for(vocabulary, code) for code in text.dropna().unique()})
    found = found.astype(object)
    unknown = text.notna() & found.isna()
    if vocabulary == "orbit":
        return found.mask(unknown, text.map(str.upper, na_action="ignore"))
    if vocabulary == "mission_type":
        if unknown.any():
            batch.notes.append(
                f"Mission types {first_few(sorted(set(text[unknown])))} count as other. Map them "
                "in a profile's [values.mission_type]."
            )
            batch.attributes[column] = text.where(unknown)
        return found.mask(unknown, "other")
    choices = ", ".join(terms(vocabulary))
    batch.reject(unknown, column, f"Use one of {choices}, or map this value in a profile.")
    return found


def _convert_column(
    batch: Batch, column: str, profile: Profile, how: Conventions
) -> dict[str, pd.Series]:
    type_ = kinds()[profile.kind].fields[column].type
    text = batch.text[column]
    if column in profile.values:
        index = index_spellings(profile.values[column])
        text = text.map({code: index.get(fold(code), code) for code in text.dropna().unique()})
    if type_ == "text":
        return {column: text}
    if type_ == "id":
        return {column: text.map({name: _tidy_id(name) for name in text.dropna().unique()})}
    text = text.astype(object).mask(text.isin(_BLANK_WORDS))
    if type_ == "code":
        return {column: text, f"{column}_code": batch.text[column]}
    if type_ == "date":
        return _dates(batch, column, text, how)
    if type_ in ("amount", "count"):
        return {column: _amounts(batch, column, text, how, whole=type_ == "count")}
    return {column: _terms(batch, column, text, type_)}


def convert(batch: Batch, profile: Profile, how: Conventions) -> pd.DataFrame:
    """The typed rows, with a null wherever the text was blank or has been rejected."""
    typed: dict[str, pd.Series] = {}
    for column in batch.text.columns:
        try:
            typed |= _convert_column(batch, column, profile, how)
        except FileRefused as refusal:
            raise FileRefused(f"in column '{batch.headers[column]}', {refusal}") from None
    rows = pd.DataFrame(typed, index=batch.text.index)
    for choices in kinds()[profile.kind].required:
        given = [column for column in choices if column in batch.headers]
        reason = f"This is blank. Give {' or '.join(given)}."
        batch.reject(rows[choices].isna().all(axis="columns"), given[0], reason)
    return rows
