"""The words that matter in a batch of narratives, and the class of each small word."""

from enum import IntFlag, auto
from functools import cache

import numpy as np
from numpy.typing import NDArray

from orbitrel.analyses.classifier.compilation import NOT_WORD, SKIPPED, Compiled
from orbitrel.analyses.classifier.lexicon import language
from orbitrel.analyses.classifier.phrases import Words
from orbitrel.analyses.classifier.tokens import Places, Tokens

Classes = NDArray[np.uint16]


class Class(IntFlag):
    """See `[classes]` in language.toml."""

    NEGATOR = auto()
    HEDGE = auto()
    SIGHTING = auto()
    ARTICLE = auto()
    ATTRIBUTE = auto()
    AND = auto()
    OR = auto()
    COMMA = auto()
    ALL = auto()
    PLACE = auto()
    SO = auto()
    CONTRACTION = auto()


@cache
def _classes() -> dict[str, int]:
    classes = dict.fromkeys(language().contractions, Class.CONTRACTION.value)
    for name, words in language().classes.items():
        for word in words.split():
            classes[word] = classes.get(word, 0) | Class[name.upper()].value
    return classes


def _without_stray_tags(places: Places, words: Words, compiled: Compiled) -> Places:
    """A figure counts in "box 1" if that is a phrase, and is still skipped in "wheel 1 motor"."""
    assert compiled.tagged is not None
    is_tag = np.isin(words, list(compiled.dictionary.tags.values()))
    return places[~is_tag | compiled.tagged.find(words).covers(len(words))]


def read_words(tokens: Tokens, compiled: Compiled) -> tuple[Places, Words, Classes, Classes]:
    """Each word's place among the tokens, its number and its classes; and each token's classes."""
    numbers = compiled.dictionary.numbers(tokens.words).take(tokens.codes)
    known = _classes()
    by_token = np.array([known.get(word, 0) for word in tokens.words], np.uint16).take(tokens.codes)
    [places] = np.nonzero(numbers != SKIPPED)
    if compiled.tagged is not None:
        places = _without_stray_tags(places, numbers[places], compiled)
    words, classes = numbers[places], by_token[places]
    [joined] = np.nonzero(classes & Class.CONTRACTION.value)
    if len(joined):  # "wasn't" is two words in one token.
        classes[joined] = Class.HEDGE.value
        places = np.insert(places, joined + 1, places[joined])
        words = np.insert(words, joined + 1, NOT_WORD)
        classes = np.insert(classes, joined + 1, Class.NEGATOR.value)
    return places, words, classes, by_token
