"""One key for all the ways of writing a word: inflected, abbreviated or misspelt."""

import re
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache

_SHORTEST_CORRECTED = 6
_PLURAL = re.compile(r"(?<=..)(?:ies|ied|(?<=[^su])s)$")
_ENDING = re.compile(r"^(.*[aeiouy].*?(?<=...))(?:ing|(?<!e)ed)$")
_TAIL = re.compile(r"(?<=...)(?:[ey]|(?<=([^aeioulsfz]))\1|(?<=....[eo]l)l)$")


@lru_cache(maxsize=1 << 14)
def stem(word: str) -> str:
    """A beginning that the word shares with its plural, past and present forms."""
    if len(word) <= 3 or not word.isalpha():
        return word
    return _TAIL.sub("", _TAIL.sub("", _ENDING.sub(r"\1", _PLURAL.sub("", word))))


class Spelling:
    """`exact` words keep their endings: pointing is not a point, nor ADCS the plural of ADC."""

    def __init__(self, abbreviations: Mapping[str, str], exact: Collection[str]) -> None:
        self.abbreviations = {
            short.casefold(): full.casefold() for short, full in abbreviations.items()
        }
        self._exact = exact

    def key(self, word: str) -> str:
        for form in (word, word.removesuffix("s")):
            full = self.abbreviations.get(form, form)
            if full in self._exact:
                return full.upper()
            if full != form:
                return stem(full)
        return stem(word)


def _shortenings(word: str) -> list[str]:
    return [word, *(word[:place] + word[place + 1 :] for place in range(1, len(word)))]


def _is_one_slip(typed: str, meant: str) -> bool:
    """Given that the two share a shortening. Another last letter makes another word: heated."""
    if len(typed) != len(meant):
        return typed != meant[:-1] and meant != typed[:-1]
    wrong = [
        place for place, pair in enumerate(zip(typed, meant, strict=True)) if len(set(pair)) > 1
    ]
    if len(wrong) == 2:
        first, second = wrong
        return second == first + 1 and (typed[first], typed[second]) == (
            meant[second],
            meant[first],
        )
    return len(wrong) == 1 and wrong[0] < len(typed) - 1


class Corrector:
    """Finds the known word that is one wrong, missing, extra or swapped letter away."""

    def __init__(self, known: Iterable[str], real_words: Collection[str]) -> None:
        self._real_words = real_words
        self._near: dict[str, list[str]] = {}
        for word in sorted(known):
            if len(word) >= _SHORTEST_CORRECTED and word.isalpha():
                for short in _shortenings(word):
                    self._near.setdefault(short, []).append(word)

    def correct(self, word: str) -> str | None:
        if not _SHORTEST_CORRECTED - 1 <= len(word) <= 24 or stem(word) in self._real_words:
            return None
        for typed in (word, word.removesuffix("s")):
            near = {meant for short in _shortenings(typed) for meant in self._near.get(short, ())}
            if fitting := sorted(meant for meant in near if _is_one_slip(typed, meant)):
                return fitting[0] if len(set(map(stem, fitting))) == 1 else None
        return None
