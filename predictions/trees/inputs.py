"""The tables of a fault tree or block diagram in a model file."""

from typing import Annotated, ClassVar, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from orbitrel.errors import did_you_mean
from orbitrel.predictions.betas import BetaInput
from orbitrel.predictions.lives import WearOut
from orbitrel.predictions.quantities import (
    Amount,
    Count,
    Duration,
    Fraction,
    Label,
    Positive,
    Quantity,
    RateUnit,
)
from orbitrel.settings import Strict

_BETAS = ("report_beta", "reliability_median", "reliability_mean")
_DATA = ("failure_probability", "reliability", "rate", "rate_per_cycle", "catalogue", *_BETAS)
_GOES_WITH = {
    "rate_unit": "rate",
    "duty_cycle": "rate",
    "over": "rate",
    "cycles": "rate_per_cycle",
    "profile": "catalogue",
}


def _plain(name: str) -> str:
    if not name.strip() or not name.isprintable() or "[" in name or "]" in name:
        raise ValueError("a name cannot be blank, or hold square brackets or control characters")
    return name


Name = Annotated[str, AfterValidator(_plain)]
Names = Annotated[tuple[str, ...], Field(min_length=1)]


class Usage(Strict):
    """What a component goes through by the end of the mission, and what it was designed for."""

    operating_time: Duration | None = None
    pressurised_time: Duration | None = None
    cycles: Amount | None = None
    cold_starts: Amount | None = None
    firing_time: Duration | None = None
    design_mission_time: Duration | None = None
    design_operating_time: Duration | None = None
    design_cycles: Positive | None = None
    design_cold_starts: Positive | None = None


class MissionProfile(Usage):
    mission_time: Annotated[Duration, Field(gt=0)] | None = None


class Event(BetaInput):
    """A basic event, or a component of a block diagram."""

    description: str | None = None
    failure_probability: Quantity | None = None
    reliability: Fraction | None = None
    rate: Quantity | None = None
    rate_unit: RateUnit | None = None
    duty_cycle: Fraction | None = None
    over: Duration | None = None
    rate_per_cycle: Quantity | None = None
    cycles: Amount | None = None
    wear_out: WearOut | None = None
    catalogue: str | None = None
    profile: Usage | None = None
    count: Annotated[Count, Field(le=1000)] = 1
    lot: Annotated[Label, AfterValidator(_plain)] | None = None
    independent: Annotated[bool, Field(strict=True)] = False
    # For a spacecraft in flight: what the installations call it, and whether it is past.
    component: Label | None = None
    unit_id: Label | None = None
    done: Annotated[bool, Field(strict=True)] = False

    @model_validator(mode="before")
    @classmethod
    def _is_a_table(cls, given: object) -> object:
        if not isinstance(given, dict | Event):
            raise ValueError("give a table, such as { failure_probability = 0.01 }")
        if isinstance(given, dict) and "beta" in given:
            raise ValueError(
                "beta is ambiguous. Give report_beta for a reliability's parameters as "
                "AFRPL-TR-76-99 prints them, or failure_probability = { beta = [a, b] }"
            )
        return given

    @model_validator(mode="after")
    def _one_kind_of_data(self) -> Self:
        given = {key for key in _DATA if getattr(self, key) is not None}
        if self.wear_out and given - {"rate", "rate_per_cycle"}:
            raise ValueError("wear_out goes with rate or rate_per_cycle, or alone")
        if self.wear_out and not given:
            given = {"rate" if self.wear_out.basis == "hours" else "rate_per_cycle"}
        if len(given) != 1:
            raise ValueError(f"give exactly one of {', '.join(_DATA)}")
        for key, owner in _GOES_WITH.items():
            if getattr(self, key) is not None and owner not in given:
                hint = ". A catalogue event's use goes in its profile" if self.catalogue else ""
                raise ValueError(f"{key} goes only with {owner}{hint}")
        if self.unit_id and self.count > 1:
            raise ValueError("unit_id names one unit: remove it, or count")
        if self.done and self.basis == "hours" and self.over is None:
            raise ValueError("done is for what happens once, and this has a rate that runs on")
        inner = self.quantity.lot if self.quantity else None
        if self.lot and inner:
            raise ValueError("give lot once")
        if self.independent and (self.lot or inner):
            raise ValueError("an independent event is in no lot: remove one of the two keys")
        return self

    @property
    def quantity(self) -> Quantity | None:
        return self.failure_probability or self.rate or self.rate_per_cycle

    @property
    def basis(self) -> str | None:
        """What it ages by, if it has a life."""
        if self.rate or self.rate_per_cycle:
            return "hours" if self.rate else "cycles"
        return self.wear_out.basis if self.wear_out else None

    @property
    def named_lot(self) -> str | None:
        return self.lot or (self.quantity.lot if self.quantity else None)


class Junction(Strict):
    """What gates and blocks share. `forms` are the keys of which exactly one is given."""

    forms: ClassVar[tuple[str, ...]]
    counter: ClassVar[str]

    description: str | None = None
    of: Names | None = None
    cold_standby: Names | None = None
    switch_failure_probability: Quantity | None = None
    inhibit: str | None = None
    condition: str | None = None
    condition_probability: Quantity | None = None

    @classmethod
    def _choices(cls) -> str:
        return ", ".join(cls.counter if key == "of" else key for key in cls.forms)

    @model_validator(mode="before")
    @classmethod
    def _has_logic(cls, given: object) -> object:
        if isinstance(given, dict) and given and not {*cls.forms, cls.counter} & set(given):
            hints = (did_you_mean(str(key), (*cls.forms, cls.counter)) for key in given)
            raise ValueError(
                f'give one of {cls._choices()}, as in {cls.forms[0]} = ["a", "b"].{max(hints)}'
            )
        return given

    @field_validator("condition", mode="before")
    @classmethod
    def _is_a_name(cls, given: object) -> object:
        if not isinstance(given, str):
            raise ValueError("this is an event's name; for a number use condition_probability")
        return given

    @property
    def _given(self) -> dict[str, object]:
        fields = type(self).model_fields
        values = {field.alias or name: getattr(self, name) for name, field in fields.items()}
        return {key: value for key, value in values.items() if value is not None}

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = self._given
        if (self.counter in given) != ("of" in given):
            raise ValueError(
                f'{self.counter} and of go together: {self.counter} = 2, of = ["a", ...]'
            )
        if sum(key in given for key in self.forms) != 1:
            raise ValueError(f"give exactly one of {self._choices()}")
        if ("condition" in given) + ("condition_probability" in given) != ("inhibit" in given):
            raise ValueError("inhibit goes with either condition or condition_probability")
        if self.switch_failure_probability and not self.cold_standby:
            raise ValueError("switch_failure_probability goes only with cold_standby")
        return self

    @property
    def form(self) -> str:
        return next(key for key in self.forms if key in self._given)

    @property
    def names(self) -> tuple[str, ...]:
        named = self._given[self.form]
        return named if isinstance(named, tuple) else (str(named),)

    @property
    def number(self) -> int:
        """The value of `counter`."""
        return int(getattr(self, self.counter))


class GateInput(Junction):
    forms = ("or", "and", "of", "inhibit", "cold_standby", "not", "xor")
    counter = "at_least"

    or_: Names | None = Field(default=None, alias="or")
    and_: Names | None = Field(default=None, alias="and")
    at_least: Count | None = None
    not_: str | None = Field(default=None, alias="not")
    xor: Names | None = None


class BlockInput(Junction):
    forms = ("series", "parallel", "of", "cold_standby", "inhibit")
    counter = "needed"

    series: Names | None = None
    parallel: Names | None = None
    needed: Count | None = None


class CommonCause(Strict):
    description: str | None = None
    members: Names
    beta_factor: Quantity
