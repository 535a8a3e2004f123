"""The anomalies that count in rates, as arrays, and the groups that they are fitted in."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from orbitrel.analyses.estimates import Floats
from orbitrel.units import HOURS_PER_YEAR
from orbitrel.vocabulary import term_for, terms

Tally = tuple[Floats, Floats, Floats]  # Distinct intervals in order: start, end and how many.
Codes = NDArray[np.integer]

_FIELDS = ("cause", "subsystem")


def _ranks(values: Floats) -> tuple[Codes, Floats]:
    codes, distinct = pd.factorize(values, sort=True)
    return codes, np.asarray(distinct)


@dataclass(frozen=True)
class Events:
    """`craft` counts within the lives table, and `age` within the columns of `ages`."""

    craft: Codes
    age: Codes
    ages: Floats  # Two rows: the least and greatest age in years, within the watched window.
    labels: Mapping[str, Codes]
    is_from_text: dict[str, NDArray[np.bool_]]
    _groups: list[tuple[str, str, "Events"]] = field(default_factory=list, init=False)

    @classmethod
    def of(cls, table: pd.DataFrame, lives: pd.DataFrame) -> "Events":
        craft = table["craft"].to_numpy()
        opens, closes = (
            lives[f"watch_{end}_years"].to_numpy(float)[craft] for end in ("from", "to")
        )
        (lower, lowers), (upper, uppers) = (
            _ranks((table[f"age_{end}_hours"].to_numpy(float) / HOURS_PER_YEAR).clip(opens, closes))
            for end in ("lower", "upper")
        )
        age, pairs = pd.factorize(lower * len(uppers) + upper, sort=True)
        ages = np.array([lowers[pairs // max(len(uppers), 1)], uppers[pairs % max(len(uppers), 1)]])
        labels = {name: pd.Categorical(table[name], terms(name)).codes for name in _FIELDS}
        return cls(
            craft, age, ages, labels, {n: table[f"{n}_from_text"].to_numpy() for n in _FIELDS}
        )

    def __len__(self) -> int:
        return len(self.craft)

    def tally(self) -> Tally:
        """Merged and sorted, so that the order of the rows cannot change a result."""
        counts = np.bincount(self.age, minlength=self.ages.shape[1])
        lower, upper = self.ages[:, counts > 0]
        return lower, upper, counts[counts > 0].astype(float)

    def from_text(self, dimension: str) -> NDArray[np.bool_] | None:
        return self.is_from_text.get(dimension.removesuffix("_group"))

    def _split(self) -> Iterator[tuple[str, str, "Events"]]:
        for name in _FIELDS:
            grouped = [term_for(f"{name}_group", term) or term for term in terms(name)]
            for dimension, names in ((name, list(terms(name))), (f"{name}_group", grouped)):
                for group in sorted(set(names)):
                    [rows] = np.nonzero((np.array(names) == group)[self.labels[name]])
                    if len(rows):
                        texts = {name: self.is_from_text[name][rows]}
                        part = replace(
                            self, craft=self.craft[rows], age=self.age[rows], is_from_text=texts
                        )
                        yield dimension, group, replace(part, labels={})

    def groups(self) -> list[tuple[str, str, "Events"]]:
        """Dimension, name and events. Each event is in one group of each dimension."""
        if not self._groups:
            self._groups.extend(self._split())
        return [("all", "all", self), *self._groups]
