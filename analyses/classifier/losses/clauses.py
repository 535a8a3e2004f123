"""Part a narrative into clauses, and find what each word of a clause is said of."""

from dataclasses import dataclass, field
from typing import NamedTuple

from orbitrel.analyses.classifier.labels import NONE
from orbitrel.analyses.classifier.losses.mentions import ROLES, Mention, with_name
from orbitrel.analyses.classifier.losses.senses import PREDICATES
from orbitrel.analyses.classifier.losses.terms import (
    EFFORTS,
    HARDWARE,
    NEGATIONS,
    NOUNS,
    PREPOSITIONS,
    Kind,
    Term,
    kinds,
)

_BREAKS = kinds("stop comma and but after leaving")
_SUBJECTS = NOUNS - EFFORTS
_AUXILIARIES = kinds(
    "verb has to for_good maybe so_far still also again earlier had briefly article"
)
_PASSED_BY_NEGATION = _AUXILIARIES | NOUNS | kinds("it partly another of bring")
_NOUNS_OF_TROUBLE = kinds("failure loss fault damage glitch stopped")
_TRANSITIVE = kinds(
    "lost failed destroyed broken unrecoverable stopped damage recovered cured revived"
)


class Item(NamedTuple):
    """A term, or a mention with those that "and" joins to it."""

    kind: Kind
    first: int
    last: int
    mentions: tuple[Mention, ...] = ()


@dataclass
class Clause:
    sentence: int
    opener: Kind
    items: list[Item] = field(default_factory=list)
    inherited: Item | None = None  # The subject of "and was reset".
    previous: "Clause | None" = None
    _kinds: set[Kind] = field(default_factory=set)

    def kind(self, place: int) -> Kind:
        return self.items[place].kind if 0 <= place < len(self.items) else Kind.STOP

    def add(self, item: Item) -> None:
        self.items.append(item)
        self._kinds.add(item.kind)

    def has(self, *wanted: Kind) -> bool:
        return not self._kinds.isdisjoint(wanted)

    @property
    def is_dated(self) -> bool:
        """Whether it tells of a time before the rest of the narrative."""
        return self.has(Kind.HAD) or self.is_long_ago

    @property
    def is_long_ago(self) -> bool:
        """As with "previously", "last year" or "in 2019"."""
        for place, item in enumerate(self.items):
            before = self.kind(place - 1)
            if item.kind in HARDWARE and before is Kind.AT:
                break  # The date in "as wheel 1 did in 2019" is another unit's.
            lead = self.kind(place - 2) if before is Kind.MEASURE else before  # "in July 2012"
            if item.kind is Kind.EARLIER or (item.kind is Kind.YEAR and lead is Kind.IN):
                return True
        return False

    @property
    def is_of_repair(self) -> bool:
        return self.has(Kind.REMEDY, Kind.RETRY, Kind.RECOVERED, Kind.REVIVED, Kind.CURE)

    @property
    def counts_tries(self) -> bool:
        """As "on the second" or "at the third command"."""
        return self.has(Kind.ORDINAL) or any(
            mention.determiner is Kind.ORDINAL and not mention.is_hardware
            for item in self.items
            for mention in item.mentions
        )

    def recalls(self, *wanted: Kind) -> bool:
        """Whether this clause or the last has one, as "no luck" recalls an attempt."""
        return self.has(*wanted) or bool(self.previous and self.previous.has(*wanted))

    def before(self, place: int, passing: frozenset[Kind] = _AUXILIARIES) -> int:
        """The nearest earlier item that is of none of these kinds."""
        place -= 1
        while self.kind(place) in passing:
            place -= 1
        return place

    def negation(self, place: int) -> Item | None:
        """The "not" that bears on this item, as in "has not been seen to move"."""
        at = self.before(place, _PASSED_BY_NEGATION)
        if self.kind(at) is Kind.WORD and self.kind(at + 1) in kinds("to it bring"):
            at = self.before(at)
        is_direct = self.before(place) == at or self.kind(at + 1) is Kind.BRING
        if self.kind(at) is Kind.NOT or (self.kind(at) in NEGATIONS and is_direct):
            return self.items[at]
        return None

    def is_aim(self, place: int) -> bool:
        """As in "to recover it" or "to get it running", which do not say that it was done."""
        at = self.before(place, HARDWARE | {Kind.IT})
        is_caused = self.kind(at) is Kind.BRING and self.kind(at - 1) is Kind.TO
        if is_caused and self.kind(at - 2) is Kind.BRING:
            return False  # "managed to get it back"
        is_done = self.kind(place - 2) is Kind.BRING
        # "Had to be restarted" has no "to" of its own, unlike "too hot to be restarted".
        is_caused |= (self.kind(place - 2), self.kind(place - 1)) == (Kind.TO, Kind.VERB)
        return is_caused or (self.kind(place - 1) is Kind.TO and not is_done)

    def owner(self, place: int) -> Item:
        """In "a transistor in TWTA 2" or "side B of the decoder", the whole; else the item."""
        item = self.items[place]
        while self.kind(place + 1) in (Kind.OF, Kind.IN) and self.kind(place + 2) in HARDWARE:
            place += 2
            [own, *_], [other, *_] = item.mentions, self.items[place].mentions
            is_nameless = own.head is Kind.EQUIPMENT and own.component == NONE and not own.units
            if not (own.head is Kind.PART or is_nameless) or own.count:
                break
            if not other.units and own.units:
                other.units, other.tags = own.units, own.tags
            own.units = []
            item = self.items[place]
        return item

    def object(self, place: int) -> Item | None:
        """What follows "loss of", or "destroyed", unless it begins a statement of its own."""
        kind, at = self.kind(place), place + 1
        is_linked = self.kind(at) in (Kind.OF, Kind.IN, Kind.TO) and kind in _NOUNS_OF_TROUBLE
        if not is_linked and kind not in _TRANSITIVE:
            return None
        at += is_linked
        while self.kind(at) in (Kind.ARTICLE, Kind.WORD, Kind.FIGURE, Kind.OF, Kind.EARLIER):
            if self.kind(at) is not Kind.ARTICLE and not (is_linked or kind is Kind.LOST):
                return None
            at += 1
        if self.kind(at) not in _SUBJECTS:
            return None
        if not is_linked and self.kind(at + 1) in PREDICATES - {Kind.EARLIER, Kind.FOR_GOOD}:
            has_subject = self.kind(self.before(place)) in NOUNS
            return None if has_subject else self.owner(at)
        return self.owner(at)

    def subject(self, place: int) -> Item | None:
        """The nearest thing before this item that no preposition or infinitive governs."""
        found, governed, is_purpose = None, None, False
        for at, item in enumerate(self.items[:place]):
            before = self.kind(self.before(at, frozenset([Kind.ARTICLE])))
            is_purpose |= item.kind is Kind.TO and before in EFFORTS | {Kind.FUNCTION, Kind.CHECK}
            if not item.mentions:
                continue
            is_object = item.kind in EFFORTS and before in PREDICATES and found is not None
            if is_purpose or before in PREPOSITIONS or (before in EFFORTS and found):
                governed = governed or item
            elif not is_object:
                found = self.owner(at)
        if found is None and self.kind(self.before(place)) in NOUNS:
            found = governed
        if found is None and not self.has_stranger(place):
            return self.inherited
        return found

    def has_stranger(self, place: int) -> bool:
        """Whether an unknown word may be the subject, as in "bypass opened normally"."""
        at = self.before(place)
        at -= self.kind(place) is Kind.HEALTHY and self.kind(at) in kinds("deploys responds works")
        return self.kind(at) is Kind.WORD


def _items(terms: list[Term], mentions: list[Mention]) -> list[Item]:
    starting, place = {mention.first: mention for mention in mentions}, 0
    items = []
    while place < len(terms):
        if mention := starting.get(place):
            items.append(Item(mention.head, place, mention.last, (mention,)))
        else:
            items.append(Item(terms[place].kind, place, place))
        place = items[-1].last + 1
    return items


def _is_other_name(one: Mention, other: Mention) -> bool:
    """As in "gyro A, the prime unit,"."""
    if len(one.units) != 1 or len(other.units) != 1 or other.equipment != NONE:
        return False
    return (one.units[0][0] in ROLES) != (other.units[0][0] in ROLES)


def _with_other_names(items: list[Item]) -> list[Item]:
    """One item for "wheel 2 (RW-B)"."""
    for at in range(len(items) - 2, -1, -1):
        if items[at].kind is items[at + 1].kind is Kind.EQUIPMENT:
            [one], [other] = items[at].mentions, items[at + 1].mentions
            is_pair = len(one.units) == len(other.units) == 1 and one.is_like(other)
            if is_pair and one.units[0][0].isdigit() != other.units[0][0].isdigit():
                one.units, other.units = [with_name(one.units[0], *other.units[0])], []
                del items[at + 1]
    return items


def _joined(items: list[Item]) -> list[Item]:
    """One item for "the receiver, the decoder and the transmitter"."""
    kind = [*(item.kind for item in items), Kind.STOP, Kind.STOP]
    for at in range(len(items) - 3, -1, -1):
        one, other = items[at], items[at + 2] if at + 2 < len(items) else None
        if not (other and one.kind in _SUBJECTS and other.kind in _SUBJECTS):
            continue
        opens = at == 0 or kind[at - 1] in _BREAKS | {Kind.NOT}
        link, after = kind[at + 1], items[at + 3].kind if at + 3 < len(items) else Kind.STOP
        if link is Kind.COMMA and after is Kind.COMMA and len(other.mentions) == 1:
            if _is_other_name(mention := one.mentions[0], other.mentions[0]):
                mention.units = [with_name(mention.units[0], *other.mentions[0].units[0])]
                other.mentions[0].units = []
                del items[at + 1 : at + 4]
            continue
        is_list = link is Kind.AND or (link is Kind.COMMA and len(other.mentions) > 1)
        if is_list and (opens or after not in PREDICATES):
            joined = Item(one.kind, one.first, other.last, one.mentions + other.mentions)
            items[at : at + 3] = [joined]
    return items


def find_clauses(terms: list[Term], mentions: list[Mention]) -> list[Clause]:
    clauses = [Clause(0, Kind.STOP)]
    subject: Item | None = None
    for item in _joined(_with_other_names(_items(terms, mentions))):
        clause = clauses[-1]
        if item.kind not in _BREAKS:
            if item.kind in _SUBJECTS and not clause.has(*NOUNS, *PREPOSITIONS, *PREDICATES):
                subject = item
            clause.add(item)
            continue
        if item.kind is Kind.STOP:
            subject = None
        opener = item.kind if clause.items or clause.opener is not Kind.AFTER else Kind.AFTER
        if item.kind is Kind.AFTER and not clause.items and clause.opener in (Kind.BUT, Kind.AND):
            opener = clause.opener  # "but after a day it failed" is told in the order of time.
        sentence = clause.sentence + (item.kind is Kind.STOP)
        previous = clause if clause.items else clause.previous
        clauses.append(Clause(sentence, opener, [], subject, previous))
    return [clause for clause in clauses if clause.items]
