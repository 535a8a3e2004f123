"""A model's basic events as formulas for their probabilities, at any mission time."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal

from orbitrel import catalogue
from orbitrel.errors import OrbitrelError
from orbitrel.predictions.betas import ReliabilityBeta
from orbitrel.predictions.context import Context, ModelError, catalogue_entry
from orbitrel.predictions.lives import UnitLife, unit_life
from orbitrel.predictions.quantities import HOURS_PER, Quantity, RateUnit
from orbitrel.predictions.reliance import Use
from orbitrel.predictions.requirements import time_in_words
from orbitrel.predictions.trees.expressions import Deviate, Expression, applied
from orbitrel.predictions.trees.inputs import Event, MissionProfile
from orbitrel.predictions.uncertain import Uncertain

_ACCRUING = ("operating_hours", "pressurised_hours", "cycles", "cold_starts")


@dataclass(frozen=True)
class Copy:
    """One of the `count` basic events that a table declares."""

    name: str
    key: str
    event: Event

    @property
    def lot(self) -> str | None:
        return f"[{self.name}]" if self.event.independent else self.event.named_lot

    def label(self, reference: str | None) -> str:
        """For the stream that it is drawn from."""
        if self.event.independent:
            return self.name
        if reference:
            return f"{reference} in lot {self.lot}" if self.lot else reference
        return f"lot {self.lot}" if self.lot else self.key.partition(".")[2]


def _reference(quantity: Quantity) -> str | None:
    if quantity.parameter:
        group = "".join(f", {name} {value}" for name, value in (quantity.where or {}).items())
        return f"parameter {quantity.parameter}{group}"
    return f"code {quantity.catalogue.upper()}" if quantity.catalogue else None


def _scaled(found: Uncertain, quantity: Quantity, label: str) -> Expression:
    if found.source is None:
        return quantity.value or 0.0
    return applied("mul", Deviate(*found.source, label), quantity.factor or 1.0)


@dataclass(frozen=True)
class EventReader:
    """`hours` is the time asked about. The profile's use accrues evenly up to its mission time."""

    context: Context
    profile: MissionProfile
    rate_unit: RateUnit | None
    hours: float | None

    @property
    def _elapsed(self) -> float:
        whole = self.profile.mission_time
        return self.hours / whole if whole and self.hours is not None else 1.0

    def depends_on_time(self, event: Event) -> bool:
        if event.basis == "hours":
            return event.over is None
        return bool((event.basis or event.catalogue) and self.profile.mission_time)

    def quantity(self, quantity: Quantity, key: str, copy: Copy | None = None) -> Expression:
        """A probability, as `Context.probability` reads it."""
        found = self.context.probability(quantity, key, lot=copy.lot if copy else None)
        reference = _reference(quantity)
        own = reference or (f"lot {quantity.lot}" if quantity.lot else key.partition(".")[2])
        chance = _scaled(found, quantity, copy.label(reference) if copy else own)
        [(basis, use)] = quantity.uses.items() or [("demands", 1.0)]
        if basis != "demands":
            return applied("exponential", chance, use)
        return chance if use == 1 else applied("demands", chance, use)

    def amount(self, copy: Copy) -> tuple[str, float]:
        """The key of its rate, and its hours of operation or its cycles."""
        event = copy.event
        if event.basis == "hours":
            key, use = f"{copy.key}.rate", self.hours if event.over is None else event.over
            if use is None:
                raise ModelError(key, 'a rate needs a time. Add times = ["5 years"], or use --at.')
            return key, use * (1.0 if event.duty_cycle is None else event.duty_cycle)
        key = f"{copy.key}.rate_per_cycle"
        if (cycles := self.profile.cycles if event.cycles is None else event.cycles) is None:
            raise ModelError(key, "give cycles, beside it or in [profile].")
        return key, cycles * self._elapsed

    def use(self, copy: Copy) -> Use | None:
        """Of what it refers to."""
        event = copy.event
        if event.failure_probability:
            return Use.of_probability(event.failure_probability, f"{copy.key}.failure_probability")
        if event.quantity and event.basis:
            key, amount = self.amount(copy)
            return Use(event.quantity, event.basis, amount, key)
        return None

    def life(self, copy: Copy) -> UnitLife:
        event, unit = copy.event, copy.event.rate_unit or self.rate_unit
        return unit_life(
            *(self.context, event.quantity, event.wear_out, self.amount(copy)[0]),
            basis=event.basis or "hours",
            unit=unit,
            lot=copy.lot,
        )

    def _mean_rate(self, copy: Copy, life: UnitLife, age: float) -> Expression:
        quantity, terms = copy.event.quantity, list[Expression]()
        if quantity:
            label, unit = copy.label(_reference(quantity)), copy.event.rate_unit or self.rate_unit
            if law := life.law:
                terms += [
                    applied("mul", Deviate(law.stream, law.mean_rate(age), label), law.factor)
                ]
            else:
                is_converted = copy.event.rate and not quantity.is_reference
                hours = HOURS_PER[unit] if unit and is_converted else 1.0
                terms += [applied("mul", _scaled(life.rate, quantity, label), 1 / hours)]
        if life.wear_out:
            terms += [float(life.worn(age)) / (age or 1)]
        return applied("add", *terms)

    def rate_and_use(self, copy: Copy) -> tuple[Expression, float] | None:
        """Its average rate over its use. None unless the event has a life."""
        if copy.event.basis is None:
            return None
        _, use = self.amount(copy)
        return self._mean_rate(copy, self.life(copy), use), use

    def hazards(self, copy: Copy, steps: int) -> list[Expression]:
        """Its cumulative hazard after each of so many equal parts of its use."""
        life, (_, use) = self.life(copy), self.amount(copy)
        ages = (use * (step + 1) / steps for step in range(steps))
        return [applied("mul", self._mean_rate(copy, life, age), age) for age in ages]

    def probability(self, copy: Copy) -> Expression:
        event = copy.event
        if running := self.rate_and_use(copy):
            return applied("exponential", *running)
        if event.failure_probability:
            return self.quantity(event.failure_probability, f"{copy.key}.failure_probability", copy)
        if beta := event.reliability_beta():
            stream = f"lot {copy.lot}" if copy.lot else f"key {copy.key}"
            return Deviate(stream, beta.mirrored, copy.label(None))
        if event.reliability is not None:
            # In decimals, 1 - 0.9999999999999 is what the user meant.
            return float(1 - Decimal(repr(event.reliability)))
        return self._from_catalogue(copy, event.catalogue or "")

    def _profile_for(self, event: Event) -> catalogue.Profile:
        given = self.profile.model_dump(exclude_none=True)
        given |= event.profile.model_dump(exclude_none=True) if event.profile else {}
        values = {key.replace("_time", "_hours"): value for key, value in given.items()}
        before_launch = values.get("pressurised_hours", 0) - values.get("mission_hours", math.inf)
        values |= {key: values[key] * self._elapsed for key in _ACCRUING if key in values}
        if before_launch > 0:
            values["pressurised_hours"] += before_launch * (1 - self._elapsed)
        if "mission_hours" in values and self.hours is not None:
            if values.get("firing_hours", 0) > values["mission_hours"]:
                raise OrbitrelError("firing_time is after mission_time.")
            values["mission_hours"] = self.hours
            if values.get("firing_hours", 0) > self.hours + 1e-6:
                values["firing_hours"] = 0.0
        return catalogue.Profile(**values)

    def _from_catalogue(self, copy: Copy, code: str) -> Expression:
        key = f"{copy.key}.catalogue"
        entry = catalogue_entry(code, key)
        try:
            found = catalogue.unreliability(entry, self._profile_for(copy.event))
        except OrbitrelError as error:
            raise ModelError(key, _in_model_words(str(error))) from None
        for caveat in found.caveats:
            self.context.warn(_in_model_words(caveat))
        if found.p95 <= found.median:
            return found.median
        try:
            beta = ReliabilityBeta.of_unreliability(found.median, min(found.p95, 1 - 1e-15))
        except ValueError:
            when = "" if self.hours is None else f" at {time_in_words(self.hours)}"
            self.context.warn(
                f"{entry.code}: no beta fits{when}, so its 95% value is used as fixed."
            )
            return found.p95
        # The stream that `Context` gives this code's rate.
        stream = f"code {entry.code.upper()}/hours/{copy.lot or ''}"
        return Deviate(stream, beta.mirrored, copy.label(f"code {entry.code}"))


def _in_model_words(message: str) -> str:
    """A model's times carry their units, so its keys do not."""
    return re.sub(r"(?<=[a-z])_hours\b", "_time", message)
