"""The probabilities of a diagram's events, for all draws at once.

Each is a sum of products, with no subtraction, so it keeps its digits however small it is.
"""

from collections.abc import Mapping, Sequence
from itertools import groupby

import numpy as np

from orbitrel.distributions import Floats
from orbitrel.predictions.context import ModelError
from orbitrel.predictions.phased.diagram import FALSE, TRUE, Diagram, Level
from orbitrel.predictions.phased.laws import Law

MOST_NUMBERS = 50_000_000  # Held at once: 400 MB.
MOST_PRODUCTS = 20_000_000_000  # About a minute.
_NUMBERS_IN_A_PASS = 20_000_000


def refuse_samples(samples: int, excess: float) -> None:
    if excess > 1:
        raise ModelError(
            "samples",
            f"{samples:,} are too many for a model of this size. Set samples to "
            f"{int(samples / excess):,} or fewer (at least 1,000), or make the model smaller.",
        )


class Sweep:
    """The nodes under some events, from the bottom up, and when each can be forgotten."""

    def __init__(self, diagram: Diagram, events: Sequence[int]) -> None:
        self._nodes, self._events = diagram.nodes, events
        under, pending = {FALSE, TRUE}, list(events)
        while pending:
            if (number := pending.pop()) not in under:
                under.add(number)
                pending += self._nodes[number].children
        self._order = sorted(
            under - {FALSE, TRUE}, key=lambda n: (self._nodes[n].level, n), reverse=True
        )
        last_use = {child: n for n in self._order for child in self._nodes[n].children}
        self._spent: dict[int, list[int]] = {}
        for child in last_use.keys() - {FALSE, TRUE, *events}:
            self._spent.setdefault(last_use[child], []).append(child)
        held = np.cumsum([0, *(1 - len(self._spent.get(n, ())) for n in self._order)])
        self._most_held = int(held.max()) + 1
        self._branches = sum(len(self._nodes[n].children) for n in self._order)

    def probabilities(self, laws: Mapping[Level, Law]) -> Floats:
        """A row for each event, and a column for each draw."""
        draws = max(map(len, laws.values()), default=1)
        rows = len(self._events)
        excess = max(draws * self._branches / MOST_PRODUCTS, draws * rows / MOST_NUMBERS)
        refuse_samples(draws, excess)
        found = np.empty((rows, draws))
        step = max(1, min(_NUMBERS_IN_A_PASS // self._most_held, 20_000))
        for start in range(0, draws, step):
            part = slice(start, start + step)
            values = self._pass(laws, part)
            for row, event in enumerate(self._events):
                found[row, part] = values[event]
        return found.clip(max=1, out=found)

    def _pass(self, laws: Mapping[Level, Law], part: slice) -> dict[int, Floats]:
        values = {FALSE: np.zeros(1), TRUE: np.ones(1)}
        for level, numbers in groupby(self._order, lambda n: self._nodes[n].level):
            chances: dict[tuple[float, float], Floats] = {}
            for number in numbers:
                terms = []
                for start, end, child in self._nodes[number].branches():
                    if child != FALSE:
                        if (start, end) not in chances:
                            chances[start, end] = laws[level].between(start, end, part)
                        terms.append(chances[start, end] * values[child])
                values[number] = sum(terms[1:], terms[0])
                for child in self._spent.get(number, ()):
                    del values[child]
        return values
