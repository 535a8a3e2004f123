"""A state in which some more units have just failed."""

import re
from collections.abc import Sequence
from dataclasses import replace

from orbitrel.errors import OrbitrelError, did_you_mean, first_few
from orbitrel.predictions.flight.spacecraft import folded
from orbitrel.predictions.flight.system import Slot, State, Unit


def with_failures(state: State, names: Sequence[str]) -> State:
    """Each name is a unit's, or else means a running unit of an event, part or component."""

    def callings(slot: Slot, unit: Unit) -> list[str]:
        own = [f"{slot.component} {unit.unit_id}", unit.unit_id] if unit.unit_id else []
        return [slot.name, *own, re.sub(r"\[\d+\]", "", slot.name), slot.component]

    for name in names:
        called = {
            s: u for s, u in state.units.items() if folded(name) in map(folded, callings(s, u))
        }
        if not called:
            known = {each for slot, unit in state.units.items() for each in callings(slot, unit)}
            raise OrbitrelError(
                f"--fail: the model has no unit '{name}'.{did_you_mean(name, known)}"
            )
        if not (working := [slot for slot, unit in called.items() if unit.condition != "lost"]):
            raise OrbitrelError(f"--fail: '{name}' is lost already.")
        if len({slot.key for slot in working}) > 1 or working[0].copies > 1:
            choices = first_few(slot.name for slot in working)
            raise OrbitrelError(f"--fail: '{name}' can mean several units. Name one of {choices}.")
        slot = min(working, key=lambda slot: called[slot].condition != "running")
        state = state.with_unit(slot, replace(called[slot], condition="lost"))
    return state
