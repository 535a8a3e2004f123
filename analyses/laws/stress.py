"""Evidence at use conditions: stresses as effects on how fast a unit ages."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from orbitrel.analyses.laws.sample import Effect, Sample
from orbitrel.analyses.levels import attribute_column
from orbitrel.analyses.life.accelerated import stress_term
from orbitrel.analyses.solver.likelihood import Mask
from orbitrel.settings import Accelerated, Analysis

ACTIVATION_ENERGY = 0.5, 0.3  # eV: the centre and scale of its prior.
EXPONENT = 4.0  # The scale of a power's prior, about 0; for a linear law, at the farthest test.


def _accelerated(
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


def at_use(
    component: str, spans: Mapping[str, np.typing.NDArray[Any]], analysis: Analysis
) -> tuple[Sample, Mask, list[str]]:
    """A component's sample; which of the spans it holds; and its cautions."""
    plans = (plan for plan in analysis.accelerated if plan.component.upper() == component.upper())
    effects, kept, cautions = _accelerated(
        next(plans, None) if spans["ground"].any() else None, spans
    )
    # A declared stress takes the place of a test type's factor, which would count it twice.
    is_stressed = np.any([effect.values != 0 for effect in effects], axis=0)
    factor = np.where(is_stressed, 1.0, spans["environment_factor"])
    start, end, count = (
        spans["start"] * factor,
        spans["end"] * factor,
        spans["count"] * spans["weight"],
    )
    sample = Sample(
        start, end, count, spans["failed"], spans["aged"], spans["ground"], tuple(effects)
    )
    return sample.rows(kept), kept, cautions
