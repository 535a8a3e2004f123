"""Cold standby: one unit runs at a time, and a spare cannot fail until it is switched in."""

import math

import numpy as np

from orbitrel.distributions import Floats

MOST_UNITS = 10
_CERTAIN = 1e7  # A greater hazard fails a unit no sooner, to seven digits.
_CASES = 2_000


def standby_failure(switch_failure: Floats, *hazards: Floats) -> Floats:
    """The chance that all units are spent, or that a changeover fails, by the end.

    A unit's hazard is its rate times the whole running time. The answer is an element of the
    exponential of the Markov chain's generator. The textbook sum divides by differences of rates
    and cancels; this series has only positive terms, so equal rates and tiny results are safe.
    """
    table = np.stack(np.broadcast_arrays(switch_failure, *hazards), axis=1)
    parts = np.array_split(table, math.ceil(len(table) / _CASES))
    return np.concatenate(
        [_absorbed(part[:, :1], part[:, 1:].clip(max=_CERTAIN)) for part in parts]
    )


def _absorbed(switch_failure: Floats, hazards: Floats) -> Floats:
    cases, units = hazards.shape
    halvings = np.ceil(np.log2(hazards.max(axis=1).clip(min=0.25))).astype(int) + 2
    hazards = hazards / 2.0 ** halvings[:, None]
    shift, running = hazards.max(axis=1)[:, None], np.arange(units)
    shifted = np.zeros((cases, units + 1, units + 1))
    shifted[:, running, running] = shift - hazards
    shifted[:, units, units] = shift[:, 0]
    shifted[:, running, running + 1] = hazards * (1 - switch_failure)
    shifted[:, running, units] += hazards * switch_failure
    moves = np.broadcast_to(np.eye(units + 1), shifted.shape)
    for term in range(units + 12, 0, -1):
        moves = np.eye(units + 1) + shifted @ moves / term
    moves = moves * np.exp(-shift)[:, :, None]
    moves[:, units, units] = 1
    for done in range(halvings.max()):
        more = halvings > done
        moves[more] = moves[more] @ moves[more]
    return np.asarray(moves[:, 0, units].clip(max=1))
