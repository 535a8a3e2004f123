"""The part that each phrase plays in its sentence: blamed, affected, ruled out, and so on."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from orbitrel.analyses.classifier.compilation import (
    COMMA_WORD,
    NOT_WORD,
    OR_WORD,
    STOP_WORD,
    Compiled,
    Table,
)
from orbitrel.analyses.classifier.phrases import Found, Words
from orbitrel.analyses.classifier.tokens import Places, Tokens
from orbitrel.analyses.classifier.words import Class, read_words

Flags = NDArray[np.bool_]
Weights = NDArray[np.float32]

_FAR = 1 << 30
_LONGEST_LIST, _LONGEST_OPEN_LIST, _LONGEST_HEDGE = 20, 9, 8
CLEARANCES = ("cleared", "excluded", "all_cleared", "absent")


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


def _cues(table: Table, words: Words) -> Found:
    found = table.matcher.find(words)
    return Found(found.first, found.last, table.labels[found.entry, 0])


def _padded(found: Found) -> Found:
    """With a cue of no kind at each end, so that every phrase has one before and after it."""
    first, last = (np.concatenate([[-_FAR], ends, [_FAR]]) for ends in (found.first, found.last))
    return Found(first, last, np.concatenate([[-1], found.entry, [-1]]))


class Sentences:
    """The words that matter in a batch of narratives, and the cues among them."""

    def __init__(self, tokens: Tokens, compiled: Compiled) -> None:
        # `tokens` is where each word stands among all tokens.
        self.tokens, self.words, self._classes, self._token_classes = read_words(tokens, compiled)
        self.narratives = tokens.narratives[self.tokens]
        # A mark belongs to the sentence or clause that it ends.
        self.sentences = self._count(self.words == STOP_WORD)
        self.clauses = self._count((self.words == STOP_WORD) | (self.words == COMMA_WORD))
        self._lead_names, self._trail_names = compiled.leads.terms, compiled.trails.terms
        leads, spent = self._negate_leads(_cues(compiled.leads, self.words))
        trails = self._negate_trails(_cues(compiled.trails, self.words), spent)
        is_noun = self._trails_are(trails, "failure") & self.has(trails.first, Class.ATTRIBUTE)
        self._leads, self._trails = _padded(leads), _padded(trails)
        self._verdicts = _padded(trails.only(~is_noun))
        self._lead_places = self._count_marks(self._leads.last[1:-1])
        self._trail_places = self._count_marks(self._trails.first[1:-1])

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

    def has(self, places: Places, classes: Class) -> Flags:
        flags: Flags = self._classes.take(places, mode="clip") & classes.value > 0
        return flags

    def follows_article(self, places: Places) -> Flags:
        before = self._token_classes[self.tokens.take(places, mode="clip") - 1]
        follows: Flags = before & Class.ARTICLE.value > 0
        return follows

    def _skip(self, places: Places, step: int, over: Class) -> Places:
        """The first word from each place onward, or backward, that is of none of these classes."""
        places = places + step
        [going] = np.nonzero(self.has(places, over) & (places >= 0))
        for _ in range(_LONGEST_HEDGE):
            places[going] += step
            going = going[self.has(places[going], over) & (places[going] >= 0)]
        return places

    def _negators(self, places: Places, over: Class = Class.HEDGE) -> Places:
        """The "not" that bears on each place, as in "not thought to be", or -1."""
        before = self._skip(places, -1, over)
        return np.where((before >= 0) & self.has(before, Class.NEGATOR), before, -1)

    def _leads_are(self, leads: Found, *names: str) -> Flags:
        return Cues(self._lead_names, leads.entry, leads.entry).are(*names)

    def _trails_are(self, trails: Found, *names: str) -> Flags:
        return Cues(self._trail_names, trails.entry, trails.entry).are(*names)

    def _negate_leads(self, leads: Found) -> tuple[Found, Places]:
        """The cues as negation leaves them, and the negators that deny a blame."""
        number, kinds = self._lead_names.index, leads.entry.copy()
        negators = self._negators(leads.first)
        negated = negators >= 0
        blames = negated & self._leads_are(leads, "blame")
        kinds[negated & self._leads_are(leads, "finding", "suggestion")] = number("negation")
        kinds[negated & self._leads_are(leads, "exclusion")] = number("turn")  # "never ruled out"
        kinds[blames] = number("denial")
        kinds[kinds == number("exclusion")] = number("denial")

        near = leads.first[1:] - leads.last[:-1] <= 5
        near &= self._together(leads.first[1:], leads.last[:-1], self.clauses)
        # "nothing in the data suggests radiation"
        carried = (kinds[:-1] == number("nothing")) & self._leads_are(
            leads, "finding", "suggestion"
        )[1:]
        # In "no sign of damage due to radiation", the blame is itself denied.
        goes_on = self._leads_are(leads, "blame", "effect") & ~self.has(leads.first, Class.SO)
        # So is the finding in "no reason to suspect ESD", but not in "no fault found, maybe ESD".
        is_finding = self._leads_are(leads, "finding") & ~self.has(leads.last + 1, Class.COMMA)
        is_finding[1:] &= self._skip(leads.first[1:], -1, Class.HEDGE) <= leads.last[:-1]
        carried |= (kinds[:-1] == number("denial")) & (goes_on | is_finding)[1:]
        kinds[1:][near & carried] = number("denial")
        leads = Found(leads.first, leads.last, kinds)
        return leads.only(~self._leads_are(leads, "nothing", "suggestion")), negators[blames]

    def _negate_trails(self, trails: Found, spent: Places) -> Found:
        """A negated culprit is cleared, and a negated clearance, as "not healthy", is none."""
        number, kinds = self._trail_names.index, trails.entry.copy()
        negators = self._negators(trails.first)
        negated = negators >= 0
        clears = negated & self._trails_are(trails, "culprit")
        kinds[negated & self._trails_are(trails, "healthy", *CLEARANCES)] = number("plain")
        kinds[clears] = number("cleared")
        # "The reset is not believed to be due to ESD" clears ESD, and not what was reset.
        kinds[np.isin(trails.first, spent)] = number("plain")
        trails = Found(np.where(clears, negators, trails.first), trails.last, kinds)
        # A cue that has grown back to its negator takes the place of those that it passed.
        later = np.minimum.accumulate(np.append(trails.first, _FAR)[::-1])[::-1]
        return trails.only(trails.first < later[1:])

    def follows_or(self, found: Found) -> Flags:
        follows: Flags = self.words[found.first - 1] == OR_WORD
        return follows

    def _any_between(self, classes: Class, one: Places, other: Places) -> Flags:
        """Whether such a word stands from `one` up to `other`, in the span of a list."""
        span = one[:, None] + np.arange(_LONGEST_LIST)
        return np.asarray((self.has(span, classes) & (span < other[:, None])).any(axis=1))

    def _in_denied_list(self, found: Found, cue_ends: Places) -> Flags:
        """For phrases after a denial: whether an "or" makes one list of them, as no "and" can."""
        end = np.minimum(
            np.searchsorted(self.sentences, self.sentences[found.first], side="right"),
            self._leads.first[self._lead_places[found.last + 1] + 1],
        )
        start = np.maximum(np.searchsorted(self.clauses, self.clauses[found.first]), cue_ends)
        # "No ESD, probably an SEU or a latch-up" starts a new thought.
        is_member: Flags = (start == cue_ends) | ~self.has(start, Class.HEDGE)
        return is_member & self._any_between(Class.OR, start, end)

    def leads(self, found: Found, causes: bool = False) -> Cues:
        """The last cue before each phrase in its clause. A denial also covers a list."""
        denial, negation = (self._lead_names.index(name) for name in ("denial", "negation"))
        cue = self._lead_places[found.first]
        # "not caused by a design flaw" shares a word with the phrase "by design".
        shares = (self._leads.first[cue + 1] < found.first) & (self._leads.entry[cue + 1] == denial)
        cue = cue + (shares & ~self.has(found.first, Class.NEGATOR))
        kind, last = self._leads.entry[cue], self._leads.last[cue]
        holds = self._together(last, found.first, self.clauses)
        gap = np.maximum(found.first - last - 1, 0)

        [open_] = np.nonzero(((kind == denial) | (kind == negation)) & (gap <= _LONGEST_LIST))
        open_ = open_[self._together(last[open_], found.first[open_], self.sentences)]
        some, ends = Found(found.first[open_], found.last[open_], found.entry[open_]), last[open_]
        is_denial, is_near = kind[open_] == denial, holds[open_]
        if causes:
            # One other word may come last: "did not find any sign of poor workmanship".
            over = Class.HEDGE | Class.SIGHTING
            others = self._any_between(Class.SIGHTING, ends, some.first).astype(np.intp)
            denied = (gap[open_] <= 1) | (self._skip(some.first - others, -1, over) <= ends)
            denied &= is_near
        else:  # "Not the battery" denies it, but "no beacon" and "not pointing" are faults.
            denied = (self.words[some.first - 1] == NOT_WORD) & self.follows_article(some.first)
        # What is said of the first phrase after the cue holds for the list that it begins.
        heads = np.maximum.accumulate(np.arange(len(ends)) * (np.diff(ends, prepend=-1) != 0))
        spreads = is_denial | denied[heads]
        denied |= spreads & self._in_denied_list(some, ends)
        is_joined = self._skip(some.first, -1, Class.ATTRIBUTE) <= np.roll(some.last, 1)
        denied |= is_near & is_joined & denied[heads]  # "not a radiation induced latch-up"
        if causes:
            following = self.trails(some)
            is_blamed = following.are("failure", "culprit", "confirmed") & (following.gap <= 2)
            is_blamed &= ~(
                self.has(some.first - 1, Class.AND) & self.has(some.last + 1, Class.ATTRIBUTE)
            )
            denied |= is_denial & ~is_blamed & (gap[open_] <= _LONGEST_OPEN_LIST)
            denied |= is_near & (gap[open_] <= 4) & self.follows_or(some)
        kind[open_[denied]], gap[open_[denied]], holds[open_[denied]] = denial, 0, True
        return Cues(self._lead_names, np.where(holds, kind, -1), gap)

    def _in_cleared_list(
        self, found: Found, places: Places, cues: Places, excluded: Flags
    ) -> Flags:
        """Whether these phrases are in a list, "A, B and C", that ends where its cue begins."""
        first, last = found.first[places], found.last[places]
        # The end of the member, which may be several phrases: "battery cell voltage".
        ends = np.append(found.first[1:] > found.last[:-1] + 1, True)
        final = np.flatnonzero(ends)[np.searchsorted(np.flatnonzero(ends), places)]
        after = self._skip(found.last[final], 1, Class.ATTRIBUTE)
        listed = self.has(after, Class.COMMA | Class.AND | Class.OR)
        listed &= np.append(found.first, _FAR)[final + 1] < cues
        clause = np.maximum(np.searchsorted(self.clauses, self.clauses[cues]), last)
        is_closed = self._any_between(Class.AND | Class.OR | Class.ALL, clause, cues + 2)
        is_long = (clause > after + 1) | self.has(first - 1, Class.COMMA)
        listed &= is_closed | (is_long & excluded)  # "ESD, SEU, radiation ruled out"
        # "SEU, and ESD was ruled out" is two statements, as is "SEU in the gyro, A and B nominal".
        has_comma = clause > last
        is_pair = (clause == after + 1) & self.has(clause, Class.AND)
        is_pair &= ~self.has(first - 1, Class.COMMA)
        listed &= ~is_pair & ~(has_comma & self.has(first - 1, Class.PLACE))
        return listed

    def trails(self, found: Found) -> Cues:
        """The first cue after each phrase in its clause, unless another thought begins between."""
        cue = self._trail_places[found.last + 1] + 1
        kind, first = self._trails.entry[cue], self._trails.first[cue]
        holds = self._together(first, found.last, self.clauses)
        between = self._lead_places.take(first, mode="clip") > self._lead_places[found.last + 1]
        return Cues(self._trail_names, np.where(holds & ~between, kind, -1), first - found.last - 1)

    def outcomes(self, found: Found, leads: Cues, causes: bool = False) -> Cues:
        """As `trails`, but a clearance covers a list, and passes nouns: "ESD damage ruled out"."""
        cues, verdicts = self.trails(found), self._verdicts
        # The cue may begin within the phrase, as in "the design did not cause it".
        cue = np.searchsorted(verdicts.last, found.last, side="right")
        clears = self._trails_are(verdicts, "healthy", *CLEARANCES)[cue]
        [places] = np.nonzero(clears & (verdicts.first[cue] - found.last <= _LONGEST_LIST))
        cue, last = cue[places], found.last[places]
        kind, first = verdicts.entry[cue], verdicts.first[cue]
        seen = Cues(self._trail_names, kind, first - last - 1)
        holds = self._together(first, last, self.sentences) & (first > found.first[places])
        holds &= self._lead_places[first] <= self._lead_places[last + 1]
        # A failure that is "not considered serious" is still a failure.
        is_next = self._trails.first[self._trail_places[last + 1] + 1] >= first
        holds &= is_next | seen.are(*(CLEARANCES if causes else ("excluded", "all_cleared")))

        is_near = self._together(first, last, self.clauses)
        listed = self._in_cleared_list(found, places, first, seen.are("excluded"))
        if causes:  # The other members may be words that the lexicon lacks.
            listed |= seen.are("all_cleared") & is_next & (seen.gap <= _LONGEST_OPEN_LIST)
        listed &= is_near | ~leads.are("blame", "finding")[places]
        listed |= is_near & (self._skip(last, 1, Class.ATTRIBUTE | Class.HEDGE) >= first)
        kinds, gaps = cues.kind.copy(), cues.gap.copy()
        kinds[places[holds & listed]], gaps[places[holds & listed]] = kind[holds & listed], 0
        return Cues(self._trail_names, kinds, gaps)

    def preceded(self, found: Found) -> Cues:
        """The trailing cue just before each phrase: a failure word may stand on either side."""
        cue = self._trail_places[found.first]
        last = self._trails.last[cue]
        holds = self._together(last, found.first, self.clauses)
        kind = np.where(holds, self._trails.entry[cue], -1)
        return Cues(self._trail_names, kind, found.first - last - 1)
