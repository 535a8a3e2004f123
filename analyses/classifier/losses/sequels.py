"""Whether a report follows up an earlier one, or tells of a further unit."""

from orbitrel.analyses.classifier.losses.clauses import Clause
from orbitrel.analyses.classifier.losses.outcomes import History
from orbitrel.analyses.classifier.losses.statements import TROUBLES, Event, Statement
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
    is_repeated = clause.has(Kind.AGAIN, Kind.RETRY) or any(e.determiner for e in efforts)
    return opens and (is_repeated or (clause.has(Kind.ATTEMPT) and clause.is_of_repair))


def _takes_up_old_trouble(clause: Clause, said: list[Statement]) -> bool:
    is_bad = any(s.event in TROUBLES for s in said)
    is_of_unit = is_bad or not clause.has(*NOUNS)
    return (
        (clause.has(Kind.STILL) and is_bad and not any(s.event is Event.WORKS for s in said))
        or (clause.has(Kind.AGAIN) and is_of_unit and any(s.is_denial for s in said))
        or (clause.has(Kind.CONFIRMED) and is_bad)
        or clause.has(Kind.INQUIRY, Kind.REVIVED)
        or _is_retry(clause, said)
        or any(
            item.kind is Kind.UPDATE and _is_heading(clause, place)
            for place, item in enumerate(clause.items)
        )
    )


def _is_follow_up(clauses: list[Clause], statements: list[Statement]) -> bool:
    if any(clause.has(Kind.FOLLOW_UP) for clause in clauses):
        return True
    # Once a report has told of new trouble, its retries and inquiries are part of that story.
    for clause in clauses:
        said = [statement for statement in statements if statement.clause is clause]
        if _takes_up_old_trouble(clause, said):
            return True
        if any(s.event in TROUBLES and not clause.has(Kind.EARLIER, Kind.HAD) for s in said):
            return False
    return False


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
    if _is_follow_up(clauses, statements):
        return FOLLOW_UP
    return ANOTHER if is_further else None
