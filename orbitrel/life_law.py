"""A life law: what is known of a component's whole hazard curve.

It is a weighted set of curves. Each has R(t) = exp(-H(t)), with

    H(t) = level * ((t / scale)^shape + (t / wear_scale)^wear_shape)
    level = (G / level_shape)^level_power, where G ~ Gamma(level_shape, 1)

Ages are in the law's basis: operating hours, cycles or demands.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammainc, gammainccinv, gammaincinv, ndtr

from orbitrel.distributions import Floats
from orbitrel.errors import OrbitrelError

ALL = "all"  # The dimension and group of the law of all a component's units.
JOINT = " + "  # Joins the attributes, and their values, of a group that has several.
LEVEL_SHAPES = np.geomspace(0.03, 1e6, 800)
DEFAULT_FAILURES = 0.5  # What Jeffreys' prior adds to those seen.
MULTIPLE_LOSS_PRIOR = 0.5, 1.5  # A beta, of the share of loss events that take several units.
B10_HAZARD = 0.10536051565782628
_MOST_LOG = 460.0  # Holds a hazard finite, so that a level of 0 times it is still 0.
_SCORES = -5, 7


def weibull_hazard(age: ArrayLike, shape: ArrayLike, scale: ArrayLike) -> Floats:
    with np.errstate(divide="ignore"):
        logs = np.multiply(shape, np.log(np.divide(age, scale)))
    return np.asarray(np.exp(np.minimum(logs, _MOST_LOG)))


def common_cause_share(events: Floats, size: float | Floats) -> Floats:
    """The share of lost units, if this share of events take `size` units and the rest one."""
    return size * events / (1 - events + size * events)


def rising_to(function: Callable[[Floats], Floats], targets: Floats, steps: int = 44) -> Floats:
    """Where a rising function of a positive number reaches each target, by bisection."""
    logs, step = np.zeros(np.shape(targets)), 256.0
    for _ in range(steps):
        logs = logs + np.where(function(np.exp(logs)) < targets, step, -step)
        step /= 2
    return np.exp(logs)


@cache
def _level_percentiles() -> Floats:
    return np.log(gammainccinv(LEVEL_SHAPES, [[0.95], [0.5], [0.05]]))


@dataclass(frozen=True, eq=False)
class Draws:
    """Hazard curves, each of which might be the true one. `age` is one, or one for each."""

    level: Floats
    shape: Floats
    scale: Floats
    wear_shape: Floats
    wear_scale: Floats

    @cached_property
    def _terms(self) -> tuple[Floats, NDArray[np.intp], Floats, Floats]:
        """Each term is exp(shape * log(age) + offset). Few curves have the second."""
        rows = np.flatnonzero(np.isfinite(self.wear_scale))
        with np.errstate(divide="ignore"):
            level = np.log(self.level)
        wear = level[rows] - self.wear_shape[rows] * np.log(self.wear_scale[rows])
        return level - self.shape * np.log(self.scale), rows, self.wear_shape[rows], wear

    def _hazards(self, age: float | Floats) -> tuple[Floats, Floats]:
        first, rows, shape, wear = self._terms
        if isinstance(age, np.ndarray) and age.size > 1:
            with np.errstate(divide="ignore"):
                logs = np.log(age)
            terms = self.shape * logs + first, shape * logs[rows] + wear
        else:  # Most calls, and a fleet makes very many.
            one = age.item() if isinstance(age, np.ndarray) else age
            log = math.log(one) if one else -math.inf
            terms = self.shape * log + first, shape * log + wear
        for term in terms:
            np.exp(np.minimum(term, _MOST_LOG, out=term), out=term)
        return terms

    def random_hazard(self, age: float | Floats) -> Floats:
        """The first term alone."""
        return self._hazards(age)[0]

    def hazard(self, age: float | Floats) -> Floats:
        """The cumulative hazard, -ln R."""
        hazard, worn = self._hazards(age)
        hazard[self._terms[1]] += worn
        return hazard

    def reliability(self, age: float | Floats) -> Floats:
        return np.exp(-self.hazard(age))


@dataclass(frozen=True, eq=False)
class Curves:
    """The columns of `life_law_curves`. Without wear-out, `wear_scale` is infinite."""

    weight: Floats
    shape: Floats
    scale: Floats
    wear_shape: Floats
    wear_scale: Floats
    level_shape: Floats
    level_power: Floats

    @classmethod
    def of_rows(cls, rows: Sequence[Mapping[str, Any]]) -> "Curves":
        blank = {"wear_shape": 1.0, "wear_scale": np.inf}
        columns = {
            name: np.array([row[name] or blank[name] for row in rows], float)
            for name in (each.name for each in fields(cls))
        }
        return cls(**columns | {"weight": columns["weight"] / columns["weight"].sum()})

    @classmethod
    def of_rates(cls, percentiles: Floats, per_demand: ArrayLike) -> "Curves":
        """A constant curve for each row of p05, median and p95. A gamma's is exact."""
        values = np.atleast_2d(percentiles).T.clip(1e-300)
        p05, median, p95 = np.log(
            np.where(per_demand, -np.log1p(-values.clip(max=1 - 1e-15)), values)
        )
        low, middle, high = _level_percentiles()
        with np.errstate(divide="ignore", invalid="ignore"):
            balance = np.nan_to_num((p95 - median) / (median - p05), nan=1.0)
        shape = np.exp(np.interp(balance, (high - middle) / (middle - low), np.log(LEVEL_SHAPES)))
        middle, high = np.log(gammainccinv(shape, [[0.5], [0.05]]) / shape)
        power, ones = np.maximum(p95 - median, 1e-9) / (high - middle), np.ones(len(shape))
        return cls(ones, ones, np.exp(power * middle - median), ones, np.inf * ones, shape, power)

    def _with_levels(self, curve: NDArray[np.intp], gamma: Floats) -> Draws:
        level = (gamma / self.level_shape[curve]) ** self.level_power[curve]
        parts = (self.shape, self.scale, self.wear_shape, self.wear_scale)
        return Draws(level, *(part[curve] for part in parts))

    @cached_property
    def unlevelled(self) -> Draws:
        return self._with_levels(np.arange(len(self.weight)), self.level_shape)

    def at(self, places: Floats) -> Draws:
        """A uniform number picks a curve by the weights, and what is left of it picks the level."""
        ends = self.weight.cumsum()
        curve = np.searchsorted(ends[:-1], places, side="right")
        within = (1 - (ends[curve] - places) / self.weight[curve]).clip(1e-15, 1 - 1e-15)
        return self._with_levels(curve, gammaincinv(self.level_shape[curve], within))

    def nodes(self, steps: int) -> tuple[Floats, Floats, Draws]:
        """Normal scores, weights and curves for a mean that reaches the far tail of each level.

        This is the trapezoid rule, with so many steps a score.
        """
        scores = np.arange(_SCORES[0] * steps, _SCORES[1] * steps + 1) / steps
        density = np.exp(-(scores**2) / 2)
        shapes, place = np.unique(self.level_shape, return_inverse=True)
        gamma = gammainccinv(shapes[:, None], ndtr(-scores))[place].ravel()
        curve = np.repeat(np.arange(len(place)), len(scores))
        weights = np.outer(self.weight, density / density.sum()).ravel()
        return np.tile(scores, len(place)), weights, self._with_levels(curve, gamma)

    def gained(self, age: float, since: float = 0.0) -> Floats:
        """By curve, at a level of 1."""
        return (self.unlevelled.hazard(age) - self.unlevelled.hazard(since)).clip(0)

    def chance_below(self, level: Floats) -> Floats:
        """That each curve's level is below its own limit, which the last axis gives."""
        gamma = self.level_shape * weibull_hazard(level, 1 / self.level_power, 1.0)
        return np.asarray(gammainc(self.level_shape, gamma) @ self.weight)

    def hazard_quantile(self, probability: ArrayLike, age: float, since: float = 0.0) -> Floats:
        gained, wanted = self.gained(age, since), np.asarray(probability, float)
        if not gained.any():
            return np.zeros(wanted.shape)
        with np.errstate(divide="ignore", over="ignore"):
            return rising_to(lambda h: self.chance_below(h[..., None] / gained), wanted)


@dataclass(frozen=True, eq=False)
class LifeLaw:
    """For a component or one group of its units. `about` is its row of `life_laws`."""

    about: Mapping[str, Any]
    curves: Curves = field(repr=False)

    @property
    def component(self) -> str:
        return str(self.about["component"])

    @property
    def basis(self) -> str:
        return str(self.about["basis"])

    @cached_property
    def _nodes(self) -> tuple[Floats, Floats, Draws]:
        return self.curves.nodes(8)

    def reliability(self, age: ArrayLike, survived: float = 0.0) -> Any:
        """The mean chance that one unit, working at age `survived`, reaches each of these ages."""
        _, weights, draws = self._nodes
        return _at_each(
            age, survived, lambda t: weights @ np.exp(draws.hazard(survived) - draws.hazard(t))
        )

    def bounds(
        self, age: ArrayLike, confidence: float = 0.9, survived: float = 0.0
    ) -> tuple[Any, Any]:
        """Two-sided bounds on that reliability."""
        if not 0 < confidence < 1:
            raise OrbitrelError(f"confidence must be between 0 and 1, such as 0.9: {confidence}.")

        def bound(level: float) -> Any:
            return _at_each(
                age, survived, lambda t: np.exp(-self.curves.hazard_quantile(level, t, survived))
            )

        return bound((1 + confidence) / 2), bound((1 - confidence) / 2)

    def draws(self, count: int = 10_000, seed: int = 0) -> Draws:
        """A stratified sample of curves. The same seed gives the same ones."""
        return self.curves.at((np.random.default_rng(seed).permutation(count) + 0.5) / count)

    def with_default_prior(self, share: float) -> "LifeLaw":
        """With this share of the half failure that the default prior adds."""
        own, spared = self.curves, DEFAULT_FAILURES * (1 - share)
        wears, failures = (
            np.isfinite(own.wear_scale),
            DEFAULT_FAILURES * (1 / self.about["prior_weight"] - 1),
        )
        kept = np.maximum(own.level_shape - spared * own.level_power, own.level_shape * share)
        level_shape = np.where(wears, own.level_shape, kept)
        ratio = (level_shape / own.level_shape) ** own.level_power
        # Beside wear-out, only the first term has that prior.
        ratio[wears] = 1 - spared / (failures + DEFAULT_FAILURES)
        scale = np.exp(np.minimum(np.log(own.scale) - np.log(ratio) / own.shape, 690))
        is_unseen = wears & (failures < 1) & (self.about["ageing_prior"] is None)
        weight = own.weight * np.where(is_unseen, share, 1)
        curves = replace(own, weight=weight / weight.sum(), scale=scale, level_shape=level_shape)
        return LifeLaw(self.about, curves)


def _at_each(age: ArrayLike, survived: float, function: Callable[[float], Any]) -> float | Floats:
    """A number for one age, and an array for several."""
    ages = np.asarray(age, float)
    if not (survived >= 0 and np.isfinite(ages).all() and (ages >= survived).all()):
        raise OrbitrelError(
            f"Give finite ages, with 0 <= survived <= age. survived is {survived:g}."
        )
    found = np.array([function(each) for each in ages.ravel().tolist()], float).reshape(ages.shape)
    return found if ages.ndim else float(found)
