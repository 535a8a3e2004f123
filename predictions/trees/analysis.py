"""Solve a tree at each time: exactly, by sampling, and by the report's moments."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from orbitrel.distributions import Floats
from orbitrel.predictions.betas import Moments
from orbitrel.predictions.context import Context, ModelError
from orbitrel.predictions.trees import moments
from orbitrel.predictions.trees.building import TooManyNodes, build
from orbitrel.predictions.trees.diagram import Chances, Diagram, top_chances
from orbitrel.predictions.trees.expectation import Expectation, estimated, integrated
from orbitrel.predictions.trees.expressions import Expression, at_means
from orbitrel.predictions.trees.structure import Tree
from orbitrel.predictions.trees.uncertainty import EventChances, Integration

MOST_EVALUATIONS = 20_000_000_000  # Nodes times samples times mission times.
_MOST_TIED_NODES = 300_000


@dataclass(frozen=True)
class Study:
    """A tree and the times, in hours, to solve it at. The headline and tables are at `hours`."""

    tree: Tree
    expressions: Callable[[float | None], Mapping[str, Expression]]
    times: Sequence[float | None]
    hours: float | None
    labels: Mapping[str, str] = field(default_factory=dict)
    standbys: Sequence[str] = ()
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Solution:
    """At one time. `by_moments` is by gate, and empty if there are `obstacles` to that method."""

    hours: float | None
    events: EventChances
    draws: Chances
    expectation: Expectation
    obstacles: Sequence[str]
    by_moments: Mapping[str, Moments]

    @property
    def is_uncertain(self) -> bool:
        return bool(self.events.deviates)


class Solver:
    def __init__(self, study: Study, context: Context) -> None:
        self._study, self._context = study, context
        self._tied: dict[frozenset[tuple[str, int]], list[Diagram] | None] = {}

    @cached_property
    def diagrams(self) -> list[Diagram]:
        return build(self._study.tree)

    def at_points(self, solution: Solution) -> tuple[float, float]:
        """P with each event at its mean probability, and with each parameter at its mean."""
        if not solution.is_uncertain:
            return solution.expectation.unreliability, solution.expectation.unreliability
        points = {}
        for name, expression in solution.events.expressions.items():
            points[name] = np.array([solution.events.means[name], at_means(expression)])
        q, _ = top_chances(self.diagrams, points)
        return float(q[0]), float(q[-1])

    def solutions(self) -> Iterator[Solution]:
        study = self._study
        for hours in study.times:
            events = EventChances(study.expressions(hours), self._context)
            if events.deviates:
                self._require_affordable()
            q, r = top_chances(self.diagrams, events.draws)
            obstacles = moments.obstacles(study.tree, events, study.standbys)
            by_moments = {} if obstacles else moments.aggregated(study.tree, events)
            yield Solution(hours, events, (q, r), self._mean(events, q, r), obstacles, by_moments)

    def _require_affordable(self) -> None:
        nodes, times = sum(map(len, self.diagrams)), len(self._study.times)
        if nodes * times * self._context.samples > MOST_EVALUATIONS:
            raise ModelError(
                "samples",
                f"with {nodes:,} nodes in the decision diagram, samples times mission times may be "
                f"at most {MOST_EVALUATIONS // nodes:,}. Give fewer with --samples or --at.",
            )

    def _mean(self, events: EventChances, q: Floats, r: Floats) -> Expectation:
        if len(q) == 1:
            return Expectation(float(q[0]), float(r[0]), (), Integration.EXACT)
        ties = frozenset(events.ties.items())
        if ties not in self._tied:
            try:
                tree = self._study.tree
                self._tied[ties] = (
                    build(tree, events.ties, _MOST_TIED_NODES) if ties else self.diagrams
                )
            except TooManyNodes:
                self._tied[ties] = None
        diagrams = self._tied[ties]
        return (diagrams and integrated(diagrams, events)) or estimated(q, r, events)
