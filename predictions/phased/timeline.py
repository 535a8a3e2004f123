"""Phases and abort sequences, as a model file writes them."""

from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from orbitrel.predictions.quantities import Amount, Duration
from orbitrel.settings import Strict

_MOST_PERIODS = 100

Needs = Annotated[
    tuple[str, ...], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
]
RateFactor = Annotated[Amount, Field(le=1e9)]


class Period(Strict):
    """A step of an abort, or a phase. All of `needs` must hold at its end."""

    name: str = Field(min_length=1)
    duration: Annotated[Duration, Field(le=1e9)]
    needs: Needs
    rate_factor: RateFactor = 1.0

    @property
    def stressed_hours(self) -> float:
        return self.duration * self.rate_factor


class Phase(Period):
    abort: str | None = None


def some_periods(periods: tuple[Period, ...]) -> tuple[Period, ...]:
    if not 1 <= len(periods) <= _MOST_PERIODS:
        raise ValueError(f"give from 1 to {_MOST_PERIODS}")
    return periods


class Abort(Strict):
    """It starts at the end of the phase that fails, if `needs` hold then."""

    needs: Needs = ()
    steps: Annotated[tuple[Period, ...], AfterValidator(some_periods)]
