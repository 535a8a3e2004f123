"""Orders for a module's variables. A decision diagram's size can vary a thousandfold with it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping

from orbitrel.predictions.trees.modules import Module
from orbitrel.predictions.trees.structure import bottom_up

# A wider gate's inputs are ranked once, not again after each.
_WIDEST_RERANKED = 100

# From an input's name, its variables, and the share of them still unplaced: the least goes next.
Rule = Callable[[str, int, float], tuple[float, float]]


def variable_orders(module: Module, ties: Mapping[str, int]) -> Iterator[list[str]]:
    """Depth-first orders by several rules, as none suits every tree. Tied events are adjacent."""
    uses = Counter(name for gate in module.gates.values() for name in gate.inputs)
    below = {name: 1 << bit for bit, name in enumerate(n for n in uses if n not in module.gates)}
    for name, gate in module.gates.items():
        below[name] = 0
        for each in gate.inputs:
            below[name] |= below[each]
    rules: list[Rule] = [
        lambda name, size, unplaced: (unplaced, size),
        lambda name, size, unplaced: (unplaced, -size),
        lambda name, size, unplaced: (-uses[name], -size),
        lambda name, size, unplaced: (0, 0),
    ]
    for rule in rules:
        bands = defaultdict(list)
        for name in _depth_first(module, below, rule):
            bands[ties.get(name, name)].append(name)
        yield [name for band in bands.values() for name in band]


def _depth_first(module: Module, below: Mapping[str, int], rule: Rule) -> list[str]:
    """`below` has a bit set for each variable under a name."""
    placed = 0

    def rank(name: str) -> tuple[float, float]:
        size = below[name].bit_count()
        return rule(name, size, (below[name] & ~placed).bit_count() / max(size, 1))

    def inputs(name: str) -> Iterator[str]:
        nonlocal placed
        waiting = list(module.inputs(name))
        if len(waiting) > _WIDEST_RERANKED:
            yield from sorted(waiting, key=rank)
        else:
            while waiting:
                waiting.remove(chosen := min(waiting, key=rank))
                yield chosen
        placed |= below[name]

    return [name for name in bottom_up([module.name], inputs) if name not in module.gates]
