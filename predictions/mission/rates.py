"""A part's failure rate, sorted by what it already accounts for.

The report's corrections are for handbook rates, which are pessimistic. A rate that rests on
evidence is not, and one from orbit already holds the design and environment failures.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orbitrel.distributions import Floats
from orbitrel.predictions.context import Context, ModelError
from orbitrel.predictions.lives import UnitLife, unit_life
from orbitrel.predictions.mission.factors import MATCHED_YEARS
from orbitrel.predictions.mission.parts import Part, RateSource
from orbitrel.predictions.quantities import Quantity, RateUnit
from orbitrel.predictions.uncertain import Uncertain
from orbitrel.units import HOURS_PER_YEAR

_MOST_PER_YEAR = 1e9


@dataclass(frozen=True, eq=False)
class AgeingParts:
    """So many parts whose hazard changes with age. Each runs for `usage` of the time.

    `untried` is the share of a life law that is not from orbit, and so lacks the mission term.
    """

    life: UnitLife
    usage: float
    untried: float
    count: float = 1.0

    def hours(self, years: float | Floats) -> float | Floats:
        return years * self.usage * HOURS_PER_YEAR

    @cached_property
    def first_term(self) -> tuple[Floats, Floats]:
        """Draws of its yearly rate up to the matched age, wear-out apart, and of its shape."""
        assert self.life.law
        draws = self.life.law.draws
        hazard = self.life.law.factor * draws.random_hazard(self.hours(MATCHED_YEARS))
        return self.count * self.untried * hazard / MATCHED_YEARS, draws.shape


@dataclass(frozen=True, eq=False)
class Rates:
    """Draws of constant failures per year, by source, and what ages. Parts in series add."""

    handbook: Floats
    test: Floats
    orbit: Floats
    ageing: tuple[AgeingParts, ...] = ()

    @classmethod
    def none(cls) -> "Rates":
        return cls(np.zeros(1), np.zeros(1), np.zeros(1))

    @property
    def total(self) -> Floats:
        return self.handbook + self.test + self.orbit

    def plus(self, other: "Rates", times: float) -> "Rates":
        return Rates(
            self.handbook + times * other.handbook,
            self.test + times * other.test,
            self.orbit + times * other.orbit,
            (*self.ageing, *(replace(each, count=each.count * times) for each in other.ageing)),
        )

    def aged(self, years: float | Floats) -> Floats:
        """The cumulative hazard of what ages."""
        hazards = (each.count * each.life.ageing(each.hours(years)) for each in self.ageing)
        return sum(hazards, np.zeros(1))


@dataclass(frozen=True)
class Treatment:
    """How one rate was taken. `orbit_weight` is the part of it that gets no mission term."""

    source: RateSource
    orbit_weight: float
    per_year: float  # Of a life law, in the first year.
    is_law: bool = False

    @property
    def source_in_words(self) -> str:
        return "test and orbit" if 0 < self.orbit_weight < 1 else self.source


def _orbit_weight(context: Context, quantity: Quantity) -> float:
    """The weight of the orbit evidence in a posterior mean.

    One more failure moves the mean by variance / mean, so the rate seen in orbit has a weight of
    that times the hours in orbit. The mission term thus fades as orbit evidence grows, and does
    not vanish with the first hour of it.
    """
    if quantity.parameter is None:
        return 0.0
    [row] = [row for row in context.release.rows_of(quantity.parameter) if row["basis"] == "hours"]
    if not (hours := row.get("orbit_exposure")):
        return 0.0
    # beta is mean / variance, whatever the posterior's family.
    weight = hours / max(row["beta"], row["exposure"], row.get("effective_exposure") or 0)
    return 1.0 if weight > 1 - 1e-9 else float(weight)


def _warn_of_evidence(context: Context, component: str, key: str) -> None:
    rows = context.release.rows_of(component)
    if any(row["basis"] == "hours" and row.get("exposure") for row in rows):
        context.warn(
            f'{key}: {component} rests on evidence, but rate_source = "handbook" lowers it as '
            "if it were a pessimistic handbook rate. That flatters the result."
        )


def _life(context: Context, part: Part, unit: RateUnit | None, key: str) -> UnitLife:
    if part.reliability is None:
        return unit_life(context, part.rate, None, f"{key}.rate", unit=unit)
    assert part.at is not None
    reliability = context.probability(part.reliability, f"{key}.reliability", of="success")
    if not reliability.draws.all():
        raise ModelError(f"{key}.reliability", "this must be above 0.")
    return UnitLife(reliability.mapped(lambda r: 0.0 - np.log(r)).times(1 / part.at))


def wearing(context: Context, part: Part, usage: float, key: str) -> Rates:
    """The part's own `wear_out`, which no procedure corrects."""
    if part.wear_out is None:
        return Rates.none()
    life = unit_life(context, None, part.wear_out, f"{key}.rate")
    if part.rate:  # For its warning that the law wears out too.
        unit_life(context, part.rate, part.wear_out, f"{key}.rate", unit="per hour")
    return replace(Rates.none(), ageing=(AgeingParts(life, usage, 0.0),))


def rates_of(
    context: Context,
    part: Part,
    unit: RateUnit | None,
    source: RateSource | None,
    usage: float,
    key: str,
) -> tuple[Rates, Treatment]:
    """Of one unit, over the calendar. `source` is None unless the model sets it."""
    life = _life(context, part, unit, key)
    if life.law:
        weight = (
            life.law.read.published.about["orbit_weight"] if source is None else source == "orbit"
        )
        weight = 1.0 if weight > 1 - 1e-6 else float(weight)
        treatment = Treatment(
            "orbit" if weight == 1 else "test", weight, life.mean_hazard(HOURS_PER_YEAR), True
        )
        return replace(Rates.none(), ageing=(AgeingParts(life, usage, 1 - weight),)), treatment
    rates, treatment = _constant(context, part, life.rate.times(HOURS_PER_YEAR), source, key)
    return Rates.none().plus(rates, usage), treatment


def _constant(
    context: Context, part: Part, yearly: Uncertain, source: RateSource | None, key: str
) -> tuple[Rates, Treatment]:
    if not yearly.mean <= _MOST_PER_YEAR:
        raise ModelError(key, f"{yearly.mean:g} failures a year cannot be meant. Check the unit.")
    weight = float(source == "orbit")
    if source is None:
        if part.rate is None:
            weight = 1.0
        elif part.rate.is_reference or part.rate.gamma or part.rate.upper_60:
            weight = _orbit_weight(context, part.rate)
        else:
            source = "handbook"
    none = np.zeros(1)
    if source == "handbook":
        if part.rate and part.rate.parameter:
            _warn_of_evidence(context, part.rate.parameter, key)
        elif part.rate_source is None and (part.rate is None or part.rate.gamma):
            context.warn(
                f'{key}: {part.name} inherits rate_source = "handbook", which takes its figure as '
                "pessimistic and improves it. Give it a rate_source of its own."
            )
        return Rates(yearly.draws, none, none), Treatment(source, 0.0, yearly.mean)
    rates = Rates(none, yearly.draws * (1 - weight), yearly.draws * weight)
    return rates, Treatment("orbit" if weight == 1 else "test", weight, yearly.mean)
