"""A column's distinct texts as dates: ISO timestamps all at once, the others by day and by time."""

from dataclasses import dataclass, replace
from datetime import date, datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from orbitrel.ingest.formats.cells import distinct, matches
from orbitrel.ingest.values.dates import (
    FIRST_YEAR,
    HAS_ZONE,
    TIME_RANGE,
    Span,
    is_serial,
    parse_date,
    parse_dates,
    parse_serials,
)

_STAMP = r"^\d{4}-\d\d-\d\d(?:[T ](?:[01]\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:\.\d{1,6})?)?"
_DAY_AND_CLOCK = r"^(?P<day>\d+[-/.]\w+[-/.]\d+) (?P<clock>\d\d?:[^?]*)$"
_FORMS = {
    f"{_STAMP})?$": pa.timestamp("us"),
    _STAMP + r"(?:Z|[-+](?:0\d|1[0-4]):?[0-5]\d))$": pa.timestamp("us", "UTC"),
}


@dataclass(frozen=True)
class Dates:
    """By place. A text that is no date has NaT, NaN and a reason."""

    starts: NDArray[np.datetime64]
    days: NDArray[np.float64]
    reasons: dict[int, str]
    has_serials: bool


def _past_day(text: str, today: date) -> np.datetime64:
    """NaT near the limits too, where a time zone could decide the matter."""
    try:
        day = date.fromisoformat(text)
    except ValueError:
        return np.datetime64("NaT")
    return np.datetime64(day if day.year > FIRST_YEAR and day < today else "NaT")


def _offset(clock: str) -> np.timedelta64:
    try:
        return np.timedelta64(parse_date(f"2000-01-01 {clock}").start - datetime(2000, 1, 1))
    except ValueError:
        return np.timedelta64("NaT")


def _without_clocks(texts: pa.Array) -> tuple[pa.Array, NDArray[np.timedelta64]]:
    """Timestamps differ but their days and times repeat, so a day in figures is read apart."""
    parts = pc.extract_regex(texts, _DAY_AND_CLOCK)
    clocks, codes = distinct(pa.chunked_array([pc.struct_field(parts, "clock")]))
    offsets = np.array([*map(_offset, clocks.to_pylist()), "NaT"], "m8[us]")[codes]
    is_split = ~np.isnat(offsets)
    offsets[~is_split] = 0
    return pc.if_else(is_split, pc.struct_field(parts, "day"), texts), offsets


def in_utc(dates: Dates, texts: pa.Array, zone: int) -> Dates:
    """Times without a zone of their own were `zone` minutes east of UTC. A day stays that day."""
    is_local = (dates.days == 0) & ~matches(pc.utf8_lower(texts), HAS_ZONE)
    return replace(dates, starts=dates.starts - is_local * np.timedelta64(zone, "m"))


def read_dates(
    texts: pa.Array, order: str | None, serials: str | None, usual_serials: str, today: date
) -> Dates:
    starts, days = np.full(len(texts), "NaT", "M8[us]"), np.full(len(texts), np.nan)
    for form, stamp in _FORMS.items():
        [places] = np.nonzero(matches(texts, form))
        if stamp.tz:
            places = places[~matches(texts.take(places), TIME_RANGE)]
        names, codes = distinct(
            pa.chunked_array([pc.utf8_slice_codeunits(texts.take(places), 0, 10)])
        )
        midnights = np.array([_past_day(name, today) for name in names.to_pylist()], "M8[us]")[
            codes
        ]
        places, midnights = places[~np.isnat(midnights)], midnights[~np.isnat(midnights)]
        starts[places] = texts.take(places).cast(stamp).to_numpy(zero_copy_only=False)
        days[places] = starts[places] == midnights
    [places] = np.nonzero(np.isnat(starts))
    days_written, clocks = _without_clocks(texts.take(places))
    names, codes = distinct(pa.chunked_array([days_written]))
    others = names.to_pylist()
    numbered = set(filter(is_serial, others))
    read = parse_dates((text for text in others if text not in numbered), order, today)
    read |= parse_serials(numbered, serials, usual_serials, today, len(numbered) == len(texts))
    spans = [span if isinstance(span := read[text], Span) else None for text in others]
    starts[places] = np.array([span and span.start for span in spans], "M8[us]")[codes] + clocks
    lengths = np.array([span.days if span else np.nan for span in spans])[codes]
    days[places] = np.where(clocks.astype(bool), 0 * lengths, lengths)
    is_unread = np.isnan(lengths)
    reasons = {
        place: why
        for place, code in zip(places[is_unread].tolist(), codes[is_unread].tolist(), strict=True)
        if isinstance(why := read[others[code]], str)
    }
    return Dates(starts, days, reasons, any(isinstance(read[text], Span) for text in numbered))
