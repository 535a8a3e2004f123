"""What is believed of a wear-out hazard before its evidence, and the ways of stating it."""

import math
from dataclasses import dataclass

from orbitrel.distributions import Z95

# From the default error factors, each of which is p95 over the median.
SHAPE_SIGMA, SCALE_SIGMA = math.log(1.25) / Z95, math.log(1.5) / Z95
MARGIN, VARIATION = 3.0, 0.1
_QUALIFIED_SIGMAS = 0.3, 0.15


@dataclass(frozen=True)
class WearOut:
    """A cumulative hazard (t / scale)^shape, with t in hours or cycles.

    `shape` and `scale` are medians. The sigmas are the standard deviations of their logarithms.
    """

    shape: float
    shape_sigma: float
    scale: float
    scale_sigma: float

    @classmethod
    def of_qualified_life(
        cls, life: float, margin: float = MARGIN, variation: float = VARIATION
    ) -> "WearOut":
        """The draft ECSS-Q-HB-30-02A takes life as normal, with mean life / (1 - margin variation).

        Its standard deviation is `variation` times that mean. This Weibull has the same median, and
        the same reliability at the qualified life.
        """
        shape, scale = weibull_of_normal(life / (1 - margin * variation), variation, margin)
        return cls(shape, _QUALIFIED_SIGMAS[0], scale, _QUALIFIED_SIGMAS[1])


def weibull_of_normal(mean: float, variation: float, deviations: float) -> tuple[float, float]:
    """The shape and scale that agree with a normal life at its median, and so far below it."""
    hazard = -math.log1p(-math.erfc(deviations / math.sqrt(2)) / 2)
    shape = math.log(hazard / math.log(2)) / math.log1p(-deviations * variation)
    return shape, mean / math.log(2) ** (1 / shape)
