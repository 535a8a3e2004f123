"""A unit's life, as every kind of model takes it: a rate or a life law, and wear-out on top."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator
from scipy.special import log_ndtr

from orbitrel.distributions import Floats
from orbitrel.life_law import Draws, weibull_hazard
from orbitrel.predictions.context import Context, ModelError
from orbitrel.predictions.laws import MeanRate, ReadLaw
from orbitrel.predictions.quantities import Positive, Quantity, RateUnit, hours_of
from orbitrel.predictions.uncertain import Uncertain
from orbitrel.settings import Strict
from orbitrel.wear_out import MARGIN, VARIATION

_CYCLES = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)\s*cycles?\s*", re.IGNORECASE)


def _age(text: object) -> tuple[float, str]:
    parts = _CYCLES.fullmatch(text) if isinstance(text, str) else None
    amount, basis = (float(parts[1]), "cycles") if parts else (hours_of(text), "hours")
    if not amount:
        raise ValueError("this must be above 0")
    return amount, basis


Age = Annotated[tuple[float, str], BeforeValidator(_age)]  # In hours or cycles, and which.


class WearOut(Strict):
    """A Weibull, or the normal life that the draft ECSS-Q-HB-30-02A takes from a qualified life."""

    shape: Annotated[Positive, Field(le=1000)] | None = None
    scale: Age | None = None
    qualified_life: Age | None = None
    margin: Annotated[float, Field(ge=0, le=10, strict=True)] = MARGIN
    variation: Annotated[Positive, Field(lt=1)] = VARIATION

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if not (self.shape is None) == (self.scale is None) == (self.qualified_life is not None):
            raise ValueError('give shape and scale, or else qualified_life = "10 years"')
        if self.scale and {"margin", "variation"} & self.model_fields_set:
            raise ValueError("margin and variation go with qualified_life")
        if self.margin * self.variation >= 1:
            raise ValueError("margin times variation must be below 1")
        return self

    @property
    def _life(self) -> tuple[float, str]:
        return self.scale or self.qualified_life or (1.0, "hours")

    @property
    def basis(self) -> str:
        return self._life[1]

    def hazard(self, age: float | Floats) -> Floats:
        if self.shape:
            return weibull_hazard(age, self.shape, self._life[0])
        mean = self._life[0] / (1 - self.margin * self.variation)
        # Given that it works at age 0, which a normal leaves slightly open.
        scores = np.maximum((1 - np.asarray(age) / mean) / self.variation, -1e100)
        return np.asarray(log_ndtr(1 / self.variation) - log_ndtr(scores))


@dataclass(frozen=True, eq=False)
class Ageing:
    """A life law as one lot draws it. `factor` multiplies its hazard."""

    read: ReadLaw
    stream: str
    factor: float
    context: Context

    @cached_property
    def draws(self) -> Draws:
        return self.read.at(self.context.places(self.stream))

    def mean_rate(self, age: float) -> MeanRate:
        self.read.reach = max(self.read.reach, age)
        return MeanRate(self.read, age)


@dataclass(frozen=True, eq=False)
class UnitLife:
    """In hours of operation or in cycles. `rate` is constant, and 0 if there is a law."""

    rate: Uncertain
    law: Ageing | None = None
    wear_out: WearOut | None = None

    @property
    def ages(self) -> bool:
        return bool(self.law or self.wear_out)

    def worn(self, age: float | Floats) -> Floats:
        return self.wear_out.hazard(age) if self.wear_out else np.zeros(())

    def ageing(self, age: float | Floats) -> Floats:
        """Draws of the cumulative hazard, without the constant rate's."""
        own = self.law.factor * self.law.draws.hazard(age) if self.law else np.zeros(1)
        return own + self.worn(age) if self.wear_out else own

    def hazard(self, age: float | Floats) -> Floats:
        return self.ageing(age) if self.law else self.rate.draws * age + self.ageing(age)

    def mean_hazard(self, age: float) -> float:
        own = self.law.factor * self.law.read.mean_hazard(age) if self.law else 0.0
        return self.rate.mean * age + own + float(self.worn(age))


def unit_life(
    context: Context,
    rate: Quantity | None,
    wear_out: WearOut | None,
    key: str,
    *,
    basis: str = "hours",
    unit: RateUnit | None = None,
    lot: str | None = None,
) -> UnitLife:
    """`key` is the rate's place in the model."""
    owner = key.rpartition(".")[0]
    if wear_out and wear_out.basis != basis:
        raise ModelError(
            f"{owner}.wear_out", f"its rate is in {basis}, so give this life in {basis} too."
        )
    if rate is None:
        return UnitLife(Uncertain.fixed(0.0), None, wear_out)
    if rate.uses:
        raise ModelError(key, "this is a rate, so remove over, cycles or demands.")
    if (read := context.ageing_law(rate, basis, key)) is None:
        if basis == "cycles":
            return UnitLife(context.rate(rate, key, "cycles", lot), None, wear_out)
        return UnitLife(context.hourly_rate(rate, unit, key, lot), None, wear_out)
    if wear_out and read.published.about["shape_lower"] > 1:
        context.warn(
            f"{owner}.wear_out: the life law of {read.name} has wear-out already, so this may "
            "count it twice."
        )
    law = Ageing(read, context.stream_of(read, lot or rate.lot), rate.factor or 1.0, context)
    return UnitLife(Uncertain.fixed(0.0), law, wear_out)
