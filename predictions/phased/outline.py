"""The logic of mission success as a tree of failures, as the shared rules for life laws read it."""

from collections.abc import Sequence

from orbitrel.predictions.phased.logic import Logic, Name, Not
from orbitrel.predictions.phased.systems import Systems
from orbitrel.predictions.phased.timeline import Phase
from orbitrel.predictions.reliance import Node


def outline(systems: Systems, phases: Sequence[Phase]) -> dict[str, Node]:
    nodes, names = dict[str, Node](), dict[Logic, str]()

    def name_of(logic: Logic) -> str:
        if isinstance(logic, Name) and logic.name not in systems.logic:
            return logic.name
        if logic not in names:
            if isinstance(logic, Name):
                node = Node(1, (name_of(systems.logic[logic.name][logic.mode or "normal"]),))
            elif isinstance(logic, Not):
                node = Node(1, ())
            else:
                node = Node(len(logic.terms) - logic.count + 1, tuple(map(name_of, logic.terms)))
            names[logic] = f"[{len(nodes)}]"
            nodes[names[logic]] = node
        return names[logic]

    needs = (
        name_of(systems.read(text, f"phases.{place}.needs"))
        for place, phase in enumerate(phases)
        for text in phase.needs
    )
    nodes["[mission]"] = Node(1, tuple(dict.fromkeys(needs)))
    return nodes
