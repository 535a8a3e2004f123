"""The mission's outcomes as events of one diagram (NASA TN D-1558, equation 6)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from orbitrel.errors import did_you_mean
from orbitrel.predictions.context import ModelError
from orbitrel.predictions.phased.diagram import FALSE, TRUE, Diagram, Level
from orbitrel.predictions.phased.equipment import Item
from orbitrel.predictions.phased.logic import Logic, Mode, Name, Not
from orbitrel.predictions.phased.systems import Systems
from orbitrel.predictions.phased.timeline import Abort, Period, Phase


class Endings(NamedTuple):
    """The three ways in which the mission can end early in one phase."""

    unable_to_abort: int
    abort_failed: int
    abort_completed: int


@dataclass
class Moment:
    """The end of the `number`th period since launch, with the exposure of each life so far."""

    number: int
    exposures: dict[str, float]
    systems: dict[tuple[str, Mode], int] = field(default_factory=dict)


def _places(groups: list[list[str]]) -> dict[str, tuple[int, int]]:
    """Keep each need's items together, and needs that share items next to each other.

    The diagram's width grows with what it must remember from one need to a later one.
    """
    places: dict[str, tuple[int, int]] = {}
    while groups := [group for group in groups if any(name not in places for name in group)]:
        group = max(groups, key=lambda names: sum(name in places for name in names) / len(names))
        rank = len(places)
        for name in group:
            places.setdefault(name, (rank, len(places)))
    return places


class Events:
    def __init__(
        self,
        items: Mapping[str, Item],
        systems: Systems,
        phases: Sequence[Phase],
        aborts: Mapping[str, Abort],
    ) -> None:
        self.diagram = Diagram()
        self.item_at: dict[Level, str] = {}
        self._items, self._systems = items, systems
        self._logic: dict[str, Logic] = {}
        self._read(phases, aborts)
        groups = [systems.names([logic]) for logic in self._logic.values()]
        self.used = {name for group in groups for name in group}
        self._places = _places([[name for name in group if name in items] for group in groups])
        self._check_modes()
        self.endings: list[Endings] = []
        self.success = TRUE
        moment = Moment(0, {name: 0.0 for name in self._places if items[name].exposure})
        for phase in phases:
            moment = self._after(moment, phase)
            normal = self._all_hold(phase.needs, moment, "normal")
            ends = self.diagram.unless(self.success, normal)
            abort = None if phase.abort is None else aborts[phase.abort]
            self.endings.append(self._endings(ends, moment, abort))
            self.success = self.diagram.all_of([self.success, normal])

    def _read(self, phases: Sequence[Phase], aborts: Mapping[str, Abort]) -> None:
        needs = {f"phases.{place}.needs": phase.needs for place, phase in enumerate(phases)}
        for place, phase in enumerate(phases):
            if phase.abort is not None and phase.abort not in aborts:
                hint = did_you_mean(phase.abort, aborts) or " Describe it under [aborts]."
                raise ModelError(f"phases.{place}.abort", f"there is no '{phase.abort}'.{hint}")
        for name, abort in aborts.items():
            needs[f"aborts.{name}.needs"] = abort.needs
            for place, step in enumerate(abort.steps):
                needs[f"aborts.{name}.steps.{place}.needs"] = step.needs
        for key, texts in needs.items():
            for text in texts:
                if text not in self._logic:
                    self._logic[text] = self._systems.read(text, key)

    def _check_modes(self) -> None:
        """Equation 12: a system in its normal mode also meets its minimum one."""
        moment = Moment(0, dict.fromkeys(self._places, 1.0))
        for name in filter(self.used.__contains__, self._systems.logic):
            normal, minimum = (self._holds(Name(name), moment, m) for m in ("normal", "minimum"))
            if self.diagram.unless(normal, minimum) != FALSE:
                raise ModelError(
                    f"systems.{name}",
                    "the normal mode can hold while the minimum mode does not. Swap them, or "
                    "widen the minimum mode. After `not`, name a system's mode: not power.normal.",
                )

    def _after(self, moment: Moment, period: Period) -> Moment:
        exposures = {
            name: so_far + added(period)
            for name, so_far in moment.exposures.items()
            if (added := self._items[name].exposure)
        }
        return Moment(moment.number + 1, exposures)

    def _endings(self, ends: int, moment: Moment, abort: Abort | None) -> Endings:
        if abort is None:
            return Endings(ends, FALSE, FALSE)
        diagram, steps = self.diagram, []
        can_start = self._all_hold(abort.needs, moment, "minimum")
        for step in abort.steps:
            moment = self._after(moment, step)
            steps.append(self._all_hold(step.needs, moment, "minimum"))
        starts, completes = diagram.all_of([ends, can_start]), diagram.all_of(steps)
        return Endings(
            diagram.unless(ends, can_start),
            diagram.unless(starts, completes),
            diagram.all_of([starts, completes]),
        )

    def _all_hold(self, needs: Sequence[str], moment: Moment, mode: Mode) -> int:
        return self.diagram.all_of([self._holds(self._logic[n], moment, mode) for n in needs])

    def _holds(self, logic: Logic, moment: Moment, mode: Mode) -> int:
        if isinstance(logic, Not):
            return self.diagram.unless(TRUE, self._holds(logic.term, moment, mode))
        if not isinstance(logic, Name):
            terms = [self._holds(term, moment, mode) for term in logic.terms]
            return self.diagram.at_least(logic.count, terms)
        if logic.name in self._items:
            return self._works(logic.name, moment)
        name, mode = logic.name, logic.mode or mode
        if (name, mode) not in moment.systems:
            moment.systems[name, mode] = self._holds(self._systems.logic[name][mode], moment, mode)
        return moment.systems[name, mode]

    def _works(self, name: str, moment: Moment) -> int:
        """A continuing action is a new variable in each period, below its need's equipment."""
        rank, place = self._places[name]
        level = (rank, 1 + moment.number if self._items[name].is_continuing else 0, place)
        self.item_at[level] = name
        return self.diagram.outlives(level, moment.exposures.get(name, 1.0))
