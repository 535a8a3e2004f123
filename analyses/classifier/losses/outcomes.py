"""How each statement changes what is known of a unit."""

from dataclasses import dataclass, field

from orbitrel.analyses.classifier.losses.meanings import (
    HINT,
    IMPLIED,
    LEAST_EXPLICIT,
    LEAST_PLAIN,
    PLAIN,
    TROUBLES,
    Event,
)
from orbitrel.analyses.classifier.losses.mentions import Mention
from orbitrel.analyses.classifier.losses.statements import Statement
from orbitrel.analyses.classifier.losses.terms import EFFORTS, NAMES_OF_TROUBLE, Kind

LOST, RECOVERED = "lost", "recovered"


@dataclass(eq=False)
class History:
    """Of one unit, or of several that the narrative speaks of together."""

    mention: Mention
    outcome: str | None = None
    percent: int = 0
    evidence: Statement | None = None
    troubles: list[Statement] = field(default_factory=list)
    is_replaced: bool = False
    is_healthy: bool = False  # Nothing was wrong with it in the first place.
    is_further: bool = False
    is_tried: bool = False  # A remedy was spoken of, and may or may not have been carried out.

    @property
    def is_lost(self) -> bool:
        return self.outcome == LOST and self.percent >= LEAST_PLAIN

    @property
    def is_surely_lost(self) -> bool:
        return self.outcome == LOST and self.percent >= LEAST_EXPLICIT

    def conclude(self, outcome: str, percent: int, said: Statement) -> None:
        if outcome != self.outcome or percent > self.percent:
            self.outcome, self.percent, self.evidence = outcome, percent, said

    def recover(self, percent: int, said: Statement) -> None:
        if self.is_lost and percent < LEAST_PLAIN:
            self.doubt()
        else:
            self.conclude(RECOVERED, percent, said)
            self.is_replaced = False

    def doubt(self) -> None:
        """News that may or may not undo a plain loss leaves it for a person to judge."""
        if not self.is_surely_lost:
            self.percent = HINT


def _lose(history: History, said: Statement) -> None:
    percent, last = said.percent, history.evidence
    if history.outcome == RECOVERED and last:
        # "The failure was traced to..." tells of the same trouble, and not of a new one.
        is_retold = said.cue in NAMES_OF_TROUBLE or said.clause.is_dated
        is_retold &= last.event not in (Event.PASSING, Event.RESET)
        is_retold |= last.cue is Kind.FALSE_ALARM or (
            last.clause is said.clause and percent < PLAIN
        )
        if is_retold and not said.clause.has(Kind.FOR_GOOD, Kind.AGAIN):
            return
    is_after_reset = history.is_tried or (last is not None and last.event is Event.RESET)
    goes_on = said.is_denial or (is_after_reset and said.clause.has(Kind.STILL))
    persists = is_after_reset or (bool(history.troubles) and said.clause.has(Kind.HAS))
    if (history.is_replaced or (goes_on and persists)) and not said.is_tentative:
        percent = max(percent, IMPLIED)
    history.conclude(LOST, percent, said)


def _fail_to_recover(history: History, said: Statement) -> None:
    percent = said.percent
    if said.cue not in (Kind.RECOVERED, Kind.REVIVED) and history.outcome != LOST:
        was_reset = history.evidence is not None and history.evidence.event is Event.RESET
        is_of_repair = was_reset or said.cue is Kind.NOT or said.clause.is_of_repair
        if not is_of_repair and not said.clause.recalls(Kind.DEPLOYS, Kind.RETRY):
            return  # "The attempt failed" may be of anything.
        if history.troubles and history.troubles[-1].event is Event.FAULT:
            percent = HINT  # A reset that leaves the noise has not lost the unit.
    history.conclude(LOST, percent, said)


def _end(history: History, said: Statement) -> None:
    """A unit that had stopped when its spacecraft ended did not come back."""
    last = history.evidence
    if not last or last.is_tentative or last.clause.has(Kind.PRECAUTION):
        return
    if last.event is Event.RESET:
        history.conclude(LOST, HINT, said)
    elif history.outcome == LOST and history.percent >= HINT and history.mention.has_hardware:
        history.conclude(LOST, said.percent, said)


def _replace(history: History, said: Statement) -> None:
    if said.spare and said.spare.shares_unit(history.mention):
        if history.troubles:
            history.recover(PLAIN, said)
        return
    has_recovered = history.evidence and history.evidence.event in (Event.RECOVERED, Event.WORKS)
    if has_recovered or (said.spare and not said.spare.is_like(history.mention)):
        return
    is_lasting = not said.clause.has(Kind.BRIEFLY, Kind.PRECAUTION, Kind.PERIOD)
    is_lasting &= not any(s.clause.has(Kind.PRECAUTION) or s.is_tentative for s in history.troubles)
    history.is_replaced = is_lasting
    if history.troubles and is_lasting:
        is_passing = all(s.event is Event.PASSING for s in history.troubles)
        percent = HINT if is_passing else said.percent
        history.conclude(LOST, PLAIN if said.clause.has(Kind.FOR_GOOD) else percent, said)
    elif said.cue in (Kind.SWITCHED_TO, Kind.SWITCHED_FROM, Kind.SWITCHOVER):
        history.conclude(LOST, IMPLIED if said.clause.has(Kind.FOR_GOOD) else HINT, said)


def _work(history: History, said: Statement, has_remedy: bool) -> None:
    """That a unit works is news only if something was wrong with it."""
    clause = said.clause
    is_news = has_remedy or clause.has(Kind.STILL, Kind.AGAIN, Kind.SO_FAR)
    if clause.is_dated or any(trouble.clause is clause for trouble in history.troubles):
        return
    if not history.troubles and not history.outcome:
        is_own = bool(said.subjects) and said.subjects[0].first == history.mention.first
        is_own &= history.mention.first >= clause.items[0].first
        is_routine = said.cue in (Kind.RESPONDS, Kind.DEPLOYS)
        opens = history.mention.first == 0 or clause.has(Kind.AGAIN)
        history.is_healthy = is_own and not (is_news and opens)
        if has_remedy or (not history.is_healthy and (is_news or not is_routine)):
            history.is_healthy = False
            history.recover(said.percent, said)
        return
    if said.cue is Kind.DEPLOYS:
        is_stuck = any(s.cue in (Kind.DEPLOYS, Kind.STOPPED, Kind.BROKEN) for s in history.troubles)
        is_later = clause.opener is Kind.BUT or clause.counts_tries
        if not has_remedy and not (is_stuck and (is_later or not history.is_lost)):
            return
    if said.cue is Kind.RESPONDS and not is_news and clause.opener is not Kind.BUT:
        return
    # In "Wheel 2 failed. All is well", it may be the spacecraft that is well.
    is_of_unit = clause.has(Kind.IT, Kind.AGAIN) or any(
        mention.units or mention.head is not Kind.PART or mention.first == history.mention.first
        for mention in said.subjects
    )
    if history.is_lost and not is_of_unit and not has_remedy:
        history.doubt()
    else:
        history.recover(said.percent, said)


def _turns_to_spare(history: History, said: Statement) -> bool:
    """Whether the last clause spoke of the spare, whatever it said of it."""
    last = said.clause.previous
    if not history.is_lost or not last or any(s.clause is last for s in history.troubles):
        return False
    return any(
        ("redundant",) in mention.units and not mention.shares_unit(history.mention)
        for item in last.items
        for mention in item.mentions
    )


def _is_of_spare(history: History, said: Statement, beside: list[Statement]) -> bool:
    """After a switch, good news is of the spare unless it names the unit."""
    has_switch = history.is_replaced or any(
        other.event is Event.SWITCH and not other.clause.has(Kind.BRIEFLY, Kind.PRECAUTION)
        for other in beside
    )
    has_switch |= _turns_to_spare(history, said)
    inherited = said.clause.inherited
    is_stated = bool(said.subjects) and not (inherited and inherited.mentions == said.subjects)
    is_named = is_stated and any(mention.units for mention in said.subjects)
    return has_switch and not is_named and said.cue is not Kind.FALSE_ALARM


def _is_done(said: Statement) -> bool:
    """An unknown verb may say anything of a remedy: "restart aborted", "needs a reset"."""
    clause = said.clause
    at = next(at for at, item in enumerate(clause.items) if item.first == said.first)
    is_object = clause.kind(at - 1) is Kind.ARTICLE and clause.kind(at - 2) is Kind.WORD
    is_subject = clause.kind(at + 1 + (clause.kind(at + 1) is Kind.VERB)) is Kind.WORD
    return said.percent >= LEAST_PLAIN and not is_object and not is_subject


def _hear_good_news(history: History, said: Statement, beside: list[Statement]) -> None:
    clause = said.clause
    has_remedy = clause.has(*EFFORTS) or any(other.event is Event.RESET for other in beside)
    if said.event is Event.WORKS:
        _work(history, said, has_remedy)
    elif said.cue is Kind.SUCCEEDED and said.event is Event.RECOVERED:
        # What succeeded may have been a way to do without the unit.
        was_stuck = any(s.cue is Kind.DEPLOYS or s.clause.has(*EFFORTS) for s in history.troubles)
        is_retry = clause.is_of_repair or was_stuck or clause.opener is Kind.BUT
        if is_retry or (history.troubles and not history.is_lost):
            history.recover(said.percent, said)
    elif said.cue is Kind.CURED and history.is_lost and not (said.subjects or has_remedy):
        history.doubt()
    elif said.event is Event.RESET and history.is_lost:
        is_effect = (
            clause.opener is Kind.BUT and clause.kind(0) is Kind.ARTICLE
        )  # "causing a reset"
        if history.evidence and history.evidence.event is Event.LOST and not is_effect:
            history.doubt()
    elif said.event is Event.RESET and history.outcome == LOST and not _is_done(said):
        history.is_tried = True
    elif said.event is Event.SERVICE_RESTORED:
        is_unfounded = not history.troubles and said.cue not in (Kind.RECOVERED, Kind.CURED)
        is_open = history.is_lost or (history.outcome == LOST and not said.subjects)
        is_past_help = history.is_lost and any(
            s.event is Event.NOT_RECOVERED for s in history.troubles
        )
        if not (
            history.is_surely_lost or is_past_help or is_unfounded or (is_open and not has_remedy)
        ):
            history.recover(IMPLIED, said)
    elif said.event is Event.NOT_LOST and history.is_lost:
        # "No damage was seen" does not take back "failed".
        if (said.subjects and said.percent > PLAIN) or clause.has(Kind.FOR_GOOD, Kind.RULED_OUT):
            history.recover(said.percent, said)
    else:
        history.recover(said.percent, said)


def apply(history: History, said: Statement, beside: list[Statement]) -> None:
    """`beside` are the statements of the same sentence."""
    if said.event is Event.LOST:
        _lose(history, said)
    elif said.event is Event.NOT_RECOVERED:
        _fail_to_recover(history, said)
    elif said.event is Event.SWITCH:
        _replace(history, said)
    elif said.event is Event.ENDED:
        _end(history, said)
    elif said.event is Event.PASSING:
        if history.outcome != RECOVERED and not history.is_lost:
            history.conclude(RECOVERED, said.percent, said)
    elif said.event is not Event.FAULT and not _is_of_spare(history, said, beside):
        _hear_good_news(history, said, beside)
    if said.event in TROUBLES:
        history.troubles.append(said)
        history.is_healthy = False
