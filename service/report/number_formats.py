"""Numbers, counts and estimates as the page shows them."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from orbitrel.analyses.estimates import THIN
from orbitrel.service.report.page_elements import Cell

THIN_MARK = "†"
PER = {"hours": "per hour", "cycles": "per cycle", "demands": "per demand", "years": "per year"}


def is_known(value: Any) -> bool:
    return isinstance(value, int | float | np.number) and not math.isnan(value)


def number(value: Any) -> str:
    """Three digits. A missing bound is one that the data do not set."""
    if not is_known(value) or math.isinf(value):
        return "no bound"
    if value == 0:
        return "0"
    if 999.5 <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value:#.3g}".rstrip(".") if 0.001 <= abs(value) < 1e9 else rate(value)


def rate(value: Any) -> str:
    return f"{value:.2e}" if is_known(value) and value else number(value)


def probability(value: float) -> str:
    """With as many digits as show how far it is from 1."""
    if 0.9 < value < 1:
        return f"{value:.{min(1 - math.floor(math.log10(1 - value)), 16)}f}"
    return number(value)


def percent(share: float) -> str:
    return f"{share:.1%}" if share >= 0.0005 or not share else "<0.1%"


def change(old: Any, new: Any) -> str:
    if not (is_known(old) and is_known(new) and old):
        return ""
    return f"{new / old - 1:+z.1%}" if new < 10 * old else f"{number(new / old)} times"


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def events(count: int) -> str:
    """A count of failures or anomalies, marked if it is thin."""
    return f"{count:,}{THIN_MARK if count < THIN else ''}"


def estimate(row: Mapping[Any, Any], name: str, form: Callable[[Any], str] = number) -> Cell:
    """A column, over its _lower and _upper. Without an estimate, the bounds alone if any."""
    value, lower, upper = (row.get(name + end) for end in ("", "_lower", "_upper"))
    if not is_known(value):
        has_bounds = is_known(lower) and is_known(upper)
        return Cell("no estimate", f"{form(lower)} to {form(upper)}") if has_bounds else Cell("")
    if not is_known(lower) and not is_known(upper):
        return Cell(form(value))
    ends = (form(end) if is_known(end) else "no bound" for end in (lower, upper))
    return Cell(form(value), " to ".join(ends))


def spaced(term: str) -> str:
    return term.replace("_", " ")


def left_out(shown: int, total: int, where: str) -> str:
    return f"{total - shown:,} more not shown: see {where}." if total > shown else ""
