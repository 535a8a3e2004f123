"""The columns about lost units, for a batch of narratives."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orbitrel.analyses.classifier.labels import NONE, Verdicts
from orbitrel.analyses.classifier.losses.encoding import Encoder
from orbitrel.analyses.classifier.losses.meanings import (
    PLAIN,
)
from orbitrel.analyses.classifier.losses.mentions import LONGEST_COUNT
from orbitrel.analyses.classifier.losses.outcomes import LOST, RECOVERED
from orbitrel.analyses.classifier.losses.sequels import ANOTHER, FOLLOW_UP
from orbitrel.analyses.classifier.losses.verdicts import judge
from orbitrel.analyses.classifier.phrases import Found
from orbitrel.analyses.classifier.tokens import Tokens

CATEGORIES = {"loss": (LOST, RECOVERED), "sequel": (FOLLOW_UP, ANOTHER)}
TEXTS = ("units", "also_lost")
SEPARATOR = "\x1f"
_DIGITS = re.compile(r"\d+")
_MOST_TERMS = 400  # The rules' cost grows faster than a narrative's length.

Row = tuple[tuple[int, ...], tuple[str | None, str | None]]


def _code(name: str, label: str | None) -> int:
    return CATEGORIES[name].index(label) if label else NONE


class LossReader:
    """The rules run once for each different run of terms. `names` has a component by phrase."""

    def __init__(self, abbreviations: Mapping[str, str], names: Sequence[str]) -> None:
        self._encoder, self._names = Encoder(abbreviations, names), names
        self._judged = lru_cache(maxsize=1 << 16)(judge)
        self._remembered = lru_cache(maxsize=1 << 16)(self._row)

    def _row(self, run: bytes) -> Row:
        *terms, closing = self._encoder.terms(run)
        # Narratives that differ only in long numbers share a verdict, with stand-ins for those.
        stand_ins: dict[str, str] = {}
        for place, term in enumerate(terms):
            if len(term.tag) > LONGEST_COUNT and term.tag.isdigit():
                stand_in = stand_ins.setdefault(term.tag, str(10**LONGEST_COUNT + len(stand_ins)))
                terms[place] = term._replace(tag=stand_in)
        verdict = self._judged((*terms[:_MOST_TERMS], closing))
        tags = {stand_in: tag for tag, stand_in in stand_ins.items()}
        units = verdict.units and _DIGITS.sub(lambda n: tags.get(n[0], n[0]), verdict.units)
        numbers = (
            *(_code("loss", verdict.loss), _code("sequel", verdict.sequel), verdict.loss_count),
            *(verdict.loss_percent, *verdict.loss_span, verdict.units_percent, *verdict.units_span),
            *(verdict.name, *verdict.name_span),
        )
        others = SEPARATOR.join(self._names[place] for place in verdict.also_lost)
        return numbers, (units, others or None)

    def read(
        self, tokens: Tokens, named: Found | None, components: Verdicts
    ) -> tuple[dict[str, NDArray[Any]], Verdicts]:
        """The columns, and each narrative's component: the one that was lost, if it says so.

        `named` places the names of components among the tokens.
        """
        encoded = self._encoder.encode(tokens, named, components.labels)
        runs, which = encoded.distinct()
        numbers, texts = zip(*map(self._remembered, runs), strict=True)
        loss, sequel, count, *rest = np.array(numbers, np.int32).T.take(which, axis=1)
        columns = {"loss": loss, "loss_count": count.astype(np.int16), "sequel": sequel}
        columns |= dict(zip(TEXTS, np.array(texts, object).T.take(which, axis=1), strict=True))
        for field, (percent, *span) in (("loss", rest[:3]), ("units", rest[3:6])):
            start, length = tokens.span(*encoded.tokens(*span))
            columns[f"{field}_percent"] = percent.astype(np.uint8)
            columns[f"{field}_start"] = (start * (percent > 0)).astype(np.int32)
            columns[f"{field}_length"] = (length * (percent > 0)).astype(np.int32)
        names, (first, last) = rest[6], encoded.tokens(*rest[7:])
        is_lost = names != NONE
        return columns, Verdicts(
            np.where(is_lost, names, components.labels),
            np.where(is_lost, np.float32(PLAIN / 100), components.confidence),
            np.where(is_lost, first, components.first),
            np.where(is_lost, last, components.last),
        )
