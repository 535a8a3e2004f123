"""The groups that an attribute makes: its values, or classes of its numbers."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from orbitrel.settings import Analysis

UNKNOWN = "unknown"


def attribute_column(name: str) -> str:
    """Apart from a table's own columns, whatever the user calls it."""
    return f"attribute:{name}"


def spelt_alike(values: pd.Series) -> pd.Series:
    """Values that differ only in case or spacing take the spelling most used."""
    counts = values.value_counts().sort_index().sort_values(ascending=False, kind="stable")
    usual: dict[str, str] = {}
    spelling = {
        v: usual.setdefault(" ".join(str(v).casefold().split()), str(v)) for v in counts.index
    }
    return values.map(spelling).astype(object)


def in_classes(values: pd.Series, edges: Sequence[float]) -> pd.Series:
    """Each edge begins a class. What is no number has no class."""
    names = [
        f"under {edges[0]:.12g}",
        *(f"{low:.12g} to under {high:.12g}" for low, high in pairwise(edges)),
        f"{edges[-1]:.12g} and over",
    ]
    numbers = pd.to_numeric(values, errors="coerce").astype(float)
    classes = np.array(names, object)[np.searchsorted(edges, numbers.fillna(0), side="right")]
    return pd.Series(classes, values.index).where(numbers.notna())


def attribute_levels(table: pd.DataFrame, analysis: Analysis) -> dict[str, pd.Series]:
    """For each attribute of the settings that some row has, every row's level."""
    levels = {}
    for name in analysis.attributes:
        values = table[attribute_column(name)]
        edges = analysis.classes.get(name)
        found = in_classes(values, edges) if edges else spelt_alike(values)
        if found.notna().any():
            levels[name] = found.fillna(UNKNOWN)
    return levels


def spacecraft_levels(lives: pd.DataFrame, analysis: Analysis) -> dict[str, pd.Series]:
    usual = {name: lives[name] for name in ("mission_type", "orbit")}
    return attribute_levels(lives, analysis) | usual
