"""An event's probability as a formula in uncertain values, whichever file format gave it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from orbitrel.distributions import Distribution, Floats
from orbitrel.predictions.trees.built_ins import BUILT_INS
from orbitrel.predictions.trees.standby import ageing_standby_failure, standby_failure


@dataclass(frozen=True)
class Uniform(Distribution):
    low: float
    high: float

    @property
    def mean(self) -> float:
        return (self.low + self.high) / 2

    def quantile(self, probability: ArrayLike) -> Floats:
        return np.asarray(self.low + (self.high - self.low) * np.asarray(probability, float))


@dataclass(frozen=True)
class Normal(Distribution):
    centre: float
    deviation: float

    @property
    def mean(self) -> float:
        return self.centre

    def quantile(self, probability: ArrayLike) -> Floats:
        return np.asarray(self.centre + self.deviation * ndtri(np.asarray(probability, float)))


@dataclass(frozen=True)
class Histogram(Distribution):
    """Uniform within each bin. A bin's chance is its share of the weights, whatever its width."""

    edges: tuple[float, ...]  # Rising, and one more than the weights.
    weights: tuple[float, ...]

    @property
    def mean(self) -> float:
        edges = np.array(self.edges)
        return float(np.average((edges[:-1] + edges[1:]) / 2, weights=self.weights))

    def quantile(self, probability: ArrayLike) -> Floats:
        edges, weights = np.array(self.edges), np.array(self.weights, float)
        filled = np.flatnonzero(weights)
        reached = weights[filled].cumsum()
        wanted = np.asarray(probability, float) * reached[-1]
        place = np.searchsorted(reached[:-1], wanted)
        bins, before = filled[place], np.append(0.0, reached)[place]
        share = ((wanted - before) / weights[bins]).clip(0, 1)
        return np.asarray(edges[bins] + share * (edges[bins + 1] - edges[bins]))


@dataclass(frozen=True)
class Deviate:
    """An uncertain value. All of one stream are drawn at the same quantile."""

    stream: str
    distribution: Distribution
    label: str = field(compare=False)  # What the user would call the stream.


@dataclass(frozen=True)
class Operation:
    name: str
    arguments: tuple["Expression", ...]


Expression = float | Deviate | Operation

_FUNCTIONS: dict[str, Callable[..., Floats]] = {
    **BUILT_INS,
    "add": lambda *terms: reduce(np.add, terms),
    "sub": lambda *terms: reduce(np.subtract, terms),
    "mul": lambda *terms: reduce(np.multiply, terms),
    "div": lambda *terms: reduce(np.divide, terms),
    "min": lambda *terms: reduce(np.minimum, terms),
    "max": lambda *terms: reduce(np.maximum, terms),
    "neg": np.negative,
    "pow": np.power,
    "exponential": lambda rate, use: -np.expm1(-rate * use),
    "demands": lambda chance, count: -np.expm1(count * np.log1p(-chance.clip(max=1 - 1e-16))),
    "standby": standby_failure,
    "ageing_standby": ageing_standby_failure,
}


def applied(name: str, *arguments: Expression) -> Expression:
    """Worked out at once if nothing in it is uncertain."""
    if name == "mul":
        arguments = (0.0,) if 0 in arguments else tuple(a for a in arguments if a != 1) or (1.0,)
    if name in ("mul", "add") and len(arguments) == 1:
        return arguments[0]
    if name == "exponential" and 0 in arguments:
        return 0.0
    operation = Operation(name, arguments)
    if deviates_in(operation):
        return operation
    return float(evaluated(operation, lambda deviate: np.array([math.nan]))[0])


def evaluated(expression: Expression, values: Callable[[Deviate], Floats]) -> Floats:
    """May hold NaN or infinity, for the caller to refuse."""
    if isinstance(expression, Deviate):
        return values(expression)
    if isinstance(expression, Operation):
        arguments = [evaluated(each, values) for each in expression.arguments]
        with np.errstate(all="ignore"):
            return _FUNCTIONS[expression.name](*arguments)
    return np.array([expression], float)


def at_means(probability: Expression) -> float:
    """With each uncertain value at its mean."""
    point = evaluated(probability, lambda deviate: np.array([deviate.distribution.mean]))
    return float(np.nan_to_num(point).clip(0, 1)[0])


def deviates_in(expression: Expression) -> list[Deviate]:
    if isinstance(expression, Operation):
        return [deviate for each in expression.arguments for deviate in deviates_in(each)]
    return [expression] if isinstance(expression, Deviate) else []
