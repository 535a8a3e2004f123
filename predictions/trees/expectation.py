"""The top event's mean probability over all uncertainty, and each lot's part in its variance.

A diagram is linear in each event, so the mean is its value at the events' means if they vary
independently. Events of one lot do not. With their levels made adjacent, as a band, the lot is
integrated out of that band alone, and the result is again exact.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from orbitrel.distributions import Floats
from orbitrel.predictions.trees.diagram import Diagram
from orbitrel.predictions.trees.uncertainty import EventChances, Integration, Lot

_MOST_CELLS = 20_000_000  # A band's nodes times its points.
_ONE_POINT = np.ones(1)


@dataclass(frozen=True)
class Expectation:
    """`variances` are by lot's label: Var(E[P | lot]), the first-order terms of P's variance."""

    unreliability: float
    reliability: float
    variances: Sequence[tuple[str, float]]
    integration: Integration


@dataclass(frozen=True, eq=False)
class _Band:
    """Adjacent levels, from the bottom up, each with its q and r at the lot's points."""

    diagram: Diagram
    lot: Lot | None
    levels: Sequence[tuple[slice, Floats, Floats]]

    @property
    def nodes(self) -> slice:
        return slice(self.levels[0][0].start, self.levels[-1][0].stop)

    @property
    def weights(self) -> Floats:
        return self.lot.weights if self.lot else _ONE_POINT

    def values(self, means: Floats) -> Floats:
        """By node and point, given the means of the nodes below."""
        start = self.nodes.start
        values = np.zeros((self.nodes.stop - start, len(self.weights)))
        for nodes, q, r in self.levels:
            for below, chance in ((self.diagram.high[nodes], q), (self.diagram.low[nodes], r)):
                inside = values[(below - start).clip(0)]
                reached = np.where((below >= start)[:, None], inside, means[below, None])
                values[nodes.start - start : nodes.stop - start] += chance * reached
        return values

    def pass_down(self, reach: Floats) -> None:
        """Add to the mean chance of reaching each node below."""
        start = self.nodes.start
        own = np.outer(reach[self.nodes], self.weights)
        for nodes, q, r in reversed(self.levels):
            for below, chance in ((self.diagram.high[nodes], q), (self.diagram.low[nodes], r)):
                flow, inside = (
                    own[nodes.start - start : nodes.stop - start] * chance,
                    below >= start,
                )
                np.add.at(own, below[inside] - start, flow[inside])
                np.add.at(reach, below[~inside], flow[~inside].sum(axis=1))


def _bands(
    diagram: Diagram, events: EventChances, means: Mapping[str, tuple[float, float]]
) -> Iterator[_Band]:
    def tie_of(level: tuple[str, slice]) -> int | str:
        return events.ties.get(level[0], level[0])

    for tie, group in groupby(diagram.levels(), tie_of):
        levels = list(group)
        if isinstance(tie, str):
            q, r = means[tie]
            yield _Band(diagram, None, [(levels[0][1], np.array([q]), np.array([r]))])
        else:
            lot = events.lot_of[levels[0][0]]
            chances = [(nodes, lot.chances[name], 1 - lot.chances[name]) for name, nodes in levels]
            yield _Band(diagram, lot, chances)


def integrated(diagrams: Sequence[Diagram], events: EventChances) -> Expectation | None:
    """The diagrams must have been built with the events' ties. None if a band is too large."""
    means = {name: (each.unreliability, each.mean) for name, each in events.moments.items()}
    solved = {}
    for diagram in diagrams:
        bands, ends = list(_bands(diagram, events, means)), np.eye(2, len(diagram))
        for band in bands:
            if (band.nodes.stop - band.nodes.start) * len(band.weights) > _MOST_CELLS:
                return None
            for end in ends:
                end[band.nodes] = band.values(end) @ band.weights
        r, q = ends[:, diagram.root].clip(max=1).tolist()
        means[diagram.name], solved[diagram.name] = (q, r), (bands, ends[int(q < r)])
    # Each module keeps its less likely end. That can turn a slope's sign, but it is squared.
    slopes, variances = {diagrams[-1].name: 1.0}, []
    for diagram in reversed(diagrams):
        bands, end = solved[diagram.name]
        names = {nodes.start: name for name, nodes in diagram.levels()}
        reach = np.zeros(len(diagram))
        reach[diagram.root] = slopes[diagram.name]
        for band in reversed(bands):
            nodes = band.nodes
            if band.lot:
                swing = reach[nodes] @ (band.values(end) - end[nodes, None])
                variances.append((band.lot.label, float(band.weights @ swing**2)))
            else:
                change = end[diagram.high[nodes]] - end[diagram.low[nodes]]
                slopes[name := names[nodes.start]] = slope = float(reach[nodes] @ change)
                if lot := events.lot_of.get(name):
                    variances.append((lot.label, slope**2 * events.moments[name].variance))
            band.pass_down(reach)
    integration = max(lot.integration for lot in events.lots)
    return Expectation(*means[diagrams[-1].name], variances, integration)


def estimated(q: Floats, r: Floats, events: EventChances) -> Expectation:
    """From the top event's draws, averaged within slices of each stream's."""
    deviates = {each.stream: each for found in events.deviates.values() for each in found}
    spread, slices = (q - q.mean() if q.mean() < 0.5 else r - r.mean()), int(len(q) ** 0.5)
    variances: dict[str, float] = defaultdict(float)
    for deviate in deviates.values():
        parts = np.array_split(spread[np.argsort(events.drawn(deviate))], slices)
        between = sum(len(part) * float(part.mean()) ** 2 for part in parts) / len(q)
        by_chance = (float(spread.var()) - between) * (slices - 1) / (len(q) - slices)
        variances[deviate.label] += max(between - by_chance, 0.0)
    return Expectation(float(q.mean()), float(r.mean()), [*variances.items()], Integration.SAMPLED)
