"""Series and m-of-n redundancy, worked in cumulative hazard, -ln R, to keep digits near 0 and 1."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from orbitrel.distributions import Floats
from orbitrel.predictions.context import Context
from orbitrel.predictions.mission.parts import Part, RateSource
from orbitrel.predictions.mission.rates import Rates, Treatment, rates_of
from orbitrel.predictions.quantities import RateUnit

_TINY = 1e-300


def _redundant(hazard: Floats, needed: int, units: int) -> Floats:
    """-ln of the binomial chance that at least `needed` of `units` work."""
    if needed == units:
        return units * hazard
    works, fails = np.exp(-hazard), -np.expm1(-hazard)
    terms = [float(math.comb(units, k)) * works**k * fails ** (units - k) for k in range(units + 1)]
    failure, success = np.sum(terms[:needed], axis=0), np.sum(terms[needed:], axis=0)
    small, large = -np.log1p(-failure.clip(max=0.5)), -np.log(success.clip(_TINY))
    return np.asarray(np.where(failure < 0.5, small, large))


@dataclass(frozen=True, eq=False)
class Group:
    """A `Part` with its rates read. A unit is its plain parts, summed, in series with `groups`."""

    name: str
    rates: Rates
    groups: tuple["Group", ...] = ()
    quantity: int = 1
    units: int = 1
    needed: int = 1

    @property
    def is_plain(self) -> bool:
        return self.needed == self.units and not self.groups

    def unit_hazard(self, of_rates: Callable[[Rates], Floats]) -> Floats:
        return sum((group.hazard(of_rates) for group in self.groups), of_rates(self.rates))

    def hazard(self, of_rates: Callable[[Rates], Floats]) -> Floats:
        return self.quantity * _redundant(self.unit_hazard(of_rates), self.needed, self.units)


def in_series(groups: list[Group]) -> tuple[Rates, tuple[Group, ...]]:
    """The summed rates of those without redundancy, and the others."""
    rates = Rates.none()
    for group in groups:
        if group.is_plain:
            rates = rates.plus(group.rates, group.quantity * group.units)
    return rates, tuple(group for group in groups if not group.is_plain)


@dataclass(frozen=True)
class Inherited:
    """What a part takes from the segment or model that holds it."""

    unit: RateUnit | None
    source: RateSource | None
    usage: float = 1.0
    path: tuple[str, ...] = ()


@dataclass
class PartsReader:
    context: Context
    treatments: list[tuple[str, Treatment]] = field(default_factory=list)

    def groups(self, parts: tuple[Part, ...], outer: Inherited, key: str) -> list[Group]:
        return [self._group(part, outer, f"{key}.{place}") for place, part in enumerate(parts)]

    def _group(self, part: Part, outer: Inherited, key: str) -> Group:
        own = Inherited(
            part.rate_unit or outer.unit,
            part.rate_source or outer.source,
            part.usage * outer.usage,
            (*outer.path, part.name),
        )
        if part.parts:
            rates, groups = in_series(self.groups(part.parts, own, f"{key}.parts"))
        else:
            operating, treatment = rates_of(self.context, part, own.unit, own.source, key)
            self.treatments.append((" / ".join(own.path), treatment))
            rates, groups = Rates.none().plus(operating, own.usage), ()
        return Group(part.name, rates, groups, part.quantity, part.units, part.needed)
