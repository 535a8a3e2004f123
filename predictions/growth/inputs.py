"""The tables of a growth model file."""

import math
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from orbitrel.errors import did_you_mean
from orbitrel.predictions.quantities import Amount, Count, Duration, Fraction, Positive, Quantity
from orbitrel.settings import Strict
from orbitrel.vocabulary import term_for, terms

Bounded = Annotated[Amount, Field(le=1e15)]
Price = Annotated[Positive, Field(ge=1e-15, le=1e15)]
Span = Annotated[Duration, Field(gt=0)]


def _exclusion(word: object) -> str:
    reasons = [reason for reason in terms("exclusion") if reason != "none"]
    if (reason := term_for("exclusion", str(word))) not in reasons:
        hint = did_you_mean(str(word), reasons) or f" They are {', '.join(reasons)}."
        raise ValueError(f"'{word}' is not a reason for exclusion.{hint}")
    return str(reason)


class Equation(Strict):
    """The defaults are SNAP 10A's."""

    initial_failures_per_year: Quantity = Quantity(value=3.0)
    mtbf_growth: Bounded = 1 / 3
    initial_launch_reliability: Quantity = Quantity(value=math.exp(-1))
    launch_growth: Bounded = 1 / 6


class Weights(Strict):
    """What experience in space teaches, against the same on the ground."""

    flight_test: Fraction = 0.25
    operation: Fraction = 0.04
    operational_launch: Fraction = 0.5


class Subsystem(Strict):
    name: str
    share: Annotated[Fraction, Field(gt=0, lt=1)] | None = None
    failures_per_year: Quantity | None = None
    test_cost_per_year: Price | None = None

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        if (self.share is None) == (self.failures_per_year is None):
            raise ValueError("give either share or failures_per_year")
        return self


class Programme(Strict):
    """Lists of effort have a number for each period; the last two, one for each year of service."""

    name: str
    cost: Bounded | None = None
    systems_on_test: tuple[Bounded, ...] = ()
    subsystems_on_test: dict[str, tuple[Bounded, ...]] = Field(default_factory=dict)
    on_flight_test: tuple[Bounded, ...] = ()
    in_operation: tuple[Bounded, ...] = ()
    launch_tests: tuple[Bounded, ...] = ()
    operational_launches: tuple[Bounded, ...] = ()
    service_failures_per_year: tuple[Quantity, ...] = ()
    service_launch_reliability: tuple[Quantity, ...] = ()

    @property
    def life_effort(self) -> dict[str, tuple[float, ...]]:
        """The lists that are given, by key."""
        lists = {k: getattr(self, k) for k in ("systems_on_test", "on_flight_test", "in_operation")}
        lists |= {f"subsystems_on_test.{name}": v for name, v in self.subsystems_on_test.items()}
        return {key: values for key, values in lists.items() if values}

    @property
    def launch_effort(self) -> dict[str, tuple[float, ...]]:
        keys = ("launch_tests", "operational_launches")
        return {key: getattr(self, key) for key in keys if getattr(self, key)}


class Network(Strict):
    satellites: Count
    years: Annotated[Count, Field(le=100)]
    launch_cost: Price
    orbit_reliability: Quantity
    payload_launch_reliability: Quantity
    payload_failures_per_year: Quantity
    life: Span | None = None
    starts_after: Duration | None = None
    production_lag: Duration = 0.0


class Tracking(Strict):
    component: str
    programme: str | None = None
    test_types: tuple[str, ...] = ()
    # Growth consists of failures that were found and then corrected.
    counted_exclusions: tuple[Annotated[str, BeforeValidator(_exclusion)], ...] = ("corrected",)
    consecutive: bool = False
