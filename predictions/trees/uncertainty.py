"""The events' probabilities at one time: their draws, their means, and which vary together."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainccinv, gammainccinv, ndtr

from orbitrel.distributions import Beta, Distribution, Floats, Gamma, Lognormal
from orbitrel.errors import first_few
from orbitrel.life_law import Draws
from orbitrel.predictions.betas import GAMMA_LIKE, Moments, ReliabilityBeta
from orbitrel.predictions.context import Context, ModelError
from orbitrel.predictions.laws import MeanRate
from orbitrel.predictions.trees.expressions import Deviate, Expression, deviates_in, evaluated

MOST_DRAWS = 40_000_000  # Uncertain events times samples.

# Normal scores for the trapezoid rule. Redundancy in one lot draws its mean from far up the tail.
_LOWEST, _HIGHEST = -8, 12
_STEPS_A_SCORE = {1: (32, 256, 2048), 2: (8, 16)}  # To try, by the number of streams.
_LAW_STEPS = {8: 2, 16: 4, 32: 4, 256: 16, 2048: 48}  # In place of those, for each curve.
_MOST_VALUES = 6_000_000
_AGREEMENT = 1e-4  # Twice the points then give about twice the digits.
_MOST_ABOVE_ONE = 0.05
# With more streams, the weights of scattered points add more noise than they remove.
_MOST_SCATTERED = 16
_SCATTERED_STEPS = 256


class Integration(IntEnum):
    """How a mean is found, from the best way to the worst."""

    EXACT = 0
    SCATTERED = 1
    SAMPLED = 2


@dataclass(frozen=True, eq=False)
class Lot:
    """Events whose probabilities vary together, at points that have these weights.

    Most lots have one event. Where no grid will do, the points are scattered, or are the draws.
    """

    label: str
    integration: Integration
    weights: Floats
    chances: Mapping[str, Floats]

    def moments(self, q: Floats, r: Floats) -> Moments:
        """Of something whose unreliability and reliability at the points are q and r."""
        mean, unreliability = float(self.weights @ r), float(self.weights @ q)
        spread = q - unreliability if unreliability < mean else r - mean
        return Moments(min(mean, 1), min(unreliability, 1), float(self.weights @ spread**2))


def _scores(steps: int) -> Floats:
    return np.arange(_LOWEST * steps, _HIGHEST * steps + 1) / steps


@lru_cache(maxsize=256)
def _at_scores(distribution: Distribution, steps: int) -> Floats:
    scores = _scores(steps)
    match distribution:
        case Lognormal(median, sigma):
            return median * np.exp(sigma * scores)
        case Gamma(shape, rate):
            upper = gammainccinv(shape, ndtr(-scores)) / rate
        case Beta(a, b) | ReliabilityBeta(a, b):
            # Where b is this large the beta is a gamma, whose inverse is the safer.
            tail, is_gamma = ndtr(-scores), b > GAMMA_LIKE * max(a, 1)
            upper = gammainccinv(a, tail) / b if is_gamma else betainccinv(a, b, tail)
        case _:
            upper = np.full_like(scores, np.nan)
    values = distribution.quantile(ndtr(scores).clip(max=1 - 1e-16))
    return np.fmax.accumulate(np.nan_to_num(np.where((scores > 0) & (upper > 0), upper, values)))


@dataclass(frozen=True, eq=False)
class _Axis:
    """One stream's points. A life law has a run of scores for each of its curves."""

    steps: int
    scores: Floats
    weights: Floats
    curves: Draws | None = None

    @classmethod
    def of(cls, distribution: Distribution, steps: int) -> "_Axis":
        if isinstance(distribution, MeanRate):
            steps = _LAW_STEPS[steps]
            return cls(steps, *distribution.read.nodes(steps))
        density = np.exp(-(_scores(steps) ** 2) / 2)
        return cls(steps, _scores(steps), density / density.sum())

    def values(self, distribution: Distribution) -> Floats:
        if isinstance(distribution, MeanRate) and self.curves:
            return distribution.of(self.curves)
        return _at_scores(distribution, self.steps)


def _at_places(
    expressions: set[Expression], axes: Mapping[str, _Axis], places: NDArray[np.intp]
) -> dict[Expression, Floats]:
    """`places` has, by stream, each point's place on its axis."""
    by_stream = dict(zip(axes, places, strict=True))

    def at_points(deviate: Deviate) -> Floats:
        values = axes[deviate.stream].values(deviate.distribution)
        return np.asarray(values[by_stream[deviate.stream]])

    return {each: np.nan_to_num(evaluated(each, at_points)).clip(0, 1) for each in expressions}


def _scattered(
    expressions: set[Expression], streams: Mapping[str, Distribution], context: Context
) -> tuple[Floats, dict[Expression, Floats]]:
    """Importance sampling at Sobol points: plain draws miss the tail, and so flatter redundancy."""
    from scipy.stats import qmc  # Slow to import.

    axes = {name: _Axis.of(each, _SCATTERED_STEPS) for name, each in streams.items()}
    share = min(0.5, 1.5 / len(streams))
    sequence = qmc.Sobol(len(streams), seed=context.generator("scattered points"))
    points = sequence.random_base2((context.samples - 1).bit_length())
    places, weights = [], np.ones(len(points))
    for axis, column in zip(axes.values(), points.T, strict=True):
        tail = axis.weights * np.exp(axis.scores**2 / 2 - (axis.scores - 2.5) ** 2 / 8)
        favoured = (1 - share) * axis.weights + share * tail / tail.sum()
        places.append(own := np.searchsorted(favoured.cumsum()[:-1], column))
        weights *= axis.weights[own] / favoured[own]
    return weights / weights.sum(), _at_places(expressions, axes, np.array(places))


def _on_grid(
    expressions: set[Expression], streams: Mapping[str, Distribution], steps: int
) -> tuple[Floats, dict[Expression, Floats]] | None:
    """The points' weights, and the values there. None if half the points give other moments."""
    axes = {name: _Axis.of(each, steps) for name, each in streams.items()}
    sizes = [len(axis.weights) for axis in axes.values()]
    has_law = any(axis.curves for axis in axes.values())
    if has_law and math.prod(sizes) * max(map(len, map(deviates_in, expressions))) > _MOST_VALUES:
        return None
    places = np.indices(sizes).reshape(len(sizes), -1)
    weights = np.prod([a.weights[own] for a, own in zip(axes.values(), places, strict=True)], 0)
    # The corners of a grid weigh nothing.
    places, weights = places[:, weights > 1e-34], weights[weights > 1e-34]
    coarse = weights.copy()
    for axis, own in zip(axes.values(), places, strict=True):
        coarse *= np.rint(axis.scores * axis.steps)[own] % 2 == 0
    values = _at_places(expressions, axes, places)
    for q in values.values():
        powers = np.stack([q, q**2, 1 - q])
        if not np.allclose(powers @ coarse / coarse.sum(), powers @ weights, _AGREEMENT, 1e-30):
            return None
    return weights, values


class EventChances:
    def __init__(self, expressions: Mapping[str, Expression], context: Context) -> None:
        self.expressions, self._context = expressions, context
        self.deviates = {n: found for n, e in expressions.items() if (found := deviates_in(e))}
        if len(self.deviates) * context.samples > MOST_DRAWS:
            raise ModelError(
                "samples",
                f"{len(self.deviates):,} uncertain events allow at most "
                f"{MOST_DRAWS // len(self.deviates):,} samples. Give fewer with --samples.",
            )
        self.draws = {name: self._checked(name) for name in expressions}

    def drawn(self, deviate: Deviate) -> Floats:
        return self._context.draw(deviate.distribution, deviate.stream).draws

    def _checked(self, name: str) -> Floats:
        draws = evaluated(self.expressions[name], self.drawn)
        above = float((draws > 1).mean())
        if not (draws >= 0).all() or above > _MOST_ABOVE_ONE:
            worst = draws.max() if (draws >= 0).all() else draws.min()
            found = "is undefined" if np.isnan(worst) else f"reaches {worst:.6g}"
            raise ModelError(name, f"a probability must be from 0 to 1, and this one {found}.")
        if above > 0.001:
            self._context.warn(f"{name}: {above:.1%} of the draws are above 1, and are taken as 1.")
        return draws.clip(max=1)

    @cached_property
    def lots(self) -> list[Lot]:
        """Events are in one lot if a chain of shared streams joins them."""
        readers = defaultdict(list)
        for name, deviates in self.deviates.items():
            for deviate in deviates:
                readers[deviate.stream].append(name)
        lots, seen = [], set()
        for first in self.deviates:
            if first in seen:
                continue
            names, labels = [first], dict[str, str]()
            seen.add(first)
            for name in names:
                for deviate in self.deviates[name]:
                    labels.setdefault(deviate.stream, deviate.label)
                    joined = [
                        n for n in dict.fromkeys(readers.pop(deviate.stream, ())) if n not in seen
                    ]
                    names += joined
                    seen.update(joined)
            lots.append(self._lot(names, labels))
        return lots

    def _lot(self, names: list[str], labels: Mapping[str, str]) -> Lot:
        drawn = {each.stream: each.distribution for name in names for each in self.deviates[name]}
        streams = {stream: drawn[stream] for stream in labels}
        label = first_few(dict.fromkeys(labels.values()), 3)
        expressions = {self.expressions[name] for name in names}
        if len(streams) > _MOST_SCATTERED:
            weights = np.full(self._context.samples, 1 / self._context.samples)
            return Lot(label, Integration.SAMPLED, weights, {n: self.draws[n] for n in names})
        tries = _STEPS_A_SCORE.get(len(streams), ())
        grid = next(filter(None, (_on_grid(expressions, streams, each) for each in tries)), None)
        weights, values = grid or _scattered(expressions, streams, self._context)
        integration = Integration.EXACT if grid else Integration.SCATTERED
        return Lot(label, integration, weights, {n: values[self.expressions[n]] for n in names})

    @cached_property
    def lot_of(self) -> dict[str, Lot]:
        return {name: lot for lot in self.lots for name in lot.chances}

    @cached_property
    def moments(self) -> dict[str, Moments]:
        found = {}
        for name, expression in self.expressions.items():
            match expression:
                case Deviate(distribution=Beta(a, b) | ReliabilityBeta(a, b)):
                    found[name] = ReliabilityBeta(b, a).moments
                case _ if name in self.lot_of:
                    q = self.lot_of[name].chances[name]
                    found[name] = self.lot_of[name].moments(q, 1 - q)
                case _:
                    found[name] = Moments(1 - (p := float(self.draws[name][0])), p)
        return found

    @cached_property
    def means(self) -> dict[str, float]:
        return {name: moments.unreliability for name, moments in self.moments.items()}

    @cached_property
    def ties(self) -> dict[str, int]:
        """A number for each event that shares its lot, the same throughout the lot."""
        shared = [lot for lot in self.lots if len(lot.chances) > 1]
        return {name: number for number, lot in enumerate(shared) for name in lot.chances}
