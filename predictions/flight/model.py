"""The keys of models that can be taken from a spacecraft's state, and their evaluation."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field

from orbitrel.errors import OrbitrelError, first_few
from orbitrel.predictions.context import Context, ModelError
from orbitrel.predictions.flight.consumables import Consumable
from orbitrel.predictions.flight.fleet import fleet_outcome
from orbitrel.predictions.flight.matching import state_of
from orbitrel.predictions.flight.outcome import Forecast
from orbitrel.predictions.flight.spacecraft import Fleet, Spacecraft, folded
from orbitrel.predictions.flight.survival import Survival
from orbitrel.predictions.flight.system import System
from orbitrel.predictions.flight.what_if import with_failures
from orbitrel.predictions.model import LEAST_SAMPLES, Model
from orbitrel.predictions.moments import Clock
from orbitrel.predictions.quantities import Duration
from orbitrel.predictions.results import Outcome, Result
from orbitrel.release import Release
from orbitrel.units import HOURS_PER_YEAR, age_in_words

Values = Annotated[
    tuple[str | int | float, ...],
    BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given]),
    Field(min_length=1),
]
Selection = dict[str, Values]  # Of spacecraft, by their attributes.

USUAL_HOURS = 5 * HOURS_PER_YEAR  # To share the default prior by, where no time is asked.


class FlightModel(Model):
    survived: Duration = 0.0
    until_reliability: Annotated[float, Field(ge=1e-9, le=1 - 1e-9, strict=True)] | None = None
    consumables: dict[str, Consumable] = Field(default_factory=dict)
    applies_to: Selection | None = None

    def system(self, context: Context, hours: float) -> System:
        """`hours` is about the last age that will be asked of it."""
        raise NotImplementedError

    def _as_new(self, context: Context) -> Outcome:
        raise NotImplementedError

    def _needs_state(self, context: Context) -> bool:
        return bool(context.spacecraft or context.failed or self.consumables)

    def _results_of(self, reliability: Result) -> Sequence[Result]:
        """What else the kind calls it."""
        return ()

    def clock(self, open_release: Callable[[], Release], spacecraft: str | None) -> Clock | None:
        return Fleet(open_release()).one(spacecraft).clock if spacecraft is not None else None

    def is_for_fleet(self, spacecraft: str | None) -> bool:
        return self.applies_to is not None and spacecraft is None

    def evaluate(self, context: Context) -> Outcome:
        if self.is_for_fleet(context.spacecraft):
            return self._of_fleet(context)
        if not self._needs_state(context):
            return self._as_new(context)
        if not context.times and self.until_reliability is None:
            raise ModelError("times", 'add times = ["5 years"], or until_reliability, or use --at.')
        spacecraft = (
            None if context.spacecraft is None else Fleet(context.release).one(context.spacecraft)
        )
        if spacecraft and self.survived:
            context.notes.append("The spacecraft's age takes the place of survived.")
        now = spacecraft.clock.now if spacecraft else self.survived
        if context.times and context.times[0] < round(now, 6) - 1e-6:
            age, asked = (age_in_words(each, "hours") for each in (now, abs(context.times[0])))
            was = (
                f"{spacecraft.id} was {age} old on {spacecraft.clock.cutoff}"
                if spacecraft
                else f"survived is {age}"
            )
            raise ModelError(
                "times",
                f"these count from launch, and {was}, so "
                f"{spacecraft.clock.day(context.times[0]) if spacecraft else asked} is before "
                "that. "
                "Ask for a later time" + (', such as "+2 years".' if spacecraft else "."),
            )
        survival = Flights(self, context).survival(spacecraft, context.warn)
        outcome = Forecast(
            context, survival, spacecraft, context.times, self.until_reliability
        ).outcome()
        more = [
            r
            for each in outcome.results
            if each.name == "reliability"
            for r in self._results_of(each)
        ]
        return replace(outcome, results=[*outcome.results, *more])

    def _of_fleet(self, context: Context) -> Outcome:
        if context.failed:
            raise ModelError("--fail", "name the spacecraft too, with --spacecraft.")
        if not (context.asked or self.requirements) and self.until_reliability is None:
            raise ModelError(
                "times", 'add times = ["+2 years"], or until_reliability, or use --at.'
            )
        try:
            fleet = Fleet(context.release).operating(self.applies_to or {})
        except OrbitrelError as error:
            raise ModelError("applies_to", str(error)) from None
        if "samples" not in self.model_fields_set and context.samples == self.samples:
            context.samples = LEAST_SAMPLES
        flights = Flights(self, context)
        subjects: list[Spacecraft | None] = [*fleet] if fleet else [None]
        for spacecraft in subjects:  # A mistake in the model is no one spacecraft's.
            flights.system(spacecraft)
        return fleet_outcome(
            self, context, fleet, flights.survival, self.until_reliability, self._results_of
        )


class Flights:
    """One model for any number of spacecraft, which share each draw of what is not known."""

    def __init__(self, model: FlightModel, context: Context) -> None:
        self._model, self._context = model, context
        self._systems: dict[str, System] = {}
        self._differing: dict[str, dict[str, set[str]]] = {}

    def _groups_that_differ(self, component: str) -> dict[str, set[str]]:
        if component not in self._differing:
            release = self._context.release
            rows = release.rows_with("life_laws", component) if release.has_life_laws else []
            names = {n for row in rows for n in (row["groups_differ"] or "").split(", ") if n}
            self._differing[component] = {
                name: {folded(row["group_name"]) for row in rows if row["dimension"] == name}
                for name in sorted(names)
            }
        return self._differing[component]

    def _groups(self, spacecraft: Spacecraft) -> dict[str, dict[str, str]]:
        """Where a component's groups plainly differ, its working units are of their own."""
        groups: dict[str, dict[str, str]] = {}
        for rows in spacecraft.units.values():
            working = [row for row in rows if row["state"] in ("running", "standby")] or rows
            for name, known in self._groups_that_differ(component := rows[0]["component"]).items():
                values = [row["attributes"].get(name) for row in working]
                if len(own := set(map(folded, values))) == 1 and own <= known:
                    groups.setdefault(component.upper(), {})[name] = values[0]
        return groups

    def system(self, spacecraft: Spacecraft | None) -> System:
        groups = self._groups(spacecraft) if spacecraft else {}
        if (key := repr(sorted(groups.items()))) not in self._systems:
            context = self._context
            context.groups = groups
            self._systems[key] = self._model.system(
                context, max(context.times, default=USUAL_HOURS)
            )
        return self._systems[key]

    def survival(self, spacecraft: Spacecraft | None, warn: Callable[[str], None]) -> Survival:
        """Without a spacecraft, of a new one, or of one that has `survived`."""
        system, context = self.system(spacecraft), self._context
        state = (
            state_of(system, spacecraft, warn)
            if spacecraft
            else system.as_new(self._model.survived)
        )
        ahead = [
            s.key
            for s, u in state.units.items()
            if s.basis and s.ahead and u.pace is None and u.condition != "past"
        ]
        if ahead and state.now:
            warn(
                f"{first_few(dict.fromkeys(ahead))}: all of its over or cycles is taken as still "
                "to "
                "come, whatever the time. If that is its use from launch, give duty_cycle in "
                "place of "
                "over, or profile.mission_time beside cycles."
            )
        ends = [
            each.draws(context, spacecraft, state.now, f"consumables.{name}")
            for name, each in self._model.consumables.items()
        ]
        return Survival(
            system, with_failures(state, context.failed), reduce(np.minimum, ends) if ends else None
        )
