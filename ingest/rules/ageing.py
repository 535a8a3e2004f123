"""What makes a prior on ageing coherent: a Weibull shape and scale, or a qualified life."""

import numpy as np
import pandas as pd

from orbitrel.ingest.formats.cells import matches
from orbitrel.ingest.tables.batch import Batch
from orbitrel.ingest.tables.headings import states_unit
from orbitrel.units import HOURS_PER_YEAR
from orbitrel.wear_out import MARGIN, VARIATION, weibull_of_normal

_LIVES = ("weibull_scale", "qualified_life")
_SHAPES = 0.1, 50
_MARGINS = 0.5, 6
_WIDEST = {"shape_error_factor": 10, "scale_error_factor": 1000}
_LEAST_VARIATION = 0.01
_PLAINLY_HOURS = 1000  # No life is as many years or months.
_LONGEST_QUALIFIED = 100 * HOURS_PER_YEAR


def _column(batch: Batch, life: str) -> str:
    """The one to blame for a life, whichever its unit."""
    return f"{life}_hours" if f"{life}_hours" in batch.headers else f"{life}_cycles"


def _in_basis(batch: Batch, rows: pd.DataFrame, life: str) -> None:
    """Make one column of a life's two, and take the basis from its unit."""
    column = f"{life}_hours"
    hours, cycles = rows.pop(column), rows.pop(f"{life}_cycles")
    basis = rows["basis"].astype(object).fillna("")
    heading = batch.headings.get(column)
    if heading and heading.distance == 2 and not states_unit(batch.headers[column]):
        is_bare = hours.notna() & ~matches(batch.text[column], r"[A-Za-z]\.?$")
        is_cycles = is_bare & (basis == "cycles")
        batch.reject(
            is_bare & ~is_cycles & ((basis != "hours") | (hours < _PLAINLY_HOURS)),
            column,
            f"This has no unit. Name the column {life}_hours, {life}_years or {life}_cycles.",
        )
        hours, cycles = hours.mask(is_cycles), cycles.mask(is_cycles, hours)
    why = "Give hours and cycles a row each, since each is a basis."
    batch.reject(hours.notna() & cycles.notna(), column, why)
    for unit, values in (("hours", hours), ("cycles", cycles)):
        own = f"{life}_{unit}" if f"{life}_{unit}" in batch.headers else column
        batch.reject(values < 1, own, f"This is under one {unit[:-1]}. Give a life, not a rate.")
        why = f"This is in {unit}, but the row's basis is not. Give it a row of its own."
        batch.reject(values.notna() & ~basis.isin(["", unit]), own, why)
        rows["basis"] = rows["basis"].mask(rows["basis"].isna() & values.notna(), unit)
    rows[life] = hours.fillna(cycles)


def _check_weibull(batch: Batch, rows: pd.DataFrame) -> None:
    shape, has_scale = rows["weibull_shape"], rows["weibull_scale"].notna()
    for wrong, why in (
        (
            (shape < _SHAPES[0]) | (shape > _SHAPES[1]),
            "A Weibull shape lies between {} and {}. Correct it.".format(*_SHAPES),
        ),
        (
            has_scale & (shape <= 1),
            "With a scale this is wear-out, so it must be above 1. For early failures, give the "
            "shape alone.",
        ),
        (rows["basis"].isna(), "This needs basis as well: hours or cycles."),
        (
            (rows["basis"] == "demands").fillna(False),
            "A probability per demand does not age. Remove this, or use the basis cycles.",
        ),
        (rows["qualified_life"].notna(), "A qualified life sets the shape. Keep one of the two."),
    ):
        batch.reject(shape.notna() & wrong, "weibull_shape", why)
    why = "This needs weibull_shape as well."
    batch.reject(has_scale & shape.isna() & batch.sound, _column(batch, "weibull_scale"), why)


def _check_qualified(batch: Batch, rows: pd.DataFrame) -> None:
    life, column = rows["qualified_life"], _column(batch, "qualified_life")
    is_long = (rows["basis"] == "hours").fillna(False) & (life > _LONGEST_QUALIFIED)
    batch.reject(is_long, column, "This is over 100 years. Check the unit.")
    margin, variation = rows["margin"].fillna(MARGIN), rows["variation"].fillna(VARIATION)
    why = "This counts standard deviations, from {} to {}. Correct it.".format(*_MARGINS)
    batch.reject(~margin.between(*_MARGINS), "margin", why)
    why = f"This is the life's standard deviation over its mean: give {_LEAST_VARIATION} or more."
    batch.reject(variation < _LEAST_VARIATION, "variation", why)
    wears_out = [
        not is_given or (a * v < 1 and weibull_of_normal(1, v, a)[0] > 1)
        for is_given, a, v in zip(life.notna() & batch.sound, margin, variation, strict=True)
    ]
    why = "With this margin and variation, life is too spread to be wear-out. Lower one of them."
    batch.reject(np.logical_not(wears_out), column, why)


def ageing(batch: Batch, rows: pd.DataFrame) -> pd.DataFrame:
    """With `weibull_scale` and `qualified_life` in the row's basis."""
    rows = rows.copy()
    for life in _LIVES:
        _in_basis(batch, rows, life)
    _check_weibull(batch, rows)
    _check_qualified(batch, rows)
    for column, widest in _WIDEST.items():
        why = f"This is p95 over the median: give more than 1, and at most {widest}."
        batch.reject((rows[column] <= 1) | (rows[column] > widest), column, why)
    for column, needed in (
        ("shape_error_factor", ["weibull_shape", "qualified_life"]),
        ("scale_error_factor", list(_LIVES)),
        *((name, ["qualified_life"]) for name in ("margin", "variation")),
    ):
        is_lacking = rows[column].notna() & rows[needed].isna().all(axis="columns") & batch.sound
        batch.reject(is_lacking, column, f"This needs {' or '.join(needed)} as well.")
    return rows
