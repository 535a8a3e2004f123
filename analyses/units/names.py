"""What a unit is called, and whether two names mean the same unit."""

import re
from functools import lru_cache

PRIME, REDUNDANT = "prime", "redundant"

_WORDS = re.compile(r"(?<![^\W_])[+-][XYZ](?![^\W\d_])|[^\W\d_]+|\d+")
_SIGN_LAST = re.compile(r"(?<![^\W\d_])([XYZ])([+-])(?![^\W_])")
_NOISE = re.compile(r"\bS/N|\bSN(?=\d)|(?<=^\d)\.0$|(?<=^\d\d)\.0$|(?<=\d{3})\.0$")
_SEVERAL = re.compile(r"\s*(?:[,;&|]|\band\b)\s*", re.IGNORECASE)
_SHORT_LIST = re.compile(r"\d\d?(?:\s*[/+ ]\s*\d\d?)+|[A-H](?:\s*[/+ ]\s*[A-H])+", re.IGNORECASE)
_RANGE = re.compile(r"(\d\d?)\s*(?:-|to)\s*(\d\d?)")
_LEAST_SERIAL_DIGITS = 3
_FILLERS = {"UNIT", "SIDE", "STRING", "CHANNEL", "NO", "NR", "NUMBER", "SERIAL", "SN", "THE"}
_ROLES = {
    **dict.fromkeys(["PRIME", "PRIMARY", "MAIN", "NOMINAL"], PRIME),
    **dict.fromkeys(["REDUNDANT", "SPARE", "BACKUP", "SECONDARY", "STANDBY"], REDUNDANT),
}

# Each tag that a unit goes by, with what stands before it: RW-02 is {"2": "RW"}.
Name = dict[str, str]


def _plain(text: str) -> str:
    return _SIGN_LAST.sub(r" \2\1", _NOISE.sub(" ", text.upper().replace("\N{MINUS SIGN}", "-")))


def _name(text: str, component: str) -> Name:
    """Empty if the text says no more than the component's own name."""
    own, words = (_WORDS.findall(_plain(part)) for part in (component, text))
    for place in range(len(words) - len(own) + 1):
        if words[place : place + len(own)] == own:
            del words[place : place + len(own)]
            break
    # A letter may be a unit's even so, as with converter A of an A/D converter.
    said = _FILLERS | {word for word in own if word.isalpha() and len(word) > 1}
    words = [word for word in words if word not in said and word.removesuffix("S") not in said]
    roles = {_ROLES[word]: "" for word in words if word in _ROLES}
    words = [(w.lstrip("0") or "0") if w.isdigit() else w for w in words if w not in _ROLES]
    return roles | ({words[-1]: " ".join(words[:-1])} if words else {})


@lru_cache(maxsize=1 << 16)
def installed_name(unit_id: str, component: str) -> Name:
    return _name(unit_id, component)


@lru_cache(maxsize=1 << 16)
def reported_names(text: str, component: str, count: int = 0) -> tuple[Name, ...]:
    """Of each unit in a list. In the classifier's lists, = joins two names of one unit.

    1-3 is three units only if that is the `count` said to be lost.
    """
    parts = _SEVERAL.split(text)
    if (ends := _RANGE.fullmatch(text)) and int(ends[2]) - int(ends[1]) + 1 == count > 1:
        parts = [str(number) for number in range(int(ends[1]), int(ends[2]) + 1)]
    elif _SHORT_LIST.fullmatch(text):
        parts = re.findall(r"\w+", text)
    names = (
        {tag: stem for alias in part.split("=") for tag, stem in _name(alias, component).items()}
        for part in parts
    )
    return tuple(name for name in names if name)


def is_same(one: Name, other: Name) -> bool:
    """RW-2, RWA 2 and 2 are one unit; A1 and B1 are two, and so are prime 1 and prime 2."""
    shared = one.keys() & other.keys()
    if shared <= {PRIME, REDUNDANT} and are_rivals(_without_roles(one), _without_roles(other)):
        return False
    return any(_same_stem(one[tag], other[tag]) for tag in shared)


def _same_stem(one: str, other: str) -> bool:
    short, long = sorted((one, other), key=len)
    return short in ("", long) or (short.isalpha() and len(short) > 1 and long.startswith(short))


def _without_roles(name: Name) -> Name:
    return {tag: stem for tag, stem in name.items() if tag not in (PRIME, REDUNDANT)}


def _scheme(tag: str) -> str:
    if tag.isdigit():
        return "serial" if len(tag) >= _LEAST_SERIAL_DIGITS else "position"
    return "role" if tag in (PRIME, REDUNDANT) else "letters"


def are_rivals(one: Name, other: Name) -> bool:
    """Whether different names must be of different units: 2 and 3 must, 2 and B need not."""
    return not {*map(_scheme, one)}.isdisjoint(map(_scheme, other))


def is_role(name: Name) -> bool:
    """A role passes from unit to unit."""
    return bool(name) and not _without_roles(name)
