"""Tables and notes that say what was done with a mission model's inputs."""

from collections.abc import Callable, Iterator

import numpy as np

from orbitrel.distributions import Floats
from orbitrel.predictions.mission.factors import Factors
from orbitrel.predictions.mission.procedures import PESSIMISM, Procedures
from orbitrel.predictions.mission.rates import Rates, Treatment
from orbitrel.predictions.mission.structure import Group
from orbitrel.predictions.mission.weibull import Law
from orbitrel.predictions.results import Cell, Table


def segments_table(
    groups: list[Group],
    procedures: Procedures | None,
    of_rates: Callable[[Rates], Floats],
    years: float,
) -> Table:
    """M is given only if `procedures` is, and rates only for a unit without inner redundancy."""
    rows: list[list[Cell]] = []
    for group in groups:
        parts_rate = float(procedures.parts_rate(group.rates).mean()) if procedures else None
        aged = -np.log(max(np.exp(-group.rates.aged(years)).mean(), 1e-300)) / (years or 1)
        rates: list[Cell] = [float(group.rates.total.mean() + aged), parts_rate or None]
        rows.append(
            [
                *(group.name, group.quantity, f"{group.needed} of {group.units}"),
                *([None, None] if group.groups else rates),
                float(np.exp(-group.unit_hazard(of_rates)).mean()),
                float(np.exp(-group.hazard(of_rates)).mean()),
            ]
        )
    return Table(
        "segments",
        f"Segments at {years:.6g} year{'' if years == 1 else 's'}, least reliable first. "
        "Rates are for one unit, per year",
        ("name", "quantity", "needed", "rate", "parts_rate", "unit_reliability", "reliability"),
        sorted(rows, key=lambda row: float(row[-1] or 0)),
        shown=20,
    )


def rates_table(treatments: list[tuple[str, Treatment]]) -> Table:
    """Printed only where the notes leave it open which rate was taken in which way."""
    rows = [(name, t.per_year, t.source_in_words, t.orbit_weight or None) for name, t in treatments]
    is_plain = all(t.source == "handbook" for _, t in treatments)
    columns = ("part", "rate_per_year", "rate_source", "orbit_weight")
    return Table("rates", "How each rate was taken", columns, rows, shown=0 if is_plain else 20)


def factors_table(mission_type: str, factors: Factors) -> Table:
    row = (mission_type, factors.source, factors.b, factors.early_share, factors.ma, factors.events)
    columns = ("mission_type", "source", "b", "early_share", "ma", "events")
    return Table("factors", "Factors of the mission term", columns, [row])


def weibull_table(laws: dict[str, Law]) -> Table:
    return Table(
        "weibull",
        "Single-term Weibull: R = exp(-t^b / a), with t in years",
        ("name", "b", "a", "scale_years"),
        [(name, *law.parameters) for name, law in laws.items()],
        shown=20,
    )


def rate_notes(treatments: list[tuple[str, Treatment]], factors: Factors) -> Iterator[str]:
    sources = {treatment.source_in_words for _, treatment in treatments}
    if "handbook" in sources:
        yield (
            f"The primary procedure divides a handbook rate by "
            f"{PESSIMISM / (1 - factors.early_share):.3g}, and adds the mission term for design "
            'and environment failures. For a measured rate, set rate_source = "test" or "orbit".'
        )
    if sources & {"test", "test and orbit"}:
        yield (
            "A test rate is not divided, since it has no handbook pessimism to correct. The "
            "mission term for design and environment failures is added to it."
        )
    if any(t.is_law and t.orbit_weight < 1 for _, t in treatments):
        yield "A life law gets no more of the mission term than it lacks of early failures."
    if any(t.source == "orbit" and not t.is_law for _, t in treatments):
        yield (
            "An orbit rate is used as it stands, as a constant rate: it already includes design "
            "and environment failures."
        )
    if "test and orbit" in sources:
        yield (
            "A rate with some evidence from orbit already includes part of the mission term, so "
            "only (1 - orbit_weight) of that term is added."
        )
