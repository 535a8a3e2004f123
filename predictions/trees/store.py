"""The dd library's two back ends, each made to stop at a limit on its nodes."""

import sys
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any

# CUDD limits bytes, not nodes. A node's bytes include its share of the tables and the cache.
_CACHE_SLOTS = 1 << 18
_BYTES_AT_START = 32 * _CACHE_SLOTS + (2 << 20)
_BYTES_A_VARIABLE = 2_200
_BYTES_A_NODE = 72

Function = Any  # A Boolean function in either back end.


class StoreFull(Exception):
    """An operation was abandoned. It can be tried again with more room."""


@cache
def _library() -> ModuleType:
    """dd does without networkx, which it only draws with and which takes most of its import."""
    if "networkx" in sys.modules:
        return import_module("dd")
    sys.modules["networkx"] = None  # type: ignore[assignment]
    try:
        return import_module("dd")
    finally:
        del sys.modules["networkx"]


def is_compiled() -> bool:
    """dd has CUDD only in some of its wheels, and falls back on Python."""
    return str(_library().BDD.__module__) == "dd.cudd"


def _python_manager() -> Any:
    import dd.autoref
    import dd.bdd

    class Limited(dd.bdd.BDD):
        """dd's own `max_nodes` stops halfway through adding a node, and spoils the counts."""

        allowed = sys.maxsize

        def find_or_add(self, i: int, v: int, w: int) -> int:
            if len(self) > self.allowed:
                raise RuntimeError("the limit on nodes is reached")
            return int(super().find_or_add(i, v, w))

    manager = dd.autoref.BDD()
    manager._bdd = Limited()  # type: ignore[abstract]
    manager.vars = manager._bdd.vars
    return manager


class Store:
    """A dd manager whose variables are numbered, so that one module after another can use it."""

    def __init__(self) -> None:
        self.compiled = is_compiled()
        self.bdd: Any
        if self.compiled:
            self.bdd = _library().cudd.BDD(1 << 28, _CACHE_SLOTS)
            self.bdd.configure(reordering=False, min_hit=1)
        else:
            self.bdd = _python_manager()

    def variables(self, count: int) -> list[Function]:
        self.allow(None)
        self.bdd.declare(*map(str, range(len(self.bdd.vars), count)))
        return [self.bdd.var(str(place)) for place in range(count)]

    def allow(self, nodes: int | None) -> None:
        """The library then stops within an operation, before it takes the memory."""
        if self.compiled:
            fixed = _BYTES_AT_START + _BYTES_A_VARIABLE * len(self.bdd.vars)
            memory = fixed + _BYTES_A_NODE * nodes if nodes else sys.maxsize
            self.bdd.configure(max_memory=memory, max_cache_hard=max(_CACHE_SLOTS, nodes or 0))
        else:
            self.bdd._bdd.allowed = nodes + len(self.bdd.vars) if nodes else sys.maxsize

    def applied(self, operation: str, operands: list[Function]) -> Function:
        for _ in range(1 if self.compiled else 2):
            try:
                return self.bdd.apply(operation, *operands)
            except RuntimeError:
                if not self.compiled:
                    self.bdd.collect_garbage()
        raise StoreFull

    def size(self, functions: list[Function]) -> int:
        if self.compiled:
            return int(_library().cudd.count_nodes(functions))
        return len(self.bdd._bdd.descendants([each.node for each in functions]))
