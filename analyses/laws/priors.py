"""What is believed of a hazard curve before its evidence."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

from orbitrel.analyses.laws.sample import Sample
from orbitrel.life_law import DEFAULT_FAILURES

FORMS = ("constant", "weibull", "bathtub")
FORM_CHANCES = (0.5, 0.44, 0.06)
SHAPE_SIGMA = 0.7  # Of ln(shape), about 0.
# Wear-out that nobody has stated: ln(shape - 1), and ln(scale / the oldest age seen).
WEAR_SHAPE = math.log(2.5), 0.6
WEAR_SCALE = 2.0, 2.0
# Wear-out that has begun to show: the deviation of the log odds of its share of the failures, and
# its odds on the other forms for each unit by which its Bayes factor exceeds 1.
SHOWING, SHOWING_SHARE, SHOWING_ODDS = "showing", 1.2, 0.5
_DOUBT = 0.02  # The odds on the other forms, where one is stated.


@dataclass(frozen=True)
class RatePrior:
    """Of x, the logarithm of the first term's mean hazard over the exposure seen.

    Its log density is a x - b exp(x) - precision (x - mu)^2 / 2. The default is Jeffreys', on the
    number of failures expected. `failures` and `exposure` are what the prior is worth.
    """

    a: float = DEFAULT_FAILURES
    b: float = 0.0
    mu: float = 0.0
    precision: float = 0.0
    is_default: bool = True

    @property
    def failures(self) -> float:
        return 0.0 if self.is_default else self.a + self.precision

    @property
    def exposure(self) -> float:
        return self.b + (self.precision * math.exp(-self.mu) if self.precision else 0.0)


@dataclass(frozen=True)
class Ageing:
    """Medians, and the deviations of their logarithms. With a scale, it is wear-out on top."""

    shape: float
    shape_sigma: float
    scale: float | None = None
    scale_sigma: float = 0.0


@dataclass(frozen=True)
class Prior:
    rate: RatePrior = RatePrior()
    ageing: Ageing | None = None

    @property
    def wear_out(self) -> Ageing | None:
        return self.ageing if self.ageing and self.ageing.scale else None

    def say(self, sample: Sample) -> float:
        """The share of what is known that has ages.

        Totals and a stated rate describe a constant rate, which a few young units do not unsettle.
        """
        aged = sample.aged
        failures, exposure = float(sample.count @ (sample.failed & aged)), sample.exposures @ aged
        if not exposure:
            return 0.0
        by_failures = failures / (sample.failures + self.rate.failures) if failures else 0.0
        return float(max(exposure / (sample.exposures.sum() + self.rate.exposure), by_failures))

    def chances(self, say: float) -> dict[str, float]:
        """Of the forms that are possible."""
        constant, weibull, bathtub = FORM_CHANCES
        chances = [constant, weibull * say, bathtub * say]
        if self.wear_out:
            chances = [constant * _DOUBT * say, weibull * _DOUBT * say, 1.0]
        elif self.ageing and say:
            chances = [constant * _DOUBT, 1.0, bathtub * _DOUBT]
        total = sum(chances)
        return {form: chance / total for form, chance in zip(FORMS, chances, strict=True) if chance}


def _rate_prior(row: Mapping[Hashable, Any]) -> RatePrior:
    """A probability's prior becomes one of the hazard of a demand, -ln(1 - p)."""
    first, second, per_demand = row["first"], row["second"], row["basis"] == "demands"
    if row["prior_kind"] == "jeffreys":
        if not math.isnan(row["scale"]) and row["status"] != "ok":  # Nothing but wear-out.
            return RatePrior(0.0, 0.0, math.log(1e-9 / row["scale"]), 1.0, False)
        return RatePrior(b=0.25 * per_demand)
    if row["prior_kind"] == "family":
        # What its posterior has that its own evidence does not.
        first = max(row["alpha"] - row["effective_failures"], 0.05)
        survived = row["effective_exposure"] - row["effective_failures"] * per_demand
        second = max(
            row["beta"] * (first + row["effective_failures"]) / row["alpha"] - survived,
            0.01 * first / row["mean"],
        )
    elif row["prior_distribution"] == "lognormal":
        return RatePrior(0.0, 0.0, first, second**-2, False)
    elif row["prior_distribution"] == "logit_normal":
        hazard = math.log1p(math.exp(first))
        sigma = second * -math.expm1(-hazard) / hazard
        return RatePrior(0.0, 0.0, math.log(hazard), sigma**-2, False)
    return RatePrior(
        first, max(second + (first - 1) / 2 * per_demand, second / 2), is_default=False
    )


def prior_of(row: Mapping[Hashable, Any]) -> Prior:
    """From a parameter's row, with the columns of its prior on ageing."""
    if math.isnan(row["shape"]):
        return Prior(_rate_prior(row))
    scale = None if math.isnan(row["scale"]) else row["scale"]
    sigmas = (max(row[name], 1e-3) for name in ("shape_sigma", "scale_sigma"))
    return Prior(_rate_prior(row), Ageing(row["shape"], next(sigmas), scale, next(sigmas)))
