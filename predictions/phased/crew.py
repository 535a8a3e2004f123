"""The astronaut's actions (NASA TN D-1558, equations 26 and 28 to 31)."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from pydantic import Field

from orbitrel.distributions import Floats
from orbitrel.errors import did_you_mean
from orbitrel.predictions.context import Context, ModelError
from orbitrel.predictions.phased.equipment import Item, trial
from orbitrel.predictions.phased.laws import Trial
from orbitrel.predictions.quantities import Quantity
from orbitrel.settings import Strict


class CrewAction(Strict):
    """A one-time action is tried once. A continuing one is tried afresh in each period.

    Its reliability is the sum of P(condition) x its reliability `given` that condition, with
    `reliability` for the rest of the time. Conditions exclude each other.
    """

    action: Literal["one_time", "continuing"]
    reliability: Quantity
    given: dict[str, Quantity] = Field(default_factory=dict)

    def item(self, context: Context, conditions: Mapping[str, Floats], key: str) -> Item:
        for name in self.given:
            if name not in conditions:
                hint = did_you_mean(name, conditions) or " Give its probability in [conditions]."
                raise ModelError(f"{key}.given", f"'{name}' is not a condition.{hint}")
        total = sum((conditions[name] for name in self.given), np.zeros(1))
        if (total > 1 + 1e-12).mean() > 0.001:
            raise ModelError(
                f"{key}.given", "these conditions exclude each other, so cannot add to over 1."
            )
        cases = [((1 - total).clip(0), trial(context, self.reliability, f"{key}.reliability"))]
        cases += [
            (conditions[name] / total.clip(1), trial(context, quantity, f"{key}.given.{name}"))
            for name, quantity in self.given.items()
        ]
        law = Trial(
            sum((weight * case.works for weight, case in cases), np.zeros(1)),
            sum((weight * case.fails for weight, case in cases), np.zeros(1)),
        )
        return Item(law, law.at_mean(), is_continuing=self.action == "continuing")
