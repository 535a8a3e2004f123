"""Whether a curve is the most likely one, judged from its rows and apart from its solver."""

import numpy as np

from orbitrel.analyses.estimates import Floats
from orbitrel.analyses.life.sample import Lives
from orbitrel.analyses.solver.likelihood import Codes


def _chances(lives: Lives, ages: Floats, survival: Floats) -> tuple[Floats, Floats]:
    """Of what was seen of each unit, and of its reaching its entry."""
    levels = np.append(1.0, survival)
    entered, after, ended = (
        levels[np.searchsorted(ages, age, "right")]
        for age in (lives.entry, lives.lower, lives.upper)
    )
    before = np.where(lives.lower == lives.upper, levels[np.searchsorted(ages, lives.lower)], after)
    return before - ended * lives.failed, entered


def seen_by(lives: Lives, ages: Floats, survival: Floats) -> Lives:
    """The units that bear on a curve: at risk for some time, and before it reached 0."""
    return lives.where((lives.age > lives.entry) & (_chances(lives, ages, survival)[1] > 0))


def curve_log_likelihood(lives: Lives, ages: Floats, survival: Floats) -> float:
    seen, entered = _chances(lives, ages, survival)
    return float(lives.count @ np.log(seen / entered))


def steepest_ascent(lives: Lives, ages: Floats, survival: Floats) -> float:
    """The most that the likelihood gains by moving probability to any one age, as a share of the
    gradient's terms. It is 0 at the peak, and only there."""
    seen, entered = _chances(lives, ages, survival)
    if not (seen > 0).all():
        return np.inf
    # Even places are the ages that the data name, and odd ones the gaps after them.
    named = np.unique([lives.entry, lives.lower, lives.upper])
    entry, lower, upper = 2 * np.searchsorted(named, [lives.entry, lives.lower, lives.upper])

    def from_on(place: Codes, weight: Floats) -> Floats:
        return np.cumsum(np.bincount(place, weight, 2 * len(named) + 1), dtype=float)

    weight = lives.count / seen
    gain = from_on(lower + (lower < upper), weight) - from_on(upper + 1, weight * lives.failed)
    cost = from_on(entry + 1, lives.count / entered)
    # Past a curve's fall to 0, only the units that it has left out could say anything.
    is_open = np.append(np.repeat(named, 2), np.inf) <= np.append(ages[survival == 0], np.inf)[0]
    is_open &= cost > 0
    return float(np.max(gain[is_open] / cost[is_open] - 1, initial=0))
