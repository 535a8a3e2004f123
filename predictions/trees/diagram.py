"""Binary decision diagrams as arrays, and the probabilities that they give.

P(node) = q P(high) + r P(low), where q and r are the chances that the node's variable has and has
not occurred. Nothing is subtracted, so a probability of 1e-13 is as precise as one of 0.1.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from orbitrel.distributions import Floats

Indices = NDArray[np.intp]
# The chances of occurring and of not occurring, for each of one or more cases.
Chances = tuple[Floats, Floats]

_CELLS = 1 << 19  # Small enough to stay near the processor.
_FEWEST_CASES = 8


@dataclass(frozen=True, eq=False)
class Diagram:
    """One module. Node 0 is false and node 1 true; the rest follow from the bottom level up.

    Level i tests `variables[i]`, in the nodes from `starts[i]` to `starts[i + 1]`.
    """

    name: str
    variables: tuple[str, ...]
    starts: tuple[int, ...]
    low: Indices
    high: Indices
    root: int

    def __len__(self) -> int:
        return len(self.low)

    def levels(self) -> Iterator[tuple[str, slice]]:
        for place, name in enumerate(self.variables):
            yield name, slice(self.starts[place], self.starts[place + 1])

    @property
    def level_of(self) -> Indices:
        """By node. The two ends have level -1."""
        return np.repeat(np.arange(-1, len(self.variables)), np.diff((0, *self.starts)))

    def values(self, chances: Mapping[str, Chances], end: int, cases: int = 1) -> Floats:
        """By node and case, the chance of reaching this end."""
        values = np.empty((len(self), cases))
        values[end], values[1 - end] = 1, 0
        for name, nodes in self.levels():
            q, r = chances[name]
            high, low = values.take(self.high[nodes], 0), values.take(self.low[nodes], 0)
            high *= q
            low *= r
            np.add(high, low, out=values[nodes])
        return values

    def chance(self, chances: Mapping[str, Chances], end: int) -> Floats:
        cases = max((len(q) for q, _ in chances.values()), default=1)
        step, found = max(_CELLS // len(self), _FEWEST_CASES), np.empty(cases)
        for start in range(0, cases, step):
            part = slice(start, start + step)
            some = {
                n: (q[part], r[part]) if len(q) > 1 else (q, r) for n, (q, r) in chances.items()
            }
            found[part] = self.values(some, end, len(found[part]))[self.root]
        return np.minimum(found, 1)


def top_chances(diagrams: Sequence[Diagram], events: Mapping[str, Floats]) -> Chances:
    """Each event has one probability, or one for each case. The last diagram is the top's."""
    solved: dict[str, Chances] = {}
    for diagram in diagrams:
        chances = {
            name: solved.pop(name) if name in solved else (events[name], 1 - events[name])
            for name in diagram.variables
        }
        q = diagram.chance(chances, 1)
        solved[diagram.name] = q, (1 - q if q.max() < 0.99 else diagram.chance(chances, 0))
    return solved[diagrams[-1].name]
