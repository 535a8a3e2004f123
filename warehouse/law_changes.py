"""How the life laws of two releases differ, where a constant rate would not show it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from orbitrel.distributions import Floats
from orbitrel.life_law import ALL, JOINT, LifeLaw
from orbitrel.release import Release
from orbitrel.units import age_in_words

COLUMNS = [
    *("component", "basis", "dimension", "group_name", "change", "ratio", "age"),
    *("old_mean", "new_mean", "old_p95", "new_p95"),
    *("old_form", "new_form", "old_shape", "new_shape"),
]
_REACHES = np.array([0.1, 1, 2])  # Of the oldest age seen.
_UNSEEN = 1e-4  # A ratio this near 1 is no move.

Key = tuple[str, ...]


def _rows(release: Release) -> dict[Key, dict[str, Any]]:
    if release.has_life_laws:
        rows = release.rows("life_laws")
    else:
        same = {"dimension": ALL, "group_name": ALL, "is_parameter": True}
        rows = [row | same for row in release.rows("parameters") if row["status"] == "ok"]
    names = ("component", "basis", "dimension", "group_name")
    return {tuple(row[name].upper() for name in names): row for row in rows}


def _law(release: Release, row: dict[str, Any]) -> LifeLaw:
    where = {}
    if row["dimension"] != ALL:
        names = row["dimension"].split(JOINT)
        where = dict(zip(names, row["group_name"].split(JOINT, len(names) - 1), strict=True))
    return release.life_law(row["component"], row["basis"], where)


def _chances(law: LifeLaw, ages: Floats) -> Floats:
    """Of failure by each age: the mean and the 95th percentile."""
    _, weights, draws = law.curves.nodes(2)
    means = [weights @ -np.expm1(-draws.hazard(age)) for age in ages]
    highs = [-np.expm1(-law.curves.hazard_quantile(0.95, age)) for age in ages]
    return np.array([means, highs]).clip(1e-300)


def _move(old: LifeLaw, new: LifeLaw) -> dict[str, Any]:
    """At the age where the mean or the 95th percentile moves most."""
    oldest = old.about.get("oldest_age") or new.about.get("oldest_age")
    life = oldest or old.about.get("b10") or new.about["b10"]
    ages = np.ones(1) if old.basis == "demands" else life * _REACHES
    was, now = _chances(old, ages), _chances(new, ages)
    moves = np.log(now / was)
    figure, place = np.unravel_index(np.abs(moves).argmax(), moves.shape)
    found = {"change": "moved", "ratio": np.exp(moves[figure, place]), "age": ages[place]}
    for side, law, chances in (("old", old, was), ("new", new, now)):
        found |= {f"{side}_mean": chances[0, place], f"{side}_p95": chances[1, place]}
        found |= {f"{side}_form": law.about["form"], f"{side}_shape": law.about.get("shape", 1.0)}
    return found


def _changes(old: Release, new: Release) -> Iterator[dict[str, Any]]:
    was, now = _rows(old), _rows(new)
    for key in sorted(was.keys() | now.keys()):
        before, after = was.get(key), now.get(key)
        rows = [row for row in (before, after) if row]
        if before == after or all(row["is_parameter"] for row in rows):
            continue
        named = {name: rows[-1][name] for name in COLUMNS[:4]}
        if not (before and after):
            yield named | {"change": "new" if after else "removed"}
        elif abs((move := _move(_law(old, before), _law(new, after)))["ratio"] - 1) > _UNSEEN:
            yield named | move


def law_changes(old: Release, new: Release) -> pd.DataFrame:
    """The greatest move first. A law that is just its parameter is left to that."""
    table = pd.DataFrame(list(_changes(old, new)), columns=COLUMNS).astype({"ratio": float})
    order = (-table["ratio"].map(np.log).abs()).fillna(0).sort_values(kind="stable").index
    ordered: pd.DataFrame = table.loc[order].reset_index(drop=True)
    return ordered


def moved_laws(old: Release, new: Release, threshold: float) -> list[str]:
    """In words, those that moved by more than this, or are gone."""
    found = []
    for row in law_changes(old, new).to_dict("records"):
        group = "" if row["dimension"] == ALL else f" {row['dimension']} {row['group_name']}"
        if row["change"] == "removed":
            found.append(f"{row['component']}{group} (no life law)")
        elif max(row["ratio"], 1 / row["ratio"]) > 1 + threshold:
            age = age_in_words(row["age"], row["basis"])
            found.append(f"{row['component']}{group} (life law {row['ratio'] - 1:+.0%} at {age})")
    return found
