"""A model's basic events as formulas for their probabilities, at any mission time."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal

from orbitrel import catalogue
from orbitrel.errors import OrbitrelError
from orbitrel.predictions.betas import ReliabilityBeta
from orbitrel.predictions.context import Context, ModelError, Uncertain, catalogue_entry
from orbitrel.predictions.quantities import HOURS_PER, Quantity, RateUnit
from orbitrel.predictions.requirements import time_in_words
from orbitrel.predictions.trees.expressions import Deviate, Expression, applied
from orbitrel.predictions.trees.inputs import Event, MissionProfile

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
        return f"parameter {quantity.parameter}"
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
        if event.rate:
            return event.over is None
        return bool((event.rate_per_cycle or event.catalogue) and self.profile.mission_time)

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

    def rate_and_use(self, copy: Copy) -> tuple[Expression, float] | None:
        """None unless the event has a constant rate."""
        event, use = copy.event, self.hours if copy.event.over is None else copy.event.over
        if quantity := event.rate:
            key, unit = f"{copy.key}.rate", event.rate_unit or self.rate_unit
            if use is None:
                raise ModelError(key, 'a rate needs a time. Add times = ["5 years"], or use --at.')
            found = self.context.hourly_rate(quantity, unit, key, copy.lot)
            hours = HOURS_PER[unit] if unit and not quantity.is_reference else 1.0
            rate = applied(
                "mul", _scaled(found, quantity, copy.label(_reference(quantity))), 1 / hours
            )
            return rate, use * (1.0 if event.duty_cycle is None else event.duty_cycle)
        if quantity := event.rate_per_cycle:
            key = f"{copy.key}.rate_per_cycle"
            if (cycles := self.profile.cycles if event.cycles is None else event.cycles) is None:
                raise ModelError(key, "give cycles, beside it or in [profile].")
            found = self.context.rate(quantity, key, "cycles", copy.lot)
            return _scaled(
                found, quantity, copy.label(_reference(quantity))
            ), cycles * self._elapsed
        return None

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
