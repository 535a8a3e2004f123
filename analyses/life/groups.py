"""Which lives go into which fit."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from orbitrel.analyses.estimates import notes
from orbitrel.analyses.levels import UNKNOWN, attribute_levels, spacecraft_levels, spelt_alike
from orbitrel.analyses.life.competing_risks import split_competing
from orbitrel.analyses.life.sample import Lives, lives_in_orbit, lives_on_test
from orbitrel.settings import Analysis

KEY = ["population", "dimension", "group_name", "event", "unit"]
SHARES_NOTE = "Modes are taken to keep their shares within an interval."
_COUNTS = ["left_out", "failed_left_out", "estimated", "excluded", "interval_competing"]

Block = tuple[pd.DataFrame, pd.DataFrame]  # Groups, and their units with `group` counting from 0.


@dataclass(frozen=True)
class Groups:
    """`table` has a row for each group of `lives`: KEY, component, level, left_out and note.

    Models and Turnbull's estimator see `fitted`, which differs from `lives` only in how it censors
    a unit lost to another mode within an interval.
    """

    table: pd.DataFrame
    lives: Lives
    fitted: Lives


def _block(units: pd.DataFrame, by: pd.DataFrame, **same: str) -> Block:
    grouped = by.groupby(list(by.columns), sort=True)
    groups = grouped.size().index.to_frame(index=False).assign(**same)
    return groups, units.assign(group=grouped.ngroup())


def failure_pool(lives: pd.DataFrame) -> pd.DataFrame:
    return lives[lives["tells_failure"] & ~lives["state"].isin(["launch_failure", "not_launched"])]


def _fleet_blocks(lives: pd.DataFrame, analysis: Analysis) -> Iterator[Block]:
    flown = lives[~lives["state"].isin(["launch_failure", "not_launched"])]
    dimensions = {"all": pd.Series("all", flown.index), **spacecraft_levels(flown, analysis)}
    for event, pool in (("failure", failure_pool(lives)), ("end_of_service", flown)):
        ended = pool["state"].isin(["dated", "estimated"])
        unexplained = (pool["end_reason"] == "ended") & (event == "failure")
        undated = (pool["state"] == "undated") & ~unexplained
        has_failed = pool["end_reason"] == "failed"
        units = lives_in_orbit(pool, ended & has_failed if event == "failure" else ended)
        units["estimated"] = (pool["state"] == "estimated") & ~unexplained
        for dimension, levels in dimensions.items():
            names = levels[pool.index]
            for label, left_out, rows in (
                (event, unexplained | undated, names.notna()),
                (f"{event}_if_undated_operating", unexplained, names.isin(names[undated])),
            ):
                if rows.any():
                    marked = units.assign(left_out=left_out, failed_left_out=left_out & has_failed)
                    by = pd.DataFrame({"group_name": names[rows], "level": names[rows]})
                    same = {"dimension": dimension, "event": label, "unit": "years"}
                    yield _block(marked[rows], by, population="fleet", **same)


def _by_mode(units: pd.DataFrame, modes: pd.Series) -> pd.DataFrame:
    """Each unit once for each of its component's modes. A failure of another mode censors it."""
    failed = np.isfinite(units["upper"])
    units = units.assign(own=spelt_alike(modes).where(failed))
    units = units[units["component"].isin(units.loc[units["own"].notna(), "component"])]
    units = units.assign(
        own=units["own"].mask(np.isfinite(units["upper"]) & units["own"].isna(), UNKNOWN)
    )
    risks = units[["component", "own"]].dropna().drop_duplicates().rename(columns={"own": "level"})
    pairs = units.merge(risks, on="component")
    competing = pairs["own"].notna() & (pairs["own"] != pairs["level"])
    return pairs.assign(
        competing=competing,
        interval_competing=competing & (pairs["lower"] < pairs["upper"]),
        lower=pairs["lower"].mask(competing, (pairs["lower"] + pairs["upper"]) / 2),
        upper=pairs["upper"].mask(competing, np.inf),
        competing_from=pairs["lower"],
        competing_to=pairs["upper"].where(competing, pairs["lower"]),
    )


def _test_blocks(tests: pd.DataFrame, analysis: Analysis) -> Iterator[Block]:
    attributes = attribute_levels(tests, analysis)
    for unit in ("hours", "cycles"):
        units = lives_on_test(tests, unit)
        same = {"population": "tests", "event": "failure", "unit": unit}
        if units.empty:
            continue
        yield _block(units, units[["component"]], dimension="component", **same)
        splits = {"failure_mode": _by_mode(units, tests["failure_mode"][units.index])}
        for name, levels in attributes.items():
            split = units.assign(level=levels)
            has_it = split.loc[split["level"] != UNKNOWN, "component"]
            splits[name] = split[split["component"].isin(has_it)]
        for dimension, split in splits.items():
            if not split.empty:
                yield _block(split, split[["component", "level"]], dimension=dimension, **same)


def group_fleet(lives: pd.DataFrame, analysis: Analysis) -> Groups | None:
    return _joined(list(_fleet_blocks(lives, analysis)))


def group_tests(tests: pd.DataFrame, analysis: Analysis) -> Groups | None:
    return _joined(list(_test_blocks(tests, analysis)))


def _joined(blocks: list[Block]) -> Groups | None:
    if not blocks:
        return None
    starts = np.cumsum([0, *(len(groups) for groups, _ in blocks)])
    table = pd.concat([groups for groups, _ in blocks], ignore_index=True)
    table = table.reindex(columns=[*KEY, "component", "level"]).astype(object)
    named = table["component"].fillna("") + (" / " + table["level"].dropna()).reindex(
        table.index
    ).fillna("")
    table["group_name"] = table["group_name"].where(table["population"] == "fleet", named)
    columns = [
        "group",
        "entry",
        "lower",
        "upper",
        "count",
        "competing",
        "competing_from",
        "competing_to",
        *_COUNTS,
    ]
    units = pd.concat(
        part.assign(group=part["group"] + start)
        .reindex(columns=columns, fill_value=0)
        .astype(float)
        for (_, part), start in zip(blocks, starts, strict=False)
    )
    counts = units.groupby("group")[_COUNTS].sum().astype(int).reset_index(drop=True)
    said = {
        "estimated": "Ends estimated from anomalies: ",
        "failed_left_out": "Failures left out for want of a date: ",
        "excluded": "Excluded failures, taken as survivors: ",
    }
    table["left_out"] = counts["left_out"]
    table["note"] = notes(
        len(table),
        *((counts[name] > 0, text + counts[name].astype(str) + ".") for name, text in said.items()),
        (counts["interval_competing"] > 0, SHARES_NOTE),
    )
    units = units[units["left_out"] == 0].reset_index(drop=True)
    plain = Lives.of(units, len(table))
    has_intervals = units["interval_competing"].any()
    return Groups(
        table, plain, Lives.of(split_competing(units), len(table)) if has_intervals else plain
    )
