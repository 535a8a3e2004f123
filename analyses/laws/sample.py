"""One component's evidence as spans of age, with the effects that may scale them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orbitrel.analyses.estimates import Floats
from orbitrel.analyses.solver.likelihood import Mask

EXACT = 1e-6  # An exact age is an interval of this relative width.
_FEW_ROWS = 96
_BINS = 20  # In each unit of asinh(log age): 1.5% wide at the oldest age, 10% at a seventh of it.


@dataclass(frozen=True, eq=False)
class Effect:
    """exp(coefficient * value) multiplies each row's age, if it `accelerates`, or else its hazard.

    The law is that of a row whose value is 0. The coefficient's prior is Student's t, with four
    degrees of freedom, so that data far from `centre` overrule it.
    """

    values: Floats
    centre: float
    spread: float
    accelerates: bool = False


@dataclass(frozen=True, eq=False)
class Sample:
    """`count` units survived from age `start` to `end` or, if `failed`, failed between the two.

    A row that is not `aged` is a total, whose ages are not known: only its length counts.
    """

    start: Floats
    end: Floats
    count: Floats
    failed: Mask
    aged: Mask
    ground: Mask
    effects: tuple[Effect, ...] = ()

    def rows(self, kept: Mask | np.typing.NDArray[np.intp]) -> "Sample":
        effects = (replace(e, values=e.values[kept]) for e in self.effects)
        return Sample(
            *(self.start[kept], self.end[kept], self.count[kept]),
            *(self.failed[kept], self.aged[kept], self.ground[kept]),
            tuple(effect for effect in effects if effect.values.any()),
        )

    def with_effect(self, effect: Effect) -> "Sample":
        return replace(self, effects=(*self.effects, effect))

    @cached_property
    def failures(self) -> float:
        return float(self.count @ self.failed)

    @cached_property
    def at_risk(self) -> Floats:
        """What each row's length counts for as exposure: a failure is in its middle."""
        return self.count * np.where(self.failed, 0.5, 1)

    @cached_property
    def exposures(self) -> Floats:
        return self.at_risk * (self.end - self.start)

    @property
    def has_survivors(self) -> bool:
        return bool(self.exposures[~self.failed].any())

    def merged(self, apart: Mask | None = None) -> tuple["Sample", Mask]:
        """With rows of nearly the same ages as one, and `apart` for those rows.

        Survivors keep their exposure, and failures the mean logarithms of their ages and widths.
        """
        apart = np.zeros(len(self.end), bool) if apart is None else apart
        if len(self.end) <= _FEW_ROWS:
            return self, apart
        oldest = np.log(self.end[self.aged].max(initial=1e-300))
        bins = [
            np.floor(_BINS * np.arcsinh((oldest - np.log(ages.clip(1e-300))) / 0.3))
            for ages in (self.start, self.end)
        ]
        keys = [*bins, self.failed, self.aged, self.ground, apart]
        place = np.zeros(len(self.end), np.intp)
        for key in (*keys, *(effect.values for effect in self.effects)):
            values, own = np.unique(key, return_inverse=True)
            _, first, place = np.unique(place * len(values) + own, True, True)
        count, kept = np.bincount(place, self.count).astype(float), self.rows(first)

        def mean(values: Floats) -> Floats:
            return np.asarray(np.bincount(place, self.count * values) / count)

        end = np.where(kept.failed, np.exp(mean(np.log(self.end))), mean(self.end))
        width = np.exp(mean(np.log(1 - self.start / self.end)))
        start = np.where(kept.failed, end * (1 - width), mean(self.start))
        return replace(kept, start=start, end=end, count=count), apart[first]
