"""From weighted phrases to labels, each with a confidence and the phrase behind it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from orbitrel.analyses.classifier.sentences import Weights
from orbitrel.analyses.classifier.tokens import Places
from orbitrel.analyses.classifier.weighing import Mentions

NONE = -1
LEAST_SUBSYSTEM, LEAST_CAUSE, LEAST_FURTHER_CAUSE = 0.9, 1.2, 2.5
_LEAST_CONFIDENCE = 0.33
_DOUBT = 0.5


@dataclass(frozen=True)
class Verdicts:
    """By narrative. `first` and `last` are the tokens of the evidence."""

    labels: Places
    confidence: Weights
    first: Places
    last: Places


def scores_of(mentions: Mentions, narratives: int, labels: int) -> Weights:
    """By narrative and label. Squares add, so a second phrase counts for less than the first."""
    cells = mentions.narratives * labels + mentions.labels
    squares = np.bincount(cells, mentions.weights**2, narratives * labels)
    return np.sqrt(squares.reshape(narratives, labels), dtype=np.float32)


def strongest(narratives: Places, weights: NDArray[np.floating], count: int) -> Places:
    """For each narrative the place of its first heaviest phrase, or NONE."""
    most = np.zeros(count, weights.dtype)
    np.maximum.at(most, narratives, weights)
    [places] = np.nonzero((weights == most[narratives]) & (weights > 0))
    places = places[np.diff(narratives[places], prepend=-1) > 0]
    best = np.full(count, NONE)
    best[narratives[places]] = places
    return best


def rank(mentions: Mentions, scores: Weights, tokens: Places, least: list[float]) -> list[Verdicts]:
    """A verdict for each rank, where the label's score reaches that rank's `least`.

    The first's confidence is its share of the squared scores, less a little for doubt.
    """
    scores, rows = scores.copy(), np.arange(len(scores))
    total = np.einsum("ij,ij->i", scores, scores)
    first, last = (np.append(tokens[p], 0) for p in (mentions.found.first, mentions.found.last))
    verdicts, stands, weights = [], np.ones(len(scores), bool), mentions.weights
    for place, floor in enumerate(least):
        labels = scores.argmax(axis=1)
        score = scores[rows, labels]
        share = 1.0 if place else score**2 / np.maximum(total, 1e-6)
        confidence = (share * score / (score + _DOUBT)).astype(np.float32)
        stands = stands & (score >= floor) & (confidence >= _LEAST_CONFIDENCE)
        scores[rows, labels] = 0
        labels = np.where(stands, labels, NONE)
        chosen = mentions.labels == labels[mentions.narratives]
        best = strongest(mentions.narratives, weights * chosen, len(rows))
        verdicts.append(Verdicts(labels, confidence * stands, first[best], last[best]))
    return verdicts
