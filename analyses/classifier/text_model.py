"""A linear model of a project's own labels, over parts of words and the lexicon's scores.

It is plain numbers, so it is stored in the warehouse and applied without scikit-learn.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from orbitrel.analyses.classifier.labels import NONE, Verdicts, strongest
from orbitrel.analyses.classifier.parsing import Parsed
from orbitrel.analyses.classifier.sentences import Flags, Weights
from orbitrel.analyses.classifier.tokens import Places
from orbitrel.vocabulary import terms

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_LEAST_FAMILIAR = 0.5
# How far the best probability must stand from chance toward certainty.
_TO_ANSWER, _TO_OVERRULE = 0.3, 0.5


def _marked(word: str) -> str:
    return f"<{word[:30]}>"


def grams(word: str) -> list[str]:
    """The word itself first, then its runs of three to five letters."""
    marked = _marked(word)
    runs = (marked[at : at + size] for size in (3, 4, 5) for at in range(len(marked) - size + 1))
    return list(dict.fromkeys([marked, *runs]))


def lexicon_features(field: str) -> list[str]:
    return [f"lexicon {term}" for term in terms(field)]


@dataclass(frozen=True)
class Evidence:
    """What the model sees. `counts` is by narrative and word, over the root of its length."""

    words: list[str]
    counts: "csr_array"
    lexicon: Weights
    tokens: Places  # Those that were counted.

    @classmethod
    def of(cls, parsed: Parsed, field: str) -> "Evidence":
        from scipy.sparse import csr_array

        tokens, scores = parsed.tokens, parsed.scores[field]
        is_word = np.array([word[:1].isalpha() for word in tokens.words])
        [counted] = np.nonzero(is_word[tokens.codes] & parsed.asserted(field))
        lengths = np.bincount(tokens.narratives[counted], minlength=tokens.count)
        shares = np.repeat(np.maximum(lengths, 1).astype(np.float32) ** -0.5, lengths)
        rows = np.concatenate([[0], lengths.cumsum()])
        counts = csr_array((shares, tokens.codes[counted], rows), (tokens.count, len(tokens.words)))
        return cls(tokens.words, counts, scores / (1 + scores.max(axis=1, keepdims=True)), counted)


def overrules(
    field: str, known: Places, chances: NDArray[np.floating], familiar: Weights, lexicon: Places
) -> tuple[Places, Flags]:
    """The model's label, and where it takes the place of the lexicon's.

    It has no say on a narrative of mostly new words, or against a label that it never saw.
    """
    labels, unknown = known[chances.argmax(axis=1)], terms(field).index("unknown")
    lead = (chances.max(axis=1) - 1 / len(known)) / (1 - 1 / len(known))
    is_sure = np.where(
        lexicon == NONE, lead >= _TO_ANSWER, (lead >= _TO_OVERRULE) & np.isin(lexicon, known)
    )
    wins = is_sure & (familiar >= _LEAST_FAMILIAR) & (labels != lexicon) & (labels != unknown)
    return labels, wins


def softmax(logits: NDArray[np.floating]) -> NDArray[np.floating]:
    powers = np.exp(logits - logits.max(axis=1, keepdims=True))
    chances: NDArray[np.floating] = powers / powers.sum(axis=1, keepdims=True)
    return chances


def familiarity(counts: "csr_array", is_familiar: Flags) -> Weights:
    share: Weights = (counts @ is_familiar) / np.maximum(counts.sum(axis=1), 1e-6)
    return share


class TextModel:
    """`weights` holds, for each feature, one number for each of `labels`."""

    def __init__(self, field: str, labels: list[str], weights: Mapping[str, list[float]]) -> None:
        self.field, self.labels, self.weights = field, labels, weights
        self._known = np.array([terms(field).index(label) for label in labels])
        self._lexicon = np.array([weights[name] for name in lexicon_features(field)], np.float32)
        self._word = lru_cache(maxsize=1 << 17)(self._word_weights)

    def _word_weights(self, word: str) -> Weights:
        parts, nothing = grams(word), [0.0] * len(self.labels)
        total: Weights = np.sum([self.weights.get(p, nothing) for p in parts], 0, np.float32)
        return total / np.float32(len(parts) ** 0.5)

    def revise(self, parsed: Parsed, lexicon: Verdicts) -> tuple[Verdicts, Flags]:
        """The combined verdicts, and which of them are the model's. Its evidence is one word."""
        evidence = Evidence.of(parsed, self.field)
        by_word = np.array(list(map(self._word, evidence.words)))
        chances = softmax(evidence.counts @ by_word + evidence.lexicon @ self._lexicon)
        is_familiar = np.array([_marked(word) in self.weights for word in evidence.words])
        familiar = familiarity(evidence.counts, is_familiar)
        labels, wins = overrules(self.field, self._known, chances, familiar, lexicon.labels)

        tokens = evidence.tokens[wins[parsed.tokens.narratives[evidence.tokens]]]
        narratives = parsed.tokens.narratives[tokens]
        pull = by_word[parsed.tokens.codes[tokens], chances.argmax(axis=1)[narratives]]
        word = np.append(tokens, 0)[strongest(narratives, np.exp(pull), len(wins))]
        revised = Verdicts(
            np.where(wins, labels, lexicon.labels),
            np.where(wins, chances.max(axis=1), lexicon.confidence).astype(np.float32),
            np.where(wins, word, lexicon.first),
            np.where(wins, word, lexicon.last),
        )
        return revised, wins
