"""The things that a narrative mentions, and which units of them."""

from dataclasses import dataclass, field

from orbitrel.analyses.classifier.labels import NONE
from orbitrel.analyses.classifier.losses.senses import DETERMINERS, ENDS, PREDICATES, kind_at
from orbitrel.analyses.classifier.losses.terms import (
    ALL,
    EFFORTS,
    HARDWARE,
    NOUNS,
    OUTCOMES,
    PREPOSITIONS,
    TAGS,
    Kind,
    Term,
    kinds,
)

ROLES = ("prime", "redundant")
Unit = tuple[str, ...]  # The names of one unit.

_OPENERS = NOUNS | TAGS | DETERMINERS | {Kind.WORD, Kind.SERIAL}
LONGEST_COUNT = 2  # A number of more digits may name a unit, but counts none.


def with_name(unit: Unit, *names: str) -> Unit:
    return tuple(sorted(dict.fromkeys((*unit, *names)), key=ROLES.__contains__))


@dataclass
class Mention:
    """A run of nouns and tags. Its last noun says what it is: "wheel 2 telemetry" is a function."""

    first: int
    last: int
    head: Kind = Kind.WORD
    has_hardware: bool = False
    equipment: int = NONE
    name: int = NONE
    component: int = NONE
    serves: bool = False  # It is another unit's accessory: "battery 2 heater".
    plural: bool = False
    units: list[Unit] = field(default_factory=list)
    tags: tuple[int, int] = (0, 0)  # The terms that name the units.
    count: int = 0
    determiner: Kind | None = None

    @property
    def is_hardware(self) -> bool:
        return self.head in HARDWARE

    def is_like(self, other: "Mention") -> bool:
        """Whether the two may be the same kind of equipment."""
        if NONE not in (self.component, other.component):
            return self.component == other.component
        return NONE in (self.equipment, other.equipment) or self.equipment == other.equipment

    def shares_unit(self, other: "Mention") -> bool:
        return any(set(one) & set(another) for one in self.units for another in other.units)


def _list_goes_on(terms: list[Term], place: int, kind: Kind, is_subject: bool) -> bool:
    """Whether "and" or a comma at this place joins two tags, as in "wheels 1, 2 and 4"."""
    while kind_at(terms, place) in (Kind.COMMA, Kind.AND):
        is_last = Kind.AND in (kind_at(terms, place), kind_at(terms, place + 1))
        place += 1 + (kind_at(terms, place + 1) is Kind.AND)
        place += kind_at(terms, place) is Kind.SERIAL
        if kind_at(terms, place) is not kind:
            return False
        place += 1
        if is_last or kind_at(terms, place) is Kind.STOP:
            return is_subject or kind_at(terms, place) not in PREDICATES
    return is_subject and kind_at(terms, place) in PREDICATES


class _Reader:
    """Reads one mention, term by term."""

    def __init__(self, terms: list[Term], first: int) -> None:
        self.terms, self.mention = terms, Mention(first, first)
        self._tagged: Kind | None = None  # The kind of its last tag.
        self._is_listing = False
        self._has_own_tag = False  # Named equipment has its tag, so that of a part is passed over.
        self._is_subject = kind_at(terms, first - 1) not in OUTCOMES | PREPOSITIONS

    def _add_tag(self, place: int, kind: Kind) -> None:
        mention, tag = self.mention, self.terms[place].tag
        before = kind_at(self.terms, place - 1)
        is_run = before is kind and mention.plural  # "wheels 1/2"
        is_alias = Kind.ROLE in (kind, self._tagged) or Kind.SERIAL in (
            before,
            self.terms[place].kind,
        )
        if not mention.units:
            mention.units, mention.tags = [(tag,)], (mention.first, place)
        elif self._is_listing or is_run:
            mention.units.append((tag,))
        elif is_alias or (before in TAGS and before is not kind):
            mention.units[-1] = with_name(mention.units[-1], tag)
        elif not self._has_own_tag and mention.head is not Kind.PART:
            mention.units = [(tag,)]
        else:
            return
        mention.tags = (mention.tags[0], place)
        self._has_own_tag |= mention.head is Kind.EQUIPMENT
        self._tagged, self._is_listing = kind, False

    def _add_noun(self, place: int) -> bool:
        mention, term = self.mention, self.terms[place]
        if term.kind in EFFORTS and mention.head in HARDWARE and mention.determiner is None:
            return False  # In "wheel 2 reset" it is the verb.
        if mention.head in EFFORTS and term.kind in HARDWARE:
            return False
        if term.equipment == mention.equipment != NONE and self._has_own_tag:
            return False
        if term.kind in (Kind.EQUIPMENT, Kind.ACCESSORY):
            is_same = term.component != NONE and term.component == mention.component
            mention.serves = term.kind is Kind.ACCESSORY and mention.head is Kind.EQUIPMENT
            if term.kind is Kind.ACCESSORY or term.component != NONE:
                mention.name, mention.component = term.name, term.component
            if term.equipment != NONE or not is_same:
                mention.equipment = term.equipment
        if term.kind is Kind.SPACECRAFT and mention.head in HARDWARE:
            return True  # "gyro system"
        is_retry = term.kind is Kind.ATTEMPT and mention.head in (Kind.REMEDY, Kind.RETRY)
        mention.head, mention.plural = Kind.RETRY if is_retry else term.kind, term.plural
        mention.has_hardware |= term.kind in HARDWARE
        if term.tag:
            self._add_tag(place, Kind.NUMBER if term.tag.isdigit() else Kind.LETTER)
        return True

    def _add_number(self, place: int) -> bool:
        mention, before = self.mention, kind_at(self.terms, place - 1)
        tag = self.terms[place].tag
        is_named = before in HARDWARE | TAGS | {Kind.SERIAL} and mention.head not in EFFORTS
        if place > mention.first and (is_named or self._is_listing or before is Kind.WORD):
            if tag != "1" or before is not Kind.ROLE:  # "the spare one"
                self._add_tag(place, Kind.NUMBER)
        elif mention.head is not Kind.WORD:
            return False
        elif not mention.count and len(tag) <= LONGEST_COUNT:
            mention.count = int(tag)
        return True

    def _add_word(self, place: int) -> bool:
        """An unknown word is part of a name if a tag or a noun vouches for it: "zorb 2"."""
        mention, term, after = self.mention, self.terms[place], kind_at(self.terms, place + 1)
        then = kind_at(self.terms, place + 2)
        if mention.head is Kind.WORD and (mention.count or mention.determiner or mention.units):
            mention.plural = term.plural
            return True
        if mention.units or mention.head not in HARDWARE | {Kind.WORD}:
            return False
        if term.tag and (after in PREDICATES or mention.has_hardware):
            self._add_tag(place, Kind.NUMBER)
            return True
        is_name = then in PREDICATES or (mention.has_hardware and then in ENDS)
        is_name |= kind_at(self.terms, place - 1) in kinds("of stop") and then in ENDS
        is_name |= place == 0 and then is Kind.WORD and not self.terms[place + 2].plural
        return after in (Kind.NUMBER, Kind.LETTER) and is_name

    def add(self, place: int) -> bool:
        """Whether this term belongs to the mention."""
        mention, term, after = self.mention, self.terms[place], kind_at(self.terms, place + 1)
        kind, is_bare = term.kind, mention.head is Kind.WORD and not mention.units
        if kind in NOUNS:
            return self._add_noun(place)
        if kind is Kind.NUMBER:
            return self._add_number(place)
        if kind is Kind.WORD:
            return self._add_word(place)
        if kind in TAGS and (mention.head in HARDWARE or mention.head is Kind.WORD):
            self._add_tag(place, kind)
        elif kind is Kind.SERIAL and term.tag:
            self._add_tag(place, Kind.NUMBER)
        elif kind is Kind.SERIAL:
            return after in (Kind.NUMBER, Kind.LETTER)
        elif kind in DETERMINERS and is_bare:
            mention.count = {Kind.BOTH: 2, Kind.ALL: ALL}.get(kind, mention.count)
            if kind not in (Kind.BOTH, Kind.ALL):
                mention.determiner = kind
        elif kind in (Kind.OF, Kind.AT) and is_bare and (mention.count or mention.determiner):
            return after in HARDWARE | kinds("number word another role")  # "two of the four"
        elif kind in (Kind.AND, Kind.COMMA) and self._tagged and mention.tags[1] >= place - 2:
            is_subject = self._is_subject or mention.plural
            self._is_listing |= _list_goes_on(self.terms, place, self._tagged, is_subject)
            return self._is_listing
        else:
            return False
        return True


def _finished(mention: Mention, terms: list[Term]) -> Mention | None:
    is_counted, after = mention.count or mention.determiner, kind_at(terms, mention.last + 1)
    if mention.head is Kind.WORD and (mention.units or is_counted):
        stands_alone = after in PREDICATES
        stands_alone |= mention.determiner is Kind.OTHER
        stands_alone |= mention.determiner is Kind.ORDINAL and after is Kind.TO
        is_axis = terms[mention.last].kind is Kind.AXIS
        if (is_axis or not mention.units) and not stands_alone:  # "in pitch", "last night"
            return None
        mention.head, mention.has_hardware = Kind.PART, True
        mention.plural |= terms[mention.last].kind is not Kind.WORD
    if mention.head is Kind.WORD:
        return None
    if not mention.has_hardware:
        mention.units = []  # "primary mission"
    is_both = terms[mention.first].kind is Kind.BOTH and after is not Kind.AND
    if mention.count > 1 and not is_both and not mention.plural:
        # "Two wheel failures" counts them, and "a 3 axis sensor" does not.
        mention.count *= terms[mention.last + 1].plural
    if after is not Kind.NOT:
        mention.count = terms[mention.first - 1].covers or mention.count
    return mention


def _read_bare_number(mention: Mention, tag: str, earlier: list[Mention]) -> None:
    """A name in "wheel 1 is fine but 2 failed", and a count in "of the wheels, 2 failed"."""
    last = next((other for other in reversed(earlier) if other.is_hardware), None)
    if last and last.units and last.units[0][0].isdigit():
        mention.units, mention.tags, mention.count = [(tag,)], (mention.first, mention.last), 0
    elif not (last and last.plural):
        mention.count = 0


def _counts_what_precedes(terms: list[Term], place: int, earlier: list[Mention]) -> bool:
    """As in "the receivers have both failed"."""
    if terms[place].kind not in (Kind.BOTH, Kind.ALL) or not earlier:
        return False
    return all(term.kind in (Kind.VERB, Kind.HAS) for term in terms[earlier[-1].last + 1 : place])


def find_mentions(terms: list[Term]) -> list[Mention]:
    mentions, place = list[Mention](), 0
    while place < len(terms):
        if terms[place].kind not in _OPENERS:
            place += 1
            continue
        reader, first = _Reader(terms, place), place
        while place < len(terms) and reader.add(place):
            place += 1
        reader.mention.last = place - 1
        if place == first + 1 and terms[first].kind is Kind.NUMBER:
            _read_bare_number(reader.mention, terms[first].tag, mentions)
        if place == first + 1 and _counts_what_precedes(terms, first, mentions):
            if not mentions[-1].units and mentions[-1].plural:
                mentions[-1].count = reader.mention.count
        elif place > first and (mention := _finished(reader.mention, terms)):
            mentions.append(mention)
        place = max(place, first + 1)
    return mentions
