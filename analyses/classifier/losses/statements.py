"""What each clause says became of a unit."""

from collections.abc import Iterator
from dataclasses import dataclass

from orbitrel.analyses.classifier.losses.clauses import Clause, Item
from orbitrel.analyses.classifier.losses.meanings import (
    AFFIRMED,
    DENIED,
    FAINT,
    HINT,
    IMPLIED,
    LEAST_EXPLICIT,
    LEAST_PLAIN,
    PLAIN,
    TROUBLES,
    Event,
    Meaning,
    meaning_of,
    qualified,
)
from orbitrel.analyses.classifier.losses.mentions import Mention
from orbitrel.analyses.classifier.losses.terms import (
    EFFORTS,
    HARDWARE,
    NEGATIONS,
    NOUNS,
    OUTCOMES,
    Kind,
    kinds,
)

__all__ = ["LEAST_PLAIN", "Statement", "find_statements"]

_SWITCHES = kinds("switched_to switched_from took_over switchover reconfigured")
_OF_HARDWARE_ONLY = kinds("destroyed broken")
_EMPTY = kinds("it has verb")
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


def _statement(clause: Clause, place: int) -> Statement | None:
    item, negation = clause.items[place], clause.negation(place)
    if not (meaning := meaning_of(clause, place, negation)):
        return None
    event, percent = qualified(clause, place, *meaning)
    if event is Event.ENDED:
        return (
            None
            if negation
            else Statement(event, percent, (), item.first, item.last, item.kind, clause)
        )
    subject, target = clause.subject(place), clause.object(place)
    is_own = subject is not None and subject.kind in HARDWARE
    # In "the watchdog restarted it", "it" is the unit.
    is_of_it = event is Event.RECOVERED and clause.kind(place + 1) is Kind.IT
    subject = None if is_of_it and not is_own else subject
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
    has_stranger = clause.has_stranger(place) and not target and not is_of_it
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
    if said.event is Event.NOT_RECOVERED and said.clause.items[-1].kind is Kind.IT:
        return said  # "The patch did not revive it."
    if mention.has_hardware:  # "wheel 2 speed"
        said.subjects = (mention,)
        if said.event is Event.LOST and said.cue in _OF_HARDWARE_ONLY and is_inherited:
            return said
        # "Helix current trip, unrecoverable" is said of the unit that tripped.
        is_final = said.cue is Kind.UNRECOVERABLE or said.event is Event.NOT_RECOVERED
        if is_final and said.clause.recalls(Kind.STOPPED):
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


def _hopes(clause: Clause, place: int) -> Iterator[Statement]:
    """A recovery that is only looked for, as in "expected to recover", is a hint."""
    at = place + 1
    while clause.kind(at) in (Kind.VERB, Kind.MAYBE):
        at += 1
    if clause.kind(at) is Kind.RECOVERED and not clause.negation(place):
        said = _statement(clause, at)
        if said and said.event is Event.RECOVERED and said.subjects == _own(clause, at):
            said.percent = HINT
            yield said


def _own(clause: Clause, place: int) -> tuple[Mention, ...]:
    subject = clause.subject(place)
    return subject.mentions if subject and subject.kind in HARDWARE else ()


def _afterthought(clause: Clause) -> Meaning | None:
    """A clause that only completes the last: "but it did not", "it is permanent"."""
    last = clause.previous
    rest = [item.kind for item in clause.items if item.kind not in _EMPTY]
    if last and last.is_of_repair and rest == [Kind.NOT]:
        return Event.NOT_RECOVERED, IMPLIED
    if last and last.has(Kind.STOPPED, Kind.CEASED) and rest == [Kind.FOR_GOOD]:
        return Event.LOST, PLAIN
    return None


def find_statements(clause: Clause) -> Iterator[Statement]:
    if meaning := _afterthought(clause):
        first, last = clause.items[0].first, clause.items[-1].last
        cue = Kind.NOT if clause.has(Kind.NOT) else Kind.WORD
        yield Statement(*meaning, (), first, last, cue, clause, is_denial=cue is Kind.NOT)
    is_silent = True
    for place, item in enumerate(clause.items):
        if item.kind is Kind.IF:
            yield from _hopes(clause, place)
            return
        if item.kind in _SWITCHES:
            said = None if clause.negation(place) else _switch(clause, place)
        elif item.kind is Kind.LIKEWISE:
            said = _likewise(clause, place)
        elif item.kind in AFFIRMED or (item.kind in DENIED and clause.negation(place)):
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
            subjects = _own(clause, remedies[0])
            # "The reset did not unblock it" denies something, whatever its verb.
            is_denied = any(other.kind in NEGATIONS for other in clause.items[remedies[0] :])
            is_open = is_denied or clause.has(Kind.MAYBE, Kind.PENDING, Kind.RULED_OUT)
            yield Statement(
                Event.RESET,
                HINT if is_open else IMPLIED,
                subjects,
                item.first,
                item.last,
                item.kind,
                clause,
            )
