"""The chance that a life ends within an interval of exposure, for each draw of its parameter."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from orbitrel.distributions import Floats
from orbitrel.predictions.lives import UnitLife

_KEPT_AGES = 8


def _cut(draws: Floats, part: slice) -> Floats:
    return draws if len(draws) == 1 else draws[part]


@dataclass(frozen=True, eq=False)
class Life:
    """R = exp(-rate exposure), for equipment that runs continuously."""

    rate: Floats

    def __len__(self) -> int:
        return len(self.rate)

    def between(self, start: float, end: float, part: slice) -> Floats:
        rate = _cut(self.rate, part)
        survives = np.exp(-rate * start)
        return survives if math.isinf(end) else survives * -np.expm1(-rate * (end - start))

    def at_mean(self, perfect: Floats | None = None) -> "Life":
        """With a column for each of `perfect`, and no failures where that is 1."""
        return Life(self.rate.mean(keepdims=True) * (1 if perfect is None else 1 - perfect))


@dataclass(frozen=True, eq=False)
class AgeingLife:
    """R = exp(-hazard(exposure)), for equipment whose rate changes with its hours of operation."""

    hazard: Callable[[float], Floats]
    mean_hazard: Callable[[float], float]

    @classmethod
    def of(cls, life: UnitLife) -> "AgeingLife":
        return cls(lru_cache(_KEPT_AGES)(life.hazard), cache(life.mean_hazard))

    def __len__(self) -> int:
        return len(self.hazard(0.0))

    def between(self, start: float, end: float, part: slice) -> Floats:
        before = _cut(self.hazard(start), part)
        if math.isinf(end):
            return np.exp(-before)
        return np.exp(-before) * -np.expm1(before - _cut(self.hazard(end), part))

    def at_mean(self, perfect: Floats | None = None) -> "AgeingLife":
        kept = np.ones(1) if perfect is None else 1 - perfect
        return AgeingLife(lambda age: self.mean_hazard(age) * kept, self.mean_hazard)


@dataclass(frozen=True, eq=False)
class Trial:
    """A one-shot device or a crew action: a life that ends at once or never."""

    works: Floats
    fails: Floats

    @classmethod
    def failing(cls, fails: Floats) -> "Trial":
        return cls(1 - fails, fails)

    def __len__(self) -> int:
        return len(self.fails)

    def between(self, start: float, end: float, part: slice) -> Floats:
        return _cut(self.works if math.isinf(end) else self.fails, part)

    def at_mean(self, perfect: Floats | None = None) -> "Trial":
        works, fails = self.works.mean(keepdims=True), self.fails.mean(keepdims=True)
        if perfect is None:
            return Trial(works, fails)
        return Trial(np.maximum(works, perfect), fails * (1 - perfect))


Law = Life | AgeingLife | Trial
