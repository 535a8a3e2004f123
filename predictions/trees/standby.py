"""Cold standby: one unit runs at a time, and a spare cannot fail until it is switched in."""

import math

import numpy as np

from orbitrel.distributions import Floats

MOST_UNITS = 10
STEPS = 96  # Of the running time, for units that age.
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


def ageing_standby_failure(switch_failure: Floats, *hazards: Floats, steps: int = STEPS) -> Floats:
    """The same for units that age, each from when it is switched in.

    Each unit has `steps` hazards, up to the whole running time. Their lives are convolved by the
    trapezoid rule, whose error is then estimated from half the steps and removed.
    """
    switch, *rest = np.broadcast_arrays(switch_failure, *hazards)
    found = []
    for start in range(0, len(switch), _CASES):
        part = slice(start, start + _CASES)
        chances = -np.expm1(-np.array([each[part] for each in rest]))
        chances = np.pad(chances.reshape(-1, steps, chances.shape[1]), ((0, 0), (1, 0), (0, 0)))
        fine, coarse = (_spent(switch[part], chances[:, ::step]) for step in (1, 2))
        found.append((fine + (fine - coarse) / 3).clip(fine / 2, 1))
    return np.concatenate(found)


def _spent(switch_failure: Floats, chances: Floats) -> Floats:
    """`chances` is by unit, step and case: that the unit fails within so much running time."""
    later, last = chances[-1], len(chances[-1]) - 1
    for place in range(len(chances) - 2, -1, -1):
        masses = np.diff(chances[place], axis=0)
        ends = switch_failure + (1 - switch_failure) * (later[1:] + later[:-1]) / 2
        later = np.zeros_like(later)
        for step in range(1 if place else last, last + 1):
            later[step] = np.einsum("ij,ij->j", masses[:step], ends[step - 1 :: -1])
    return np.asarray(later[last])
