"""The columns about lost units, for a batch of narratives."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orbitrel.analyses.classifier.labels import NONE
from orbitrel.analyses.classifier.losses.encoding import Encoder
from orbitrel.analyses.classifier.losses.histories import LOST, RECOVERED
from orbitrel.analyses.classifier.losses.sequels import ANOTHER, FOLLOW_UP
from orbitrel.analyses.classifier.losses.verdicts import judge
from orbitrel.analyses.classifier.phrases import Found
from orbitrel.analyses.classifier.tokens import Places, Tokens

CATEGORIES = {"loss": (LOST, RECOVERED), "sequel": (FOLLOW_UP, ANOTHER)}
TEXTS = ("units", "also_lost")
SEPARATOR = "\x1f"
_MOST_TERMS = 400  # The rules' cost grows faster than a narrative's length.

Row = tuple[tuple[int, ...], tuple[str | None, str | None]]


def _code(name: str, label: str | None) -> int:
    return CATEGORIES[name].index(label) if label else NONE


class LossReader:
    """The rules run once for each different run of terms. `names` has a component by phrase."""

    def __init__(self, abbreviations: Mapping[str, str], names: Sequence[str]) -> None:
        self._encoder, self._names = Encoder(abbreviations), names
        # "Wheel 2" and "Wheel 3" are units of one component, though a log may list them apart.
        stems = [re.sub(r"[\s#_-]+(\d\d?|[a-z])$", "", name.casefold()) for name in names]
        firsts = {stem: place for place, stem in reversed(list(enumerate(stems)))}
        self._families = np.array([*(firsts[stem] for stem in stems), NONE])
        self._remembered = lru_cache(maxsize=1 << 16)(self._row)

    def _row(self, run: bytes) -> Row:
        terms = self._encoder.terms(run)
        verdict = judge([*terms[:-1][:_MOST_TERMS], terms[-1]])
        numbers = (
            *(_code("loss", verdict.loss), _code("sequel", verdict.sequel), verdict.loss_count),
            *(verdict.loss_percent, *verdict.loss_span, verdict.units_percent, *verdict.units_span),
        )
        others = SEPARATOR.join(self._names[place] for place in verdict.also_lost)
        return numbers, (verdict.units, others or None)

    def read(
        self, tokens: Tokens, named: Found | None, components: Places
    ) -> dict[str, NDArray[Any]]:
        """`named` places the components' names, and `components` has each narrative's own."""
        if named is not None:
            named = Found(named.first, named.last, self._families[named.entry])
        encoded = self._encoder.encode(tokens, named, self._families[components])
        runs, which = encoded.distinct()
        numbers, texts = zip(*map(self._remembered, runs), strict=True)
        loss, sequel, count, *evidence = np.array(numbers, np.int16).T.take(which, axis=1)
        columns = {"loss": loss, "loss_count": count, "sequel": sequel}
        columns |= dict(zip(TEXTS, np.array(texts, object).T.take(which, axis=1), strict=True))
        origins = encoded.offsets[:-1]
        for name, (percent, first, last) in (("loss", evidence[:3]), ("units", evidence[3:])):
            start, length = tokens.span(
                encoded.first[origins + first], encoded.last[origins + last]
            )
            columns[f"{name}_percent"] = percent.astype(np.uint8)
            columns[f"{name}_start"] = (start * (percent > 0)).astype(np.int32)
            columns[f"{name}_length"] = (length * (percent > 0)).astype(np.int32)
        return columns
