"""The far tail of a rate that several units share.

Losing n such units goes as the nth power of the rate, so the mean can rest on rates beyond the
highest draw. That draw stands for the top slice of the distribution, and is given its mean.
"""

from collections import Counter
from collections.abc import Callable, Mapping

import numpy as np
from scipy.special import ndtr, ndtri

from orbitrel.distributions import Floats
from orbitrel.predictions.phased.equipment import Item
from orbitrel.predictions.phased.laws import Law, Life, Trial
from orbitrel.predictions.phased.outcomes import Outcomes

_NODES = 12
_SETTLED = 5  # The few slices below the top one weigh much, but their middles stand for them well.
_HIGHEST_SCORE = 8.0  # Above it, the probability rounds to 1.


def _top_slice(samples: int) -> tuple[Floats, Floats]:
    """Probabilities, and weights that give the slice's mean less the value at its middle."""
    points, weights = np.polynomial.legendre.leggauss(_NODES)
    lowest = -ndtri(1 / samples)
    scores = lowest + (points + 1) / 2 * (_HIGHEST_SCORE - lowest)
    weights = weights * np.exp(-(scores**2) / 2)
    return np.append(ndtr(scores), 1 - 0.5 / samples), np.append(weights / weights.sum(), -1)


def _stream(item: Item) -> str | None:
    return item.drawn.source[0] if item.drawn and item.drawn.source else None


def with_tails(
    items: Mapping[str, Item], outcomes_of: Callable[[Mapping[str, Law]], Outcomes]
) -> tuple[Outcomes, list[int]]:
    """The outcomes, and the draws whose tail is allowed for, with other inputs at their means."""
    rows = outcomes_of({name: item.law for name, item in items.items()}).rows
    counts = Counter(map(_stream, items.values()))
    shared = [stream for stream, count in counts.items() if stream and count > 1]
    if not shared:
        return Outcomes(rows), []
    probabilities, weights = _top_slice(rows.shape[1])
    laws = {item: item.law.at_mean() for item in items.values()}
    highest: dict[str, list[int]] = {}
    for item in laws:
        if (stream := _stream(item)) in shared:
            assert stream and item.drawn and item.drawn.quantile
            values = np.full((len(shared), len(weights)), item.drawn.mean)
            values[shared.index(stream)] = item.drawn.quantile(probabilities)
            flat = values.ravel()
            laws[item] = Life(flat) if item.exposure else Trial.failing(flat.clip(max=1))
            highest[stream] = item.drawn.draws.argsort()[-_SETTLED:].tolist()
    probed = outcomes_of({name: laws[item] for name, item in items.items()}).rows
    changes = probed.reshape(len(rows), len(shared), -1) @ weights
    for stream, change in zip(shared, changes.T, strict=True):
        top = highest[stream][-1]
        column = (rows[:, top] + change).clip(0)
        rows[:, top] = column / column.sum()
    return Outcomes(rows), [draw for draws in highest.values() for draw in draws]
