"""A decision diagram whose variables are lives, and whose branches are intervals of life.

A node asks when one piece of equipment fails. So equipment that is needed in many phases and
aborts is still one variable, and what has failed stays failed. A binary diagram would need a
variable for each piece in each phase of each abort.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from orbitrel.predictions.context import ModelError

FALSE, TRUE = 0, 1
# About 500 MB and ten seconds.
MOST_BRANCHES = 2_000_000

Level = tuple[int, ...]
_Operation = Literal["and", "or", "unless"]


class Node(NamedTuple):
    """Child i is taken if the life is above cut i - 1, and at most cut i."""

    level: Level
    cuts: tuple[float, ...]
    children: tuple[int, ...]

    def branches(self) -> Iterator[tuple[float, float, int]]:
        return zip((0.0, *self.cuts), (*self.cuts, math.inf), self.children, strict=True)


def _at_once(operation: _Operation, left: int, right: int) -> int | None:
    if operation == "unless":
        if left in (FALSE, right) or right == TRUE:
            return FALSE
        return left if right == FALSE else None
    decisive = FALSE if operation == "and" else TRUE
    if decisive in (left, right):
        return decisive
    if left <= TRUE or left == right:
        return right
    return left if right <= TRUE else None


class Diagram:
    """An event is the number of its top node. Lower levels are nearer the top."""

    def __init__(self) -> None:
        self.nodes = [Node((1 << 62,), (), (constant,)) for constant in (FALSE, TRUE)]
        self.branches_built = 0
        self._numbers: dict[Node, int] = {}
        self._known: dict[_Operation, dict[tuple[int, int], int]] = {}

    def outlives(self, level: Level, exposure: float) -> int:
        return self._node(level, [exposure], [FALSE, TRUE]) if exposure else TRUE

    def unless(self, event: int, other: int) -> int:
        """The first event, and not the other."""
        return self._apply("unless", event, other)

    def all_of(self, events: Iterable[int]) -> int:
        return self._fold("and", events, TRUE)

    def at_least(self, count: int, events: Sequence[int]) -> int:
        if count == len(events):
            return self.all_of(events)
        if count == 1:
            return self._fold("or", events, FALSE)
        reached = [TRUE] + [FALSE] * count
        for event in self._deepest_first(events):
            for k in range(count, 0, -1):
                one_more = self._apply("and", event, reached[k - 1])
                reached[k] = self._apply("or", one_more, reached[k])
        return reached[count]

    def _deepest_first(self, events: Iterable[int]) -> list[int]:
        """In this order, each step leaves the nodes below the new event as they are."""
        return sorted(events, key=lambda event: self.nodes[event].level, reverse=True)

    def _fold(self, operation: _Operation, events: Iterable[int], result: int) -> int:
        for event in self._deepest_first(events):
            result = self._apply(operation, event, result)
        return result

    def _node(self, level: Level, cuts: list[float], children: list[int]) -> int:
        changes = [i for i in range(len(cuts)) if children[i] != children[i + 1]]
        if not changes:
            return children[0]
        kept = (*[children[i] for i in changes], children[-1])
        node = Node(level, tuple([cuts[i] for i in changes]), kept)
        number = self._numbers.setdefault(node, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(node)
        return number

    def _split(self, left: int, right: int) -> tuple[Level, list[float], list[tuple[int, int]]]:
        """The pairs of children on each interval of the upper node's variable."""
        a, b = self.nodes[left], self.nodes[right]
        if a.level < b.level:
            return a.level, list(a.cuts), [(child, right) for child in a.children]
        if b.level < a.level:
            return b.level, list(b.cuts), [(left, child) for child in b.children]
        cuts = sorted({*a.cuts, *b.cuts})
        pairs = [
            (a.children[bisect_left(a.cuts, cut)], b.children[bisect_left(b.cuts, cut)])
            for cut in (*cuts, math.inf)
        ]
        return a.level, cuts, pairs

    def _apply(self, operation: _Operation, left: int, right: int) -> int:
        """With its own stack, as a diagram is as deep as the model has equipment."""
        known = self._known.setdefault(operation, {})

        def found(pair: tuple[int, int]) -> int | None:
            result = known.get(pair)
            return _at_once(operation, *pair) if result is None else result

        pending = [(left, right)]
        while pending:
            pair = pending.pop()
            if found(pair) is not None:
                continue
            level, cuts, pairs = self._split(*pair)
            children = [found(each) for each in pairs]
            if None in children:
                pending.append(pair)
                pending += [p for p, child in zip(pairs, children, strict=True) if child is None]
                continue
            known[pair] = self._node(level, cuts, [child or FALSE for child in children])
            self._count(len(children))
        return found((left, right)) or FALSE

    def _count(self, branches: int) -> None:
        self.branches_built += branches
        if self.branches_built > MOST_BRANCHES:
            raise ModelError(
                "phases",
                f"the model is too large to evaluate exactly: it needs over {MOST_BRANCHES:,} "
                "branches of a decision diagram. Merge parts in series into one piece of "
                "equipment, share less equipment between systems, or use fewer phases.",
            )
