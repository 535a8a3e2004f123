"""Equipment, and its estimates from test data (NASA TN D-1558, "Estimation models")."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from orbitrel.distributions import Beta, Gamma
from orbitrel.errors import did_you_mean
from orbitrel.predictions.context import Context, ModelError
from orbitrel.predictions.lives import WearOut, unit_life
from orbitrel.predictions.phased.laws import AgeingLife, Law, Life, Trial
from orbitrel.predictions.phased.timeline import Period, Phase, RateFactor
from orbitrel.predictions.quantities import Count, Duration, Fraction, Quantity, RateUnit
from orbitrel.predictions.reliance import Use
from orbitrel.predictions.uncertain import Uncertain
from orbitrel.settings import Strict

_MOST_PER_HOUR = 1e9
_FORMS = ("rate", "reliability", "failure_probability", "failures", "reliability_through", "like")


@dataclass(frozen=True, eq=False)
class Item:
    """Equipment or a crew action, with its numbers read.

    `point` is the report's point estimate. `exposure` is what a period adds to a life's.
    `drawn` is the rate or the chance of failure, where the law is of that.
    """

    law: Law
    point: Law
    exposure: Callable[[Period], float] | None = None
    is_continuing: bool = False
    drawn: Uncertain | None = None

    def chance(self, phases: Sequence[Phase]) -> float:
        """Of failure by the end of these, at mean inputs."""
        exposure = sum(map(self.exposure, phases)) if self.exposure else 1.0
        return float(self.law.at_mean().between(0.0, exposure, slice(None))[0])


def trial(context: Context, reliability: Quantity, key: str) -> Trial:
    if reliability.is_reference:
        return Trial.failing(context.probability(reliability, key).draws)
    works = context.probability(reliability, key, of="success").draws
    return Trial(works, 1 - works)


class Equipment(Strict):
    rate: Quantity | None = None
    rate_unit: RateUnit | None = None
    reliability: Quantity | None = None
    failure_probability: Quantity | None = None
    failures: Annotated[int, Field(ge=0, le=10**12, strict=True)] | None = None
    tested_for: Annotated[Duration, Field(gt=0)] | None = None
    trials: Annotated[Count, Field(le=10**12)] | None = None
    reliability_through: dict[str, Annotated[Fraction, Field(gt=0)]] | None = None
    like: str | None = None
    wear_out: WearOut | None = None
    rate_factors: dict[str, RateFactor] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _a_table(cls, given: object) -> object:
        if not isinstance(given, dict | Equipment):
            raise ValueError("say what this is, as in { rate = 1e-4 } or { reliability = 0.99 }")
        return given

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = sum(getattr(self, form) is not None for form in _FORMS)
        if given > 1 or not (given or self.wear_out):
            raise ValueError(f"give exactly one of {', '.join(_FORMS)}")
        if self.wear_out and given and self.rate is None and self.tested_for is None:
            raise ValueError("wear_out goes with rate or tested_for, or alone")
        if bool(self.tested_for) + bool(self.trials) != (self.failures is not None):
            raise ValueError("failures goes with either tested_for or trials")
        if self.trials and (self.failures or 0) > self.trials:
            raise ValueError("there are more failures than trials")
        if self.rate_unit and (self.rate is None or self.rate.is_reference):
            raise ValueError("remove rate_unit: it is the unit of a rate written in the model")
        if self.rate_factors and not (self.rate or self.tested_for or self.wear_out):
            raise ValueError("rate_factors needs rate or tested_for")
        return self

    def _hours_in(self, period: Period) -> float:
        return period.duration * self.rate_factors.get(period.name, period.rate_factor)

    def use(self, phases: Sequence[Phase], key: str) -> Use | None:
        """Of what it refers to, in a mission that succeeds."""
        if self.rate:
            return Use(self.rate, "hours", sum(map(self._hours_in, phases)), f"{key}.rate")
        name = "reliability" if self.reliability else "failure_probability"
        quantity = self.reliability or self.failure_probability
        return Use.of_probability(quantity, f"{key}.{name}") if quantity else None

    def item(
        self, context: Context, unit: RateUnit | None, phases: Sequence[Phase], key: str
    ) -> Item:
        if self.reliability_through is not None:
            unit_rate = Life(np.ones(1))
            hazards = _hazards(self.reliability_through, phases, f"{key}.reliability_through")
            return Item(unit_rate, unit_rate, hazards)
        failures = self.failures or 0
        if self.rate or self.tested_for or self.wear_out:
            life = unit_life(
                context, self.rate, self.wear_out, f"{key}.rate", unit=self.rate_unit or unit
            )
            if self.tested_for:
                # Its mean is the reciprocal of the report's mean time to failure, T / (r + 1).
                life = replace(life, rate=context.draw(Gamma(failures + 1, self.tested_for), key))
            if life.law:
                life.law.mean_rate(sum(map(self._hours_in, phases)))
            if life.ages:
                return Item(ageing := AgeingLife.of(life), ageing.at_mean(), self._hours_in)
            rate = life.rate
            if not rate.mean <= _MOST_PER_HOUR:
                raise ModelError(key, f"{rate.mean:g} failures an hour cannot be meant.")
            return Item(Life(rate.draws), Life(np.array([rate.mean])), self._hours_in, drawn=rate)
        if self.trials:
            # The report's k / n calls a device perfect after one good trial; Jeffreys's does not.
            fails = context.draw(Beta(failures + 0.5, self.trials - failures + 0.5), key)
            point = np.array([failures / self.trials])
            return Item(Trial.failing(fails.draws), Trial.failing(point), drawn=fails)
        if self.failure_probability:
            fails = context.probability(self.failure_probability, f"{key}.failure_probability")
        else:
            assert self.reliability is not None
            if not self.reliability.is_reference:
                law = trial(context, self.reliability, f"{key}.reliability")
                return Item(law, law.at_mean())
            fails = context.probability(self.reliability, f"{key}.reliability")
        return Item(Trial.failing(fails.draws), Trial.failing(np.array([fails.mean])), drawn=fails)


def _hazards(
    through: dict[str, float], phases: Sequence[Phase], key: str
) -> Callable[[Period], float]:
    """A constant rate between the phases given, and their mean rate afterwards and in aborts.

    Like any other, that rate is multiplied by each period's `rate_factor`.
    """
    names = [phase.name for phase in phases]
    for name in through:
        if name not in names:
            raise ModelError(key, f"'{name}' is not a phase.{did_you_mean(name, names)}")
    added: dict[str, float] = {}
    waiting: list[Phase] = []
    hazard = hours = 0.0
    for phase in phases:
        waiting.append(phase)
        if phase.name in through:
            rise = -math.log(through[phase.name]) - hazard
            if rise < -1e-15:
                raise ModelError(key, f"it rises in '{phase.name}', but nothing is repaired.")
            span = sum(each.stressed_hours for each in waiting)
            for each in waiting:
                share = each.stressed_hours / span if span else each is phase
                added[each.name] = max(rise, 0) * share
            hazard, hours, waiting = hazard + rise, hours + span, []
    if not hours:
        raise ModelError(
            key,
            "give the reliability through a phase with a duration and rate_factor above 0.",
        )
    return lambda period: added.get(period.name, hazard / hours * period.stressed_hours)
