"""Phases and abort sequences, as a model file writes them."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from orbitrel.predictions.quantities import Amount, Duration
from orbitrel.settings import Strict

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


class Phase(Period):
    abort: str | None = None


class Abort(Strict):
    """It starts at the end of the phase that fails, if `needs` hold then."""

    needs: Needs = ()
    steps: tuple[Period, ...] = Field(min_length=1, max_length=100)
