"""Declared stresses, as effects on how fast a unit ages."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from orbitrel.analyses.laws.sample import Effect
from orbitrel.analyses.levels import attribute_column
from orbitrel.analyses.life.accelerated import stress_term
from orbitrel.analyses.solver.likelihood import Mask
from orbitrel.settings import Accelerated

ACTIVATION_ENERGY = 0.5, 0.3  # eV: the centre and scale of its prior.
EXPONENT = 4.0  # The scale of a power's prior, about 0; for a linear law, at the farthest test.


def accelerated(
    plan: Accelerated | None, spans: Mapping[str, np.typing.NDArray[Any]]
) -> tuple[list[Effect], Mask, list[str]]:
    """The effects, the spans whose stresses are known, and cautions. Orbit is at use conditions."""
    ground, effects, cautions = spans["ground"], [], []
    kept = np.ones(len(ground), bool)
    for stress in plan.stresses if plan else ():
        given = pd.to_numeric(spans[attribute_column(stress.attribute)], errors="coerce")
        values = stress_term(stress, np.asarray(given, float))
        values = np.where(ground, values - stress_term(stress, np.array(stress.use)), 0)
        if (is_lacking := ~np.isfinite(values)).any():
            cautions.append(
                f"Its tests without a plain number for {stress.attribute} are left out."
            )
            kept, values = kept & ~is_lacking, np.where(is_lacking, 0, values)
        if not values.any():
            continue
        if stress.law.startswith("arrhenius"):
            effects.append(Effect(-values, *ACTIVATION_ENERGY, accelerates=True))
        else:
            reach = 1.0 if stress.law == "power" else float(np.abs(values).max())
            effects.append(Effect(values, 0.0, EXPONENT / reach, accelerates=True))
    if effects:
        levels = np.column_stack([np.ones(len(kept)), *(effect.values for effect in effects)])
        failing = np.unique(levels[kept & spans["failed"]], axis=0)
        if not len(failing) or np.linalg.matrix_rank(failing) <= len(effects):
            cautions.append(
                "It has failures at too few levels of stress to measure the acceleration, which "
                "therefore rests on a broad prior."
            )
    return effects, kept, cautions
