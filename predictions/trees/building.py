"""Build each module's decision diagram with the dd library, within a limit on its nodes."""

import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain

import numpy as np

from orbitrel.errors import OrbitrelError
from orbitrel.predictions.trees.diagram import Diagram
from orbitrel.predictions.trees.modules import Module, modules_of
from orbitrel.predictions.trees.ordering import variable_orders
from orbitrel.predictions.trees.store import Function, Store, StoreFull
from orbitrel.predictions.trees.structure import MOST_EVENTS, Gate, Tree

MOST_NODES = 5_000_000
_SMALL_ENOUGH = 2_000
_PYTHON_SLOWER = 10

Step = tuple[str | int, str, Sequence[str | int]]  # Where to put an operation on which operands.
_TRUE, _FALSE = 0, -1


class TooManyNodes(OrbitrelError):
    def __init__(self, limit: int) -> None:
        super().__init__(
            f"the tree is too large: its decision diagram needs over {limit:,} nodes, the limit. "
            "Evaluate its main branches apart, or reduce the events that they share."
        )


@contextmanager
def deep_recursion() -> Iterator[None]:
    """Calls from Python to Python take no C stack, so a frame or two for each event is safe."""
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(before + 4 * MOST_EVENTS)
    try:
        yield
    finally:
        sys.setrecursionlimit(before)


def _steps(name: str, gate: Gate, inputs: list[str]) -> Iterator[Step]:
    """A gate as single operations, so that work can stop and resume between any two."""
    if gate.logic == "not":
        yield name, "not", inputs
    elif gate.logic != "atleast":
        yield name, "not", [_FALSE if gate.logic == "and" else _TRUE]
        for each in inputs:
            yield name, gate.logic, [each, name]
    else:
        # Place n holds "at least n of the inputs so far".
        for seen, each in enumerate(inputs, 1):
            fewest = max(1, gate.least - (len(inputs) - seen))
            for count in range(min(seen, gate.least), fewest - 1, -1):
                yield count, "ite", [each, count - 1, count if count < seen else _FALSE]
        yield name, "or", [gate.least, _FALSE]
        for count in range(1, gate.least + 1):
            yield count, "not", [_TRUE]


class _Attempt:
    """One module in one starting order. It can be stopped at a limit, and taken further."""

    def __init__(self, store: Store, module: Module, order: list[str], negated: set[str]) -> None:
        self.store, self.module, self.order = store, module, order
        self.built: dict[str | int, Function] = {_TRUE: store.bdd.true, _FALSE: store.bdd.false}
        for name, variable in zip(order, store.variables(len(order)), strict=True):
            self.built[name] = ~variable if name in negated else variable
        self.waiting = list(module.gates)[::-1]
        self.uses = Counter(name for gate in module.gates.values() for name in gate.inputs)
        self.steps: Iterator[Step] | None = None
        self.stopped_at: list[Step] = []
        self.progress = 0

    @property
    def size(self) -> int:
        return self.store.size(list(self.built.values()))

    def advance(self, nodes: int) -> bool:
        """Whether the module is now whole."""
        self.store.allow(nodes)
        built = self.built
        while self.waiting:
            gate = self.module.gates[name := self.waiting[-1]]
            if self.steps is None:
                # From the bottom up, each step adds nodes on top and leaves the rest as they are.
                self.steps = _steps(name, gate, sorted(gate.inputs, key=lambda n: -built[n].level))
            for step in chain(self.stopped_at, self.steps):
                target, operation, operands = step
                try:
                    built[target] = self.store.applied(operation, [built[n] for n in operands])
                except StoreFull:
                    self.stopped_at = [step]
                    return False
                self.progress += 1
            self.steps, self.stopped_at = None, []
            self.waiting.pop()
            for below in gate.inputs:
                self.uses[below] -= 1
                if not self.uses[below]:
                    del built[below]
        return True

    def lag(self) -> tuple[int, int]:
        """Least for the attempt that has come furthest, and then for the smallest."""
        return -self.progress, self.size

    def diagram(self) -> Diagram:
        root, bdd = self.built[self.module.name], self.store.bdd
        root = ~root if self.module.occurs_unprompted else root
        # Negated edges are undone, as they would call for 1 - P.
        nodes, number = [bdd.false, bdd.true], {int(bdd.false): 0, int(bdd.true): 1}
        if int(root) not in number:
            number[int(root)] = 2
            nodes.append(root)
        edges, levels, place = [0, 0, 1, 1], [sys.maxsize] * 2, 2
        while place < len(nodes):
            node, nodes[place] = nodes[place], None
            levels.append(node.level)
            for below in (~node.low, ~node.high) if node.negated else (node.low, node.high):
                edges.append(found := number.setdefault(int(below), len(nodes)))
                if found == len(nodes):
                    nodes.append(below)
            place += 1
        order = np.argsort(-np.array(levels), kind="stable")
        renumbered = np.argsort(order)
        used, sizes = np.unique(-np.array(levels[2:], int), return_counts=True)
        return Diagram(
            self.module.name,
            tuple(self.order[int(bdd.var_at_level(int(-level)))] for level in used),
            tuple(np.cumsum([2, *sizes]).tolist()),
            renumbered[np.array(edges[0::2])[order]],
            renumbered[np.array(edges[1::2])[order]],
            int(renumbered[number[int(root)]]),
        )


def _best_attempt(
    shared: Store, module: Module, ties: Mapping[str, int], negated: set[str], limit: int
) -> _Attempt:
    """The orders race under rising limits, counted in nodes, not seconds, so that runs agree."""
    attempts: list[_Attempt] = []
    for order in variable_orders(module, ties):
        if any(order == earlier.order for earlier in attempts):
            continue
        store = shared if len(order) < 12 or len(module.gates) == 1 else Store()
        attempts.append(attempt := _Attempt(store, module, order, negated))
        if attempt.advance(limit // 50) and attempt.size < _SMALL_ENOUGH + 2 * len(order):
            return attempt
    attempts = sorted(attempts, key=_Attempt.lag)[:2]
    for attempt in attempts:
        if attempt.advance(limit // 12):
            return attempt
    attempts = [min(attempts, key=_Attempt.lag)]
    # Sifting would part tied events, and is too slow in Python.
    if shared.compiled and not ties and len(module.gates) > 1:
        attempts.append(attempt := _Attempt(Store(), module, attempts[0].order, negated))
        # It costs some fifty times as much a node as building does, so it stops early.
        attempt.store.bdd.configure(reordering=True, max_growth=1.1)
        attempt.advance(limit // 100)
        attempt.store.bdd.configure(reordering=False)
        if attempt.advance(limit // 12):
            return attempt
    attempts.sort(key=_Attempt.lag, reverse=True)
    while attempts:
        if (attempt := attempts.pop()).advance(limit):
            return attempt
    raise TooManyNodes(limit)


def build(
    tree: Tree, ties: Mapping[str, int] | None = None, limit: int | None = None
) -> list[Diagram]:
    """Each diagram after those that it reads. Events with the same tie have adjacent levels.

    A diagram below the top is of its module or of the opposite, whichever is false while no
    event has occurred: minimal cut sets can then be put together from those of the modules.
    """
    shared, ties = Store(), ties or {}
    limit = limit or MOST_NODES // (1 if shared.compiled else _PYTHON_SLOWER)
    *lower, top = modules_of(tree, ties)
    negated = {module.name for module in lower if module.occurs_unprompted}
    diagrams: list[Diagram] = []
    nodes = 0
    with deep_recursion():
        for module in [*lower, Module(top.name, top.gates, False)]:
            attempt = _best_attempt(shared, module, ties, negated, limit)
            if (nodes := nodes + attempt.size) > limit:
                raise TooManyNodes(limit)
            diagrams.append(attempt.diagram())
    return _needed(diagrams)


def _needed(diagrams: Sequence[Diagram]) -> list[Diagram]:
    """The logic can make a whole module irrelevant."""
    names = {diagrams[-1].name}
    for diagram in reversed(diagrams):
        if diagram.name in names:
            names.update(diagram.variables)
    return [diagram for diagram in diagrams if diagram.name in names]
