"""Minimal cut sets: the least sets of events that, with no other, make the top event occur.

Rauzy's algorithm turns each diagram into a zero-suppressed one that holds them all, however many.
"""

import heapq
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count

import numpy as np

from orbitrel.distributions import Floats
from orbitrel.errors import OrbitrelError
from orbitrel.predictions.trees.building import deep_recursion
from orbitrel.predictions.trees.diagram import Diagram

MOST_LISTED = 100_000
MOST_STEPS = 4_000_000
# A larger diagram is first cut down to its likeliest paths, and so its sets are not counted.
MOST_COUNTED_NODES = 100_000
_FEWEST_EDGES = 2_000

_NONE, _EMPTY_SET = 0, 1
_IMPOSSIBLE = 1e6  # Stands for -log(0), so that such sets are still listed, last.
_ROUNDING = 1e-7

Link = tuple[int, "Link"] | None  # A list that many partial sets can share.


class _TooManySteps(OrbitrelError):
    def __init__(self) -> None:
        super().__init__(
            f"the minimal cut sets need over {MOST_STEPS:,} steps, the limit. Ask for fewer; the "
            "other results can be had without --cut-sets."
        )


def likeliest_cut_sets(
    diagrams: Sequence[Diagram], means: Mapping[str, float], how_many: int
) -> tuple[list[tuple[str, ...]], int | None]:
    """The sets, and the number of all of them if it is known."""
    costs = {name: -math.log(q) if q else _IMPOSSIBLE for name, q in means.items()}
    if sum(map(len, diagrams)) <= MOST_COUNTED_NODES:
        with suppress(_TooManySteps):
            sets = _CutSets(diagrams)
            return sets.likeliest(costs, how_many), sets.total()
    # A likely set's subsets are likelier still, so dropping unlikely paths keeps it minimal.
    slacks, least = _slacks(diagrams, costs)
    ranked, edges = np.sort(np.hstack(slacks), axis=None), _FEWEST_EDGES
    while True:
        allowed = ranked[min(edges, len(ranked) - 1)] + _ROUNDING
        kept = [
            replace(
                each, low=each.low * (slack[0] <= allowed), high=each.high * (slack[1] <= allowed)
            )
            for each, slack in zip(diagrams, slacks, strict=True)
        ]
        found = _CutSets(kept).likeliest(costs, how_many)
        edges = int(np.searchsorted(ranked, allowed, "right"))
        if edges == len(ranked) or math.isinf(ranked[edges]):
            return found, None
        last = sum(costs[name] for name in found[-1]) if len(found) == how_many else math.inf
        if last < least + ranked[edges] - _ROUNDING:
            return found, None
        edges *= 3


def _slacks(diagrams: Sequence[Diagram], costs: Mapping[str, float]) -> tuple[list[Floats], float]:
    """By low and high edge, what its best path costs over its module's best; and the top's best."""
    slacks, costs = [], dict(costs)
    for diagram in diagrams:
        low, high = diagram.low, diagram.high
        below, above = np.full((2, len(diagram)), math.inf)
        below[_EMPTY_SET] = above[diagram.root] = 0
        through = np.full((2, len(diagram)), math.inf)
        for name, nodes in diagram.levels():
            through[:, nodes] = below[low[nodes]], costs[name] + below[high[nodes]]
            below[nodes] = through[:, nodes].min(axis=0)
        for name, nodes in reversed(list(diagram.levels())):
            np.minimum.at(above, low[nodes], above[nodes])
            np.minimum.at(above, high[nodes], above[nodes] + costs[name])
        costs[diagram.name] = best = float(below[diagram.root])
        slacks.append(above + through - (best if best < math.inf else 0))
    return slacks, best


class _CutSets:
    """A node stands for the sets of `low`, and those of `high` with its variable added."""

    def __init__(self, diagrams: Sequence[Diagram]) -> None:
        self._names: list[str] = []  # By level, counted through all the modules.
        self._nodes = [(-1, 0, 0), (-1, 1, 1)]  # Level, low and high.
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._known: dict[int, int] = {}
        self._roots: dict[str, int] = {}
        with deep_recursion():
            for diagram in diagrams:
                self._roots[diagram.name] = self._minimal(diagram)
        self._known.clear()
        self._top = self._roots[diagrams[-1].name]

    def _minimal(self, diagram: Diagram) -> int:
        sets = [_NONE, _EMPTY_SET]
        levels = (diagram.level_of[2:] + len(self._names)).tolist()
        self._names += diagram.variables
        edges = diagram.low[2:].tolist(), diagram.high[2:].tolist()
        for level, low, high in zip(levels, *edges, strict=True):
            sets.append(self._node(level, sets[low], self._without(sets[high], sets[low])))
        return sets[diagram.root]

    def _node(self, level: int, low: int, high: int) -> int:
        if high == _NONE:
            return low
        number = self._numbers.setdefault((level, low, high), len(self._nodes))
        if number == len(self._nodes):
            self._nodes.append((level, low, high))
        return number

    def _without(self, sets: int, smaller: int) -> int:
        """The sets that contain none of the smaller."""
        if sets == _NONE:
            return _NONE
        level, low, high = self._nodes[sets]
        while (other := self._nodes[smaller])[0] > level:
            smaller = other[1]
        if smaller == _NONE:
            return sets
        if smaller in (_EMPTY_SET, sets):
            return _NONE
        if (found := self._known.get(key := sets << 32 | smaller)) is not None:
            return found
        if len(self._known) > MOST_STEPS:
            raise _TooManySteps
        if other[0] == level:
            high, smaller = self._without(high, other[2]), other[1]
        found = self._node(level, self._without(low, smaller), self._without(high, smaller))
        self._known[key] = found
        return found

    def total(self) -> int:
        counts = [0, 1]
        for level, low, high in self._nodes[2:]:
            ways = counts[self._roots.get(self._names[level], _EMPTY_SET)]
            counts.append(counts[low] + ways * counts[high])
        return counts[self._top]

    def likeliest(self, costs: Mapping[str, float], how_many: int) -> list[tuple[str, ...]]:
        """Best first: each set is finished by the best choices, and the others are queued."""
        least, if_taken = [math.inf, 0.0], [math.inf, 0.0]
        for level, low, high in self._nodes[2:]:
            name = self._names[level]
            own = least[self._roots[name]] if name in self._roots else costs[name]
            if_taken.append(own + least[high])
            least.append(min(least[low], if_taken[-1]))
        found: list[tuple[str, ...]] = []
        turn = count()
        queue: list[tuple[float, int, Link, Link]] = [
            (least[self._top], 0, (self._top, None), None)
        ]
        while queue and queue[0][0] < math.inf and len(found) < how_many:
            cost, _, ahead, chosen = heapq.heappop(queue)
            while ahead:
                node, ahead = ahead
                if node == _EMPTY_SET:
                    continue
                level, low, high = self._nodes[node]
                module = self._roots.get(self._names[level])
                best: tuple[Link, Link] = (
                    ((high, ahead), (level, chosen))
                    if module is None
                    else ((module, (high, ahead)), chosen)
                )
                other: tuple[Link, Link] = (low, ahead), chosen
                if least[low] < if_taken[node]:
                    best, other = other, best
                if (extra := abs(least[low] - if_taken[node])) < math.inf:
                    heapq.heappush(queue, (cost + extra, next(turn), *other))
                ahead, chosen = best
            found.append(self._events(chosen))
            if len(queue) > 4 * how_many:
                queue = heapq.nsmallest(how_many, queue)
        return found

    def _events(self, chosen: Link) -> tuple[str, ...]:
        names = []
        while chosen:
            level, chosen = chosen
            names.append(self._names[level])
        return tuple(sorted(names))
