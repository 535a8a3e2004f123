"""Growth and its economics: sections II-C and IV of the SNAP 10A report. Times are in years."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from orbitrel.distributions import Floats


def grown(initial_hazard: Floats, growth: float, effort: float) -> Floats:
    """The hazard whose reciprocal has risen by `growth` for each unit of effort.

    For life, the hazard is the failure rate and the effort is equivalent system test time. For
    launch and start-up, they are -ln R and the equivalent number of launch environment tests.
    """
    return initial_hazard / (1 + initial_hazard * growth * effort)


def report_replacements(payload_rate: Floats, rate: Floats, life: float | None) -> Floats:
    """For each station and year: the failures, and the units that last out their life."""
    return payload_rate + rate + (np.exp(-rate * life) / life if life else 0)


def renewal_replacements(payload_rate: Floats, rate: Floats, life: float | None) -> Floats:
    """The same in the long run, exactly: one over a satellite's mean time on station."""
    total = payload_rate + rate
    return np.asarray(1 / (life * exprel(-total * life))) if life else total


def untested_rate(shares: Floats, times: ArrayLike) -> Floats:
    """The system's expected rate after its subsystems run for `times` without failure.

    Each adds 1 / T. All but one of those notional failures are taken back over a weighted mean
    time, so that equal times give 1 / T, as a test of the whole system would.
    """
    times, others = np.asarray(times, float), len(shares) - 1
    return np.asarray((1 / times).sum(axis=-1) - others**2 / (times @ (1 - shares)))


def cheapest_split(shares: Floats, costs: Floats) -> Floats:
    """The test times that give the least `untested_rate` for a budget of 1.

    Where its gradient is parallel to the costs, 1 / T^2 is a blend of the cost and of 1 - share.
    So the search is for one number, however many subsystems there are.
    """
    low, high = -40.0, 40.0
    for _ in range(8):
        blends = np.linspace(low, high, 161)
        times = (costs / costs.sum() + np.exp(blends)[:, None] * (1 - shares)) ** -0.5
        times /= (times @ costs)[:, None]
        best = int(untested_rate(shares, times).argmin())
        low, high = blends[max(best - 1, 0)], blends[min(best + 1, len(blends) - 1)]
    return np.asarray(times[best])
