"""The anomalies that count in rates, as arrays, and the groups that they are fitted in."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from orbitrel.analyses.estimates import Floats
from orbitrel.analyses.levels import UNKNOWN, spacecraft_levels
from orbitrel.analyses.solver.likelihood import Mask
from orbitrel.settings import Analysis
from orbitrel.units import HOURS_PER_YEAR
from orbitrel.vocabulary import term_for, terms

Codes = NDArray[np.integer]

# RADC-TR-85-229 section 4.2. A spacecraft of another or an unknown mission may carry any of them.
CARRIERS = {
    "comm_payload": ("communication",),
    "nav_payload": ("navigation",),
    "sensors": ("observation", "scientific"),
    "special_payload": ("observation", "scientific"),
}
_FIELDS = ("cause", "subsystem")


@dataclass(frozen=True)
class Group:
    """`observed` are its spacecraft, by place in the lives table. `spacecraft` indexes that."""

    dimension: str
    name: str
    observed: Codes
    spacecraft: Codes
    age: Codes
    from_text: Mask | None = None
    left_out: int = 0  # Anomalies of spacecraft that should not carry this subsystem.
    presumed: int = 0  # Spacecraft that are only presumed to carry it.

    def __len__(self) -> int:
        return len(self.spacecraft)


def _ranks(values: Floats) -> tuple[Codes, Floats]:
    codes, distinct = pd.factorize(values, sort=True)
    return codes, np.asarray(distinct)


class Events:
    """`age` counts within `ages`: the least and greatest age in years, within the window."""

    def __init__(self, table: pd.DataFrame, lives: pd.DataFrame, analysis: Analysis) -> None:
        self.lives, self.analysis, self.spacecraft = lives, analysis, table["spacecraft"].to_numpy()
        self.opens, self.closes = lives[["watch_from_years", "watch_to_years"]].to_numpy(float).T
        window = self.opens[self.spacecraft], self.closes[self.spacecraft]
        (lower, lowers), (upper, uppers) = (
            _ranks((table[f"age_{end}_hours"].to_numpy(float) / HOURS_PER_YEAR).clip(*window))
            for end in ("lower", "upper")
        )
        self.age, pairs = pd.factorize(lower * len(uppers) + upper, sort=True)
        first, second = np.divmod(pairs, max(len(uppers), 1))
        self.ages: Floats = np.array([lowers[first], uppers[second]])
        self.criticality = table["criticality"].to_numpy()  # 0 if not given.
        self._labels = {name: pd.Categorical(table[name], terms(name)).codes for name in _FIELDS}
        self._from_text = {name: table[f"{name}_from_text"].to_numpy(bool) for name in _FIELDS}
        self.is_observed: Mask = np.isfinite(self.closes) & lives["watch_known"].to_numpy(bool)

    @cached_property
    def levels(self) -> Mapping[str, pd.Series]:
        return spacecraft_levels(self.lives, self.analysis)

    def group(
        self, dimension: str, name: str, has: Mask, rows: Codes | slice, presumed: int = 0
    ) -> Group:
        spacecraft, age = self.spacecraft[rows], self.age[rows]
        from_text = self._from_text.get(dimension.removesuffix("_group"))
        kept = slice(None) if (is_kept := has[spacecraft]).all() else np.flatnonzero(is_kept)
        return Group(
            dimension,
            name,
            np.flatnonzero(has),
            (np.cumsum(has, dtype=np.int32) - 1)[spacecraft[kept]],
            age[kept],
            None if from_text is None else from_text[rows][kept],
            int((~is_kept).sum()),
            presumed,
        )

    def has_cause(self, *names: str) -> Mask:
        """For each event, whether its first cause is one of these."""
        return np.isin(self._labels["cause"], [terms("cause").index(name) for name in names])

    def _carriers(self, subsystem: str) -> tuple[Mask, int]:
        missions, stated = self.lives["mission_type"], self.analysis.carriers.get(subsystem)
        if not stated and subsystem not in CARRIERS:
            return self.is_observed, 0
        unsure = (
            self.is_observed & missions.isin([UNKNOWN] if stated else [UNKNOWN, "other"]).to_numpy()
        )
        sure = self.is_observed & missions.isin(stated or CARRIERS[subsystem]).to_numpy()
        return sure | unsure, int(unsure.sum())

    def _by_label(self) -> Iterator[Group]:
        splits = {"criticality": ([UNKNOWN, *terms("criticality")], self.criticality)}
        for field, codes in self._labels.items():
            splits[field] = list(terms(field)), codes
            splits[f"{field}_group"] = (
                [term_for(f"{field}_group", t) or t for t in terms(field)],
                codes,
            )
        for dimension, (names, codes) in splits.items():
            for name in sorted(set(names)):
                [rows] = np.nonzero((np.array(names) == name)[codes])
                if len(rows):
                    has, presumed = self._carriers(name if dimension == "subsystem" else "")
                    yield self.group(dimension, name, has, rows, presumed)

    def _by_spacecraft(self) -> Iterator[Group]:
        for dimension, levels in self.levels.items():
            codes, names = pd.factorize(levels.where(self.is_observed), sort=True)
            own = codes.astype(np.int16 if len(names) < 2**15 else np.intp)[self.spacecraft]
            order = np.argsort(own, kind="stable")
            starts = np.searchsorted(own[order], np.arange(len(names) + 1))
            for place, name in enumerate(names):
                rows = order[starts[place] : starts[place + 1]]
                yield self.group(dimension, str(name), codes == place, rows)

    @cached_property
    def groups(self) -> list[Group]:
        """`all` is first. An event is in one group of each dimension, or counted as left out."""
        everything = self.group("all", "all", self.is_observed, slice(None))
        return [everything, *self._by_label(), *self._by_spacecraft()]

    def sensitivity(self) -> list[Group]:
        """All anomalies, with spacecraft that are gone without a date taken as still operating."""
        possible = np.isfinite(self.closes)
        if (possible == self.is_observed).all():
            return []
        return [self.group("sensitivity", "if_undated_operating", possible, slice(None))]
