"""Series and m-of-n redundancy, worked in cumulative hazard, -ln R, to keep digits near 0 and 1."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from orbitrel.distributions import Floats
from orbitrel.predictions.context import Context
from orbitrel.predictions.mission.parts import Part, RateSource
from orbitrel.predictions.mission.rates import Rates, Treatment, rates_of, wearing
from orbitrel.predictions.quantities import RateUnit
from orbitrel.predictions.reliance import Node, Use

_TINY = 1e-300


def redundant(hazard: Floats, needed: int, units: int) -> Floats:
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
        return self.quantity * redundant(self.unit_hazard(of_rates), self.needed, self.units)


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

    def below(self, part: Part) -> "Inherited":
        return Inherited(
            part.rate_unit or self.unit,
            part.rate_source or self.source,
            part.usage * self.usage,
            (*self.path, part.name),
        )


def _as_read(part: Part, own: Inherited) -> Part:
    """The report's corrections for a handbook are those of a constant rate."""
    if own.source == "handbook" and part.rate and part.rate.parameter and not part.rate.where:
        return part.model_copy(update={"rate": part.rate.model_copy(update={"law": "constant"})})
    return part


def outline(
    lists: Mapping[str, tuple[Part, ...]], top: Inherited, hours: float
) -> tuple[dict[str, Node], dict[str, Use]]:
    """The system's logic, and each rate's use. A unit goes by its part's key."""
    nodes, uses = dict[str, Node](), dict[str, Use]()

    def add(parts: tuple[Part, ...], outer: Inherited, prefix: str) -> Iterator[str]:
        for place, given in enumerate(parts):
            key, part = f"{prefix}.{place}", _as_read(given, own := outer.below(given))
            if part.rate:
                uses[key] = Use(part.rate, "hours", hours * own.usage, f"{key}.rate")
            nodes[f"{key} unit"] = Node(1, (key, *add(part.parts, own, f"{key}.parts")))
            nodes[f"{key} set"] = Node(part.units - part.needed + 1, (f"{key} unit",), part.units)
            nodes[f"{key} all"] = Node(1, (f"{key} set",), part.quantity)
            yield f"{key} all"

    nodes["system"] = Node(
        1, tuple(n for key, parts in lists.items() for n in add(parts, top, key))
    )
    return nodes, uses


@dataclass
class PartsReader:
    """`units` has, by key, each part's own rates without those of its parts."""

    context: Context
    treatments: list[tuple[str, Treatment]] = field(default_factory=list)
    units: dict[str, Rates] = field(default_factory=dict)

    def groups(self, parts: tuple[Part, ...], outer: Inherited, key: str) -> list[Group]:
        return [self._group(part, outer, f"{key}.{place}") for place, part in enumerate(parts)]

    def _group(self, part: Part, outer: Inherited, key: str) -> Group:
        part = _as_read(part, own := outer.below(part))
        rates = wearing(self.context, part, own.usage, key)
        if part.rate or part.reliability:
            found, treatment = rates_of(self.context, part, own.unit, own.source, own.usage, key)
            self.treatments.append((" / ".join(own.path), treatment))
            rates = rates.plus(found, 1)
        self.units[key] = rates
        inner, groups = in_series(self.groups(part.parts, own, f"{key}.parts"))
        return Group(
            part.name, rates.plus(inner, 1), groups, part.quantity, part.units, part.needed
        )
