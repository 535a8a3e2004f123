"""Whether a report follows up an earlier one, or tells of a further unit."""

from orbitrel.analyses.classifier.losses.clauses import Clause, Item
from orbitrel.analyses.classifier.losses.meanings import (
    TROUBLES,
    Event,
)
from orbitrel.analyses.classifier.losses.outcomes import RECOVERED, History
from orbitrel.analyses.classifier.losses.statements import Statement
from orbitrel.analyses.classifier.losses.terms import EFFORTS, NOUNS, Kind, kinds

FOLLOW_UP, ANOTHER = "follow_up", "another"


def _is_heading(clause: Clause, place: int) -> bool:
    """As "Update:" or "Wheel 2 status", but not "the update failed"."""
    is_noun = clause.kind(place + 1) in kinds("of failed verb")
    return not is_noun and clause.kind(place - 1) not in kinds("function word at in article")


def _is_retry(clause: Clause, said: list[Statement]) -> bool:
    efforts = [item.mentions[0] for item in clause.items if item.kind in EFFORTS]
    if not efforts:
        return False
    opens = not any(s.last < efforts[0].first for s in said)
    opens &= not any(i.kind is Kind.CEASED and i.last < efforts[0].first for i in clause.items)
    is_repeated = clause.has(Kind.AGAIN, Kind.RETRY) or any(e.determiner for e in efforts)
    return opens and (is_repeated or (clause.has(Kind.ATTEMPT) and clause.is_of_repair))


def _is_event(said: Statement) -> bool:
    """As "gyro 2 failed", which tells of a loss, where "the failure" only refers to one."""
    is_told = said.cue in (Kind.FAILED, Kind.DESTROYED, Kind.BROKEN) and not said.is_denial
    return is_told and said.event is Event.LOST and bool(said.subjects)


def _comes_late(item: Item, said: list[Statement]) -> bool:
    """As in "gyro 2 failed cause still unknown", with no comma to part them."""
    told = (s for s in said if _is_event(s) or (s.cue is Kind.CEASED and s.subjects))
    return any(s.subjects[0].last < s.first < item.first for s in told)


def _is_lasting(clause: Clause, said: list[Statement]) -> bool:
    """As "still dead", but not "still in eclipse" or "still works"."""
    return not any(s.event is Event.WORKS for s in said) and any(
        item.kind is Kind.STILL
        and not (clause.kind(place + 1) is Kind.IN and clause.kind(place + 2) in NOUNS)
        and not _comes_late(item, said)
        for place, item in enumerate(clause.items)
    )


def _is_denied_again(clause: Clause, said: list[Statement]) -> bool:
    """As "again did not start". "Would not start again" may be the first that is heard of it."""
    agains = [item.first for item in clause.items if item.kind is Kind.AGAIN]
    return bool(agains) and any(s.is_denial and agains[0] < s.last for s in said)


def _is_confirmation(clause: Clause) -> bool:
    """A first report gives its evidence: "telemetry confirms", "confirmed by the current"."""
    return any(
        item.kind is Kind.CONFIRMED
        and clause.kind(place - 1) is not Kind.FUNCTION
        and (clause.kind(place + 1) not in kinds("with at in") or clause.has(*EFFORTS))
        for place, item in enumerate(clause.items)
    )


def _takes_up_old_trouble(clause: Clause, said: list[Statement]) -> bool:
    is_bad = any(s.event in TROUBLES for s in said)
    is_of_unit = is_bad or not clause.has(*NOUNS)
    return (
        (is_bad and _is_lasting(clause, said))
        or (clause.kind(0) is Kind.STILL and clause.kind(1) is Kind.NOT)
        or (is_of_unit and _is_denied_again(clause, said))
        or (is_bad and _is_confirmation(clause))
        or (clause.has(Kind.NOT_YET) and any(s.cue is Kind.RECOVERED for s in said))
        or clause.has(Kind.REVIVED)
        or any(item.kind is Kind.INQUIRY and not _comes_late(item, said) for item in clause.items)
        or _is_retry(clause, said)
        or any(
            item.kind is Kind.UPDATE and _is_heading(clause, place)
            for place, item in enumerate(clause.items)
        )
    )


def _is_follow_up(clauses: list[Clause], statements: list[Statement]) -> bool:
    if any(clause.has(Kind.FOLLOW_UP) for clause in clauses):
        return True
    first = next((s for s in statements if s.event in TROUBLES), None)
    if first and _is_event(first) and not first.clause.has(Kind.STILL, Kind.CONFIRMED):
        # "Status: gyro 2 failed today" and "during a retest, gyro 2 failed" are news.
        is_today = first.clause.has(Kind.TODAY) and first.cue is not Kind.DESTROYED
        if is_today or (clauses[0].kind(0) is Kind.AT and clauses[0].kind(1) is not Kind.INQUIRY):
            return False
    # Once a report has told of new trouble, its retries and inquiries are part of that story.
    for clause in clauses:
        said = [statement for statement in statements if statement.clause is clause]
        if _takes_up_old_trouble(clause, said):
            return True
        if any(s.event in TROUBLES and not clause.has(Kind.EARLIER, Kind.HAD) for s in said):
            return False
    return False


def _is_late_recovery(history: History) -> bool:
    is_old = bool(history.troubles) and all(s.clause.is_long_ago for s in history.troubles)
    return is_old and history.outcome == RECOVERED


def _is_further(history: History, clauses: list[Clause]) -> bool:
    if history.is_further or any(said.clause.has(Kind.ALSO) for said in history.troubles[:1]):
        return True
    # "Gyro 6 failed, the third to do so."
    return any(
        item.mentions
        and item.mentions[0].determiner is Kind.ORDINAL
        and item.kind not in EFFORTS
        and clause.kind(place + 1) in (Kind.TO, Kind.FAILURE, Kind.LOSS)
        for clause in clauses
        for place, item in enumerate(clause.items)
    )


def find_sequel(
    clauses: list[Clause], statements: list[Statement], main: History | None
) -> str | None:
    """`main` is the first unit that the verdict is about."""
    is_further = main is not None and bool(main.troubles) and _is_further(main, clauses)
    if is_further and not any(clause.has(Kind.FOLLOW_UP, Kind.STILL) for clause in clauses[:1]):
        return ANOTHER
    if _is_follow_up(clauses, statements) or (main is not None and _is_late_recovery(main)):
        return FOLLOW_UP
    return ANOTHER if is_further else None
