"""How much testing demonstrates a target, with and without credit for what is already known."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from orbitrel.predictions.context import Context, ModelError
from orbitrel.predictions.planning.belief import Belief, chance_of_passing, least_exposure
from orbitrel.predictions.quantities import Count, Duration, Positive, Quantity, RateUnit
from orbitrel.predictions.results import Outcome, Result, Table
from orbitrel.predictions.uncertain import Uncertain
from orbitrel.settings import Strict

# With less chance than this that the target is met, the answer rests on a distribution's far tail.
_DOUBTFUL, _HOPELESS = 0.01, 1e-12
_MORE_FAILURES = 2  # Shown beyond those allowed.

Time = Annotated[Duration, Field(gt=0, le=1e15)]


class Demonstration(Strict):
    name: str
    reliability: Annotated[Positive, Field(lt=1)] | None = None
    over: Time | None = None
    cycles: Annotated[Positive, Field(le=1e15)] | None = None
    demands: Count | None = None
    mtbf: Time | None = None
    confidence: float | None = Field(default=None, ge=0.5, le=0.9999)
    allowed_failures: int = Field(default=0, ge=0, le=100, strict=True)
    rate: Quantity | None = None
    rate_unit: RateUnit | None = None
    failure_probability: Quantity | None = None

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        if (self.reliability is None) == (self.mtbf is None):
            raise ValueError("give either reliability or mtbf as the target")
        uses = sum(use is not None for use in (self.over, self.cycles, self.demands))
        if self.mtbf and uses:
            raise ValueError("over, cycles and demands go with reliability, not mtbf")
        if self.reliability and uses != 1:
            raise ValueError(
                'say what the reliability is for: one of over = "5 years", cycles = 200 '
                "and demands = 1"
            )
        if self.rate if self.demands else self.failure_probability:
            key = "failure_probability" if self.demands else "rate"
            raise ValueError(f"for a target in {self.basis}, what is known is given as {key}")
        if self.rate_unit and (self.cycles or self.rate is None or self.rate.is_reference):
            raise ValueError("rate_unit goes with a rate in time that is written out")
        if self.failure_probability and self.failure_probability.uses:
            raise ValueError("failure_probability is for one demand: remove its own use")
        return self

    @property
    def basis(self) -> str:
        return "demands" if self.demands else "cycles" if self.cycles else "hours"

    @property
    def limit(self) -> float:
        """The highest rate, or probability of failure on a demand, that meets the target."""
        if self.reliability is None:
            return 1 / (self.mtbf or math.inf)
        hazard = -math.log(self.reliability) / (self.over or self.cycles or self.demands or 1)
        return -math.expm1(-hazard) if self.demands else hazard


@dataclass(frozen=True)
class Sizing:
    target: Demonstration
    confidence: float
    belief: Belief | None

    def at_limit(self, exposure: float, failures: int) -> float:
        """The chance that an item which only just meets the target passes."""
        limit, per_demand = np.array(self.target.limit), self.target.basis == "demands"
        return float(chance_of_passing(limit, exposure, failures, per_demand))

    def _least(self, failures: int, belief: Belief | None) -> float:
        def is_enough(exposure: float) -> bool:
            if belief:
                return belief.confidence(exposure, failures) >= self.confidence - 1e-13
            return self.at_limit(exposure, failures) <= 1 - self.confidence + 1e-13

        none = failures if self.target.basis == "demands" else 0
        return least_exposure(is_enough, none, self.target.basis != "hours")

    def classical(self, failures: int) -> float:
        return self._least(failures, None)

    def credited(self, failures: int) -> float | None:
        if self.belief is None:
            return None
        if (now := self.belief.confidence()) >= self.confidence:
            return 0.0
        return self._least(failures, self.belief) if now > _HOPELESS else math.inf

    def passes(self, exposure: float | None, failures: int) -> float | None:
        if self.belief is None or not exposure or math.isinf(exposure):
            return None
        return self.belief.chance_of_passing(exposure, failures)


def _known(
    target: Demonstration, unit: RateUnit | None, context: Context, key: str
) -> Uncertain | None:
    if target.rate and target.cycles:
        known = context.rate(target.rate, key := f"{key}.rate", "cycles", over=target.cycles)
    elif target.rate:
        known = context.hourly_rate(
            target.rate,
            target.rate_unit or unit,
            key := f"{key}.rate",
            over=target.over or target.mtbf,
        )
    elif target.failure_probability:
        known = context.probability(target.failure_probability, key := f"{key}.failure_probability")
    else:
        return None
    if known.quantile is None:
        raise ModelError(
            key,
            "a test cannot change a value that is certain. Give a distribution, such as "
            "{ median = 1e-6, p95 = 1e-5 }, or a parameter.",
        )
    if not np.isfinite(known.draws).all():
        raise ModelError(key, "this distribution is too extreme to compute. Check its numbers.")
    return known


def _belief(target: Demonstration, known: Uncertain, context: Context) -> Belief:
    assert known.quantile
    belief = Belief.of(known.quantile, target.limit, target.basis == "demands")
    if (now := belief.confidence()) < _DOUBTFUL:
        chance = f"a chance of {now:.1g}" if now > _HOPELESS else "next to no chance"
        context.warn(
            f"{target.name}: what is known gives the target {chance} of being met. A test is "
            "unlikely to pass, and the credited figure rests on the far tail of the distribution."
        )
    return belief


def _tables(sizings: Sequence[Sizing]) -> list[Table]:
    targets, plans = [], []
    for sizing in sizings:
        target, belief = sizing.target, sizing.belief
        now = belief.confidence() if belief else None
        targets.append((target.name, target.basis, target.limit, sizing.confidence, now))
        allowed = target.allowed_failures
        for count in range(max(allowed - _MORE_FAILURES, 0), allowed + _MORE_FAILURES + 1):
            plain, credited = sizing.classical(count), sizing.credited(count)
            risk = sizing.at_limit(credited, count) if credited and credited < math.inf else None
            passing = sizing.passes(plain, count), sizing.passes(credited, count)
            plans.append((target.name, count, plain, passing[0], credited, passing[1], risk))
    return [
        Table(
            "targets",
            "Targets; the limit is the highest rate or failure probability that meets each",
            ("demonstration", "basis", "limit", "confidence", "current_confidence"),
            targets,
        ),
        Table(
            "demonstrations",
            "Exposure needed, by the failures allowed",
            (
                *("demonstration", "failures", "exposure", "passes"),
                *("credited_exposure", "credited_passes", "credited_risk"),
            ),
            plans,
        ),
    ]


def demonstration_outcome(
    targets: Sequence[Demonstration], rate_unit: RateUnit | None, context: Context
) -> Outcome:
    """Without credit, an item at the limit passes with a chance of at most 1 - confidence.

    With credit, the posterior after the allowed failures meets the limit at that confidence.
    """
    sizings, results, notes = [], [], []
    for place, target in enumerate(targets):
        known = _known(target, rate_unit, context, f"demonstrations.{place}")
        belief = _belief(target, known, context) if known else None
        sizings.append(sizing := Sizing(target, target.confidence or context.confidence, belief))
        allowed, name, unit = target.allowed_failures, target.name, target.basis
        method = f"{allowed} failure{'' if allowed == 1 else 's'} allowed"
        results.append(Result(f"exposure.{name}", sizing.classical(allowed), method, unit=unit))
        if known and belief and (credited := sizing.credited(allowed)) is not None:
            results.append(Result(f"credited_exposure.{name}", credited, method, unit=unit))
            results.append(
                Result(f"current_confidence.{name}", belief.confidence(), "before the test")
            )
            per, level = f"per {unit.removesuffix('s')}", context.confidence
            results.append(
                Result.of_draws(
                    f"current_rate.{name}",
                    known.draws,
                    level,
                    "before the test",
                    unit=per,
                    value=known.mean,
                )
            )
            if credited == 0:
                notes.append(f"{name}: what is known already demonstrates the target.")
    if any(sizing.belief for sizing in sizings):
        notes.append(
            "passes is the chance of passing, on what is known now. credited_risk is the chance "
            "that an item exactly at the limit passes the credited test; without credit it is at "
            "most 1 - confidence."
        )
    return Outcome(results, tables=_tables(sizings), notes=notes)
