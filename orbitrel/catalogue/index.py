"""Looking entries up, and listing them."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from functools import cache
from types import MappingProxyType
from typing import Any

from orbitrel.catalogue.afrpl import afrpl_entries
from orbitrel.catalogue.ecss import ecss_entries
from orbitrel.catalogue.entry import Entry, Term
from orbitrel.catalogue.grumman import grumman_entries


@cache
def entries() -> Mapping[str, Entry]:
    """Every entry by its upper-case code, in the reports' order."""
    found = afrpl_entries() + grumman_entries() + ecss_entries()
    return MappingProxyType({entry.code: entry for entry in found})


def find(code: str) -> Entry | None:
    """The entry with this code, in any case, or None."""
    return entries().get(code.strip().upper())


def as_rows() -> list[dict[str, Any]]:
    """One flat row for each term. An entry without terms has one row, with these columns None."""
    blank = dict.fromkeys(field.name for field in fields(Term))
    return [
        {
            "code": entry.code,
            "name": entry.name,
            "report": entry.report,
            "place": entry.place,
            "status": entry.status,
            "back_solved": entry.back_solved,
            "life_model": entry.life_model,
            **term,
            "note": entry.note,
        }
        for entry in entries().values()
        for term in [asdict(term) for term in entry.terms] or [blank]
    ]
