"""A quantity's draws, with what is known of it beyond them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from orbitrel.distributions import Distribution, Floats


@dataclass(frozen=True, eq=False)
class Uncertain:
    """`draws` has one element if the quantity is fixed, and so broadcasts against any other.

    `quantile` reaches tails that the draws miss. It is None if fixed, or `mapped` but not rising.
    `source` is the stream and the distribution that were drawn, before any scaling or mapping.
    """

    mean: float
    draws: Floats
    quantile: Callable[[Floats], Floats] | None = None
    source: tuple[str, Distribution] | None = None

    @classmethod
    def fixed(cls, value: float) -> "Uncertain":
        return cls(value, np.array([value], float))

    @property
    def is_fixed(self) -> bool:
        return len(self.draws) == 1

    def times(self, factor: float) -> "Uncertain":
        own = self.quantile
        scaled = (lambda probability: own(probability) * factor) if own else None
        return Uncertain(self.mean * factor, self.draws * factor, scaled, self.source)

    def mapped(self, function: Callable[[Floats], Floats], *, rising: bool = False) -> "Uncertain":
        draws, own = function(self.draws), self.quantile
        kept = (lambda probability: function(own(probability))) if own and rising else None
        return Uncertain(float(draws.mean()), draws, kept, self.source)

    def nodes(self) -> tuple[Floats, Floats]:
        """Values and weights for the mean of a smooth function that rests on the far tail.

        This is the trapezoid rule over normal scores.
        """
        if self.quantile is None:
            return self.draws, np.full(len(self.draws), 1 / len(self.draws))
        scores = np.linspace(-6, 8, 141)
        density = np.exp(-(scores**2) / 2)
        return self.quantile(ndtr(scores)), density / density.sum()
