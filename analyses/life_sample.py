"""Life data in one form, from spacecraft or from tests."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from orbitrel.analyses.estimates import Floats

COLUMNS = ["entry", "lower", "upper"]


@dataclass(frozen=True)
class LifeSample:
    """`count` units, watched from age `entry`, whose event lies in (lower, upper].

    An exact age has lower equal to upper; a survivor has an infinite upper.
    """

    entry: Floats
    lower: Floats
    upper: Floats
    count: Floats

    @classmethod
    def of(cls, table: pd.DataFrame) -> "LifeSample":
        """Merged and sorted, so that the order of the rows cannot change a result."""
        merged = table.groupby(COLUMNS, sort=True)["count"].sum().reset_index()
        return cls(*(merged[column].to_numpy(dtype=float) for column in [*COLUMNS, "count"]))

    def at_risk(self) -> "LifeSample":
        """Without the survivors that were watched for no time at all."""
        keep = self.failed | (self.lower > self.entry)
        return LifeSample(self.entry[keep], self.lower[keep], self.upper[keep], self.count[keep])

    @property
    def failed(self) -> NDArray[np.bool_]:
        return np.isfinite(self.upper)

    @property
    def has_intervals(self) -> bool:
        return bool((self.failed & (self.lower < self.upper)).any())

    @property
    def age(self) -> Floats:
        """One age for each row: the middle of an interval."""
        return np.where(self.failed, (self.lower + self.upper) / 2, self.lower)

    @property
    def units(self) -> int:
        return int(self.count.sum())

    @property
    def failures(self) -> int:
        return int(self.count[self.failed].sum())

    @property
    def exposure(self) -> float:
        return float((self.count * (self.age - self.entry)).sum())

    def log_likelihood(self, shape: float, log_scale: float) -> float:
        """Under a Weibull law, in a form that holds far into the tails."""
        with np.errstate(all="ignore"):
            entry, lower, upper = (
                np.exp(shape * (np.log(ages) - log_scale))
                for ages in (self.entry, self.lower, self.upper)
            )
            hazard = np.log(shape / self.lower) + shape * (np.log(self.lower) - log_scale)
            event = np.where(self.lower == self.upper, hazard, np.log(-np.expm1(lower - upper)))
            return float((self.count * (entry - lower + event)).sum())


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


def lives_in_orbit(lives: pd.DataFrame, has_event: "pd.Series[bool]") -> pd.DataFrame:
    """Spacecraft from the `lives` view; those without the event are censored."""
    return pd.DataFrame(
        {
            "entry": 0.0,
            "lower": lives["earliest_end_years"].where(has_event, lives["age_years"]),
            "upper": lives["latest_end_years"].where(has_event, np.inf),
            "count": 1,
        }
    )
