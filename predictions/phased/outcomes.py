"""Mission success, flight safety, and table 1 of NASA TN D-1558."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orbitrel.distributions import Floats
from orbitrel.predictions.phased.timeline import Phase
from orbitrel.predictions.results import Cell, Result, Table

# Each event of table 1, and the one that its conditional probability is given.
_GIVEN = {
    "reached": None,
    "abort_needed": "reached",
    "able_to_abort": "abort_needed",
    "unable_to_abort": "abort_needed",
    "abort_completed": "able_to_abort",
    "abort_failed": "able_to_abort",
    "loss": "reached",
}


def _best(chance: Floats, complement: Floats) -> Floats:
    """Near 1, the small complement is known to more digits."""
    return np.where(complement < 0.5, 1 - complement, chance)


@dataclass(frozen=True, eq=False)
class Outcomes:
    """`rows` are draws of the chance of success, and then of each phase's `Endings`."""

    rows: Floats

    @cached_property
    def totals(self) -> dict[str, Floats]:
        success, safe = self.rows[0], self.rows[3::3].sum(axis=0)
        loss = self.rows[1::3].sum(axis=0) + self.rows[2::3].sum(axis=0)
        return {
            "mission_success": _best(success, safe + loss),
            "flight_safety": _best(success + safe, loss),
            "safe_abort": _best(safe, success + loss),
            "loss": _best(loss, success + safe),
        }

    def by_phase(self) -> Iterator[dict[str, Floats]]:
        for first in range(1, len(self.rows), 3):
            unable, failed, completed = self.rows[first : first + 3]
            later = self.rows[0] + self.rows[first:].sum(axis=0)
            yield {
                "reached": _best(later, self.rows[1:first].sum(axis=0)),
                "abort_needed": unable + failed + completed,
                "able_to_abort": failed + completed,
                "unable_to_abort": unable,
                "abort_completed": completed,
                "abort_failed": failed,
                "loss": unable + failed,
            }


def _bounds(draws: Floats, confidence: float) -> tuple[float | None, float | None]:
    result = Result.of_draws("", draws, confidence, "")
    return result.lower, result.upper


def _conditional(chance: Floats, given: Floats | None, confidence: float) -> tuple[Cell, ...]:
    """A ratio of means, so that the conditional probabilities multiply to the others."""
    if given is None or not given.any():
        return None, None, None
    ratios = (chance[given > 0] / given[given > 0]).clip(max=1)
    return min(float(chance.mean() / given.mean()), 1.0), *_bounds(ratios, confidence)


def phase_tables(outcomes: Outcomes, phases: Sequence[Phase], confidence: float) -> list[Table]:
    """Table 1 in full for JSON, and parts of it that are narrow enough to print."""
    full: list[tuple[Cell, ...]] = []
    joint: list[tuple[Cell, ...]] = []
    conditional: list[tuple[Cell, ...]] = []
    bounded: list[tuple[Cell, ...]] = []
    joint_events = ("reached", "abort_needed", "unable_to_abort", "abort_failed", "abort_completed")
    conditional_events = ("abort_needed", "able_to_abort", "abort_completed")
    for phase, draws in zip(phases, outcomes.by_phase(), strict=True):
        chances = {e: (float(d.mean()), *_bounds(d, confidence)) for e, d in draws.items()}
        ratios = {
            event: _conditional(draws[event], draws[given] if given else None, confidence)
            for event, given in _GIVEN.items()
        }
        full += [(phase.name, e, *chances[e], given, *ratios[e]) for e, given in _GIVEN.items()]
        joint.append((phase.name, *(chances[event][0] for event in joint_events)))
        conditional.append((phase.name, phase.abort, *(ratios[e][0] for e in conditional_events)))
        bounded.append((phase.name, *chances["abort_needed"][1:], *chances["loss"]))
    columns = ("phase", "event", "probability", "lower", "upper", "given", "conditional")
    tables = [
        Table("phases", "Probabilities by phase", ("phase", *joint_events), joint),
        Table(
            "phases_conditional",
            "Conditional: each given the event to its left, and the first given the phase's start",
            ("phase", "abort", *conditional_events),
            conditional,
        ),
        Table("table_1", "", (*columns, "conditional_lower", "conditional_upper"), full, shown=0),
    ]
    if outcomes.rows.shape[1] > 1:
        names = ("abort_needed_lower", "abort_needed_upper", "loss", "loss_lower", "loss_upper")
        title = "Bounds by phase (--json has those of every figure, in table_1)"
        tables.append(Table("phase_bounds", title, ("phase", *names), bounded))
    return tables


def drivers_table(perfect: Outcomes, names: Sequence[str]) -> Table:
    """Column i of `perfect` is with item i unable to fail, and the last is with none so."""
    loss = perfect.totals["loss"]
    failure = loss + perfect.totals["safe_abort"]

    def shares(chance: Floats) -> list[float | None]:
        if not chance[-1]:
            return [None] * len(names)
        return [round(float(1 - each / chance[-1]), 12) + 0.0 for each in chance[:-1]]

    rows = list(zip(names, shares(loss), shares(failure), strict=True))
    return Table(
        "drivers",
        "The part of each risk that would go if one item never failed, at mean inputs",
        ("item", "of_loss", "of_mission_failure"),
        sorted(rows, key=lambda row: -max(row[1] or 0, row[2] or 0)),
        shown=10,
    )
