"""Likelihood-ratio bounds: where the profile log-likelihood has fallen by z^2 / 2.

A target gives a and b in terms of the quantity to bound and one nuisance parameter. Each round
evaluates the likelihood once. It steps the nuisance, and when that has settled, the quantity too.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from orbitrel.analyses.estimates import Floats
from orbitrel.analyses.solver.likelihood import Codes, Likelihood, Surface, growth_slope
from orbitrel.analyses.solver.peaks import Peaks, level_step

_ROUNDS = 400
_LEAST_B, _GREATEST_B = 1e-7, 1e9
_SETTLED, _CLOSE = 0.02, 1e-4


class Slopes(NamedTuple):
    """Of the log-likelihood, in the quantity (q) and the nuisance (n)."""

    q: Floats
    n: Floats
    nn: Floats
    nq: Floats


class Target(ABC):
    reach: ClassVar[float]  # Beyond this size of the quantity there is no bound.
    frees_b: ClassVar[bool] = True

    @abstractmethod
    def value(self, a: Floats, b: Floats) -> tuple[Floats, Floats, Floats]:
        """The quantity, and its slopes in a and b."""

    @abstractmethod
    def place(self, groups: Codes, quantity: Floats, nuisance: Floats) -> tuple[Floats, Floats]:
        """a and b."""

    @abstractmethod
    def slopes(self, groups: Codes, quantity: Floats, b: Floats, here: Surface) -> Slopes: ...


class LogShape(Target):
    reach, frees_b = 16.0, False

    def value(self, a: Floats, b: Floats) -> tuple[Floats, Floats, Floats]:
        return np.log(b), 0 * b, 1 / b

    def place(self, groups: Codes, quantity: Floats, nuisance: Floats) -> tuple[Floats, Floats]:
        return nuisance, np.exp(quantity)

    def slopes(self, groups: Codes, quantity: Floats, b: Floats, here: Surface) -> Slopes:
        return Slopes(here.b * b, here.a, here.aa, here.ab * b)


@dataclass(frozen=True)
class LogAge(Target):
    """The x at which a + b x equals z: the scale for z = 0, or any other percentile."""

    z: float
    reach = 800.0

    def value(self, a: Floats, b: Floats) -> tuple[Floats, Floats, Floats]:
        x = (self.z - a) / b
        return x, -1 / b, -x / b

    def place(self, groups: Codes, quantity: Floats, nuisance: Floats) -> tuple[Floats, Floats]:
        return self.z - nuisance * quantity, nuisance

    def slopes(self, groups: Codes, quantity: Floats, b: Floats, here: Surface) -> Slopes:
        x, cross = quantity, here.ab - quantity * here.aa
        bend = here.bb - x * here.ab - x * cross
        return Slopes(-b * here.a, here.b - x * here.a, bend, -b * cross - here.a)


@dataclass(frozen=True)
class Level(Target):
    """a + b x at each group's `x`; with a finite `width`, the log hazard of that stretch."""

    x: Floats
    width: Floats
    reach = 700.0

    def _rise(self, groups: Codes | slice, b: Floats) -> Floats:
        rise: Floats = b * self.x[groups] + np.log(-np.expm1(-b * self.width[groups]))
        return rise

    def value(self, a: Floats, b: Floats) -> tuple[Floats, Floats, Floats]:
        return a + self._rise(slice(None), b), np.ones_like(a), growth_slope(self.x, self.width, b)

    def place(self, groups: Codes, quantity: Floats, nuisance: Floats) -> tuple[Floats, Floats]:
        return quantity - self._rise(groups, nuisance), nuisance

    def slopes(self, groups: Codes, quantity: Floats, b: Floats, here: Surface) -> Slopes:
        width = self.width[groups]
        x = growth_slope(self.x[groups], width, b)
        curve = np.nan_to_num(width / (2 * np.sinh(b * width / 2))) ** 2
        cross = here.ab - x * here.aa
        bend = here.bb - x * here.ab - x * cross + here.a * curve
        return Slopes(here.a, here.b - x * here.a, bend, cross)


def _moved(target: Target, nuisance: Floats, step: Floats) -> Floats:
    if not target.frees_b:
        return nuisance + step
    # In proportion, so that b stays positive.
    moved: Floats = nuisance * np.exp(np.nan_to_num(step / nuisance).clip(-1, 1))
    return moved.clip(_LEAST_B, _GREATEST_B)


def _bound(likelihood: Likelihood, peaks: Peaks, target: Target, z: Floats, side: int) -> Floats:
    centre, *by = target.value(peaks.a, peaks.b)
    variance = peaks.variance(*by)
    lean = peaks.covariance(*by, *((0, 1) if target.frees_b else (1, 0))) / variance
    bounds, is_open = np.full(len(centre), np.nan), np.isfinite(variance * z) & (variance > 0)
    groups, part = np.flatnonzero(is_open), likelihood.only(is_open)

    far = (z * np.sqrt(variance)).clip(max=np.inf if target.frees_b else 1)
    nuisance = _moved(target, peaks.b if target.frees_b else peaks.a, lean * side * far)
    inf = np.full(len(centre), np.inf)
    # The bound's distance lies between `inside` and `outside`, the nuisance between the next two.
    state = np.array([far, nuisance, 0 * far, inf, -inf, inf, centre, peaks.surface.value, z])
    state, is_open = state[:, is_open], is_open[is_open]
    for _ in range(_ROUNDS):
        if not is_open.any():
            break
        if is_open.mean() < 0.5:
            part, groups, state = part.only(is_open), groups[is_open], state[:, is_open]
            is_open = is_open[is_open]
        far, nuisance, inside, outside, below, above, centre, top, z = state
        quantity = centre + side * far
        a, b = target.place(groups, quantity, nuisance)
        here = part.at(a, b)
        slopes = target.slopes(groups, quantity, b, here)
        is_sound = np.isfinite(here.value + slopes.n + slopes.nn)
        bend = -np.abs(slopes.nn)
        step = np.nan_to_num(-slopes.n / bend)
        at_edge = target.frees_b & np.where(step < 0, b <= _LEAST_B, b >= _GREATEST_B)
        step[at_edge] = 0
        gain = slopes.n * step / 2

        fall = top - here.value - gain
        root = np.sqrt(2 * fall.clip(min=1e-12))
        wanted = z * z / 2
        settled = is_sound & (gain < _SETTLED * np.minimum(wanted, 1))
        # Overflow that no change of the nuisance cures lies outside too.
        hopeless = ~is_sound & (above - below < 1e-9 * np.abs(nuisance))
        hopeless |= ~is_sound & target.frees_b & (b <= _LEAST_B)
        inside[:] = np.where(is_sound & (top - here.value < wanted), far, inside)
        outside[:] = np.where((settled & (fall - 4 * gain > wanted)) | hopeless, far, outside)
        rate = -side * (slopes.q + slopes.nq * step) / root
        further = far + (z - root) / rate
        is_newton = (rate > 0) & (further >= inside) & (further <= np.minimum(outside, 3 * far))
        further = np.where(is_newton, further, np.minimum((inside + outside) / 2, 3 * far))

        arrived = settled & (gain < 1e-7) & (np.abs(further - far) < _CLOSE * far) & is_newton
        arrived |= outside - inside < 1e-9 * far
        boundless = (inside == far) & (side * quantity > target.reach)
        bounds[groups[is_open & arrived]] = (centre + side * further)[is_open & arrived]
        bounds[groups[is_open & boundless]] = side * np.inf
        is_open &= ~(arrived | boundless)

        rises = is_sound & (slopes.n > 0)
        below[:], above[:] = np.where(rises, nuisance, below), np.where(rises, above, nuisance)
        if not target.frees_b:
            step = np.where(is_sound, level_step(slopes.n, bend), -10)
        tried = _moved(target, nuisance, np.where(is_sound | (not target.frees_b), step, -nuisance))
        halves = np.isfinite(above - below) & ((gain > 1) | (tried <= below) | (tried >= above))
        ahead = step + np.nan_to_num(-slopes.nq / bend) * side * (further - far)
        moves = settled | hopeless
        nuisance[:] = np.where(
            settled, _moved(target, nuisance, ahead), np.where(halves, (below + above) / 2, tried)
        )
        far[moves], below[moves], above[moves] = further[moves], -np.inf, np.inf
    return bounds


def profile_bounds(
    likelihood: Likelihood, peaks: Peaks, target: Target, z: Floats | float
) -> tuple[Floats, Floats, Floats]:
    """The estimate and its bounds: infinite where there is none, and NaN without an estimate."""
    levels = np.broadcast_to(z, len(likelihood)).astype(float)
    with np.errstate(all="ignore"):
        lower, upper = (_bound(likelihood, peaks, target, levels, side) for side in (-1, 1))
        return target.value(peaks.a, peaks.b)[0], lower, upper
