"""A segment or part, as a model file writes it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from orbitrel.predictions.lives import WearOut
from orbitrel.predictions.names import require_distinct_names
from orbitrel.predictions.quantities import Count, Duration, Fraction, Label, Quantity, RateUnit
from orbitrel.settings import Strict

RateSource = Literal["handbook", "test", "orbit"]
PositiveDuration = Annotated[Duration, Field(gt=0)]


class Part(Strict):
    """`quantity` groups in series, each of `units` active units of which `needed` must work.

    A unit has a rate, or a reliability at a time, or is a series of other parts. It may wear
    out besides.
    """

    name: str = Field(min_length=1)
    rate: Quantity | None = None
    reliability: Quantity | None = None
    at: PositiveDuration | None = None
    parts: tuple["Part", ...] = ()
    wear_out: WearOut | None = None
    rate_unit: RateUnit | None = None
    rate_source: RateSource | None = None
    quantity: Annotated[Count, Field(le=10**9)] = 1
    units: Annotated[Count, Field(le=200)] = 1
    needed: Count = 1
    duty_cycle: Fraction = 1.0
    dormant_factor: Fraction = 0.0
    # For a spacecraft in flight: what the installations call it.
    component: Label | None = None
    unit_id: Label | None = None

    @model_validator(mode="after")
    def _one_unit(self) -> Self:
        require_distinct_names(parts=self.parts)
        given = sum((self.rate is not None, self.reliability is not None, bool(self.parts)))
        if given > 1 or not (given or self.wear_out):
            raise ValueError("give exactly one of rate, reliability and parts")
        if (self.reliability is None) != (self.at is None):
            raise ValueError('reliability and at go together, as in at = "5 years"')
        if self.reliability and self.reliability.is_reference:
            raise ValueError("give a parameter or catalogue code as rate, not as reliability")
        if self.rate_unit and (self.reliability or (self.rate and self.rate.is_reference)):
            raise ValueError("remove rate_unit: it is the unit of a rate written in the model")
        return self

    @model_validator(mode="after")
    def _redundancy(self) -> Self:
        given = self.model_fields_set
        if ("needed" in given and "units" not in given) or (
            self.units > 1 and "needed" not in given
        ):
            raise ValueError(
                "units and needed go together: for 3 of 4, write units = 4 and needed = 3. "
                "quantity counts parts that must all work"
            )
        if self.needed > self.units:
            raise ValueError(f"needed is {self.needed}, but there are only {self.units} units")
        if self.unit_id and self.units * self.quantity > 1:
            raise ValueError("unit_id names one unit: remove it, or units and quantity")
        if "dormant_factor" in given and "duty_cycle" not in given:
            raise ValueError("dormant_factor needs duty_cycle")
        return self

    @property
    def usage(self) -> float:
        """The mean rate over the calendar, as a part of the operating rate."""
        return self.duty_cycle + (1 - self.duty_cycle) * self.dormant_factor
