"""Whether a mean rests on rates too rare for the draws to reach."""

from collections.abc import Sequence

import numpy as np

from orbitrel.distributions import Floats
from orbitrel.predictions.context import Context

# The worst draw's share of a mean is about the share that lies beyond all the draws.
_MOST_IN_ONE_DRAW = 0.05


def warn_of_tail(context: Context, name: str, risk: Floats, settled: Sequence[int] = ()) -> None:
    """`settled` are the draws that already stand for the whole tail beyond them."""
    worst = np.delete(risk, list(settled)).max(initial=0)
    if len(risk) > 1 and worst > _MOST_IN_ONE_DRAW * risk.sum():
        context.warn(
            f"{name}: one draw of the inputs gives {worst / risk.sum():.0%} of the mean chance of "
            "failure, which may therefore be several times too low. The bounds are sound. Raise "
            "samples, or use a fault tree, whose mean is exact."
        )
