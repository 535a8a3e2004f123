"""The level of redundancy with the least expected cost, by the Grumman report (NAS 10-7697)."""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from orbitrel.errors import did_you_mean, first_few
from orbitrel.predictions.context import Context, ModelError
from orbitrel.predictions.model import Model
from orbitrel.predictions.names import require_distinct_names
from orbitrel.predictions.quantities import Count, Duration, RateUnit
from orbitrel.predictions.redundancy import tables
from orbitrel.predictions.redundancy.chances import Arrangement, level_name
from orbitrel.predictions.redundancy.choice import Choice
from orbitrel.predictions.redundancy.costs import Case, Rates
from orbitrel.predictions.redundancy.inputs import POUNDS_PER_KG, Cost, Delay, Equipment, Phase
from orbitrel.predictions.reliance import warn_of_common_cause
from orbitrel.predictions.results import Cell, Outcome, Result
from orbitrel.predictions.uncertain import Uncertain

# Appendix III adds the items' abort probabilities, which holds only while they are small.
_MOST_ABORTS = 0.1
_PRICES = {
    "I": ("personnel_per_hour",),
    "II": ("personnel_per_hour", "boil_off_per_hour"),
    "III": ("personnel_per_hour", "refuelling"),
}


class RedundancyModel(Model):
    """Sections 4 to 6 and appendix III. With N units, the programme is expected to cost

        (N - N0) (unit cost x vehicles + weight x cost per weight)
        + flights x (ground cost + flight cost) x P(abort) + flights x delay cost x P(delay).

    A unit that fails on the pad is repaired or flown with, whichever is cheaper (equation 2).
    Rates are per hour, KT is in hours, and costs are in any one currency.
    """

    has_times: ClassVar[bool] = False

    criterion: Literal["integrated", "initial"] = "integrated"
    currency: str = "dollars"
    rate_unit: RateUnit | None = None
    vehicles: Count
    flights: Count
    flight_cost: Annotated[Cost, Field(gt=0)]
    ground_cost: Cost = 0.0
    cost_per_lb: Cost | None = None
    cost_per_kg: Cost | None = None
    flight_kt: Duration | None = None
    ground_kt: Duration | None = None
    phases: tuple[Phase, ...] = ()
    delay: Delay = Delay()
    equipment: tuple[Equipment, ...] = Field(min_length=1, max_length=1000)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.cost_per_lb is None) == (self.cost_per_kg is None):
            raise ValueError("Give either cost_per_lb or cost_per_kg, which may be 0.")
        for key, ground in (("flight_kt", False), ("ground_kt", True)):
            if getattr(self, key) is not None and any(p.ground == ground for p in self.phases):
                raise ValueError(f"{key}: the phases already give this. Remove it, or them.")
        require_distinct_names(equipment=self.equipment, phases=self.phases)
        if "delay" in self.model_fields_set and not self._has_repair_times:
            raise ValueError("delay: it prices a repair_time, and no equipment has one.")
        return self

    @property
    def _has_repair_times(self) -> bool:
        return any(item.repair_time is not None for item in self.equipment)

    def _kt(self, item: Equipment, ground: bool, key: str) -> float:
        """The sum of stress x duration over the phases in which the item operates."""
        name = "ground_kt" if ground else "flight_kt"
        for owner in (item, self):
            if (given := getattr(owner, name)) is not None:
                return float(given)
        if phases := [phase for phase in self.phases if phase.ground == ground]:
            return sum(p.stress * p.duration for p in phases if p.name not in item.idle_in)
        advice = 'a phase with ground = true, or criterion = "initial"' if ground else "phases"
        raise ModelError(key, f'{item.name} has no {name}. Give one, as "50 hours", or {advice}.')

    def _choice(self, item: Equipment, context: Context, key: str) -> Choice:
        names = [phase.name for phase in self.phases]
        for name in item.idle_in:
            if name not in names:
                hint = did_you_mean(name, names)
                raise ModelError(f"{key}.idle_in", f"there is no phase '{name}'.{hint}")
            if item.ground_kt is not None and self.phases[names.index(name)].ground:
                raise ModelError(
                    f"{key}.idle_in", f"its own ground_kt replaces '{name}'. Remove one."
                )
        flight_kt = self._kt(item, False, key)
        ground_kt = self._kt(item, True, key) if self.criterion == "integrated" else 0.0
        if item.rate is not None:
            unit, place = item.rate_unit or self.rate_unit, f"{key}.rate"
            service = (flight_kt + ground_kt) * math.ceil(self.flights / self.vehicles)
            rate = context.hourly_rate(item.rate, unit, place, over=service)
            read = context.read_law(item.rate, "hours", place)
            if read and read.published.about["multiple_losses"]:
                warn_of_common_cause(context, read)
        else:
            rate = Uncertain.fixed(1 / (item.mtbf or np.inf))
        if rate.mean >= 1:
            raise ModelError(
                key,
                f"{item.name} would fail {rate.mean:g} times an hour. Check rate_unit; "
                'a time between failures is written mtbf = "3500 hours".',
            )
        delay_case, delay_cost = None, item.delay_cost
        if item.repair_time is not None:
            delay_case, delay_cost = self.delay.cost(item.repair_time, item.fuelled)
        if delay_cost is None and ground_kt:
            raise ModelError(key, f"{item.name} needs a delay_cost or a repair_time.")
        case = Case(
            Arrangement(item.fail_safe_units, item.operating),
            Rates(*rate.nodes()),
            flight_kt=flight_kt,
            ground_kt=ground_kt,
            unit_cost=item.unit_cost,
            vehicles=self.vehicles,
            weight_lb=item.pounds,
            cost_per_lb=self.cost_per_lb or (self.cost_per_kg or 0.0) / POUNDS_PER_KG,
            flights=self.flights,
            ground_cost=self.ground_cost,
            flight_cost=self.flight_cost,
            delay_cost=delay_cost or 0.0,
        )
        if case.spare_cost == 0:
            raise ModelError(f"{key}.unit_cost", "a spare must cost something, or more is best.")
        return Choice(item, case, rate, delay_case, delay_cost is not None)

    def _money(
        self, context: Context, name: str, value: float, draws: ArrayLike, method: str
    ) -> Result:
        return Result.of_draws(
            name, draws, context.confidence, method, unit=self.currency, value=value
        )

    def _flight_results(self, choices: Sequence[Choice], context: Context) -> Iterator[Result]:
        drawn = [choice.drawn_outcomes(choice.spares) for choice in choices]
        means = [(c.levels.abort[c.spares], c.levels.delay[c.spares]) for c in choices]
        for place, name in enumerate(("abort_probability", "delay_probability")):
            if place and self.criterion == "initial":
                return
            draws, mean = np.zeros(1), 0.0
            for each, its_mean in zip(drawn, means, strict=True):
                draws = draws + (1 - draws) * each[place]
                mean += (1 - mean) * float(its_mean[place])
            yield Result.of_draws(name, draws, context.confidence, "for each flight", value=mean)

    def _old_prices(self, choices: Sequence[Choice]) -> Iterator[str]:
        used = (key for choice in choices for key in _PRICES.get(choice.delay_case or "", ()))
        if keys := [key for key in dict.fromkeys(used) if key not in self.delay.model_fields_set]:
            yield (
                "Repair times are priced in the report's dollars of 1972. [delay] sets your own: "
                f"{', '.join(keys)}."
            )
        if names := [item.name for item in self.equipment if item.has_catalogue_costs]:
            yield (
                "The catalogue's costs are dollars of 1972. unit_cost and delay_cost set your own: "
                f"{first_few(names)}."
            )

    def _notes(self, choices: Sequence[Choice]) -> Iterator[str]:
        if all(choice.rate.is_fixed for choice in choices):
            yield "Rates are taken as known. Give one a distribution to get probability_best."
        else:
            yield (
                "Costs and probabilities are averaged over the rates' uncertainty, and the "
                "recommendation rests on that average. probability_best is the chance that a level "
                "would be the cheapest if the rate were known."
            )
        if any(choice.baseline for choice in choices):
            yield "Hardware is counted from baseline_units, so a lower level shows a credit."
        else:
            yield "Hardware is counted from the fail-safe level."
        if self.criterion == "initial":
            yield "The initial criterion leaves out ground KT, failures on the pad and delays."
        yield from self._old_prices(choices)
        for choice in choices:
            if choice.at_mean_rate.stepwise != choice.at_mean_rate.best:
                yield (
                    f"{choice.equipment.name}: at the mean rate, adding units one at a time would "
                    f"stop at {choice.units(choice.at_mean_rate.stepwise)}, a local minimum."
                )

    def evaluate(self, context: Context) -> Outcome:
        choices = [
            self._choice(item, context, f"equipment.{place}")
            for place, item in enumerate(self.equipment)
        ]
        for caution in (caution for choice in choices for caution in choice.cautions()):
            context.warn(caution)
        for prices in self._old_prices(choices) if self.currency != "dollars" else ():
            context.warn(f"currency: nothing is converted to {self.currency}. {prices}")
        cost = sum(choice.cost(choice.spares) for choice in choices)
        draws = sum(choice.drawn_cost(choice.spares) for choice in choices)
        recommended, by_report = tables.summary_tables(choices)
        headline: dict[str, Cell] = {"expected_cost": cost}
        if len(choices) == 1:
            [only] = choices
            name, rival, summary = "saving", only.next_best, [recommended, by_report]
            method = f"over {only.units(rival)} units"
            headline["units"], headline["level"] = only.units(only.spares), level_name(only.spares)
            headline["probability_best"] = only.probability_best(only.spares)
        else:
            uniform = tables.uniform_costs(choices)
            name, rival = "saving_over_uniform", uniform.index(min(uniform))
            summary = [recommended, tables.policy_table(choices), by_report]
            method = f"over all {level_name(rival)}"
            headline["best_uniform_level"] = level_name(rival)
        headline[name] = saving = sum(choice.cost(rival) for choice in choices) - cost
        saved = sum(choice.drawn_cost(rival) for choice in choices) - draws
        units = float(sum(choice.units(choice.spares) for choice in choices))
        aborts, *delays = self._flight_results(choices, context)
        if aborts.value > _MOST_ABORTS:
            context.warn(
                f"{aborts.value:.0%} of flights abort even at the recommended levels. The method "
                "assumes that few do. Check the rates and costs."
            )
        results = [
            self._money(context, "expected_cost", cost, draws, f"{self.criterion} criterion"),
            self._money(context, name, saving, saved, method),
            Result("units", units, "least expected cost", unit="units"),
            *(aborts, *delays),
        ]
        detail = tables.detail_tables(choices)
        return Outcome(results, headline, [*summary, *detail], list(self._notes(choices)))
