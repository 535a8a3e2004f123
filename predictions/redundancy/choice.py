"""The recommended level for one item of equipment, and the cautions about it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from orbitrel.distributions import Floats
from orbitrel.predictions.redundancy.chances import level_name
from orbitrel.predictions.redundancy.costs import MOST_SPARES, Case, Levels, Rates
from orbitrel.predictions.redundancy.inputs import Equipment
from orbitrel.predictions.uncertain import Uncertain

_NOTABLE_SECOND_FAILURE = 0.01


@dataclass(frozen=True)
class Choice:
    equipment: Equipment
    case: Case
    rate: Uncertain
    delay_case: str | None
    has_delay_cost: bool

    @cached_property
    def levels(self) -> Levels:
        return self.case.levels()

    @cached_property
    def at_mean_rate(self) -> Levels:
        return replace(self.case, rates=Rates.known(self.rate.mean)).levels()

    @cached_property
    def initial(self) -> Levels:
        """Without failures on the pad, the integrated criterion is the initial one."""
        return replace(self.case, rates=Rates.known(self.rate.mean), ground_kt=0.0).levels()

    @cached_property
    def shares_best(self) -> Floats | None:
        return None if self.rate.is_fixed else self.case.shares_best(self.rate.draws)

    @property
    def spares(self) -> int:
        return self.levels.best

    @property
    def next_best(self) -> int:
        return self.levels.next_best(self.spares)

    @property
    def saving(self) -> float:
        return float(self.levels.total[self.next_best] - self.levels.total[self.spares])

    @property
    def baseline(self) -> int:
        """The spares whose hardware is not counted."""
        given = self.equipment.baseline_units
        return given - self.equipment.fail_safe_units if given else 0

    @property
    def baseline_cost(self) -> float:
        return self.baseline * self.case.spare_cost

    def units(self, spares: int) -> int:
        return self.equipment.fail_safe_units + spares

    def cost(self, spares: int) -> float:
        return float(self.levels.total[spares]) - self.baseline_cost

    def probability_best(self, spares: int) -> float | None:
        return None if self.shares_best is None else float(self.shares_best[spares])

    def pad_decision(self, levels: Levels, spares: int) -> str | None:
        if spares and not self.has_delay_cost:
            return None
        return "launch" if levels.launch[spares] else "repair"

    def drawn_outcomes(self, spares: int) -> tuple[Floats, Floats]:
        return self.case.outcomes(spares, bool(self.levels.launch[spares]), self.rate.draws)

    def drawn_cost(self, spares: int) -> Floats:
        return self.case.cost(spares, *self.drawn_outcomes(spares)) - self.baseline_cost

    def cautions(self) -> Iterator[str]:
        case, name = self.case, self.equipment.name
        if self.levels.total[self.spares] > (MOST_SPARES + 1) * case.spare_cost:
            yield (
                f"{name}: levels above {level_name(MOST_SPARES)} were not tried, and one might be "
                "cheaper. Check the rate, its unit and the costs."
            )
        several = case.arrangement.several_pad_failures(
            self.spares, case.rates.values * case.ground_kt
        )
        share = float(several @ case.rates.weights)
        if self.levels.launch[self.spares] and share > _NOTABLE_SECOND_FAILURE:
            yield (
                f"{name}: more than one unit fails on the pad in {share:.1%} of countdowns. The "
                "criterion counts that as one, so it understates the cost of this level."
            )
