"""How the top event's probability rests on each basic event."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from orbitrel.distributions import Floats
from orbitrel.predictions.trees.diagram import Chances, Diagram, Indices


@dataclass(frozen=True)
class Importance:
    """P is the top event's probability; P1 and P0 are P with the event certain and impossible.

    A ratio is None where it is 0 / 0. `birnbaum` is P1 - P0, but summed node by node.
    """

    probability: float
    top: float
    if_certain: float
    if_impossible: float
    birnbaum: float

    @property
    def fussell_vesely(self) -> float | None:
        """(P - P0) / P. In an exact solution this is also the criticality, q (P1 - P0) / P."""
        return _ratio(self.probability * self.birnbaum, self.top)

    @property
    def diagnosis(self) -> float | None:
        """q P1 / P: the chance that the event has occurred, given that the top event has."""
        return _ratio(self.probability * self.if_certain, self.top)

    @property
    def risk_achievement_worth(self) -> float | None:
        return _ratio(self.if_certain, self.top)

    @property
    def risk_reduction_worth(self) -> float | None:
        return _ratio(self.top, self.if_impossible)


def _ratio(above: float, below: float) -> float | None:
    if below:
        return above / below
    return math.inf if above else None


def importances(
    diagrams: Sequence[Diagram], means: Mapping[str, float], negates: bool
) -> dict[str, Importance]:
    """For every event at once, by one pass up the diagrams and one down."""
    chances = {name: (np.array([q]), np.array([1 - q])) for name, q in means.items()}
    ends = {}
    for diagram in diagrams:
        ends[diagram.name] = np.hstack([diagram.values(chances, end) for end in (0, 1)])
        r, q = ends[diagram.name][diagram.root].clip(max=1)
        chances[diagram.name] = np.array([q]), np.array([r])
    top = float(chances[diagrams[-1].name][0][0])
    # By name: P0 and P1, and the Birnbaum measure.
    found = {diagrams[-1].name: (np.array([0.0, 1.0]), 1.0)}
    for diagram in reversed(diagrams):
        outer, slope = found[diagram.name]
        given, slopes = _conditionals(diagram, chances, ends.pop(diagram.name))
        for level, name in enumerate(diagram.variables):
            found[name] = given[level] @ outer, float(slope * slopes[level])
    measures = {}
    for name, q in means.items():
        (p0, p1), slope = found.get(name, ((top, top), 0.0))
        # Without negation, a value below 0 is rounding.
        slope = slope if negates else max(slope, 0.0)
        measures[name] = Importance(q, top, float(p1), float(p0), slope + 0.0)
    return measures


def _conditionals(
    diagram: Diagram, chances: Mapping[str, Chances], ends: Floats
) -> tuple[Floats, Floats]:
    """The chance of each end by level, variable's state and end; and the derivatives by level."""
    count = len(diagram.variables)
    reach, down = np.zeros(len(diagram)), np.zeros((2, len(diagram)))
    reach[diagram.root] = 1
    for name, nodes in reversed(list(diagram.levels())):
        q, r = chances[name]
        down[:, nodes] = reach[nodes] * r, reach[nodes] * q
        np.add.at(reach, diagram.low[nodes], down[0, nodes])
        np.add.at(reach, diagram.high[nodes], down[1, nodes])
    level_of = diagram.level_of
    levels, reach = level_of[2:], reach[2:]
    below = np.stack([diagram.low[2:], diagram.high[2:]])
    given = np.zeros((count, 2, 2))
    for end in (0, 1):
        values = ends[below, end]
        carried = (down[:, 2:] * values).ravel()
        passing = _over_ranges(level_of[below].ravel() + 1, np.tile(levels, 2), carried, count)
        for state in (0, 1):
            given[:, state, end] = passing + np.bincount(levels, reach * values[state], count)
    # Subtracting at the less likely end loses fewer digits.
    (low0, low1), (high0, high1) = ends[below[0]].T, ends[below[1]].T
    change = np.where(high1 + low1 < 1, high1 - low1, low0 - high0)
    return given, np.bincount(levels, reach * change, count).astype(float)


def _over_ranges(start: Indices, stop: Indices, amounts: Floats, count: int) -> Floats:
    """By place, the total of the amounts whose range holds it.

    A running sum would subtract, and so turn an exact 0 into noise. Each range is instead split
    into blocks whose lengths are powers of two.
    """
    totals, blocks = np.zeros(count), np.arange(count)
    while (left := start < stop).any():
        start, stop, amounts = start[left], stop[left], amounts[left]
        added = np.bincount(start, amounts * (start & 1), count)
        added += np.bincount(stop - 1, amounts * (stop & 1), count)
        totals += added[blocks]
        start, stop, blocks = (start + 1) >> 1, stop >> 1, blocks >> 1
    return totals
