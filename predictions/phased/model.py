"""The phased mission's file, and its evaluation."""

from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar

import numpy as np
from pydantic import AfterValidator, Field

from orbitrel.errors import did_you_mean, first_few
from orbitrel.predictions.context import Context, ModelError
from orbitrel.predictions.model import Model
from orbitrel.predictions.phased.crew import CrewAction
from orbitrel.predictions.phased.equipment import Equipment, Item
from orbitrel.predictions.phased.events import Events
from orbitrel.predictions.phased.laws import Law
from orbitrel.predictions.phased.logic import check_name
from orbitrel.predictions.phased.outcomes import Outcomes, drivers_table, phase_tables
from orbitrel.predictions.phased.outline import outline
from orbitrel.predictions.phased.probabilities import MOST_NUMBERS, Sweep, refuse_samples
from orbitrel.predictions.phased.shared_rates import with_tails
from orbitrel.predictions.phased.systems import System, Systems
from orbitrel.predictions.phased.timeline import Abort, Phase, some_periods
from orbitrel.predictions.quantities import Quantity, RateUnit
from orbitrel.predictions.reliance import Structure
from orbitrel.predictions.results import Outcome, Result, Table
from orbitrel.predictions.tails import warn_of_tail

_MEANINGS = {
    "mission_success": "every phase completed",
    "flight_safety": "success or safe abort",
    "safe_abort": "abort completed",
    "loss": "no abort, or it fails",
}


class PhasedMissionModel(Model):
    """A mission of phases, with aborts (NASA TN D-1558, equations 6 to 22), evaluated exactly.

    Flight safety is P(success) + the sum over phases of P(the phase is reached, its needs fail,
    an abort can start, and the abort is completed). Equipment ages from launch, or
    works once or not at all, and is never repaired.
    """

    has_times: ClassVar[bool] = False

    rate_unit: RateUnit | None = None
    equipment: dict[str, Equipment] = Field(default_factory=dict, max_length=2000)
    crew: dict[str, CrewAction] = Field(default_factory=dict, max_length=200)
    conditions: dict[str, Quantity] = Field(default_factory=dict, max_length=50)
    systems: dict[str, System] = Field(default_factory=dict, max_length=1000)
    phases: Annotated[tuple[Phase, ...], AfterValidator(some_periods)]
    aborts: dict[str, Abort] = Field(default_factory=dict)

    def _check_names(self) -> None:
        tables: dict[str, str] = {}
        for table in ("equipment", "crew", "systems"):
            for name in getattr(self, table):
                check_name(name, f"{table}.{name}")
                if tables.setdefault(name, table) != table:
                    raise ModelError(f"{table}.{name}", f"that name is taken in [{tables[name]}].")
        periods: list[str] = []
        for place, phase in enumerate(self.phases):
            if phase.name in periods:
                raise ModelError(f"phases.{place}.name", f"two phases are named '{phase.name}'.")
            periods.append(phase.name)
        steps = {step.name: name for name, abort in self.aborts.items() for step in abort.steps}
        for name in filter(steps.__contains__, periods):
            raise ModelError(
                f"aborts.{steps[name]}.steps",
                f"a phase is also named '{name}'. Give the step a name of its own.",
            )
        for name, equipment in self.equipment.items():
            for period in sorted(equipment.rate_factors.keys() - {*periods, *steps}):
                hint = did_you_mean(period, [*periods, *steps])
                raise ModelError(
                    f"equipment.{name}.rate_factors", f"'{period}' is not a phase or step.{hint}"
                )

    def _originals(self, context: Context) -> Iterator[tuple[str, Item]]:
        for name, equipment in self.equipment.items():
            if equipment.like is None:
                key = f"equipment.{name}"
                yield name, equipment.item(context, self.rate_unit, self.phases, key)
        conditions = {
            name: context.probability(quantity, f"conditions.{name}").draws
            for name, quantity in self.conditions.items()
        }
        for name, action in self.crew.items():
            yield name, action.item(context, conditions, f"crew.{name}")

    def _items(self, context: Context) -> dict[str, Item]:
        """Like units share what is not known about their type, and fail independently."""
        items: dict[str, Item] = {}
        held = 0
        for name, item in self._originals(context):
            items[name] = item
            if (held := held + len(item.law)) > MOST_NUMBERS:
                most = context.samples * (len(self.equipment) + len(self.crew))
                refuse_samples(context.samples, most / MOST_NUMBERS)
        originals = [name for name in self.equipment if name in items]
        for name, equipment in self.equipment.items():
            if (like := equipment.like) is not None:
                if like not in originals:
                    raise ModelError(
                        f"equipment.{name}.like",
                        f"'{like}' is not equipment with numbers of its own."
                        + did_you_mean(like, originals),
                    )
                items[name] = items[like]
        return items

    def _warn_of_unused(self, context: Context, events: Events) -> None:
        used = dict.fromkeys(("equipment", "crew", "systems"), events.used)
        used["aborts"] = {phase.abort for phase in self.phases if phase.abort}
        used["conditions"] = {name for action in self.crew.values() for name in action.given}
        for table, names in used.items():
            if unused := [name for name in getattr(self, table) if name not in names]:
                context.warn(f"{table}: nothing uses {first_few(unused)}, so it is left out.")

    def _notes(self, is_uncertain: bool, drivers: Table) -> Iterator[str]:
        if is_uncertain:
            yield (
                "Each draw of the inputs is evaluated exactly. The point estimates take each input "
                "at its mean, and a one-shot device's trials as k / n, as the report does."
            )
        if any(equipment.trials for equipment in self.equipment.values()):
            yield (
                "Elsewhere, k failures in n trials have a mean of (k + 0.5) / (n + 1), so that a "
                "device that has never failed is not taken as perfect."
            )
        if any(float(row[1] or 0) < 0 for row in drivers.rows):
            yield "A negative of_loss means that the item's failure averts a greater risk later."
        if bare := [phase.name for phase in self.phases if phase.abort is None]:
            yield f"A failure counts as a loss where there is no abort: {first_few(bare)}."

    def evaluate(self, context: Context) -> Outcome:
        self._check_names()
        uses = {
            name: use
            for name, each in self.equipment.items()
            if (
                use := self.equipment.get(each.like or "", each).use(
                    self.phases, f"equipment.{each.like or name}"
                )
            )
        }
        try:
            systems = Systems(self.systems, [*self.equipment, *self.crew])
            structure = Structure(context, outline(systems, self.phases), uses)
            structure.share_default_prior()
            structure.warn_of_common_causes()
            items = self._items(context)
            events = Events(items, systems, self.phases, self.aborts)
        except RecursionError:
            raise ModelError("systems", "the logic is nested too deeply. Flatten it.") from None
        self._warn_of_unused(context, events)
        structure.apportion({name: item.chance(self.phases) for name, item in items.items()})
        endings = [event for phase in events.endings for event in phase]
        sweep = Sweep(events.diagram, [events.success, *endings])

        def outcomes_of(laws: Mapping[str, Law]) -> Outcomes:
            by_level = {level: laws[name] for level, name in events.item_at.items()}
            return Outcomes(sweep.probabilities(by_level))

        names = list(dict.fromkeys(events.item_at.values()))
        outcomes, settled = with_tails({name: items[name] for name in names}, outcomes_of)
        totals = outcomes.totals
        warn_of_tail(context, "loss", totals["loss"], settled)
        if totals["safe_abort"].any():
            warn_of_tail(context, "mission_success", totals["loss"] + totals["safe_abort"], settled)
        results = [
            Result.of_draws(name, draws, context.confidence, _MEANINGS[name])
            for name, draws in outcomes.totals.items()
        ]
        tables = phase_tables(outcomes, self.phases, context.confidence)
        if is_uncertain := results[0].lower is not None:
            point = outcomes_of({name: item.point for name, item in items.items()}).totals
            row = [float(value[0]) for value in point.values()]
            tables.insert(0, Table("point_estimates", "Point estimates", (*point,), [row]))
        perfect = zip(names, np.eye(len(names), len(names) + 1), strict=True)
        laws = {name: items[name].law.at_mean(columns) for name, columns in perfect}
        drivers = drivers_table(outcomes_of(laws), names)
        headline = {result.name: result.value for result in results}
        return Outcome(results, headline, [*tables, drivers], [*self._notes(is_uncertain, drivers)])
