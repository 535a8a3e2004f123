"""A part's failure rate, sorted by what it already accounts for.

The report's corrections are for handbook rates, which are pessimistic. A rate that rests on
evidence is not, and one from orbit already holds the design and environment failures.
"""

from dataclasses import dataclass

import numpy as np

from orbitrel.distributions import Floats
from orbitrel.predictions.context import Context, ModelError, Uncertain
from orbitrel.predictions.mission.parts import Part, RateSource
from orbitrel.predictions.quantities import Quantity, RateUnit
from orbitrel.units import HOURS_PER_YEAR

_MOST_PER_YEAR = 1e9


@dataclass(frozen=True, eq=False)
class Rates:
    """Draws of failures per year, by source. Those of parts in series add."""

    handbook: Floats
    test: Floats
    orbit: Floats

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
        )


@dataclass(frozen=True)
class Treatment:
    """How one rate was taken. `orbit_weight` is the part of it that gets no mission term."""

    source: RateSource
    orbit_weight: float
    per_year: float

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


def _hourly(context: Context, part: Part, unit: RateUnit | None, key: str) -> Uncertain:
    if part.rate is not None:
        return context.hourly_rate(part.rate, unit, f"{key}.rate")
    assert part.reliability is not None and part.at is not None
    reliability = context.probability(part.reliability, f"{key}.reliability", of="success")
    if not reliability.draws.all():
        raise ModelError(f"{key}.reliability", "this must be above 0.")
    return reliability.mapped(lambda r: 0.0 - np.log(r)).times(1 / part.at)


def rates_of(
    context: Context, part: Part, unit: RateUnit | None, source: RateSource | None, key: str
) -> tuple[Rates, Treatment]:
    """Of one operating unit. `source` is None unless the model sets it."""
    yearly = _hourly(context, part, unit, key).times(HOURS_PER_YEAR)
    if not yearly.mean <= _MOST_PER_YEAR:
        raise ModelError(key, f"{yearly.mean:g} failures a year cannot be meant. Check the unit.")
    weight = float(source == "orbit")
    if source is None:
        if part.rate is None:
            weight = 1.0
        elif part.rate.is_reference or part.rate.gamma:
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
