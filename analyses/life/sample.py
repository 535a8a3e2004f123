"""Life data in one form, from spacecraft or from tests."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from orbitrel.analyses.estimates import Floats
from orbitrel.analyses.solver.likelihood import Codes, Law, Likelihood, Mask, Spans


@dataclass(frozen=True)
class Lives:
    """`count` units, observed from age `entry`, whose event lies in (lower, upper].

    An exact age has lower equal to upper; a survivor has an infinite upper. `competing` marks a
    survivor that was lost to another risk. Rows are in order of group.
    """

    groups: int
    group: Codes
    entry: Floats
    lower: Floats
    upper: Floats
    count: Floats
    competing: Mask

    @classmethod
    def of(cls, table: pd.DataFrame, groups: int = 1) -> "Lives":
        """Merged and sorted, so that the order of the rows cannot change a result."""
        given = {"group": 0, "competing": False} | {name: table[name] for name in table}
        keys = ["group", "lower", "upper", "entry", "competing"]
        rows = pd.DataFrame({name: given[name] for name in (*keys, "count")}, index=table.index)
        merged = rows.groupby(keys, sort=True, as_index=False).sum()
        names = ("entry", "lower", "upper", "count")
        entry, lower, upper, count = (np.asarray(merged[name], float) for name in names)
        group, competing = merged["group"].to_numpy(np.intp), merged["competing"].to_numpy(bool)
        return cls(groups, group, entry, lower, upper, count, competing)

    def one(self, group: int) -> "Lives":
        """That group alone, without the survivors that were observed for no time at all."""
        rows = np.arange(*np.searchsorted(self.group, [group, group + 1]))
        rows = rows[self.failed[rows] | (self.lower[rows] > self.entry[rows])]
        ages = (part[rows] for part in (self.entry, self.lower, self.upper, self.count))
        entry, lower, upper, count = ages
        return Lives(
            1, np.zeros(len(rows), np.intp), entry, lower, upper, count, self.competing[rows]
        )

    def where(self, rows: Mask) -> "Lives":
        """These rows alone, with the groups numbered as before."""
        entry, lower, upper = self.entry[rows], self.lower[rows], self.upper[rows]
        count, competing = self.count[rows], self.competing[rows]
        return Lives(self.groups, self.group[rows], entry, lower, upper, count, competing)

    def total(self, values: Floats | Mask | float) -> Floats:
        """By group, over the units."""
        totals: Floats = np.bincount(self.group, self.count * values, self.groups).astype(float)
        return totals

    @cached_property
    def failed(self) -> Mask:
        return np.isfinite(self.upper)

    @cached_property
    def failures(self) -> Floats:
        return self.total(self.failed)

    @cached_property
    def has_intervals(self) -> Mask:
        return self.total(self.failed & (self.lower < self.upper)) > 0

    @cached_property
    def age(self) -> Floats:
        """One age for each row: the middle of an interval."""
        return np.where(self.failed, (self.lower + self.upper) / 2, self.lower)

    @property
    def exposure(self) -> Floats:
        return self.total(self.age - self.entry)

    @cached_property
    def longest(self) -> Floats:
        """The greatest age that a unit is known to have reached."""
        longest = np.zeros(self.groups)
        np.maximum.at(
            longest, self.group, np.where(self.failed | (self.lower > self.entry), self.lower, 0)
        )
        return longest

    @cached_property
    def has_spread(self) -> Mask:
        """If one age fits every failure and nothing outlives it, the shape grows without limit."""
        first = np.full(self.groups, np.inf)
        np.minimum.at(first, self.group, self.upper)
        return self.longest > first

    def likelihood(self, law: Law) -> Likelihood:
        [failed] = np.nonzero(self.failed)
        events = Spans(
            self.group[failed], self.lower[failed], self.upper[failed], self.count[failed]
        )
        entry, end = self.entry, self.lower
        if law == "lognormal":
            end = np.where(self.failed, 0, end)
        if (idle := (end == entry) & (entry > 0)).any():  # They would cancel, but for rounding.
            entry, end = np.where(idle, 0, entry), np.where(idle, 0, end)
        return Likelihood.of(law, self.groups, Spans(self.group, entry, end, self.count), events)


def lives_on_test(tests: pd.DataFrame, unit: str) -> pd.DataFrame:
    """The life tests measured in this unit. An excluded failure survived while known to be good."""
    tests = tests[tests[unit].notna()]
    age, entry = tests[unit], tests[f"entry_{unit}"].fillna(0)
    failed = tests["outcome"] == "failed"
    counted = failed & tests["exclusion"].isna()
    last_good = tests[f"last_good_{unit}"].where(failed).fillna(age)
    return pd.DataFrame(
        {
            "component": tests["component"],
            "entry": entry,
            "lower": last_good.clip(lower=entry),
            "upper": age.where(age > 0, tests[f"resolution_{unit}"]).where(counted, np.inf),
            "count": tests["count"],
            "excluded": tests["count"].where(failed & ~counted, 0),
        }
    )


def lives_of_units(lives: pd.DataFrame, unit: str) -> pd.DataFrame:
    """The observed rows of `unit_lives` that are measured in this unit."""
    lives = lives[(lives["basis"] == unit) & lives["exit_age"].notna()]
    failed, count = lives["outcome"] == "failed", lives["count"]
    return pd.DataFrame(
        {
            "component": lives["component"],
            "entry": lives["entry_age"],
            "lower": lives["earliest_failure_age"].where(failed, lives["exit_age"]),
            "upper": lives["latest_failure_age"].where(failed, np.inf),
            "count": count,
            "unknown_state": count.where(~failed & ~lives["entry_is_known"], 0),
            "assumed": count.where(lives["unit_is_assumed"].isin([True]), 0),
        }
    )


def lives_in_orbit(lives: pd.DataFrame, has_event: "pd.Series[bool]") -> pd.DataFrame:
    """Spacecraft from the `lives` view; those without the event are censored."""
    return pd.DataFrame(
        {
            "entry": 0.0,
            "lower": lives["earliest_end_years"].where(has_event, lives["age_years"]),
            "upper": lives["latest_end_years"].where(has_event, np.inf),
            "count": 1,
            "competing": lives["state"].isin(["dated", "estimated"]) & ~has_event,
        }
    )
