"""The kinds of word that bear on a loss, and the phrases of each."""

import re
from collections.abc import Iterator
from enum import StrEnum, auto
from functools import cache
from itertools import product
from typing import NamedTuple

from orbitrel.analyses.classifier.labels import NONE
from orbitrel.analyses.classifier.lexicon import loss_language

ALL = -1
NEVER = "never"  # The tag of that word, which is otherwise like "not".


class Kind(StrEnum):
    """Most are keys of loss*.toml or hardware.toml, which describe them."""

    WORD = auto()  # Any run of words that the lexicon lacks.
    STOP = auto()
    COMMA = auto()
    NUMBER = auto()
    FIGURE = auto()  # A number that names no unit.
    YEAR = auto()
    LETTER = auto()
    ARTICLE = auto()  # A lower-case "a", which now and then names a unit.
    ROLE = auto()
    NOMINAL = auto()  # The prime unit, or a healthy one.
    AXIS = auto()

    EQUIPMENT = auto()
    ACCESSORY = auto()
    PART = auto()
    FUNCTION = auto()
    CHECK = auto()
    SPACECRAFT = auto()
    ATTEMPT = auto()
    RETRY = auto()
    REMEDY = auto()

    DESTROYED = auto()
    UNRECOVERABLE = auto()
    BROKEN = auto()
    FAILED = auto()
    FAILURE = auto()
    LOST = auto()
    LOSS = auto()
    STOPPED = auto()
    SWITCHED_OFF = auto()
    FAULT = auto()
    DAMAGE = auto()
    GLITCH = auto()
    RECOVERED = auto()
    CURED = auto()
    CURE = auto()
    REVIVED = auto()
    FALSE_ALARM = auto()
    WORKS = auto()
    HEALTHY = auto()
    RESPONDS = auto()
    DEPLOYS = auto()
    SUCCEEDED = auto()
    IN_VAIN = auto()
    ENDED = auto()
    SWITCHED_TO = auto()
    TOOK_OVER = auto()
    SWITCHOVER = auto()
    RECONFIGURED = auto()
    LIKEWISE = auto()
    SWITCHED_FROM = auto()

    NOT = auto()
    NOT_YET = auto()
    FAILED_TO = auto()
    NO_LONGER = auto()
    CEASED = auto()
    FOR_GOOD = auto()
    BRIEFLY = auto()
    PRECAUTION = auto()
    PENDING = auto()
    ELSEWHERE = auto()
    PARTLY = auto()
    MAYBE = auto()
    IF = auto()
    RULED_OUT = auto()
    EARLIER = auto()
    TODAY = auto()
    HAD = auto()
    SO_FAR = auto()
    STILL = auto()
    AGAIN = auto()
    ALSO = auto()
    CONFIRMED = auto()
    FOLLOW_UP = auto()
    INQUIRY = auto()
    NO_CHANGE = auto()
    REFERENCE = auto()
    UPDATE = auto()

    SKIPPED = auto()
    OFF = auto()
    BACK = auto()
    BRING = auto()
    SINCE = auto()
    UNTIL = auto()
    DESPITE = auto()
    DOUBLE = auto()
    VERB = auto()
    HAS = auto()
    AND = auto()
    BUT = auto()
    AFTER = auto()
    LEAVING = auto()
    OF = auto()
    IN = auto()
    TO = auto()
    FOR = auto()
    WITH = auto()
    AT = auto()
    IT = auto()
    BOTH = auto()
    ALL = auto()
    ANOTHER = auto()
    ORDINAL = auto()
    OTHER = auto()
    SERIAL = auto()
    PERIOD = auto()
    MEASURE = auto()


class Term(NamedTuple):
    """A word or phrase, with all that the rules may know about it."""

    kind: Kind
    tag: str = ""  # The unit that it would name: "2" for "two", and for "RW2".
    plural: bool = False
    covers: int = 0  # How many a negation is said of: "neither nut released".
    equipment: int = NONE  # Its line in hardware.toml.
    name: int = NONE  # Its place among the names of the project's components.
    component: int = NONE  # The same for all the names of one component.


@cache
def kinds(names: str) -> frozenset[Kind]:
    return frozenset(map(Kind, names.split()))


HARDWARE = kinds("equipment accessory part")
EFFORTS = kinds("attempt retry remedy")
NOUNS = HARDWARE | EFFORTS | kinds("function check spacecraft")
TAGS = kinds("number letter role axis")
PREPOSITIONS = kinds("of in to for with at")
NEGATIONS = kinds("not not_yet failed_to no_longer ceased")
NAMES_OF_TROUBLE = kinds("failure loss damage")
OUTCOMES = frozenset(map(Kind, loss_language().outcomes))


def phrases(listed: str) -> Iterator[tuple[str, ...]]:
    """The words of each phrase of "a (b|c), d"."""
    for entry in listed.split(","):
        choices = [piece.split("|") for piece in re.split(r"[()]", entry)]
        yield from (words for chosen in product(*choices) if (words := (*"".join(chosen).split(),)))


def _with_plurals(listed: str, term: Term) -> Iterator[tuple[tuple[str, ...], Term]]:
    for *words, last in phrases(listed):
        plural = re.sub(r"(?<=[^aeiou])y$", "ie", re.sub(r"(s|x|ch|sh)$", r"\1e", last)) + "s"
        yield (*words, last), term
        yield (*words, plural), term._replace(plural=True)


@cache
def vocabulary() -> dict[tuple[str, ...], Term]:
    """A phrase that is listed twice takes its last meaning."""
    english, known = loss_language(), dict[tuple[str, ...], Term]()
    for name, listed in english.nouns.items():
        known.update(_with_plurals(listed, Term(Kind(name))))
    for line, listed in enumerate([*english.equipment, *english.accessories]):
        kind = Kind.EQUIPMENT if line < len(english.equipment) else Kind.ACCESSORY
        known.update(_with_plurals(listed, Term(kind, equipment=line)))
    tags = {Kind.ROLE: english.roles, Kind.AXIS: english.axes, Kind.NUMBER: english.numbers}
    for kind, table in tags.items():
        for tag, listed in table.items():
            known |= dict.fromkeys(phrases(listed), Term(kind, tag))
    for name, listed in (english.grammar | english.modifiers | english.outcomes).items():
        known |= dict.fromkeys(phrases(listed), Term(Kind(name)))
    return known | {
        (".",): Term(Kind.STOP),
        (",",): Term(Kind.COMMA),
        ("a",): Term(Kind.ARTICLE, "A"),
        ("a", "side"): Term(Kind.PART, "A"),
        ("never",): Term(Kind.NOT, NEVER),
        ("neither",): Term(Kind.NOT, covers=2),
        ("none", "of"): Term(Kind.NOT, covers=ALL),
        ("failures",): Term(Kind.FAILURE, plural=True),
        ("losses",): Term(Kind.LOSS, plural=True),
        ("nominal",): Term(Kind.NOMINAL, "prime"),
    }
