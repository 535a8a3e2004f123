"""Maximum likelihood by damped Newton steps, all groups together."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from orbitrel.analyses.estimates import Floats
from orbitrel.analyses.solver.likelihood import Likelihood, Mask, Surface

# A maximum outside these limits is the likelihood running away, not an estimate.
LEAST_SHAPE, GREATEST_SHAPE = 0.005, 1e6
_ROUNDS = 300
_LEVEL = 1e-13  # Twice the log-likelihood that a further step would gain.
_FLAT = 1e4  # A variance of log b beyond this is a plateau, not a peak.


@dataclass(frozen=True)
class Peaks:
    """NaN where `found` is false. `stalled` marks searches that neither arrived nor ran away."""

    a: Floats
    b: Floats
    surface: Surface
    found: Mask
    stalled: Mask

    def variance(self, by_a: Floats | float, by_b: Floats | float) -> Floats:
        return self.covariance(by_a, by_b, by_a, by_b)

    def covariance(self, *slopes: Floats | float) -> Floats:
        """Of two functions, given each one's slopes in a and b, from the observed information."""
        (a1, b1, a2, b2), top = slopes, self.surface
        # Through the profile in b, which keeps its digits when a and b are all but collinear.
        lean = top.ab / top.aa
        bend = top.bb - top.ab * lean
        covariance: Floats = -a1 * a2 / top.aa - (b1 - a1 * lean) * (b2 - a2 * lean) / bend
        return covariance


def level_step(slope: Floats, bend: Floats) -> Floats:
    """Newton's step in a, bent so that it is exact for a Weibull without intervals."""
    step: Floats = np.log1p(np.nan_to_num(slope / np.abs(bend)).clip(-0.9999, 1e4))
    return step


def _start(likelihood: Likelihood, shape: Floats | None) -> tuple[Floats, Floats]:
    mean = likelihood.mean_event_x()
    b = (1 / np.maximum(-mean, 0.02)).clip(min=0.02) if shape is None else shape.astype(float)
    terms = likelihood.survived
    if likelihood.law == "lognormal":
        failed = likelihood.events / (likelihood.events + terms.total(terms.weight) + 1)
        return ndtri(failed / 2) - b * mean, b
    held = terms.total(terms.weight * np.exp(terms.x * terms.spread(b)))
    entered = likelihood.entered
    held -= entered.total(entered.weight * np.exp(entered.x * entered.spread(b)))
    return np.log(likelihood.events / np.maximum(held, 1e-100)).clip(max=100), b


def _steps(here: Surface, b: Floats, is_free: bool) -> tuple[Floats, Floats, Floats]:
    """The steps in a and b, and the Newton decrement."""
    aa = -np.abs(here.aa)
    lean = here.ab / aa
    slope, bend = here.b - here.a * lean, here.bb - here.ab * lean
    wanted = np.nan_to_num(slope / np.abs(bend)) if is_free else np.zeros_like(b)
    step_b = wanted.clip(-b / 2, b)
    return level_step(here.a, aa) - lean * step_b, step_b, -(here.a**2) / aa + slope * wanted


def maximise(likelihood: Likelihood, wanted: Mask, shape: Floats | None = None) -> Peaks:
    """For the groups that are `wanted`. With `shape`, b is held there."""
    top, places = np.full((8, len(likelihood)), np.nan), np.flatnonzero(wanted)
    stalled, part = np.zeros(len(likelihood), bool), likelihood.only(wanted)
    with np.errstate(all="ignore"):
        a, b = _start(part, None if shape is None else shape[wanted])
        state = np.array([a, b, *part.at(a, b)])
        stride, is_open = np.ones(len(a)), np.ones(len(a), bool)
        for _ in range(_ROUNDS):
            (a, b), here = state[:2], Surface(*state[2:])
            step_a, step_b, gain = _steps(here, b, shape is None)
            # Rounding alone leaves a slope, the larger the more units there are.
            arrived = is_open & (gain < _LEVEL * (1 + 1e-6 * np.abs(here.value)))
            top[:, places[arrived]] = state[:, arrived]
            is_open &= ~arrived & (shape is not None or (b > LEAST_SHAPE) & (b < GREATEST_SHAPE))
            if not is_open.any():
                break
            a, b = a + stride * step_a, b + stride * step_b
            if is_open.mean() < 0.5:
                part, places, state = part.only(is_open), places[is_open], state[:, is_open]
                a, b, stride, is_open = (x[is_open] for x in (a, b, stride, is_open))
            trial = np.array([a, b, *part.at(a, b)])
            better = trial[2] >= state[2] - 1e-11 * (1 + np.abs(state[2]))
            better &= np.isfinite(trial).all(axis=0)
            state[:, better & is_open] = trial[:, better & is_open]
            stride = np.where(better, np.minimum(2 * stride, 1), stride / 4)
        stalled[places[is_open]] = True
        peaks = Peaks(top[0], top[1], Surface(*top[2:]), wanted, stalled)
        spread = peaks.variance(0, 1 / peaks.b) if shape is None else -1 / peaks.surface.aa
    found = (spread > 0) & (spread < _FLAT) & (peaks.surface.aa < 0)
    top[:, ~found] = np.nan
    return Peaks(top[0], top[1], Surface(*top[2:]), found, stalled)
