"""From a narrative's terms to one verdict: lost or recovered, which units, and how many."""

from dataclasses import dataclass

from orbitrel.analyses.classifier.labels import NONE
from orbitrel.analyses.classifier.losses.clauses import find_clauses
from orbitrel.analyses.classifier.losses.histories import Histories
from orbitrel.analyses.classifier.losses.meanings import (
    EXPLICIT,
    HINT,
    LEAST_PLAIN,
    PLAIN,
)
from orbitrel.analyses.classifier.losses.mentions import Mention, find_mentions
from orbitrel.analyses.classifier.losses.outcomes import LOST, History
from orbitrel.analyses.classifier.losses.senses import settled
from orbitrel.analyses.classifier.losses.sequels import find_sequel
from orbitrel.analyses.classifier.losses.statements import find_statements
from orbitrel.analyses.classifier.losses.terms import ALL, Kind, Term

Span = tuple[int, int]  # The first and the last term.


@dataclass(frozen=True)
class Verdict:
    loss: str | None = None
    loss_percent: int = 0
    loss_span: Span = (0, 0)
    loss_count: int = 0
    units: str | None = None
    units_percent: int = 0
    units_span: Span = (0, 0)
    sequel: str | None = None
    also_lost: tuple[int, ...] = ()
    name: int = NONE  # Of the component that was lost, where that is not the narrative's own.
    name_span: Span = (0, 0)


def _is_rival(one: Mention, other: Mention) -> bool:
    """Whether the other is a different unit of the same equipment."""
    is_distinct = bool(other.units or other.determiner) and not one.shares_unit(other)
    return one.first != other.first and one.is_like(other) and is_distinct


def _is_dated(history: History) -> bool:
    return all(said.clause.is_dated for said in history.troubles)


def _is_background(history: History, histories: Histories) -> bool:
    """Whether it is an earlier loss, told only to set the scene for another unit's trouble."""
    if not history.troubles:
        return False
    mention, openers = history.mention, {said.clause.opener for said in history.troubles}
    now = [other for other in histories.all if other is not history and not _is_dated(other)]
    if not _is_dated(history):
        is_aside = openers <= {Kind.AFTER, Kind.LEAVING}
        return is_aside and any(
            other.outcome and _is_rival(mention, other.mention) for other in now
        )
    # "Wheel 2 stopped because a diode had shorted" tells of one loss.
    is_cause = Kind.AFTER in openers and mention.head is Kind.PART
    known = {other.mention.first for other in histories.all if other not in now}
    before = [m for m in histories.mentions if m.first < mention.first and m.first not in known]
    is_displaced = not is_cause and any(
        other.outcome and (other.mention.first < mention.first or _is_rival(mention, other.mention))
        for other in now
    )
    is_old = all(said.clause.is_long_ago for said in history.troubles)
    return is_displaced or (is_old and any(_is_rival(mention, other) for other in before))


def _about(histories: list[History], component: int) -> list[History]:
    """Those that the verdict covers: the gravest, of the narrative's component if it has news."""
    told = [history for history in histories if history.outcome]
    own = [history for history in told if history.mention.component == component != NONE]
    told = [h for h in told if not own or h.mention.is_like(own[0].mention)]
    lost = [history for history in told if history.outcome == LOST]
    chosen = [history for history in lost if history.is_lost] or lost or told
    chosen.sort(key=lambda history: history.mention.serves)
    return [history for history in chosen if history.mention.is_like(chosen[0].mention)]


def _count(histories: list[History]) -> int:
    mentions = [history.mention for history in histories]
    named = len({unit for mention in mentions for unit in mention.units})
    if any(mention.count == ALL for mention in mentions) and named < 2:
        return ALL
    further = sum(h.is_further and not h.mention.units for h in histories[1:])
    return max(named + further + (not named and bool(further)), *(m.count for m in mentions), 1)


def _units(mentions: list[Mention]) -> tuple[str | None, Span]:
    named = sorted((mention for mention in mentions if mention.units), key=lambda m: m.first)
    units = dict.fromkeys("=".join(unit) for mention in named for unit in mention.units)
    if not units:
        return None, (0, 0)
    return "|".join(units), (min(m.tags[0] for m in named), max(m.tags[1] for m in named))


def _main_mention(
    mentions: list[Mention], histories: Histories, old: list[History]
) -> list[Mention]:
    """The unit that a narrative without a verdict is mainly about."""
    passed = [*histories.spares, *(h.mention for h in histories.all if h.is_healthy)]
    passed += [history.mention for history in old]
    troubled = [h.mention for h in histories.all if h.troubles and h not in old]
    others = [m for m in mentions if not any(m.shares_unit(other) for other in passed)]
    return [mention for mention in (*troubled, *others) if mention.units][:1]


def _is_doubtful(main: History, component: int, mentions: list[Mention]) -> bool:
    """Whether the loss may be an old one, or not of the equipment that it will be charged to."""
    lost, clauses = main.mention, [said.clause for said in main.troubles]
    if clauses and all(clause.opener is Kind.AFTER and clause.is_long_ago for clause in clauses):
        return True
    if component != NONE and lost.component == component:
        return False
    others = [m for m in mentions if m.head is Kind.EQUIPMENT and not m.is_like(lost)]
    serves = lost.serves or (lost.head is Kind.ACCESSORY and bool(others))
    return serves or any(other.component == component != NONE for other in others)


def _evidence(history: History) -> Span:
    """The deciding words, with those of their clause that qualify them."""
    said = history.evidence
    assert said is not None
    qualifiers = (Kind.FOR_GOOD, Kind.MAYBE, Kind.BRIEFLY)
    near = [item.first for item in said.clause.items if item.kind in qualifiers]
    near += [said.spare.last] if said.spare else []
    return min([said.first, *near]), max([said.last, *near])


def judge(written: tuple[Term, ...]) -> Verdict:
    """The last term carries the component that the narrative is about."""
    component, terms = written[-1].component, settled(written)
    mentions = find_mentions(terms)
    clauses = find_clauses(terms, mentions)
    statements = [said for clause in clauses for said in find_statements(clause)]
    histories = Histories(mentions, statements)
    old = [history for history in histories.all if _is_background(history, histories)]
    current = [history for history in histories.all if history not in old]
    if not (chosen := _about(current, component)):
        names, span = _units(_main_mention(mentions, histories, old))
        troubled = next((history for history in current if history.troubles), None)
        sequel = find_sequel(clauses, statements, troubled)
        return Verdict(
            units=names, units_percent=PLAIN * bool(names), units_span=span, sequel=sequel
        )

    main = max(chosen, key=lambda history: history.percent)
    assert main.evidence is not None
    name = NONE
    # Even a hint names the component, since the criticality may then make it a loss.
    names_it = main.is_lost or (main.outcome == LOST and component == NONE)
    if names_it and main.mention.component not in (NONE, component):
        name, component = main.mention.name, main.mention.component
    is_doubtful = main.is_lost and _is_doubtful(main, component, mentions)
    percent = HINT if is_doubtful else main.percent
    names, span = _units([history.mention for history in chosen])
    others = {h.mention.component: h.mention.name for h in current if h.is_lost}
    return Verdict(
        loss=main.outcome,
        loss_percent=percent,
        loss_span=_evidence(main),
        loss_count=_count(chosen) if main.outcome == LOST else 0,
        units=names,
        units_percent=(EXPLICIT if percent >= LEAST_PLAIN else PLAIN) * bool(names),
        units_span=span,
        sequel=find_sequel(clauses, statements, chosen[0]),
        also_lost=tuple(sorted(others[other] for other in others.keys() - {component, NONE})),
        name=name,
        name_span=(max(main.mention.first, 0), max(main.mention.last, 0)),
    )
