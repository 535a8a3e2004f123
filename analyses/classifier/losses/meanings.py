"""What one word of a clause means for a unit, and how surely, whatever it is said of."""

from enum import Enum, auto

from orbitrel.analyses.classifier.losses.clauses import Clause, Item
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
    ENDED = auto()  # The spacecraft did.
    SERVICE_RESTORED = auto()  # Said of the spacecraft or of a function, and not of the unit.


TROUBLES = (Event.LOST, Event.FAULT, Event.NOT_RECOVERED, Event.PASSING)
Meaning = tuple[Event, int]

AFFIRMED: dict[Kind, Meaning] = {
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
    Kind.ENDED: (Event.ENDED, IMPLIED),
    Kind.IN_VAIN: (Event.NOT_RECOVERED, PLAIN),
}
DENIED: dict[Kind, Meaning] = {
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
_GOOD_NEWS = kinds("recovered cured revived works healthy responds deploys succeeded")


def _is_for_a_time(clause: Clause, place: int) -> bool:
    """As "briefly lost", "a temporary wheel failure" or "lost for an hour"."""
    before = clause.before(place, HARDWARE | kinds("verb has"))
    if Kind.BRIEFLY in (clause.kind(before), clause.kind(place + 1)):
        return True
    after = [item.kind for item in clause.items[place + 1 :]]
    if clause.has(Kind.HAS, Kind.STILL, Kind.SO_FAR):
        return False
    if Kind.FOR in after:
        at = after.index(Kind.FOR)
        # In "failed interrupting service for an hour", the hour is not the unit's.
        is_of_effect = clause.kind(place) not in kinds(
            "lost loss stopped"
        ) and not NOUNS.isdisjoint(after[:at])
        return Kind.PERIOD in after[at : at + 4] and not is_of_effect
    if clause.kind(place) not in (Kind.STOPPED, Kind.LOSS) or clause.opener is Kind.AFTER:
        return False
    # "A 10 minute outage", "an outage of 10 minutes" and "off from 10:00 to 10:10".
    is_led = clause.kind(before) is Kind.PERIOD and clause.kind(before - 1) is Kind.FIGURE
    is_led &= clause.kind(before - 2) in HARDWARE | kinds("stop article")
    rest = [kind for kind in after if kind not in (Kind.FIGURE, Kind.MEASURE)]
    is_span = (
        rest == [Kind.AT, Kind.TO] and after[-1] is Kind.FIGURE and after.count(Kind.FIGURE) > 2
    )
    return (
        is_led
        or is_span
        or (Kind.FIGURE in after and rest in ([Kind.OF, Kind.PERIOD], [Kind.PERIOD]))
    )


def meaning_of(clause: Clause, place: int, negation: Item | None) -> Meaning | None:
    """Whatever the subject."""
    kind, after = clause.kind(place), clause.kind(place + 1)
    later = [item.kind for item in clause.items[place + 1 :]]
    if kind in (Kind.CEASED, Kind.FAILED_TO, Kind.NO_LONGER):
        is_verb_known = any(other in DENIED for other in later[:2])
        return (
            None if is_verb_known or (negation and kind is not Kind.NO_LONGER) else AFFIRMED[kind]
        )
    is_nth = any(m.determiner is Kind.ORDINAL for item in clause.items for m in item.mentions)
    is_result = kind in kinds("succeeded in_vain") or (negation and kind in kinds("cure cured"))
    if is_result and not (clause.recalls(*EFFORTS) or is_nth or clause.has(Kind.RECOVERED)):
        return None
    if negation:
        meaning = DENIED.get(kind)
        if negation.kind is Kind.NOT_YET and meaning and meaning[0] is not Event.NOT_LOST:
            return Event.LOST, HINT
        if negation.kind is Kind.NO_LONGER and meaning and meaning[0] is Event.LOST:
            return Event.LOST, IMPLIED if kind is Kind.RESPONDS else EXPLICIT
        if negation.kind is Kind.NO_LONGER and kind in (Kind.STOPPED, Kind.BROKEN):
            return Event.RECOVERED, PLAIN
        is_after_remedy = (
            clause.has(*EFFORTS) and kind is Kind.RESPONDS and after is not Kind.BRIEFLY
        )
        return (Event.NOT_RECOVERED, IMPLIED) if is_after_remedy else meaning
    if kind in _GOOD_NEWS and clause.is_aim(place) and not clause.has(Kind.SUCCEEDED):
        return None
    if Kind.RULED_OUT in later and kind in DENIED and kind not in _GOOD_NEWS:
        return Event.NOT_LOST, PLAIN
    if kind is Kind.BRIEFLY and after in OUTCOMES - {Kind.FAULT}:
        return None
    return AFFIRMED.get(kind)


def qualified(clause: Clause, place: int, event: Event, percent: int) -> Meaning:
    """As the words around it make a loss more or less sure."""
    before = {item.kind for item in clause.items[:place]}
    kind = clause.kind(place)
    is_noun = kind in NAMES_OF_TROUBLE or (kind is Kind.FAILED and not place)  # "failure suspected"
    is_doubted = Kind.MAYBE in before or (is_noun and clause.has(Kind.MAYBE))
    is_doubted |= clause.has(Kind.ELSEWHERE)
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
