"""Find phrases in a stream of word numbers, a whole level of the trie at a time."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from orbitrel.analyses.classifier.tokens import Places

Words = NDArray[np.int32]


@dataclass(frozen=True)
class Found:
    """In the order of the stream. None lies within another."""

    first: Places
    last: Places
    entry: Places

    def only(self, keep: NDArray[np.bool_]) -> "Found":
        [kept] = np.nonzero(keep)
        return Found(self.first.take(kept), self.last.take(kept), self.entry.take(kept))

    def covers(self, length: int) -> NDArray[np.bool_]:
        """For each place of a stream this long, whether it is within a phrase."""
        steps = np.zeros(length + 1, np.int8)
        steps[self.first] += 1
        steps[self.last + 1] -= 1
        covered: NDArray[np.bool_] = np.cumsum(steps[:-1], dtype=np.int8) != 0
        return covered


class Matcher:
    """Words are numbers below `size`, and 0 is in no phrase. A stream ends in a full stop."""

    def __init__(self, entries: Mapping[tuple[int, ...], int], size: int) -> None:
        steps: dict[int, int] = {}
        outcomes, goes_on = [-1], [True]
        for words, entry in entries.items():
            state = 0
            for word in words:
                goes_on[state] = True
                state = steps.setdefault(state * size + word, len(outcomes))
                if state == len(outcomes):
                    outcomes.append(-1)
                    goes_on.append(False)
            outcomes[state] = entry
        self._size = size
        self._keys = np.array([*sorted(steps), np.iinfo(np.int64).max])
        self._targets = np.array([*(steps[key] for key in sorted(steps)), 0])
        self._outcomes, self._goes_on = np.array(outcomes), np.array(goes_on)
        self._roots = np.array([steps.get(word, 0) for word in range(size)], np.int32)
        self._follows = np.zeros(size, bool)
        self._follows[[word for words in entries for word in words[1:]]] = True

    def find(self, stream: Words) -> Found:
        roots = self._roots.take(stream)
        [first] = np.nonzero(roots > 0)
        states = roots[first].astype(np.intp)
        last, entry, open_ = first.copy(), self._outcomes[states], np.arange(len(first))
        length = 0
        while len(open_):
            length += 1
            words = stream.take(first[open_] + length, mode="clip")
            [worth] = np.nonzero(self._goes_on[states] & self._follows[words])
            keys = states[worth] * self._size + words[worth]
            places = np.searchsorted(self._keys, keys)
            fits = self._keys[places] == keys
            open_, states = open_[worth[fits]], self._targets[places[fits]]
            whole = self._outcomes[states] >= 0
            done = open_[whole]
            last[done], entry[done] = first[done] + length, self._outcomes[states[whole]]
        found = Found(first, last, entry).only(entry >= 0)
        return found.only(np.diff(np.maximum.accumulate(found.last), prepend=-1) > 0)
