"""Split many narratives into words at once. Python sees only the distinct words."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Places = NDArray[np.intp]
Keys = NDArray[np.uint64]

STOP, COMMA = ".", ","
CODE = "000"  # Stands for any serial number or hash, of which there may be millions.
_SPACE = 32
_WORD_BYTES = {*range(48, 58), *range(97, 123), ord("&"), *range(128, 256)}
_FOLD = bytes(
    byte if byte in _WORD_BYTES or byte in b".," else ord(".") if byte in b";!?" else _SPACE
    for byte in bytes(range(256)).lower()
)
_APOSTROPHES = [mark.encode() for mark in "'`\u2019\u2018\u02bc\u00b4"]
_KEEP = np.array([(1 << 8 * size) - 1 for size in range(9)], np.uint64)
_MIX = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class Tokens:
    """Every narrative ends in a STOP. `starts` and `ends` count bytes of `content`."""

    words: list[str]
    codes: NDArray[np.int32]  # Each token's place in `words`.
    starts: Places
    ends: Places
    content: NDArray[np.uint8]
    offsets: Places  # Where each narrative begins.

    @property
    def count(self) -> int:
        return len(self.offsets) - 1

    @cached_property
    def narratives(self) -> Places:
        """Each token's narrative."""
        firsts = np.searchsorted(self.starts, self.offsets)
        return np.repeat(np.arange(self.count), np.diff(firsts))

    @cached_property
    def _continuations(self) -> Places:
        return np.flatnonzero(self.content & 0xC0 == 0x80)

    def span(self, first: Places, last: Places) -> tuple[Places, Places]:
        """Where these runs of tokens stand in their narratives: from 1, and how many characters."""
        origin, start, end = (
            places - np.searchsorted(self._continuations, places)
            for places in (
                self.offsets[self.narratives[first]],
                self.starts[first],
                self.ends[last],
            )
        )
        return start - origin + 1, end - start


def _fold(content: bytes) -> bytearray:
    """Lower case, with a space for all that parts words. Eight more let the last word be read."""
    folded = bytearray(content.translate(_FOLD)) + b" " * 8
    if not content.isascii():  # Typographic dashes, quotes and spaces, and signs such as degrees.
        codes = np.frombuffer(folded, np.uint8)
        for lead, size in ((0xE2, 3), (0xC2, 2)):
            codes[np.flatnonzero(codes == lead)[:, None] + np.arange(size)] = _SPACE
    for apostrophe in _APOSTROPHES:
        if apostrophe[:1] in content:
            _join_contractions(folded, content, apostrophe)
    return folded


def _join_contractions(folded: bytearray, content: bytes, apostrophe: bytes) -> None:
    """Keep "wasn't" one word. Every byte stays in its place, so that evidence can be quoted."""
    codes, raw, size = (
        np.frombuffer(folded, np.uint8),
        np.frombuffer(content, np.uint8),
        len(apostrophe),
    )
    [places] = np.nonzero(raw == apostrophe[0])
    fits = (codes[places - 1] == ord("n")) & (codes[places + size] == ord("t"))
    for step in range(1, size):
        fits &= raw.take(places + step, mode="clip") == apostrophe[step]
    codes[places[fits, None] + np.arange(size)] = ord("'")


def _edges(codes: NDArray[np.uint8]) -> tuple[Places, Places]:
    is_mark = (codes == ord(STOP)) | (codes == ord(COMMA))
    is_word = (codes != _SPACE) & ~is_mark
    is_digit = codes - np.uint8(48) < 10
    is_mark[:-1] &= ~is_digit[1:]  # The point in 3.5 ends nothing.
    begins, finishes = is_word.copy(), is_word.copy()
    begins[1:] &= ~is_word[:-1]
    finishes[:-1] &= ~is_word[1:]
    return np.flatnonzero(begins | is_mark), np.flatnonzero(finishes | is_mark) + 1


def _keys(folded: bytearray, starts: Places, ends: Places) -> tuple[Keys, Keys]:
    """A number for each word, from its length and its first and last eight bytes; and the last."""
    eights: Keys = np.ndarray((len(folded) - 7,), np.uint64, folded, strides=(1,))
    sizes = ends - starts
    tails = eights[starts] & _KEEP.take(sizes, mode="clip")
    keys = tails * _MIX
    [long] = np.nonzero(sizes > 8)
    tails[long] = eights[ends[long] - 8]
    keys[long] = (
        (keys[long] ^ keys[long] >> 29) * _MIX + tails[long] + sizes[long].astype(np.uint64)
    )
    return keys, tails


@lru_cache(maxsize=4)
def _keys_of(words: frozenset[str]) -> Keys:
    folded = _fold(" ".join(words).encode())
    return _keys(folded, *_edges(np.frombuffer(folded, np.uint8)))[0]


def is_code(word: str) -> bool:
    return sum(map(str.isdigit, word[-8:])) >= 3


def tokenise(texts: pa.Array, known_codes: frozenset[str] | None) -> Tokens:
    """A word that ends in three digits or so reads as CODE, unless it is known. None keeps all."""
    ending, nothing = (pa.scalar(text, pa.large_string()) for text in (" . ", ""))
    joined = pc.binary_join_element_wise(
        pc.fill_null(texts.cast(pa.large_string()), nothing), ending, nothing
    )
    offsets = np.frombuffer(joined.buffers()[1], np.int64, len(joined) + 1)
    content = joined.buffers()[2][: offsets[-1]].to_pybytes()
    folded = _fold(content)
    starts, ends = _edges(np.frombuffer(folded, np.uint8))

    keys, tails = _keys(folded, starts, ends)
    encoded = pa.array(keys).dictionary_encode()
    codes = encoded.indices.to_numpy()
    examples = np.empty(len(encoded.dictionary), np.intp)
    examples[codes] = np.arange(len(codes))

    plain = np.ones(len(examples), bool)
    if known_codes is not None:
        digits = (tails[examples].view(np.uint8).reshape(-1, 8) - np.uint8(48) < 10).sum(axis=1)
        plain = (digits < 3) | np.isin(keys[examples], _keys_of(known_codes))
    kept = examples[plain]
    words = [
        folded[start:end].decode(errors="ignore").casefold().replace("'", "")
        for start, end in zip(starts[kept].tolist(), ends[kept].tolist(), strict=True)
    ]
    renumbered = np.where(plain, np.cumsum(plain) - 1, len(words)).astype(np.int32)
    return Tokens(
        [*words, CODE], renumbered[codes], starts, ends, np.frombuffer(content, np.uint8), offsets
    )


def split_phrases(phrases: list[str]) -> list[list[str]]:
    """The words of each phrase, as they would be found in a narrative."""
    if not phrases:
        return []
    tokens = tokenise(pa.array(phrases, pa.large_string()), None)
    split: list[list[str]] = [[] for _ in phrases]
    for narrative, code in zip(tokens.narratives.tolist(), tokens.codes.tolist(), strict=True):
        split[narrative].append(tokens.words[code])
    return [words[:-1] for words in split]
