"""Follow each unit through a narrative's statements, to what last became of it."""

from dataclasses import dataclass, field, replace

from orbitrel.analyses.classifier.labels import NONE
from orbitrel.analyses.classifier.losses.clauses import Clause
from orbitrel.analyses.classifier.losses.mentions import Mention
from orbitrel.analyses.classifier.losses.statements import (
    EXPLICIT,
    HINT,
    IMPLIED,
    LEAST_EXPLICIT,
    LEAST_PLAIN,
    PLAIN,
    TROUBLES,
    Event,
    Statement,
)
from orbitrel.analyses.classifier.losses.terms import EFFORTS, Kind, kinds

LOST, RECOVERED = "lost", "recovered"
_FURTHER = (Kind.ANOTHER, Kind.ORDINAL)
_NAMES_OF_TROUBLE = kinds("failure loss damage")


@dataclass
class History:
    """Of one unit, or of several that the narrative speaks of together."""

    mention: Mention
    outcome: str | None = None
    percent: int = 0
    evidence: Statement | None = None
    troubles: list[Statement] = field(default_factory=list)
    is_replaced: bool = False
    is_healthy: bool = False
    is_further: bool = False

    @property
    def is_lost(self) -> bool:
        return self.outcome == LOST and self.percent >= LEAST_PLAIN

    def conclude(self, outcome: str, percent: int, said: Statement) -> None:
        if outcome != self.outcome or percent > self.percent:
            self.outcome, self.percent, self.evidence = outcome, percent, said


def is_dated(clause: Clause) -> bool:
    """Whether it tells of an earlier time: "had failed", "last year", "in 2019"."""
    return clause.has(Kind.EARLIER) or any(
        item.kind is Kind.YEAR and clause.kind(place - 1) in (Kind.IN, Kind.MEASURE, Kind.STOP)
        for place, item in enumerate(clause.items)
    )


def _in_order_of_time(statements: list[Statement]) -> list[Statement]:
    """What comes "after" something happened later, wherever the sentence puts it."""
    return sorted(statements, key=lambda s: (s.clause.sentence, s.clause.opener is not Kind.AFTER))


def _is_same(known: Mention, mention: Mention, said: Statement) -> bool:
    if not known.is_like(mention) or mention.determiner is Kind.OTHER:
        return False
    is_trouble = said.event in TROUBLES
    if known.units and mention.units:
        is_role = [("prime",)] in (known.units, mention.units) and is_trouble
        is_role &= [("redundant",)] not in (known.units, mention.units)
        return known.shares_unit(mention) or (is_role and not said.clause.has(Kind.ALSO))
    if mention.determiner in _FURTHER:  # "Gyro 3 failed, the second gyro to do so."
        return is_trouble and (said.cue in _NAMES_OF_TROUBLE or said.clause.has(Kind.TO, Kind.VERB))
    if mention.units:
        return is_trouble and not said.clause.has(Kind.ALSO) and not is_dated(said.clause)
    return is_trouble or (not mention.count and mention.plural <= known.plural) or bool(known.count)


class Histories:
    def __init__(self, mentions: list[Mention], statements: list[Statement]) -> None:
        self.all: list[History] = []
        self._statements = statements
        self.spares = [said.spare for said in statements if said.spare]
        self._mentions = [
            mention
            for mention in mentions
            if mention.has_hardware and not any(mention is spare for spare in self.spares)
        ]
        self._topic: list[History] = []
        for said in _in_order_of_time(statements):
            histories = [self._of(mention, said) for mention in said.subjects] or self._implied(
                said
            )
            for history in histories:
                self._apply(history, said)
            if said.event in TROUBLES and (not self._topic or not is_dated(said.clause)):
                self._topic = histories or self._topic

    def _antecedent(self, mention: Mention | None, said: Statement) -> Mention | None:
        """The unit that "the wheel" or "it" stands for, where nothing has yet been said of one."""
        well = [history.mention.first for history in self.all if history.is_healthy]
        able = [other for other in self._mentions if other.first not in well]
        if mention is None:
            return next((other for other in able if other.units), able[0] if able else None)
        if mention.units or mention.count or mention.determiner or mention.plural:
            return mention
        # "A bearing seized in wheel 2" names it afterwards.
        near = said.clause.items[-1].last
        alike = [o for o in able if o.first <= near and o.is_like(mention) and not o.serves]
        named = [other for other in alike if other.units] or [
            other for other in alike if other.equipment != NONE or other.component != NONE
        ]
        return named[0] if named and not mention.serves else mention

    def _of(self, mention: Mention, said: Statement) -> History:
        for history in (*self._topic, *reversed(self.all)):
            known = history.mention
            if (history.is_healthy and not mention.units) or not _is_same(known, mention, said):
                continue
            if mention.units and not known.units:
                known.units, known.tags = mention.units, mention.tags
            elif mention.units and not known.shares_unit(mention):
                continue_as = sorted({*known.units[0], *mention.units[0]}, key=str.islower)
                known.units = [tuple(continue_as), *known.units[1:]]
            elif said.event is Event.LOST and len(mention.units) > len(known.units):
                if not said.clause.has(Kind.SO_FAR):
                    known.units, known.tags = mention.units, mention.tags
            elif len(mention.units) < len(known.units) and mention.units:
                # Of "wheels 2 and 3 stalled; wheel 2 recovered", each has its own end.
                known.units = [u for u in known.units if u not in mention.units] or known.units
                self.all.append(
                    replace(history, mention=replace(mention), troubles=[*history.troubles])
                )
                return self.all[-1]
            if known.equipment == known.component == NONE:
                known.equipment, known.component = mention.equipment, mention.component
            if said.event is Event.LOST and not known.units and not said.clause.has(Kind.SO_FAR):
                known.count = known.count or mention.count
            history.is_further |= mention.determiner in _FURTHER
            return history
        self.all.append(History(replace(self._antecedent(mention, said) or mention)))
        self.all[-1].is_further = mention.determiner in _FURTHER
        return self.all[-1]

    def _implied(self, said: Statement) -> list[History]:
        if self._topic:
            return self._topic
        mention = self._antecedent(None, said)
        if mention and mention.first > said.last and said.clause.opener is Kind.AFTER:
            mention = replace(mention)
        for history in self.all:
            if history.mention.first == (mention.first if mention else NONE):
                return [history]
        self.all.append(History(replace(mention) if mention else Mention(NONE, NONE)))
        self.all[-1].is_further = bool(mention and mention.determiner in _FURTHER)
        return [self.all[-1]]

    def _beside(self, said: Statement) -> list[Statement]:
        return [s for s in self._statements if s.clause.sentence == said.clause.sentence]

    def _apply(self, history: History, said: Statement) -> None:
        if said.event is Event.LOST:
            _lose(history, said)
        elif said.event is Event.NOT_RECOVERED:
            _fail_to_recover(history, said)
        elif said.event is Event.SWITCH:
            _replace(history, said, self._statements)
        elif said.event is Event.PASSING and history.outcome != RECOVERED and not history.is_lost:
            if not (history.outcome and said.cue is Kind.BRIEFLY and history.troubles[-1:] == []):
                history.conclude(RECOVERED, said.percent, said)
        elif said.event not in TROUBLES:
            _recover(history, said, self._beside(said))
        if said.event in TROUBLES:
            history.troubles.append(said)
            history.is_healthy = False


def _lose(history: History, said: Statement) -> None:
    percent, last = said.percent, history.evidence
    if history.outcome == RECOVERED and last:
        # "The failure was traced to..." tells of the same trouble, and not of a new one.
        is_retold = said.cue in _NAMES_OF_TROUBLE or is_dated(said.clause)
        is_retold &= last.event is not Event.PASSING and last.event is not Event.RESET
        is_retold |= last.cue is Kind.FALSE_ALARM or (
            last.clause is said.clause and percent < PLAIN
        )
        if is_retold and not said.clause.has(Kind.FOR_GOOD, Kind.AGAIN):
            return
        if last.event is Event.RESET and said.is_denial:
            percent = max(percent, IMPLIED)
    if history.is_replaced or (said.is_denial and history.troubles and said.clause.has(Kind.HAS)):
        percent = max(percent, IMPLIED * (not said.clause.has(Kind.MAYBE)))
    history.conclude(LOST, percent, said)


def _fail_to_recover(history: History, said: Statement) -> None:
    is_of_effort = said.cue not in (Kind.RECOVERED, Kind.REVIVED)
    is_repair = said.clause.has(Kind.REMEDY, Kind.RETRY, Kind.RECOVERED, Kind.REVIVED, Kind.DEPLOYS)
    if is_of_effort and not is_repair and history.outcome != LOST:
        return  # "The attempt failed" may be of anything.
    if is_of_effort and history.troubles and history.outcome != LOST:
        if history.troubles[-1].event is Event.FAULT:  # A reset that leaves the noise is no loss.
            history.conclude(LOST, HINT, said)
            return
    history.conclude(LOST, said.percent, said)


def _replace(history: History, said: Statement, statements: list[Statement]) -> None:
    if said.spare and said.spare.shares_unit(history.mention):
        if history.troubles:
            history.conclude(RECOVERED, PLAIN, said)
        return
    if said.spare and not said.spare.is_like(history.mention):
        return
    if history.outcome == RECOVERED and history.percent >= LEAST_PLAIN:
        if history.evidence and history.evidence.event not in (Event.PASSING, Event.RESET):
            return
    is_lasting = not said.clause.has(Kind.BRIEFLY, Kind.PRECAUTION, Kind.PERIOD)
    is_lasting &= not any(s.clause.has(Kind.PRECAUTION, Kind.MAYBE) for s in history.troubles)
    history.is_replaced = is_lasting
    if history.troubles and is_lasting:
        is_passing = all(s.event is Event.PASSING for s in history.troubles)
        history.conclude(LOST, HINT if is_passing else IMPLIED, said)
    elif said.cue not in (Kind.WORKS, Kind.RESPONDS, Kind.DEPLOYS, Kind.TOOK_OVER):
        history.conclude(LOST, EXPLICIT if said.clause.has(Kind.FOR_GOOD) else HINT, said)


def _recover(history: History, said: Statement, beside: list[Statement]) -> None:
    """Good news, which may be of the unit or only of the spacecraft."""
    clause, event, percent = said.clause, said.event, said.percent
    is_named = any(mention.units for mention in said.subjects) and not clause.has(Kind.WITH)
    is_named &= clause.inherited is None or clause.inherited.mentions != said.subjects
    has_switch = history.is_replaced or any(
        other.event is Event.SWITCH and not other.clause.has(Kind.BRIEFLY, Kind.PRECAUTION)
        for other in beside
    )
    if has_switch and not is_named and said.cue is not Kind.FALSE_ALARM:
        if not (said.subjects and event in (Event.RECOVERED, Event.NOT_LOST)):
            return
    has_remedy = clause.has(*EFFORTS) or any(other.event is Event.RESET for other in beside)
    is_sure = history.is_lost and history.percent >= LEAST_EXPLICIT
    if event is Event.SERVICE_RESTORED:
        is_of_craft = clause.has(Kind.SPACECRAFT) and history.outcome == LOST
        is_unfounded = not history.troubles and said.cue is not Kind.RECOVERED
        if is_sure or is_unfounded or ((history.is_lost or is_of_craft) and not has_remedy):
            return
        percent = IMPLIED
    elif event is Event.RESET and history.is_lost:
        if not is_sure and history.evidence and history.evidence.event is Event.LOST:
            history.percent = HINT
        return
    elif event is Event.RESET and history.outcome == LOST and clause.opener is Kind.BUT:
        return
    elif event is Event.NOT_LOST and history.is_lost and not (said.subjects and percent > PLAIN):
        if not clause.has(Kind.FOR_GOOD, Kind.RULED_OUT):
            return
    elif event is Event.WORKS:
        is_lasting = clause.has(Kind.STILL, Kind.AGAIN, Kind.SO_FAR) or has_remedy
        if is_dated(clause) or (
            said.cue is not Kind.WORKS and not is_lasting and history.is_lost and not said.subjects
        ):
            return
        if not history.troubles and not history.outcome and not is_lasting:
            history.is_healthy = (
                bool(said.subjects) and said.subjects[0].first == history.mention.first
            )
            if history.is_healthy or not said.subjects or said.cue is not Kind.WORKS:
                return
        if history.is_lost and history.evidence and history.evidence.clause is clause:
            return  # "failed during normal use"
        if (
            history.is_lost
            and not said.subjects
            and not has_remedy
            and not clause.has(Kind.IT, Kind.AGAIN)
        ):
            if not is_sure:
                history.percent = HINT
            return
    if percent >= LEAST_PLAIN or not history.is_lost:
        history.conclude(RECOVERED, percent, said)
    else:
        history.percent = HINT
    history.is_replaced = False
