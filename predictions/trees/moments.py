"""The report's method: carry a mean and a variance up the tree (AFRPL-TR-76-99 appendix B)."""

from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from orbitrel.distributions import Floats
from orbitrel.errors import first_few
from orbitrel.predictions.betas import Moments, parallel, series
from orbitrel.predictions.trees.structure import Gate, Tree
from orbitrel.predictions.trees.uncertainty import EventChances, Lot

_MOST_CELLS = 200_000_000


def obstacles(tree: Tree, events: EventChances, standbys: Collection[str]) -> list[str]:
    """The method's assumptions that this tree breaks, in words."""
    found = []
    if shared := [name for name, uses in tree.uses.items() if uses > 1]:
        found.append(f"events are shared between branches ({first_few(shared, 3)})")
    if tree.negations:
        found.append(f"there is negation ({first_few(tree.negations, 3)})")
    if standbys:
        found.append(f"there is cold standby ({first_few(standbys, 3)})")
    gate_of = {name: above for above, gate in tree.gates.items() for name in gate.inputs}
    spanning, mixed = [], []
    for lot in events.lots:
        gates = {gate_of[name] for name in lot.chances}
        gate = tree.gates[min(gates)]
        if len(gates) > 1:
            spanning.append(lot.label)
        elif gate.logic == "atleast" and 1 < len(lot.chances) < len(gate.inputs):
            mixed.append(min(gates))
    if spanning:
        found.append(f"a lot spans gates ({first_few(spanning, 3)})")
    if mixed:
        found.append(f"an m-of-n gate mixes a lot with other inputs ({first_few(mixed, 3)})")
    if wide := [name for name, gate in tree.gates.items() if _is_too_wide(gate, events)]:
        found.append(f"an m-of-n gate is too wide ({first_few(wide, 3)})")
    return found


def _is_too_wide(gate: Gate, events: EventChances) -> bool:
    if gate.logic != "atleast":
        return False
    states = min(gate.least, len(gate.inputs) - gate.least + 1)
    points = len(events.lot_of[gate.inputs[0]].weights) if gate.inputs[0] in events.ties else states
    return len(gate.inputs) * states * points > _MOST_CELLS


def aggregated(tree: Tree, events: EventChances) -> dict[str, Moments]:
    """The moments of each gate's not occurring. The tree must have no obstacles."""
    moments = dict(events.moments)
    for name, gate in tree.gates.items():
        lots: dict[Lot, list[str]] = defaultdict(list)
        parts = []
        for below in gate.inputs:
            if below in events.ties:
                lots[events.lot_of[below]].append(below)
            else:
                parts.append(moments[below])
        for lot, members in lots.items():
            least = Gate(gate.logic, tuple(members), gate.least).threshold
            parts.append(lot.moments(*_at_least(least, [lot.chances[each] for each in members])))
        if gate.logic == "atleast" and not lots:
            moments[name] = _independent_at_least(gate.least, parts)
        else:
            moments[name] = parallel(parts) if gate.logic == "and" else series(parts)
    return {name: moments[name] for name in tree.gates}


def _counted(counts: Floats, q: Floats | float, r: Floats | float) -> Floats:
    """The chances of each count, after one more trial. The last row is "so many or more"."""
    after = counts * r
    after[1:] += counts[:-1] * q
    after[-1] += counts[-1] * q
    return after


def _at_least(least: int, chances: Sequence[Floats]) -> tuple[Floats, Floats]:
    """At each of a lot's points, the chances that so many occur and that they do not."""
    by_survivors = 2 * least > len(chances) + 1
    counts = np.zeros(((len(chances) - least + 1 if by_survivors else least) + 1, len(chances[0])))
    counts[0] = 1
    for q in chances:
        counts = _counted(counts, 1 - q, q) if by_survivors else _counted(counts, q, 1 - q)
    reached, short = counts[-1], counts[:-1].sum(axis=0)
    return (short, reached) if by_survivors else (reached, short)


def _independent_at_least(least: int, parts: Sequence[Moments]) -> Moments:
    """Equations 18 to 24, without listing the states.

    The chances of each count are random, as the parts' are. Their means and covariances are
    updated part by part.
    """
    if 2 * least > len(parts) + 1:
        mirrored = [part.mirrored for part in parts]
        return _independent_at_least(len(parts) - least + 1, mirrored).mirrored
    means, covariances = np.eye(least + 1)[0], np.zeros((least + 1, least + 1))

    def change(counts: Floats) -> Floats:
        """What a certain failure does to the counts."""
        moved = np.zeros_like(counts)
        moved[1:] += counts[:-1]
        moved[:-1] -= counts[:-1]
        return moved

    for part in parts:
        q, r = part.unreliability, part.mean
        own = change(change(covariances + np.outer(means, means)).T)
        covariances = _counted(_counted(covariances, q, r).T, q, r) + part.variance * own
        means = _counted(means, q, r)
    return Moments(float(means[:-1].sum()), float(means[-1]), max(float(covariances[-1, -1]), 0))
