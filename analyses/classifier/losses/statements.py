"""What each clause says became of a unit."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto

from orbitrel.analyses.classifier.losses.clauses import Clause, Item
from orbitrel.analyses.classifier.losses.mentions import Mention
from orbitrel.analyses.classifier.losses.terms import (
    EFFORTS,
    HARDWARE,
    NAMES_OF_TROUBLE,
    NOUNS,
    OUTCOMES,
    Kind,
    kinds,
)

EXPLICIT, PLAIN, IMPLIED, HINT, FAINT = 92, 75, 65, 50, 35
LEAST_EXPLICIT, LEAST_PLAIN = 85, 60


class Event(Enum):
    LOST = auto()  # Below LEAST_PLAIN, it has only stopped.
    FAULT = auto()
    NOT_RECOVERED = auto()
    SWITCH = auto()
    LIKEWISE = auto()  # The last statement holds for this unit too.
    RECOVERED = auto()
    RESET = auto()  # A remedy was tried, and the outcome is not given.
    PASSING = auto()  # The trouble is of a kind that passes.
    WORKS = auto()
    NOT_LOST = auto()
    SERVICE_RESTORED = auto()  # Said of the spacecraft or of a function, and not of the unit.


TROUBLES = (Event.LOST, Event.FAULT, Event.NOT_RECOVERED, Event.PASSING)
Meaning = tuple[Event, int]

_AFFIRMED: dict[Kind, Meaning] = {
    Kind.DESTROYED: (Event.LOST, EXPLICIT),
    Kind.UNRECOVERABLE: (Event.LOST, EXPLICIT),
    Kind.BROKEN: (Event.LOST, PLAIN),
    Kind.FAILED: (Event.LOST, PLAIN),
    Kind.FAILURE: (Event.LOST, PLAIN),
    Kind.LOST: (Event.LOST, PLAIN),
    Kind.LOSS: (Event.LOST, PLAIN),
    Kind.STOPPED: (Event.LOST, HINT),
    Kind.CEASED: (Event.LOST, HINT),
    Kind.FAILED_TO: (Event.LOST, HINT),
    Kind.NO_LONGER: (Event.LOST, HINT),
    Kind.DAMAGE: (Event.LOST, FAINT),
    Kind.FAULT: (Event.FAULT, FAINT),
    Kind.GLITCH: (Event.PASSING, PLAIN),
    Kind.BRIEFLY: (Event.PASSING, IMPLIED),
    Kind.RECOVERED: (Event.RECOVERED, EXPLICIT),
    Kind.CURED: (Event.RECOVERED, EXPLICIT),
    Kind.REVIVED: (Event.RECOVERED, EXPLICIT),
    Kind.FALSE_ALARM: (Event.RECOVERED, EXPLICIT),
    Kind.SUCCEEDED: (Event.RECOVERED, PLAIN),
    Kind.WORKS: (Event.WORKS, PLAIN),
    Kind.HEALTHY: (Event.WORKS, PLAIN),
    Kind.RESPONDS: (Event.WORKS, IMPLIED),
    Kind.DEPLOYS: (Event.WORKS, PLAIN),
    Kind.IN_VAIN: (Event.NOT_RECOVERED, PLAIN),
}
_DENIED: dict[Kind, Meaning] = {
    **dict.fromkeys(kinds("destroyed broken failed lost"), (Event.NOT_LOST, EXPLICIT)),
    **dict.fromkeys(kinds("failure loss damage"), (Event.NOT_LOST, PLAIN)),
    **dict.fromkeys(kinds("recovered revived"), (Event.NOT_RECOVERED, EXPLICIT)),
    **dict.fromkeys(kinds("succeeded cured cure"), (Event.NOT_RECOVERED, PLAIN)),
    Kind.REMEDY: (Event.NOT_RECOVERED, IMPLIED),
    Kind.WORKS: (Event.LOST, IMPLIED),
    Kind.HEALTHY: (Event.FAULT, FAINT),
    Kind.RESPONDS: (Event.LOST, HINT),
    Kind.DEPLOYS: (Event.LOST, PLAIN),
}
_SWITCHES = kinds("switched_to switched_from took_over switchover reconfigured")
_GOOD_NEWS = kinds("recovered cured revived works healthy responds deploys succeeded")
_OF_HARDWARE_ONLY = kinds("destroyed broken")
_TO_SPARE = kinds("in with switched_to")


@dataclass
class Statement:
    """Without `subjects`, it is about the unit last spoken of. `first` and `last` are terms."""

    event: Event
    percent: int
    subjects: tuple[Mention, ...]
    first: int
    last: int
    cue: Kind
    clause: Clause
    is_denial: bool = False
    spare: Mention | None = None

    @property
    def is_tentative(self) -> bool:
        return self.clause.has(Kind.MAYBE, Kind.NOT_YET)


def _is_for_a_time(clause: Clause, place: int) -> bool:
    """As "briefly lost", "a temporary wheel failure" or "lost for an hour"."""
    before = clause.before(place, HARDWARE | kinds("verb has"))
    if Kind.BRIEFLY in (clause.kind(before), clause.kind(place + 1)):
        return True
    after = [item.kind for item in clause.items[place + 1 :]]
    if Kind.FOR not in after or clause.has(Kind.HAS, Kind.STILL, Kind.SO_FAR):
        return False
    return Kind.PERIOD in after[after.index(Kind.FOR) :][:4]


def _is_spare(item: Item) -> bool:
    mention = item.mentions[0] if item.kind in HARDWARE else None
    return bool(mention and (mention.units or mention.determiner or mention.count))


def _switch(clause: Clause, place: int) -> Statement | None:
    item, subject = clause.items[place], clause.subject(place)
    following = next((other for other in clause.items[place + 1 :] if other.mentions), None)
    subjects = subject.mentions if subject and subject.kind in HARDWARE else ()
    spare = None
    if item.kind is Kind.SWITCHED_FROM:
        if not following or following.kind not in HARDWARE:
            return None
        subjects = following.mentions
    elif item.kind is Kind.TOOK_OVER:
        taker = subject if subject and subject is not clause.inherited else following
        if not taker or not _is_spare(taker):
            return None
        subjects, spare = (), taker.mentions[0]
    elif item.kind is Kind.SWITCHED_TO:
        if following and following.kind in HARDWARE:
            spare = following.mentions[0]
        elif clause.kind(place + 1) not in (Kind.LETTER, Kind.NUMBER, Kind.ARTICLE):
            return None
    is_vague = item.kind is Kind.RECONFIGURED or (spare and following and not _is_spare(following))
    percent = HINT if is_vague and item.kind is not Kind.TOOK_OVER else IMPLIED
    return Statement(
        Event.SWITCH, percent, subjects, item.first, item.last, item.kind, clause, spare=spare
    )


def _likewise(clause: Clause, place: int) -> Statement | None:
    if clause.kind(place + 1) not in HARDWARE or clause.kind(place + 2) in OUTCOMES | EFFORTS:
        return None
    item, subjects = clause.items[place], clause.items[place + 1].mentions
    return Statement(Event.LIKEWISE, 0, subjects, item.first, item.last, item.kind, clause)


def _spare_after(clause: Clause, place: int) -> Mention | None:
    """In "restored on side B", the service came back and the unit did not."""
    for at in range(place + 1, len(clause.items) - 1):
        if clause.kind(at) in _TO_SPARE and _is_spare(clause.items[at + 1]):
            return clause.items[at + 1].mentions[0]
    return None


def _meaning(clause: Clause, place: int, negation: Item | None) -> Meaning | None:
    """Whatever the subject."""
    kind, after = clause.kind(place), clause.kind(place + 1)
    later = [item.kind for item in clause.items[place + 1 :]]
    if kind in (Kind.CEASED, Kind.FAILED_TO, Kind.NO_LONGER):
        is_verb_known = any(other in _DENIED for other in later[:2])
        return (
            None if is_verb_known or (negation and kind is not Kind.NO_LONGER) else _AFFIRMED[kind]
        )
    is_nth = any(m.determiner is Kind.ORDINAL for item in clause.items for m in item.mentions)
    is_result = kind in kinds("succeeded in_vain") or (negation and kind in kinds("cure cured"))
    if is_result and not (clause.recalls(*EFFORTS) or is_nth):
        return None
    if negation:
        meaning = _DENIED.get(kind)
        if negation.kind is Kind.NOT_YET and meaning and meaning[0] is not Event.NOT_LOST:
            return Event.LOST, HINT
        if negation.kind is Kind.NO_LONGER and meaning and meaning[0] is Event.LOST:
            return Event.LOST, IMPLIED if kind is Kind.RESPONDS else EXPLICIT
        if negation.kind is Kind.NO_LONGER and kind in (Kind.STOPPED, Kind.BROKEN):
            return Event.RECOVERED, PLAIN
        is_after_remedy = clause.has(*EFFORTS) and kind is Kind.RESPONDS
        return (Event.NOT_RECOVERED, IMPLIED) if is_after_remedy else meaning
    if kind in _GOOD_NEWS and clause.kind(place - 1) is Kind.TO and not clause.has(Kind.SUCCEEDED):
        return None
    if Kind.RULED_OUT in later and kind in _DENIED and kind not in _GOOD_NEWS:
        return Event.NOT_LOST, PLAIN
    if kind is Kind.BRIEFLY and after in OUTCOMES - {Kind.FAULT}:
        return None
    return _AFFIRMED.get(kind)


def _qualified(clause: Clause, place: int, event: Event, percent: int) -> Meaning:
    """As the words around it make a loss more or less sure."""
    before = {item.kind for item in clause.items[:place]}
    kind = clause.kind(place)
    is_noun = kind in NAMES_OF_TROUBLE or (kind is Kind.FAILED and not place)  # "failure suspected"
    is_doubted = Kind.MAYBE in before or (is_noun and clause.has(Kind.MAYBE))
    if event in (Event.LOST, Event.FAULT) and percent < LEAST_EXPLICIT:
        if clause.has(Kind.FOR_GOOD) and event is Event.LOST:
            percent = IMPLIED if kind is Kind.DAMAGE else EXPLICIT
        elif _is_for_a_time(clause, place):
            return Event.PASSING, PLAIN
    if event is Event.NOT_LOST and clause.has(Kind.FOR_GOOD):
        percent = EXPLICIT
    if event is Event.RECOVERED and Kind.BRIEFLY in before:
        percent = HINT
    if is_doubted or (clause.has(Kind.PARTLY) and event is Event.LOST):
        percent = min(percent, HINT)
    return event, percent


def _statement(clause: Clause, place: int) -> Statement | None:
    item, negation = clause.items[place], clause.negation(place)
    if not (meaning := _meaning(clause, place, negation)):
        return None
    event, percent = _qualified(clause, place, *meaning)
    subject, target = clause.subject(place), clause.object(place)
    is_own = subject is not None and subject.kind in HARDWARE
    if target and is_own and target.kind not in HARDWARE:
        # "Wheel 2 lost lock" and "failed its test", but not "wheel 2 failure in eclipse".
        takes = item.kind in (Kind.LOST, Kind.LOSS) and target.kind is not Kind.SPACECRAFT
        target = target if takes or target.kind is Kind.CHECK else None
        if target and clause.has(Kind.FOR_GOOD):
            target, percent = None, IMPLIED
    about = target or subject
    mentions = about.mentions if about else ()
    subjects = tuple(mention for mention in mentions if mention.is_hardware)
    first = min(negation.first, item.first) if negation else item.first
    said = Statement(event, percent, subjects, first, item.last, item.kind, clause, bool(negation))
    spare = _spare_after(clause, place) if event in (Event.RECOVERED, Event.WORKS) else None
    if spare and not any(spare.shares_unit(own) for own in subjects):
        said.event, said.percent, said.spare = Event.SWITCH, IMPLIED, spare
        return said
    if about and not subjects:
        return _of_other_things(said, about, is_inherited=about is clause.inherited)
    has_stranger = clause.kind(clause.before(place)) is Kind.WORD and not target
    if item.kind in (Kind.LOST, Kind.LOSS) and not target:
        has_stranger |= clause.kind(place + 1) in kinds("word of figure article responds deploys")
        if has_stranger and (not subjects or clause.kind(place + 1) is Kind.OF):
            said.percent = min(said.percent, FAINT)
        elif has_stranger and percent < LEAST_EXPLICIT:
            said.percent = min(said.percent, HINT)
    elif has_stranger and not subjects and event in (Event.RECOVERED, Event.WORKS):
        said.event = Event.SERVICE_RESTORED
    elif has_stranger and not subjects and item.kind in (Kind.FAILED, Kind.UNRECOVERABLE):
        said.percent = min(percent, IMPLIED)  # It is said of something that may not be hardware.
    return said


def _of_other_things(said: Statement, about: Item, is_inherited: bool) -> Statement | None:
    """A statement about an attempt, a function or the spacecraft."""
    mention = about.mentions[0]
    if about.kind in EFFORTS or (mention.determiner and said.cue is Kind.SUCCEEDED):
        if said.event is Event.LOST and said.cue in (Kind.FAILED, Kind.FAILURE, Kind.WORKS):
            said.event, said.percent = Event.NOT_RECOVERED, min(said.percent, PLAIN)
        elif said.event is Event.WORKS:
            said.event = Event.RECOVERED
        return said
    if mention.has_hardware:  # "wheel 2 speed"
        said.subjects = (mention,)
        if said.event is Event.LOST and said.cue in _OF_HARDWARE_ONLY and is_inherited:
            return said
        if said.event in (Event.RECOVERED, Event.NOT_LOST):
            return said
    elif said.cue is Kind.DESTROYED and said.clause.kind(0) in HARDWARE:
        return said  # "TWTA 2 low gain, declared failed"
    if said.event in (Event.RECOVERED, Event.WORKS):
        said.event = Event.SERVICE_RESTORED
        return said
    if said.event is Event.PASSING and said.cue in (Kind.GLITCH, Kind.BRIEFLY):
        return said
    if mention.has_hardware and said.event in TROUBLES:
        said.event, said.percent = Event.FAULT, FAINT
        return said
    return None


def find_statements(clause: Clause) -> Iterator[Statement]:
    is_silent = True
    for place, item in enumerate(clause.items):
        if item.kind is Kind.IF:
            return
        if item.kind in _SWITCHES:
            said = None if clause.negation(place) else _switch(clause, place)
        elif item.kind is Kind.LIKEWISE:
            said = _likewise(clause, place)
        elif item.kind in _AFFIRMED or (item.kind in _DENIED and clause.negation(place)):
            said = _statement(clause, place)
        else:
            continue
        is_silent &= item.kind in (Kind.FAULT, Kind.STOPPED)
        if said:
            yield said
    remedies = [place for place, item in enumerate(clause.items) if item.kind is Kind.REMEDY]
    if is_silent and remedies and not clause.has(Kind.ATTEMPT, Kind.PRECAUTION):
        item, subject = clause.items[remedies[0]], clause.subject(remedies[0])
        if not subject or subject.kind not in NOUNS - HARDWARE - EFFORTS:
            subjects = subject.mentions if subject and subject.kind in HARDWARE else ()
            yield Statement(
                Event.RESET, IMPLIED, subjects, item.first, item.last, item.kind, clause
            )
