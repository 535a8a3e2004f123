"""The functions that an Open-PSA expression can apply, by their names in that format.

Each is NaN outside its domain, and passes NaN on, so that a bad draw is refused and not hidden.
"""

from collections.abc import Callable
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from orbitrel.distributions import Floats


def _weibull(scale: Floats, shape: Floats, shift: Floats, time: Floats) -> Floats:
    """1 - exp(-((time - shift) / scale)^shape), and 0 until the shift."""
    chance = -np.expm1(-((np.maximum(time - shift, 0) / scale) ** shape))
    return np.where((scale > 0) & (shape > 0) & (shift >= 0) & (time >= 0), chance, np.nan)


def _repairable(on_demand: Floats, rate: Floats, repair: Floats, time: Floats) -> Floats:
    """The format's GLM: g exp(-rt) + (rate / r) (1 - exp(-rt)), where r = rate + repair."""
    exponent = -(rate + repair) * time
    chance = on_demand * np.exp(exponent) + rate * time * exprel(exponent)
    possible = (on_demand >= 0) & (on_demand <= 1) & (rate >= 0) & (repair >= 0) & (time >= 0)
    return np.where(possible, np.minimum(chance, 1), np.nan)


def _remainder(dividend: Floats, divisor: Floats) -> Floats:
    """Of whole numbers only: SCRAM cuts fractions off, and the format does not say to."""
    return np.where((dividend % 1 == 0) & (divisor % 1 == 0), np.fmod(dividend, divisor), np.nan)


def _chosen(condition: Floats, then: Floats, otherwise: Floats) -> Floats:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, then, otherwise))


def _as_number(test: Callable[..., ArrayLike]) -> Callable[..., Floats]:
    """1 where the test holds, and 0 where it does not."""
    return lambda *terms: np.where(np.isnan(reduce(np.maximum, terms)), np.nan, test(*terms))


BUILT_INS: dict[str, Callable[..., Floats]] = {
    "Weibull": _weibull,
    "GLM": _repairable,
    "abs": np.abs,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "ceil": np.ceil,
    "floor": np.floor,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "mod": _remainder,
    "mean": lambda *terms: reduce(np.add, terms) / len(terms),
    "ite": _chosen,
    "not": _as_number(np.logical_not),
    "and": _as_number(lambda *terms: reduce(np.logical_and, terms)),
    "or": _as_number(lambda *terms: reduce(np.logical_or, terms)),
    "eq": _as_number(np.equal),
    "df": _as_number(np.not_equal),
    "lt": _as_number(np.less),
    "gt": _as_number(np.greater),
    "leq": _as_number(np.less_equal),
    "geq": _as_number(np.greater_equal),
}
