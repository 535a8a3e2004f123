"""Each component's units, tests and priors, in the form that `losses` compares."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from orbitrel.analyses.alarms.earlier_laws import Units
from orbitrel.analyses.alarms.losses import Component
from orbitrel.analyses.laws.evidence import spans
from orbitrel.analyses.laws.priors import prior_of
from orbitrel.analyses.laws.stress import at_use
from orbitrel.analyses.life.stresses import RECORD
from orbitrel.analyses.parameters.ageing import ageing_priors
from orbitrel.analyses.parameters.evidence import ORBIT
from orbitrel.analyses.parameters.priors import KEY
from orbitrel.settings import Analysis, Parameters, TestType
from orbitrel.vocabulary import fold

Row = dict[Hashable, Any]

_NUMBERS = ("start", "end", "count", "weight", "environment_factor", "tested_at")
_NO_TESTS = pd.DataFrame(
    {name: np.zeros(0) for name in (*KEY, *_NUMBERS)}
    | {name: np.zeros(0, bool) for name in ("failed", "aged", "ground")}
)


@dataclass(frozen=True)
class Ground:
    """What is known apart from orbit. `tests` are spans of age, with the time `tested_at`."""

    tests: pd.DataFrame
    priors: dict[Hashable, Row]
    orbit: TestType

    @classmethod
    def of(
        cls, tests: pd.DataFrame, given: pd.DataFrame, priors: pd.DataFrame, settings: Parameters
    ) -> "Ground":
        """`given` has a row for each parameter, with its prior."""
        ageing = ageing_priors(priors, given["component"])
        rows = given.merge(ageing, on=KEY, how="left").to_dict("records")
        types = {fold(name): entry for name, entry in settings.test_types.items()}
        by_key: dict[Hashable, Row] = {(row["component"], row["basis"]): row for row in rows}
        return cls(tests if len(tests) else _NO_TESTS, by_key, types.get(ORBIT, TestType()))


def _last_hour(dates: "pd.Series[Any]", days: "pd.Series[Any]") -> "pd.Series[float]":
    hours = (dates.to_numpy("M8[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "h")
    return pd.Series(hours + 24 * (days.to_numpy(float, na_value=1) - 1).clip(0), dates.index)


def dated_spans(
    tests: pd.DataFrame,
    summaries: pd.DataFrame,
    no_units: pd.DataFrame,
    stressed: pd.DataFrame,
    settings: Parameters,
) -> pd.DataFrame:
    """A result without a date is taken to precede every window."""
    place = RECORD[:2]
    dates = pd.concat(
        rows[place].assign(tested_at=_last_hour(rows["date"], rows["date_days"])).astype(float)
        for rows in (tests, summaries)
    ).drop_duplicates(place)
    rows = spans(tests, summaries, no_units, stressed, settings).merge(dates, on=place, how="left")
    return rows.fillna({"tested_at": -np.inf})


def component(
    key: tuple[str, str], rows: pd.DataFrame, tests: pd.DataFrame, ground: Ground, plans: Analysis
) -> tuple[Component, pd.DataFrame]:
    """From its rows of the units and of the tests; and the tests that it keeps."""
    own = {str(name): values.to_numpy() for name, values in tests.items()}
    sample, kept, _ = at_use(key[0], own, plans)
    ages = ("speed", "entry", "exit", "lower", "upper")
    speed, entry, end, lower, upper = (
        rows[name].to_numpy(float) * ground.orbit.environment_factor for name in ages
    )
    units = Units(
        *(rows["spacecraft"].to_numpy(np.intp), rows["count"].to_numpy(float)),
        *(rows["started"].to_numpy(float), speed, entry, end, lower, upper),
        *(rows["lost_at"].to_numpy(float), pd.factorize(rows["event"])[0]),
    )
    given = ground.priors[key]
    if given["prior_kind"] == "family":  # It rests on its other members' later losses too.
        given = given | {"prior_kind": "jeffreys"}
    priors = (prior_of(given | {"status": status}) for status in ("ok", "no_evidence"))
    found = Component(
        *(units, sample, own["tested_at"][kept], next(priors), next(priors)),
        per_demand=key[1] == "demands",
        weight=ground.orbit.weight,
    )
    return found, tests[kept]
