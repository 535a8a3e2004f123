"""Fault trees and block diagrams in model files. See docs/reference/fault-trees.md."""

import math

from pydantic import Field

from orbitrel.errors import first_few
from orbitrel.predictions.context import Context, ModelError
from orbitrel.predictions.quantities import RateUnit
from orbitrel.predictions.reliance import Structure
from orbitrel.predictions.requirements import time_in_words
from orbitrel.predictions.trees.analysis import Study
from orbitrel.predictions.trees.assembly import Assembly, Parts
from orbitrel.predictions.trees.cautions import check_lots, check_profiles
from orbitrel.predictions.trees.engine import TreeModel
from orbitrel.predictions.trees.events import EventReader
from orbitrel.predictions.trees.expressions import at_means
from orbitrel.predictions.trees.inputs import (
    BlockInput,
    CommonCause,
    Event,
    GateInput,
    MissionProfile,
    Name,
)


class _WrittenModel(TreeModel):
    top: str | None = None
    rate_unit: RateUnit | None = None
    profile: MissionProfile = MissionProfile()
    common_causes: dict[Name, CommonCause] = Field(default_factory=dict)

    def _parts(self) -> Parts:
        raise NotImplementedError

    def study(self, context: Context) -> Study:
        assembly, profile = Assembly(self._parts(), context), self.profile
        if profile.mission_time is None and len(self.times) == 1 and self.times[0]:
            profile = profile.model_copy(update={"mission_time": self.times[0]})
        times = self._times(context, end := profile.mission_time)
        at_end = [time for time in times if time and end and math.isclose(time, end)]
        hours = (at_end or times)[-1]

        def reader(time: float | None) -> EventReader:
            return EventReader(context, profile, self.rate_unit, time)

        uses = {name: use for name, c in assembly.copies.items() if (use := reader(hours).use(c))}
        structure = Structure(context, assembly.outline, uses)
        structure.share_default_prior()
        structure.warn_of_common_causes(assembly.causes)
        if context.laws:
            chances = {n: reader(hours).probability(c) for n, c in assembly.copies.items()}
            structure.apportion({name: at_means(chance) for name, chance in chances.items()})
        check_lots(assembly.copies.values(), reader(hours))
        check_profiles(assembly.copies.values(), reader(hours))
        events = {copy.key.partition(".")[2]: copy.event for copy in assembly.copies.values()}
        fixed = [name for name, event in events.items() if not reader(hours).depends_on_time(event)]
        notes = []
        if others := [time for time in times if time is not None and time not in at_end]:
            if len(fixed) == len(events):
                raise ModelError(
                    "times",
                    "no event's probability depends on time, so there is no value for "
                    f"{time_in_words(others[0])}. Give rates, or catalogue codes and "
                    "profile.mission_time; or ask only for the mission time that the model states.",
                )
            if fixed and (end or len(times) > 1):
                context.warn(f"These have the same probability at every time: {first_few(fixed)}.")
            if end and any(event.catalogue or event.basis == "cycles" for event in events.values()):
                notes.append(
                    "Operating time, cycles and cold starts accrue evenly, and reach the profile's "
                    f"values at {time_in_words(end)}. Design lives stay as they are."
                )
        labels = {name: copy.event.description for name, copy in assembly.copies.items()}
        labels |= {name: each.description for name, each in self._parts().junctions.items()}
        return Study(
            assembly.tree,
            lambda time: assembly.expressions(reader(time)),
            times,
            hours,
            {name: label for name, label in labels.items() if label},
            assembly.standbys,
            notes,
        )

    def _times(self, context: Context, end: float | None) -> list[float | None]:
        """The profile's mission time stands in for `times`, and a requirement only adds to it."""
        required = {round(each.at, 9) for each in self.requirements if each.at is not None}
        times = set(context.times)
        if end and not self.times and times <= required:
            times.add(round(end, 9))
        return [*sorted(times)] or [None]


class FaultTreeModel(_WrittenModel):
    """Gates say how failures combine into the top event."""

    gates: dict[Name, GateInput] = Field(min_length=1)
    events: dict[Name, Event]

    def _parts(self) -> Parts:
        return Parts(self.top, self.gates, "gates", self.events, "events", self.common_causes)


class BlockDiagramModel(_WrittenModel):
    """Blocks say what must work. Series is an or of failures, and parallel an and."""

    blocks: dict[Name, BlockInput] = Field(min_length=1)
    components: dict[Name, Event]

    def _parts(self) -> Parts:
        return Parts(
            self.top, self.blocks, "blocks", self.components, "components", self.common_causes
        )
