"""The Weibull shapes of RADC-TR-85-229, by cause and by mission type."""

from dataclasses import dataclass
from functools import cache
from typing import Literal

from orbitrel.catalogue.entry import Status
from orbitrel.catalogue.tables import read_table


@dataclass(frozen=True, kw_only=True)
class Shape:
    """The b of a hazard proportional to t^(b - 1). Each (dimension, name) occurs once."""

    dimension: Literal["cause", "mission_type", "design_environment"]
    name: str
    shape: float
    place: str
    status: Status
    standard_error: float | None = None
    note: str = ""


@cache
def shapes() -> tuple[Shape, ...]:
    """Tables 2-3, 4-10 and 5-1. A subsystem grouping is named as in `navigation/mechanical`."""
    return tuple(
        Shape(dimension=table["dimension"], place=table["place"], **row)
        for table in read_table("radc")["tables"]
        for row in table["rows"]
    )
