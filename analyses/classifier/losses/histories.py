"""Sort a narrative's statements by the unit that each is about."""

from dataclasses import replace

from orbitrel.analyses.classifier.labels import NONE
from orbitrel.analyses.classifier.losses.meanings import (
    TROUBLES,
    Event,
)
from orbitrel.analyses.classifier.losses.mentions import Mention, with_name
from orbitrel.analyses.classifier.losses.outcomes import History, apply
from orbitrel.analyses.classifier.losses.statements import Statement
from orbitrel.analyses.classifier.losses.terms import NAMES_OF_TROUBLE, Kind

_FURTHER = (Kind.ANOTHER, Kind.ORDINAL)


def _in_order_of_time(statements: list[Statement]) -> list[Statement]:
    """What follows the word "after" came first, wherever the sentence puts it."""
    told: list[Statement] = []
    for said in statements:
        if said.event is not Event.LIKEWISE:
            told.append(said)
        elif told:
            told.append(replace(told[-1], subjects=said.subjects, clause=said.clause))
    return sorted(told, key=lambda s: (s.clause.sentence, s.clause.opener is not Kind.AFTER))


def _may_be_other_name(known: Mention, mention: Mention) -> bool:
    """As "gyro A" and "the prime gyro", or "thruster 3" and its "branch A"."""
    one, other = known.units[0][0], mention.units[0][0]
    if "redundant" in (one, other):
        return False
    return "prime" in (one, other) or (
        mention.head is Kind.PART and one.isdigit() != other.isdigit()
    )


def _is_same(known: Mention, mention: Mention, said: Statement) -> bool:
    if not known.is_like(mention) or mention.determiner is Kind.OTHER:
        return False
    is_trouble = said.event in TROUBLES
    goes_on = is_trouble and not said.clause.has(Kind.ALSO) and not said.clause.is_dated
    if known.units and mention.units:
        return known.shares_unit(mention) or (goes_on and _may_be_other_name(known, mention))
    if mention.determiner in _FURTHER:  # "Gyro 3 failed, the second gyro to do so."
        return is_trouble and (said.cue in NAMES_OF_TROUBLE or said.clause.has(Kind.TO, Kind.VERB))
    if mention.units:
        return goes_on
    return is_trouble or (not mention.count and mention.plural <= known.plural) or bool(known.count)


def _learn(known: Mention, mention: Mention, said: Statement) -> None:
    """Take what a later mention adds. A running total, "two have now failed", adds nothing."""
    is_new_loss = said.event is Event.LOST and not said.clause.has(Kind.SO_FAR)
    if mention.units and (
        not known.units or (is_new_loss and len(mention.units) > len(known.units))
    ):
        known.units, known.tags = mention.units, mention.tags
    elif mention.units and ("prime",) in (known.units[0], mention.units[0]):
        known.units = [with_name(known.units[0], *mention.units[0]), *known.units[1:]]
    elif is_new_loss and not known.units:
        known.count = known.count or mention.count
    if known.equipment == known.component == NONE:
        known.equipment, known.name = mention.equipment, mention.name
        known.component = mention.component


class Histories:
    """`mentions` are of hardware, less the spares that were switched to."""

    def __init__(self, mentions: list[Mention], statements: list[Statement]) -> None:
        self.all: list[History] = []
        self.spares = [said.spare for said in statements if said.spare]
        taken = {spare.first for spare in self.spares}
        self.mentions = [m for m in mentions if m.has_hardware and m.first not in taken]
        self._topic: list[History] = []  # Those last said to be in trouble.
        for said in _in_order_of_time(statements):
            about = [self._of(mention, said) for mention in said.subjects]
            about = about or self._topic or [self._first()]
            beside = [s for s in statements if s.clause.sentence == said.clause.sentence]
            for history in about:
                apply(history, said, beside)
            if said.event in TROUBLES and not (self._topic and said.clause.is_dated):
                self._topic = about

    def _begin(self, mention: Mention) -> History:
        self.all.append(History(replace(mention), is_further=mention.determiner in _FURTHER))
        return self.all[-1]

    def _suspects(self) -> list[Mention]:
        well = {history.mention.first for history in self.all if history.is_healthy}
        return [mention for mention in self.mentions if mention.first not in well]

    def _first(self) -> History:
        """What a statement without a subject is about, when no unit is yet in trouble."""
        suspects = [*self._suspects(), Mention(NONE, NONE)]
        mention = next((suspect for suspect in suspects if suspect.units), suspects[0])
        known = (history for history in self.all if history.mention.first == mention.first)
        return next(known, None) or self._begin(mention)

    def _antecedent(self, mention: Mention, said: Statement) -> Mention:
        """The unit that "the wheel" stands for, or that "the bearing" is part of."""
        if mention.units or mention.count or mention.determiner or mention.plural or mention.serves:
            return mention
        end = said.clause.items[-1].last
        alike = [m for m in self._suspects() if m.first <= end and m.is_like(mention)]
        alike = [
            m for m in alike if (not m.serves and max(m.equipment, m.component) != NONE) or m.units
        ]
        return next((other for other in alike if other.units), alike[0] if alike else mention)

    def _of(self, mention: Mention, said: Statement) -> History:
        for history in (*self._topic, *reversed(self.all)):
            known = history.mention
            if (history.is_healthy and not mention.units) or not _is_same(known, mention, said):
                continue
            if known.shares_unit(mention) and len(mention.units) < len(known.units):
                # In "wheels 2 and 3 stalled; wheel 2 recovered", each has its own end.
                known.units = [unit for unit in known.units if unit not in mention.units]
                self.all.append(replace(history, mention=mention, troubles=[*history.troubles]))
                return self.all[-1]
            _learn(known, mention, said)
            history.is_further |= mention.determiner in _FURTHER
            return history
        return self._begin(self._antecedent(mention, said))
