"""Fault trees and block diagrams in model files. See docs/reference/fault-trees.md."""

import math
from collections.abc import Sequence
from dataclasses import replace

from pydantic import Field

from orbitrel.errors import first_few
from orbitrel.predictions.context import Context, ModelError
from orbitrel.predictions.flight.model import FlightModel, Flights
from orbitrel.predictions.flight.outcome import Forecast
from orbitrel.predictions.flight.system import System
from orbitrel.predictions.joining import joined
from orbitrel.predictions.moments import needs_clock
from orbitrel.predictions.quantities import RateUnit
from orbitrel.predictions.reliance import Structure
from orbitrel.predictions.requirements import time_in_words
from orbitrel.predictions.results import Outcome, Result
from orbitrel.predictions.trees.analysis import Study
from orbitrel.predictions.trees.assembly import Assembly, Parts
from orbitrel.predictions.trees.cautions import check_lots, check_profiles
from orbitrel.predictions.trees.engine import TreeModel
from orbitrel.predictions.trees.events import EventReader
from orbitrel.predictions.trees.expressions import at_means
from orbitrel.predictions.trees.flight import TreeSystem
from orbitrel.predictions.trees.inputs import (
    BlockInput,
    CommonCause,
    Event,
    GateInput,
    MissionProfile,
    Name,
)


class _WrittenModel(FlightModel, TreeModel):
    top: str | None = None
    rate_unit: RateUnit | None = None
    profile: MissionProfile = MissionProfile()
    common_causes: dict[Name, CommonCause] = Field(default_factory=dict)

    def _parts(self) -> Parts:
        raise NotImplementedError

    @property
    def _profile(self) -> MissionProfile:
        """A single time is the mission's."""
        times = self.times
        if self.profile.mission_time is None and len(times) == 1 and not needs_clock(times[0]):
            return self.profile.model_copy(update={"mission_time": times[0] or None})
        return self.profile

    def _assembled(self, reader: EventReader) -> tuple[Assembly, Structure]:
        assembly = Assembly(self._parts(), reader.context)
        uses = {name: use for name, copy in assembly.copies.items() if (use := reader.use(copy))}
        structure = Structure(reader.context, assembly.outline, uses)
        structure.share_default_prior()
        structure.warn_of_common_causes(assembly.causes)
        return assembly, structure

    def system(self, context: Context, hours: float) -> System:
        if context.cut_sets:
            raise ModelError("--cut-sets", "they are those of a new system. Ask without a state.")
        reader = EventReader(context, self._profile, self.rate_unit, hours)
        assembly, _ = self._assembled(reader)
        check_lots(assembly.copies.values(), reader)
        check_profiles(assembly.copies.values(), reader)
        return TreeSystem(assembly, reader)

    def _needs_state(self, context: Context) -> bool:
        is_untimed = self.until_reliability and not (context.times or self.profile.mission_time)
        return super()._needs_state(context) or bool(self.survived or is_untimed)

    def _results_of(self, reliability: Result) -> Sequence[Result]:
        own, ends = reliability.quantile, (reliability.upper, reliability.lower)
        lower, upper = (None if end is None else 1 - end for end in ends)
        quantile = (lambda probability: 1 - own(1 - probability)) if own else None
        failure = replace(reliability, name="top_event_probability", value=1 - reliability.value)
        return [replace(failure, lower=lower, upper=upper, quantile=quantile)]

    def _as_new(self, context: Context) -> Outcome:
        outcome = TreeModel.evaluate(self, context)
        if self.until_reliability is None:
            return outcome
        survival = Flights(self, replace(context, cut_sets=0)).survival(None, context.warn)
        forecast = Forecast(context, survival, None, (), self.until_reliability)
        forecast.horizon(ages := forecast.last_ages())
        return joined(outcome, Outcome(ages, {result.name: result.value for result in ages}))

    def as_open_psa(self, context: Context) -> str:
        if self.survived or self.consumables or self.applies_to is not None:
            context.warn(
                "The export is of a new system: survived, consumables and applies_to are left out."
            )
        return super().as_open_psa(context)

    def study(self, context: Context) -> Study:
        profile = self._profile
        times = self._times(context, end := profile.mission_time)
        at_end = [time for time in times if time and end and math.isclose(time, end)]
        hours = (at_end or times)[-1]

        def reader(time: float | None) -> EventReader:
            return EventReader(context, profile, self.rate_unit, time)

        assembly, structure = self._assembled(reader(hours))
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
            list(assembly.standbys),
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
