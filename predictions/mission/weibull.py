"""The single-term Weibull, R = exp(-t^b / a), of RADC-TR-85-229 sections 5.3.2 and 2.4."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from orbitrel.distributions import Floats, Gamma
from orbitrel.errors import OrbitrelError, did_you_mean
from orbitrel.predictions.context import Context, ModelError
from orbitrel.predictions.mission.curves import Curve
from orbitrel.predictions.mission.factors import around
from orbitrel.predictions.mission.parts import PositiveDuration
from orbitrel.predictions.mission.procedures import power
from orbitrel.predictions.quantities import Quantity
from orbitrel.predictions.results import Cell
from orbitrel.settings import Strict
from orbitrel.units import HOURS_PER_YEAR

_SHAPES = (0.01, 50.0)


@dataclass(frozen=True, eq=False)
class Law:
    """The cumulative hazard is `hazard` at `years`, and grows as t^shape."""

    shape: Floats
    years: float
    hazard: Floats

    @property
    def curve(self) -> Curve:
        return Curve(lambda years: self.hazard * power(years / self.years, self.shape))

    @property
    def parameters(self) -> tuple[Cell, Cell, Cell]:
        """b, the report's a and the scale, from the medians of the draws."""
        shape, hazard = np.median(self.shape), np.median(self.hazard)
        with np.errstate(divide="ignore", over="ignore"):
            a = self.years**shape / hazard
            return float(shape), float(a), float(a ** (1 / shape))


@dataclass(frozen=True)
class Anchored:
    """A Weibull of the whole system, and the constant rate to set beside it."""

    law: Law
    exponential: Law | None
    note: str
    unseen_years: float = math.inf


class Weibull(Strict):
    shape: Quantity = Quantity(value=0.75)
    reliability: Quantity | None = None
    at: PositiveDuration | None = None
    scale: PositiveDuration | None = None
    fleet: Annotated[str, Field(min_length=1)] | None = None
    matched_to: Literal["handbook", "primary"] = "handbook"
    applies_to: Literal["system", "units"] = "system"

    @model_validator(mode="after")
    def _one_anchor(self) -> Self:
        given = self.model_fields_set
        if self.reliability and self.at is None:
            raise ValueError('reliability needs its time, as in at = "2 years"')
        if len(given & {"at", "scale", "fleet"}) != 1:
            raise ValueError(
                "give exactly one of at (with or without reliability), scale and fleet"
            )
        if self.fleet and "shape" in given:
            raise ValueError("remove shape: the fleet's fit has its own")
        if self.shape.is_reference:
            raise ValueError("shape is a number or a distribution, not a failure rate")
        if not self.is_matched and given & {"matched_to", "applies_to"}:
            raise ValueError("matched_to and applies_to go with at alone, and segments or parts")
        return self

    @property
    def is_matched(self) -> bool:
        """Whether its level comes from the model's own parts."""
        return self.at is not None and self.reliability is None

    @property
    def years(self) -> float:
        return (self.at or self.scale or 0.0) / HOURS_PER_YEAR

    def shapes(self, context: Context) -> Floats:
        shape = context.rate(self.shape, "weibull.shape")
        if not _SHAPES[0] <= shape.mean <= _SHAPES[1]:
            raise ModelError("weibull.shape", f"give a shape from {_SHAPES[0]} to {_SHAPES[1]:g}.")
        return shape.draws

    def anchored(self, context: Context) -> Anchored:
        if self.fleet:
            return _of_fleet(context, self.fleet)
        shapes = self.shapes(context)
        if self.reliability is None:
            law = Law(shapes, self.years, np.ones(1))
            return Anchored(law, None, "The Weibull has the shape and scale given.")
        known = context.probability(self.reliability, "weibull.reliability", of="success")
        if not (known.draws.all() and known.mean < 1):
            raise ModelError("weibull.reliability", "this must be above 0 and below 1.")
        hazard = -np.log(known.draws)
        return Anchored(
            Law(shapes, self.years, hazard),
            Law(np.ones(1), self.years, hazard),
            "The Weibull and the exponential both pass through the reliability given.",
        )


def _fleet_fit(context: Context, group: str) -> dict[str, Any]:
    try:
        rows = context.release.rows("life_fits")
    except OrbitrelError as error:
        raise ModelError("weibull.fleet", str(error)) from None
    fits = {
        row["group_name"]: row
        for row in rows
        if (row["population"], row["event"], row["model"]) == ("fleet", "failure", "weibull")
        and row["dimension"] in ("all", "mission_type")
    }
    if group not in fits:
        hint = did_you_mean(group, fits) or f" It has {', '.join(fits) or 'none'}."
        raise ModelError("weibull.fleet", f"the release has no fleet fit for '{group}'.{hint}")
    fit = fits[group]
    if fit["status"] != "ok":
        others = ", ".join(name for name, row in fits.items() if row["status"] == "ok")
        raise ModelError(
            "weibull.fleet",
            f"the release has no Weibull for '{group}': {fit['status'].replace('_', ' ')}. "
            + (f"It has one for {others}." if others else "Give reliability and at instead."),
        )
    return fit


def _unseen_years(context: Context, fit: dict[str, Any]) -> float:
    if "life_reliability" not in context.release.manifest["tables"]:
        return math.inf
    names = ("population", "dimension", "group_name", "event", "model")
    unseen = [
        row["age"]
        for row in context.release.rows("life_reliability")
        if row["is_extrapolated"] and all(row[name] == fit[name] for name in names)
    ]
    return float(min(unseen, default=math.inf))


def _of_fleet(context: Context, group: str) -> Anchored:
    """Drawn as the shape, and the hazard at the age where the two are uncorrelated.

    That is the same delta method as drawing log shape and log scale together, but a scale far
    beyond the fleet's ages is not nearly normal, and would widen the bounds at those ages.
    """
    fit = _fleet_fit(context, group)
    shape, scale = fit["shape"], fit["scale"]
    shape_se, scale_se, covariance = map(
        fit.get, ("log_shape_se", "log_scale_se", "log_covariance")
    )
    if shape_se and scale_se and covariance is not None:
        slope = covariance / shape_se**2
        hazard_se = shape * math.sqrt(max(scale_se**2 - slope * covariance, 0))
    else:
        context.warn(f"The fit for '{group}' has no standard errors, so it is given no bounds.")
        slope, shape_se, hazard_se = 0.0, None, 0.0
    if fit.get("note"):
        context.warn(f"The fit for '{group}': {fit['note']}")
    law = Law(
        around(context, shape, shape_se, "fleet shape"),
        scale * math.exp(slope),
        around(context, math.exp(shape * slope), hazard_se, "fleet hazard"),
    )
    exponential, note = None, f"The Weibull is the release's fit to whole spacecraft ({group})."
    if (failures := fit.get("failures")) and (years := fit.get("exposure")):
        exponential = Law(np.ones(1), 1.0, context.draw(Gamma(failures, years), "fleet rate").draws)
        note += f" It and the exponential rest on {failures:,} failures in {years:,.0f} years."
    return Anchored(law, exponential, note, _unseen_years(context, fit))
