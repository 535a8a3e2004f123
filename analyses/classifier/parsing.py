"""A batch of narratives as the lexicon sees it."""

from collections.abc import Mapping
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from orbitrel.analyses.classifier.compilation import MISSIONS, Compiled
from orbitrel.analyses.classifier.labels import (
    LEAST_CAUSE,
    LEAST_FURTHER_CAUSE,
    LEAST_SUBSYSTEM,
    Verdicts,
    rank,
    scores_of,
)
from orbitrel.analyses.classifier.phrases import Found
from orbitrel.analyses.classifier.sentences import Flags, Sentences, Weights
from orbitrel.analyses.classifier.tokens import Tokens, tokenise
from orbitrel.analyses.classifier.weighing import Mentions, is_denied, weigh_causes, weigh_items
from orbitrel.vocabulary import terms

FIELDS = ("subsystem", "cause")
RANKS = {"subsystem": ("subsystem",), "cause": ("cause", "cause2", "cause3")}
_LEAST = {"subsystem": [LEAST_SUBSYSTEM], "cause": [LEAST_CAUSE, *[LEAST_FURTHER_CAUSE] * 2]}


@dataclass(frozen=True)
class Parsed:
    tokens: Tokens
    text: Sentences
    mentions: Mapping[str, Mentions]
    scores: Mapping[str, Weights]

    def verdicts(self, field: str) -> list[Verdicts]:
        return rank(self.mentions[field], self.scores[field], self.text.tokens, _LEAST[field])

    def asserted(self, field: str) -> Flags:
        """For each token, whether it is outside the phrases that the narrative denies."""
        mentions = self.mentions[field]
        denied = mentions.found.only(is_denied(mentions, self.text, field))
        places = self.text.tokens
        in_tokens = Found(places[denied.first], places[denied.last], denied.entry)
        return ~in_tokens.covers(len(self.tokens.codes))


def parse(compiled: Compiled, texts: pa.Array, mission_types: pa.Array) -> Parsed:
    tokens = tokenise(texts, compiled.codes)
    known = pa.array(MISSIONS[:-1])
    missions = pc.fill_null(
        pc.index_in(mission_types.cast(pa.string()), known), len(known)
    ).to_numpy()
    text = Sentences(tokens, compiled)
    mentions = {
        "subsystem": weigh_items(compiled.subsystems, text, missions),
        "cause": weigh_causes(compiled.causes, text, missions),
    }
    scores = {f: scores_of(mentions[f], tokens.count, len(terms(f))) for f in FIELDS}
    return Parsed(tokens, text, mentions, scores)
