"""How much each phrase says about the failed item and the cause.

A factor comes with the number of words that its cue reaches across.
"""

from dataclasses import dataclass

import numpy as np

from orbitrel.analyses.classifier.compilation import NOT_WORD, Table
from orbitrel.analyses.classifier.lexicon import CAUSE_TIERS
from orbitrel.analyses.classifier.phrases import Found
from orbitrel.analyses.classifier.sentences import Flags, Sentences, Weights
from orbitrel.analyses.classifier.tokens import Places

_ITEM_LEADS = {
    "blame": (1.7, 9),
    "finding": (1.4, 9),
    "effect": (0.35, 14),
    "circumstance": (0.55, 6),
    "sequel": (0.7, 6),
    "remedy": (0.35, 10),
    "denial": (0.1, 6),
    "contrast": (0.3, 1),
    "doubt": (0.3, 6),
}
_ITEM_TRAILS = {
    "failure": (1.5, 3),
    "culprit": (1.5, 6),
    "cleared": (0.1, 4),
    "excluded": (0.1, 4),
    "all_cleared": (0.1, 6),
    "healthy": (0.12, 3),
    "doubted": (0.3, 4),
    "witness": (0.4, 1),
}
_CAUSE_LEADS = {
    "blame": (1.4, 12),
    "finding": (1.4, 12),
    "effect": (0.6, 10),
    "remedy": (0.6, 10),
    "denial": (0.0, 9),
    "negation": (0.0, 1),
    "contrast": (0.0, 2),
    "doubt": (0.2, 6),
}
_CAUSE_TRAILS = {
    "culprit": (1.3, 5),
    "confirmed": (1.2, 3),
    "cleared": (0.0, 5),
    "excluded": (0.0, 5),
    "absent": (0.0, 2),
    "all_cleared": (0.0, 8),
    "healthy": (0.0, 3),
    "doubted": (0.2, 4),
}
_FIRST_NAMED, _LATER_SENTENCE, _MODIFIER = 1.25, 0.7, 0.7
_FAILED_PART, _SOUND_PART, _ALTERNATIVE = 2.2, 0.5, 0.25
_SERVE_OTHERS = ("thermal", "structure")


@dataclass(frozen=True)
class Mentions:
    found: Found
    narratives: Places
    labels: Places
    worth: Weights
    role: Weights  # What its place in the sentence does to its worth.

    @property
    def weights(self) -> Weights:
        return self.worth * self.role


def _has_failed(found: Found, text: Sentences, reach: int) -> Flags:
    before, after = text.preceded(found), text.trails(found)
    return (before.are("failure") & (before.gap <= reach // 2)) | (
        after.are("failure") & (after.gap <= reach)
    )


def item_roles(found: Found, text: Sentences) -> Weights:
    """High for the item that failed, low for one that was affected, watched or found healthy."""
    leads, before = text.leads(found), text.preceded(found)
    trails = text.outcomes(found, leads)
    has_failed = _has_failed(found, text, 3)
    role = leads.weigh(_ITEM_LEADS)
    # "after the heater stuck" blames it, and "after the burn" does not.
    role[leads.are("sequel", "circumstance") & has_failed] = 1.1
    role *= trails.weigh(_ITEM_TRAILS)
    role[before.are("failure") & (before.gap == 0) & ~trails.are("failure")] *= 1.3
    return role


def is_denied(mentions: Mentions, text: Sentences, field: str) -> Flags:
    """Whether each phrase is ruled out or doubted, as against merely counting for little."""
    if field == "cause":
        return mentions.role < 0.3
    denials = {kind: _ITEM_LEADS[kind] for kind in ("denial", "doubt", "contrast")}
    kinds = ("cleared", "excluded", "all_cleared", "healthy", "doubted")
    clearances = {kind: _ITEM_TRAILS[kind] for kind in kinds}
    leads = text.leads(mentions.found)
    return leads.weigh(denials) * text.outcomes(mentions.found, leads).weigh(clearances) < 1


def _found(table: Table, text: Sentences, missions: Places) -> tuple[Found, Places, Places]:
    found = table.matcher.find(text.words)
    # "Not a model error" does not say "not modelled".
    [negative] = np.nonzero(text.words[found.first] == NOT_WORD)
    is_meant = np.ones(len(found.first), bool)
    is_meant[negative] = ~text.follows_article(found.first[negative] + 1)
    found = found.only(is_meant)
    narratives = text.narratives[found.first]
    labels = table.labels[found.entry, missions[narratives]]
    return found.only(labels >= 0), narratives[labels >= 0], labels[labels >= 0]


def weigh_items(table: Table, text: Sentences, missions: Places) -> Mentions:
    found, narratives, labels = _found(table, text, missions)
    worth, role = table.worth[found.entry], item_roles(found, text)
    [firsts] = np.nonzero(np.diff(narratives, prepend=-1) > 0)
    sentences = text.sentences[found.first]
    opening = np.repeat(sentences[firsts], np.diff(firsts, append=len(narratives)))
    role[firsts] *= _FIRST_NAMED
    role[(sentences > opening) & (role <= 1)] *= _LATER_SENTENCE
    # A gyro's processor is part of the gyro, but its heater or its hinge is not.
    joined = found.first[1:] <= found.last[:-1] + 1
    stands_alone = np.isin(labels[1:], [table.terms.index(name) for name in _SERVE_OTHERS])
    role[:-1][joined & stands_alone] *= _MODIFIER
    role[1:][joined & ~stands_alone] *= _MODIFIER
    return Mentions(found, narratives, labels, worth, role)


def weigh_causes(table: Table, text: Sentences, missions: Places) -> Mentions:
    found, narratives, labels = _found(table, text, missions)
    worth, leads = table.worth[found.entry], text.leads(found, causes=True)
    role = leads.weigh(_CAUSE_LEADS) * text.outcomes(found, leads, causes=True).weigh(_CAUSE_TRAILS)
    # "The cause was not ESD" does not say that the cause is unknown.
    role[:-1][
        (text.words[found.last[:-1]] == NOT_WORD) & (found.first[1:] == found.last[:-1] + 1)
    ] = 0
    is_part = worth == np.float32(CAUSE_TIERS["part"])
    is_suspect = _has_failed(found, text, 6)
    role[is_part] *= np.where(is_suspect[is_part], _FAILED_PART, _SOUND_PART)
    # "ESD or a wrong command" settles nothing.
    is_choice = text.follows_or(found)[1:] & (found.first[1:] - found.last[:-1] <= 3)
    is_choice &= (labels[1:] != labels[:-1]) & (narratives[1:] == narratives[:-1])
    role[1:][is_choice] *= _ALTERNATIVE
    role[:-1][is_choice] *= _ALTERNATIVE
    return Mentions(found, narratives, labels, worth, role)
