"""How a model file writes a time, a rate or a probability."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from orbitrel.settings import Strict
from orbitrel.units import HOURS_IN
from orbitrel.vocabulary import term_for

_HOURS_IN = HOURS_IN | {"seconds": 1 / 3600, "minutes": 1 / 60, "weeks": 168.0}
_DURATION = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)\s*([A-Za-z]+)\s*")
_FORMS = ("value", "parameter", "catalogue", "median", "mean", "upper_60", "gamma", "beta")


def hours_of(text: object) -> float:
    """A time always carries its unit: the reports mix hours and years."""
    parts = _DURATION.fullmatch(text) if isinstance(text, str) else None
    unit = term_for("unit", parts[2]) if parts else None
    if not parts or unit not in _HOURS_IN:
        raise ValueError(f'{text!r} is not a time with its unit, such as "5 years" or "200 hours"')
    return float(parts[1]) * _HOURS_IN[unit]


Duration = Annotated[float, BeforeValidator(hours_of)]  # In hours, once read.
Amount = Annotated[float, Field(ge=0, allow_inf_nan=False, strict=True)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False, strict=True)]
Fraction = Annotated[float, Field(ge=0, le=1, strict=True)]
Count = Annotated[int, Field(ge=1, le=10**18, strict=True)]

RateUnit = Literal["per hour", "per year", "per million hours", "FIT"]
HOURS_PER: dict[RateUnit, float] = {
    "per hour": 1.0,
    "per year": HOURS_IN["years"],
    "per million hours": 1e6,
    "FIT": 1e9,
}
# Spacing makes no other name, so that it cannot part draws that belong together.
Label = Annotated[str, AfterValidator(lambda name: " ".join(name.split()))]
_Weight = Annotated[float, Field(ge=1e-6, le=1e18, strict=True)]


class Quantity(Strict):
    """A number, a distribution, or a reference to a published parameter or a catalogue code."""

    value: Amount | None = None
    parameter: Label | None = None
    law: Literal["constant"] | None = None
    where: dict[str, str | int | float] | None = None
    catalogue: Label | None = None
    median: Positive | None = None
    p95: Positive | None = None
    mean: Positive | None = None
    error_factor: Annotated[Positive, Field(gt=1, le=1e6)] | None = None
    upper_60: Positive | None = None
    gamma: tuple[_Weight, _Weight] | None = None  # Shape and rate.
    beta: tuple[_Weight, _Weight] | None = None  # The usual parameters.
    basis: Literal["hours", "cycles", "demands"] | None = None
    factor: Positive | None = None
    # The use over which a referenced rate makes a probability.
    over: Duration | None = None
    cycles: Amount | None = None
    demands: Amount | None = None
    lot: Label | None = None

    @model_validator(mode="before")
    @classmethod
    def _plain_number(cls, given: object) -> object:
        if isinstance(given, str):
            name = "NAME" if given.lstrip()[:1] in "0123456789." else given
            raise ValueError(f'give a number without quotes or unit, or {{ parameter = "{name}" }}')
        return given if isinstance(given, dict | Quantity) else {"value": given}

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if sum(getattr(self, form) is not None for form in _FORMS) != 1:
            raise ValueError(f"give exactly one of {', '.join(_FORMS)}")
        if (self.median is None) != (self.p95 is None):
            raise ValueError("median and p95 go together")
        if self.median and self.p95 and self.p95 <= self.median:
            raise ValueError("p95 must be above median")
        if self.median and self.p95 and self.p95 > 1e12 * self.median:
            raise ValueError("p95 can be at most 1e12 times median")
        if self.error_factor and not self.mean:
            raise ValueError("error_factor goes with mean")
        if len(self.uses) > 1:
            raise ValueError("give only one of over, cycles and demands")
        if not self.is_reference and (self.uses or self.basis or self.factor):
            raise ValueError("basis, factor, over, cycles and demands need parameter or catalogue")
        if self.parameter is None and (self.law or self.where is not None):
            raise ValueError("law and where go with parameter")
        if self.law and self.where:
            raise ValueError("a group has a life law and no constant rate: remove law or where")
        return self

    @property
    def is_reference(self) -> bool:
        return self.parameter is not None or self.catalogue is not None

    @property
    def uses(self) -> dict[str, float]:
        """By basis."""
        given = {"hours": self.over, "cycles": self.cycles, "demands": self.demands}
        return {basis: amount for basis, amount in given.items() if amount is not None}
