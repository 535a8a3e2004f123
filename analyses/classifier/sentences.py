"""The part that each phrase plays in its sentence: blamed, affected, ruled out, and so on."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from orbitrel.analyses.classifier.compilation import (
    COMMA_WORD,
    OR_WORD,
    SKIPPED,
    STOP_WORD,
    Compiled,
    Table,
)
from orbitrel.analyses.classifier.phrases import Found
from orbitrel.analyses.classifier.tokens import Places, Tokens

Flags = NDArray[np.bool_]
Weights = NDArray[np.float32]

_FAR = 1 << 30
_LONGEST_LIST = 9


@dataclass(frozen=True)
class Cues:
    """For each phrase: the kind of the nearest cue, or -1, and the words between the two."""

    names: tuple[str, ...]
    kind: Places
    gap: Places

    def are(self, *names: str) -> Flags:
        flags: Flags = np.array([*(name in names for name in self.names), False])[self.kind]
        return flags

    def weigh(self, factors: Mapping[str, tuple[float, int]]) -> Weights:
        """`factors` gives each kind of cue its factor, and how many words it reaches across."""
        table = np.array([factors.get(name, (1.0, 0)) for name in (*self.names, "")], np.float32)
        return np.where(self.gap <= table[self.kind, 1], table[self.kind, 0], np.float32(1))


def _padded(found: Found, table: Table) -> Found:
    """With a cue of no kind at each end, so that every phrase has one before and after it."""
    kinds = table.labels[found.entry, 0]
    first, last = (np.concatenate([[-_FAR], ends, [_FAR]]) for ends in (found.first, found.last))
    return Found(first, last, np.concatenate([[-1], kinds, [-1]]))


class Sentences:
    """The words that matter in a batch of narratives, and the cues among them."""

    def __init__(self, tokens: Tokens, compiled: Compiled) -> None:
        numbers = compiled.dictionary.numbers(tokens.words).take(tokens.codes)
        [self.tokens] = np.nonzero(numbers != SKIPPED)  # Where each word stands among all tokens.
        self.words = numbers[self.tokens]
        self.narratives = tokens.narratives[self.tokens]
        # A mark belongs to the sentence or clause that it ends.
        self.sentences = self._count(self.words == STOP_WORD)
        self.clauses = self._count((self.words == STOP_WORD) | (self.words == COMMA_WORD))
        self._lead_names, self._trail_names = compiled.leads.terms, compiled.trails.terms
        self._leads = _padded(compiled.leads.matcher.find(self.words), compiled.leads)
        self._trails = _padded(compiled.trails.matcher.find(self.words), compiled.trails)
        self._lead_places = self._count_marks(self._leads.last[1:-1])
        self._trail_places = self._count_marks(self._trails.first[1:-1])
        self._carry_denials()

    @staticmethod
    def _count(marks: Flags) -> NDArray[np.int32]:
        return np.cumsum(marks, dtype=np.int32) - marks

    def _count_marks(self, places: Places) -> NDArray[np.int32]:
        """For each word, how many of these places come before it."""
        marks = np.zeros(len(self.words) + 1, bool)
        marks[places] = True
        return self._count(marks)

    def _together(self, one: Places, other: Places, within: NDArray[np.int32]) -> Flags:
        same = within.take(one, mode="clip") == within.take(other, mode="clip")
        together: Flags = same & (np.abs(one - other) < _FAR // 2)
        return together

    def _carry_denials(self) -> None:
        """In "no sign of damage due to radiation", the blame is itself denied."""
        leads, number = self._leads, self._lead_names.index
        [after] = np.nonzero(
            (leads.entry[:-1] == number("denial")) & (leads.entry[1:] == number("blame"))
        )
        near = leads.first[after + 1] - leads.last[after] <= 5
        near &= self._together(leads.first[after + 1], leads.last[after], self.clauses)
        leads.entry[after[near] + 1] = number("denial")

    def follows_or(self, found: Found) -> Flags:
        follows: Flags = self.words[found.first - 1] == OR_WORD
        return follows

    def leads(self, found: Found, lists: bool = False) -> Cues:
        """The last cue before each phrase in its clause. With `lists`, a denial passes commas."""
        cue = self._lead_places[found.first]
        kind, last = self._leads.entry[cue], self._leads.last[cue]
        holds = self._together(last, found.first, self.clauses)
        gap = found.first - last - 1
        if lists:
            denial = self._lead_names.index("denial")
            is_second = (kind == self._lead_names.index("negation")) & (gap <= 4)
            kind = np.where(is_second & self.follows_or(found), denial, kind)  # "no ESD or SEU"
            listed = (kind == denial) & (gap <= _LONGEST_LIST)
            following = self.trails(found)
            listed &= ~(following.are("failure", "culprit", "confirmed") & (following.gap <= 2))
            holds |= listed & self._together(last, found.first, self.sentences)
        return Cues(self._lead_names, np.where(holds, kind, -1), gap)

    def trails(self, found: Found, lists: bool = False) -> Cues:
        """The first cue after each phrase in its clause, unless another thought begins between."""
        cue = self._trail_places[found.last + 1] + 1
        kind, first = self._trails.entry[cue], self._trails.first[cue]
        holds = self._together(first, found.last, self.clauses)
        if lists:  # "ESD, SEU and radiation were ruled out"
            listed = kind == self._trail_names.index("all_cleared")
            holds |= listed & self._together(first, found.last, self.sentences)
        between = self._lead_places.take(first, mode="clip") > self._lead_places[found.last + 1]
        return Cues(self._trail_names, np.where(holds & ~between, kind, -1), first - found.last - 1)

    def preceded(self, found: Found) -> Cues:
        """The trailing cue just before each phrase: a failure word may stand on either side."""
        cue = self._trail_places[found.first]
        last = self._trails.last[cue]
        holds = self._together(last, found.first, self.clauses)
        kind = np.where(holds, self._trails.entry[cue], -1)
        return Cues(self._trail_names, kind, found.first - last - 1)
