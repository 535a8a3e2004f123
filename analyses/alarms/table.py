"""The table alarms: which series are watched, and a row for each one that can be tested."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from orbitrel.analyses.alarms.anomalies import Log, anomaly_verdict
from orbitrel.analyses.alarms.components import Ground, component
from orbitrel.analyses.alarms.earlier_rates import Fleet
from orbitrel.analyses.alarms.losses import loss_verdict
from orbitrel.analyses.alarms.windows import FEWEST_EVENTS, Verdict, Windows, threshold
from orbitrel.analyses.anomalies.events import CARRIERS
from orbitrel.analyses.laws.components import MOST_GROUPS
from orbitrel.analyses.levels import UNKNOWN, attribute_column, in_classes, spelt_alike
from orbitrel.analyses.parameters.priors import KEY
from orbitrel.analyses.solver.likelihood import Mask
from orbitrel.life_law import ALL
from orbitrel.settings import Alarms, Analysis

Key = tuple[str, str]
Group = tuple[str, str]  # The dimension and the name.
Found = tuple[str, str, str | None, Group, Verdict | None]  # After the kind, subject and basis.

_WHOLE = ALL, ALL
_MOST_LOG = math.log(1e300)


@dataclass(frozen=True)
class Records:
    """The tables of records.sql. `ground` is called only if some losses are worth testing."""

    observed: pd.DataFrame
    subjects: pd.DataFrame
    weeks: pd.DataFrame
    units: pd.DataFrame
    ground: Callable[[list[str]], Ground]


def _levels(rows: pd.DataFrame, analysis: Analysis) -> dict[str, "pd.Series[Any]"]:
    levels = {}
    for name in dict.fromkeys([*analysis.group_by, *analysis.classes]):
        column = name if name in ("mission_type", "orbit") else attribute_column(name)
        if column in rows:
            edges = analysis.classes.get(name)
            found = in_classes(rows[column], edges) if edges else spelt_alike(rows[column])
            levels[name] = found.mask(found == UNKNOWN)
    return levels


def _folded(name: object) -> str:
    return " ".join(str(name).casefold().split())


@dataclass(frozen=True, eq=False)
class _Watch:
    records: Records
    windows: Windows
    analysis: Analysis

    @cached_property
    def _places(self) -> dict[Key, Any]:
        """Each component's rows of the units, on each basis."""
        return cast(dict[Key, Any], self.records.units.groupby(KEY).indices)

    @cached_property
    def _keys(self) -> dict[str, list[Key]]:
        keys: dict[str, list[Key]] = {}
        for key in self._places:
            keys.setdefault(key[0].upper(), []).append(key)
        return keys

    @cached_property
    def _groups(self) -> dict[Key, dict[Group, Mask]]:
        """For each component in service during the windows, its groups that were too."""
        units, found = self.records.units, {}
        levels = {n: pd.factorize(v, sort=True) for n, v in _levels(units, self.analysis).items()}
        is_recent = (units["started"] + units["exit"] / units["speed"]).to_numpy(float)
        is_recent = is_recent >= self.windows.edges[0]
        for key, rows in self._places.items():
            if is_recent[rows].any():
                found[key] = groups = dict[Group, Mask]()
                for dimension, (codes, names) in levels.items():
                    own = codes[rows]
                    recent = np.unique(own[is_recent[rows] & (own >= 0)])
                    if len(recent) <= MOST_GROUPS and np.ptp(own):
                        groups |= {(dimension, str(names[code])): own == code for code in recent}
        return found

    @cached_property
    def series(self) -> int:
        """All that are watched, those with too few events to be tested included."""
        subjects, sizes = self.records.subjects, {k: len(g) for k, g in self._groups.items()}
        named = subjects.loc[subjects["is_component"], "name"]
        groups = sum(
            max(sizes.get(k, 0) for k in self._keys.get(n.upper(), [_WHOLE])) for n in named
        )
        return len(sizes) + sum(sizes.values()) + len(subjects) + groups

    def losses(self, limit: float) -> Iterator[Found]:
        units = self.records.units
        lost_at = units["lost_at"].to_numpy(float)
        is_lost = np.isfinite(lost_at) & (lost_at >= self.windows.edges[0])
        keys = [key for key in self._groups if is_lost[self._places[key]].sum() >= FEWEST_EVENTS]
        if not keys:
            return
        ground = self.records.ground(sorted({name for name, _ in keys}))
        places = ground.tests.groupby(KEY).indices
        for key in keys:
            rows, tests = self._places[key], ground.tests.iloc[places.get(key, [])]
            own, tests = component(key, units.iloc[rows], tests, ground, self.analysis)
            yield "losses", *key, _WHOLE, loss_verdict(own, self.windows, limit)
            tests = tests.rename(
                columns={attribute_column(n): n for n in ("mission_type", "orbit")}
            )
            levels = _levels(tests, self.analysis) if self._groups[key] and len(tests) else {}
            tested = {name: values.map(_folded).to_numpy() for name, values in levels.items()}
            for (dimension, name), members in self._groups[key].items():
                if (is_lost[rows] & members).sum() >= FEWEST_EVENTS:
                    of_tests = tested.get(dimension, np.full(len(tests), "")) == _folded(name)
                    verdict = loss_verdict(own, self.windows, limit, (members, of_tests))
                    yield "losses", *key, (dimension, name), verdict

    def _of_subsystem(self, name: str) -> Mask:
        """Its carriers, as for the anomaly rates."""
        missions, stated = self.records.observed["mission_type"], self.analysis.carriers.get(name)
        if not stated and name not in CARRIERS:
            return np.ones(len(missions), bool)
        return missions.isin([*(stated or (*CARRIERS[name], "other")), UNKNOWN]).to_numpy()

    def _of_component(self, keys: list[Key]) -> tuple[Mask, dict[Group, Mask]]:
        """Its carriers, and among them those whose units are all of one group."""
        spacecraft, size = self.records.units["spacecraft"].to_numpy(), len(self.records.observed)

        def having(rows: Any) -> Mask:
            return np.bincount(spacecraft[rows], minlength=size) > 0

        carriers = having(np.concatenate([self._places[key] for key in keys]))
        key = max(keys, key=lambda key: len(self._places[key]))
        rows, groups = self._places[key], self._groups.get(key, {})
        return carriers, {
            group: (having(rows[own]) & ~having(rows[~own]))[carriers]
            for group, own in groups.items()
        }

    def anomalies(self, limit: float) -> Iterator[Found]:
        observed, weeks = self.records.observed, self.records.weeks
        fleet = Fleet(*(observed[name].to_numpy(float) for name in ("launch", "opens", "closes")))
        spacecraft = weeks["spacecraft"].to_numpy(np.intp)
        times, reports = (weeks[name].to_numpy(float) for name in ("time", "reports"))
        numbers, starts = np.unique(weeks["subject"], return_index=True)
        subjects = self.records.subjects.set_index("subject").loc[numbers]
        for name, is_component, start, stop in zip(
            subjects["name"], subjects["is_component"], starts, [*starts[1:], None], strict=False
        ):
            own, groups = slice(start, stop), dict[Group, Mask]()
            log = Log(fleet, spacecraft[own], times[own], reports[own])
            if not is_component:
                log = log.of(self._of_subsystem(name))
            elif keys := self._keys.get(name.upper()):
                carriers, groups = self._of_component(keys)
                log, name = log.of(carriers), keys[0][0]
            kind = "component_anomalies" if is_component else "subsystem_anomalies"
            for group, members in {_WHOLE: None, **groups}.items():
                yield kind, name, None, group, anomaly_verdict(log, self.windows, limit, members)


def _rounded(value: float) -> float:
    """Beyond its accuracy, so that rounding errors cannot show."""
    return float(f"{value:.5g}")


def alarms(records: Records, cutoff: date, analysis: Analysis, settings: Alarms) -> pd.DataFrame:
    watch = _Watch(records, Windows.at(cutoff, settings.window_years), analysis)
    limit, rows = threshold(watch.series, settings.false_alarm_years), []
    chances = np.array([1 - analysis.confidence, 1, 1 + analysis.confidence]) / 2
    for kind, subject, basis, group, verdict in (*watch.losses(limit), *watch.anomalies(limit)):
        if verdict:
            found = verdict.comparison
            lower, expected, upper = map(_rounded, found.quantiles(chances))
            row = {
                "kind": kind,
                "subject": subject,
                "basis": basis,
                "dimension": group[0],
                "group_name": group[1],
                "window_start": watch.windows.days[found.start],
                "window_end": cutoff,
                **{name: value for name, value in vars(verdict).items() if value is not found},
                "expected": expected,
                "expected_lower": lower,
                "expected_upper": upper,
                "ratio": _rounded(verdict.observed / expected),
                "predicted_by": found.predicted_by,
                "bayes_factor": _rounded(math.exp(min(found.log_factor, _MOST_LOG))),
                "threshold": limit,
                "confidence": analysis.confidence,
            }
            rows.append(row)
    return pd.DataFrame(rows)
