"""The life laws that a model reads, as things to draw from."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from orbitrel.distributions import Distribution, Floats
from orbitrel.life_law import ALL, DEFAULT_FAILURES, Draws, LifeLaw
from orbitrel.release import Parameter

_KEPT = 3  # Sets of draws.


@dataclass(eq=False)
class ReadLaw:
    """One law in one evaluation. Settle `default_share` before anything is drawn.

    `reach` is the oldest age asked of it, and `risk` its share of the chance of failure.
    """

    published: LifeLaw
    parameter: Parameter | None  # None if a prior on wear-out is all that there is.
    default_share: float = 1.0
    reach: float = 0.0
    risk: float | None = None
    _draws: dict[bytes, Draws] = field(default_factory=dict)
    _nodes: dict[int, tuple[Floats, Floats, Draws]] = field(default_factory=dict)

    @property
    def name(self) -> str:
        about = self.published.about
        group = (
            "" if about["dimension"] == ALL else f" ({about['dimension']} {about['group_name']})"
        )
        return f"{about['component']}{group}"

    @property
    def has_default_prior(self) -> bool:
        about = self.published.about
        return bool(about["prior_kind"] == "jeffreys" and about["exposure"] and self.parameter)

    @property
    def prior_weight(self) -> float:
        """The prior's share of the failures that it rests on, as this model takes it."""
        weight: float = self.published.about["prior_weight"]
        return weight * self.default_share / (1 - weight * (1 - self.default_share))

    @property
    def spared_failures(self) -> float:
        return DEFAULT_FAILURES * (1 - self.default_share)

    @cached_property
    def law(self) -> LifeLaw:
        is_whole = self.default_share == 1
        return self.published if is_whole else self.published.with_default_prior(self.default_share)

    def at(self, places: Floats) -> Draws:
        if (key := places.tobytes()) not in self._draws:
            if len(self._draws) >= _KEPT:
                del self._draws[next(iter(self._draws))]
            self._draws[key] = self.law.curves.at(places)
        return self._draws[key]

    def nodes(self, steps: int) -> tuple[Floats, Floats, Draws]:
        if steps not in self._nodes:
            self._nodes[steps] = self.law.curves.nodes(steps)
        return self._nodes[steps]

    def mean_hazard(self, age: float) -> float:
        """That of the mean reliability. The hazard's own mean rests on curves long since dead."""
        _, weights, draws = self.nodes(4)
        failure = float(weights @ -np.expm1(-draws.hazard(age)))
        return float(-np.log1p(-min(failure, 1 - 1e-16)))


@dataclass(frozen=True)
class MeanRate(Distribution):
    """A law's average rate up to an age; for demands, the probability that one fails.

    `quantile` is not in rising order: it is of the curve at each place in the law, so that the
    rates of one stream, at whatever ages, belong to one curve. `rising` is the true quantile.
    """

    read: ReadLaw
    age: float

    def _rate(self, hazard: Floats) -> Floats:
        rate = hazard / (self.age or 1)
        return -np.expm1(-rate) if self.read.published.basis == "demands" else rate

    def of(self, draws: Draws) -> Floats:
        return self._rate(draws.hazard(self.age))

    @cached_property
    def mean(self) -> float:
        return float(self._rate(np.array(self.read.mean_hazard(self.age))))

    def quantile(self, probability: ArrayLike) -> Floats:
        return self.of(self.read.at(np.atleast_1d(np.asarray(probability, float))))

    def rising(self, probability: ArrayLike) -> Floats:
        return self._rate(self.read.law.curves.hazard_quantile(probability, self.age))
