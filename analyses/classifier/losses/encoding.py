"""Reduce narratives to their terms, many at once. Those that say the same then look the same."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from threading import Lock

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from orbitrel.analyses.classifier.labels import NONE
from orbitrel.analyses.classifier.losses.terms import (
    HARDWARE,
    NOUNS,
    OUTCOMES,
    TAGS,
    Kind,
    Term,
    kinds,
    vocabulary,
)
from orbitrel.analyses.classifier.phrases import Found, Matcher, Words
from orbitrel.analyses.classifier.tokens import CODE, Places, Tokens

_KINDS = tuple(Kind)
_PLAIN = Term(Kind.WORD)
_LONGEST_BARE_NUMBER = 4
_BEFORE_NUMBERS = HARDWARE | kinds("serial word and comma in earlier measure")
_UNWRITTEN = Term(Kind.FIGURE, CODE)  # The tokens do not keep the digits of a long number.


@dataclass(frozen=True)
class Encoded:
    """`codes` are the terms of every narrative, and `first` and `last` their tokens."""

    codes: Words
    first: Places
    last: Places
    offsets: Places  # Where each narrative's terms begin.

    def tokens(self, first: Places, last: Places) -> tuple[Places, Places]:
        """The tokens at the ends of one run of terms in each narrative."""
        return self.first[self.offsets[:-1] + first], self.last[self.offsets[:-1] + last]

    def distinct(self) -> tuple[list[bytes], Places]:
        """Each different run of codes, and which of them each narrative has."""
        buffers = [None, pa.py_buffer(self.offsets * 4), pa.py_buffer(self.codes)]
        runs = pa.Array.from_buffers(pa.large_binary(), len(self.offsets) - 1, buffers)
        encoded = runs.dictionary_encode()
        return encoded.dictionary.to_pylist(), encoded.indices.to_numpy().astype(np.intp)


def _number(digits: str) -> Term:
    is_year = re.fullmatch(r"(19|20)\d\d", digits)
    return Term(Kind.YEAR if is_year else Kind.NUMBER, digits.lstrip("0") or "0")


def _is_among(values: NDArray[np.uint8], characters: bytes) -> NDArray[np.bool_]:
    table = np.zeros(256, bool)
    table[list(characters)] = True
    return table[values]


class Encoder:
    def __init__(self, abbreviations: Mapping[str, str], names: Sequence[str]) -> None:
        # "Wheel 2" and "Wheel 3" are units of one component, though a log may list them apart.
        stems = [re.sub(r"[\s#_-]+(\d\d?|[a-z])$", "", name.casefold()) for name in names]
        firsts = {stem: place for place, stem in reversed(list(enumerate(stems)))}
        self._components = [*(firsts[stem] for stem in stems), NONE]
        self._abbreviations, self._known = abbreviations, vocabulary()
        self._terms: list[Term] = []
        self._kinds = bytearray()
        self._codes: dict[Term, int] = {}
        self._lock = Lock()
        long = {words: term for words, term in self._known.items() if len(words) > 1}
        words = sorted({word for phrase in long for word in phrase})
        self._numbers = {word: number for number, word in enumerate(words, 1)}
        self._matcher = Matcher(
            {tuple(map(self._numbers.__getitem__, p)): self._code(t) for p, t in long.items()},
            len(words) + 1,
        )
        self._remembered = lru_cache(maxsize=1 << 18)(self._word)

    def terms(self, run: bytes) -> list[Term]:
        return [self._terms[code] for code in memoryview(run).cast("i")]

    def _code(self, term: Term) -> int:
        with self._lock:
            if term not in self._codes:
                self._codes[term] = len(self._terms)
                self._terms.append(term)
                self._kinds.append(_KINDS.index(term.kind))
            return self._codes[term]

    def _spelt_out(self, word: str) -> str:
        if (word,) in self._known:
            return word
        if word[-1:] == "s" and word[:-1] in self._abbreviations:
            return self._abbreviations[word[:-1]] + "s"
        return self._abbreviations.get(word, word)

    def _term(self, word: str) -> Term:
        if term := self._known.get((self._spelt_out(word),)):
            return term
        if word.isascii() and word.isdigit():
            return _UNWRITTEN if word == CODE else _number(word)
        if re.fullmatch(r"[a-z]|[a-h]\d\d?|\d\d?[abh]", word):
            return Term(Kind.LETTER, word.upper())
        if joined := re.fullmatch(r"([a-z]+)(\d+)", word):
            name, tag = self._term(joined[1]), _number(joined[2]).tag
            if name.kind in HARDWARE or name.kind is Kind.SERIAL:
                return name._replace(tag=tag)
            if name.kind is Kind.WORD and len(joined[2]) < 3:
                return Term(Kind.WORD, tag)
        short = self._known.get((word[:-1],))
        if short and short.kind is Kind.EQUIPMENT and re.fullmatch("(..|...|twta)[a-d]", word):
            return short._replace(tag=word[-1].upper())  # "RWB"
        if word[:1].isdigit():
            return Term(Kind.FIGURE)
        if word.endswith("ly"):
            return Term(Kind.SKIPPED)
        return _PLAIN._replace(plural=word.endswith("s"))

    def _word(self, word: str) -> tuple[int, int]:
        """Its number within phrases, which pass over "the" and "its", and its code alone."""
        number = self._numbers.get(word) or self._numbers.get(self._spelt_out(word), 0)
        return -1 if word in ("the", "its") else number, self._code(self._term(word))

    def _are(self, codes: Words, wanted: Collection[Kind]) -> NDArray[np.bool_]:
        is_wanted = np.array([kind in wanted for kind in _KINDS])
        return is_wanted.take(np.frombuffer(bytes(self._kinds), np.uint8)).take(codes)

    def _vary(
        self, codes: Words, places: Places, values: Places, vary: Callable[[Term, int], Term]
    ) -> None:
        """Change the terms at these places, each by its value."""
        pairs, which = np.unique(values << 32 | codes[places], return_inverse=True)
        varied = [vary(self._terms[pair & 0xFFFFFFFF], pair >> 32) for pair in pairs.tolist()]
        codes[places] = np.array(list(map(self._code, varied)), np.int32)[which]

    def _phrases(self, tokens: Tokens) -> tuple[Words, Places, Places]:
        numbers, codes = np.array(list(map(self._remembered, tokens.words)), np.int32).T
        [first] = np.nonzero((numbers >= 0).take(tokens.codes))
        words, last = tokens.codes.take(first), first.copy()
        found, codes = self._matcher.find(numbers.take(words)), codes.take(words)
        found = found.only(found.first > np.append(-1, found.last[:-1]))
        # A closing "no" must not take the narrative's last stop, as if it were "No. 2".
        ends = tokens.ends[first[found.last]] + 1
        found = found.only(tokens.offsets[tokens.narratives[first[found.last]] + 1] != ends)
        skipped = self._code(Term(Kind.SKIPPED))
        codes[found.covers(len(codes))] = skipped
        codes[found.first], last[found.first] = found.entry, first[found.last]
        [kept] = np.nonzero(codes != skipped)
        return codes.take(kept), first.take(kept), last.take(kept)

    def _read_long_numbers(self, codes: Words, first: Places, tokens: Tokens) -> None:
        [places] = np.nonzero(codes == self._code(_UNWRITTEN))
        starts, ends, before = tokens.starts[first[places]], tokens.ends[first[places]], places - 1
        is_serial = self._are(codes[before], [Kind.SERIAL])
        is_serial |= _is_among(tokens.content[starts - 1], b"#")
        is_serial |= _is_among(tokens.content[starts], b"Ss")
        may_name = self._are(codes[before], _BEFORE_NUMBERS)
        wanted = is_serial | (may_name & (ends - starts <= _LONGEST_BARE_NUMBER))
        codes[places] = self._code(Term(Kind.FIGURE))
        for place, start, end in zip(places[wanted], starts[wanted], ends[wanted], strict=True):
            word = tokens.content[start:end].tobytes().decode(errors="ignore").lower()
            codes[place] = self._remembered(word)[1]

    def _read_signs(self, codes: Words, first: Places, tokens: Tokens) -> None:
        """What the tokens leave out: the capital of A, the sign of -Y, and the marks in 3.5%."""
        [places] = np.nonzero(self._are(codes, kinds("number letter article")))
        starts, ends = tokens.starts[first[places]], tokens.ends[first[places]]

        def has(at: Places, characters: bytes) -> NDArray[np.bool_]:
            # Before the first narrative comes the last one's closing space, as before any other.
            return _is_among(tokens.content.take(at, mode="wrap"), characters)

        def mark(where: NDArray[np.bool_], change: Callable[[Term], Term]) -> None:
            self._vary(codes, places[where], places[where] * 0, lambda term, _: change(term))

        digits, is_axis = b"0123456789", has(starts, b"XYZxyz") & (ends - starts == 1)
        is_figure = has(ends, b"%") | (has(ends, b"\xc2") & has(ends + 1, b"\xb0"))
        is_figure |= has(ends, b".:") & has(ends + 1, digits)
        is_figure |= has(starts - 1, b".:") & has(starts - 2, digits)
        is_minus = has(starts - 1, b"-") & has(starts - 2, b" (")
        is_minus |= has(starts - 1, b"\x92") & has(starts - 2, b"\x88")
        is_a = has(starts, b"A") & (ends - starts == 1)
        follows_the = has(starts - 4, b"Tt") & has(starts - 3, b"Hh") & has(starts - 2, b"Ee")
        mark(is_a, lambda term: Term(Kind.LETTER, "A"))
        mark(is_a & follows_the, lambda term: Term(Kind.PART, "A"))
        mark(has(starts - 1, b"#"), lambda term: Term(Kind.LETTER, term.tag))
        mark(is_axis & has(starts - 1, b"+"), lambda term: Term(Kind.AXIS, f"+{term.tag}"))
        mark(is_axis & is_minus, lambda term: Term(Kind.AXIS, f"-{term.tag}"))
        mark(is_figure & has(starts, digits), lambda term: Term(Kind.FIGURE))

    def _pauses(self, codes: Words, last: Places, tokens: Tokens) -> Places:
        """The terms that a colon, dash or bracket parts from an outcome: "lost: no output"."""
        [places] = np.nonzero(self._are(codes, OUTCOMES))
        ends = tokens.ends[last[places]]
        is_marked = _is_among(tokens.content[ends], b":(\xe2")
        is_spaced = _is_among(tokens.content[ends], b" ")
        return places[is_marked | (is_spaced & _is_among(tokens.content[ends + 1], b"-(\xe2"))] + 1

    def _name_components(self, codes: Words, first: Places, last: Places, named: Found) -> None:
        """A component's name is hardware whatever its words, as in "release nut"."""
        starts, ends = np.searchsorted(first, named.first), np.searchsorted(last, named.last + 1)
        sizes = np.maximum(ends - starts, 0)
        names = np.repeat(np.arange(len(sizes)), sizes)
        places = starts[names] + np.arange(len(names)) - (np.cumsum(sizes) - sizes)[names]

        def as_component(term: Term, value: int) -> Term:
            name, is_long = divmod(value, 2)
            if term.kind in TAGS or not (is_long or term.kind in NOUNS or term.kind is Kind.WORD):
                return term
            return term._replace(kind=Kind.EQUIPMENT, name=name, component=self._components[name])

        self._vary(codes, places, 2 * named.entry[names] + (sizes[names] > 1), as_component)

    def encode(self, tokens: Tokens, named: Found | None, components: Places) -> Encoded:
        """`named` places components' names. A narrative's last term carries its own component."""
        codes, first, last = self._phrases(tokens)
        self._read_long_numbers(codes, first, tokens)
        self._read_signs(codes, first, tokens)
        if named is not None:
            self._name_components(codes, first, last, named)
        if len(pauses := self._pauses(codes, last, tokens)):
            codes = np.insert(codes, pauses, self._code(Term(Kind.COMMA)))
            first, last = (np.insert(ends, pauses, ends[pauses]) for ends in (first, last))
        is_word = (codes == self._code(_PLAIN)) | (
            codes == self._code(_PLAIN._replace(plural=True))
        )
        [kept] = np.nonzero(~(is_word & np.append(is_word[1:], False)))
        codes, first, last = codes.take(kept), first.take(kept), last.take(kept)
        offsets = np.searchsorted(first, np.searchsorted(tokens.starts, tokens.offsets))
        if named is not None:
            self._vary(
                codes,
                offsets[1:] - 1,
                components,
                lambda _, n: Term(Kind.STOP, component=self._components[n]),
            )
        return Encoded(codes, first, last, offsets)
