"""What a unit is called, and whether two names mean the same unit."""

import re
from functools import lru_cache

PRIME, REDUNDANT = "prime", "redundant"

_WORDS = re.compile(r"(?<![^\W_])[+-][XYZ](?![^\W\d_])|[^\W\d_]+|\d+")
_SERIAL = re.compile(r"\bS/N|\bSN(?=\d)")
_SEVERAL = re.compile(r"\s*(?:[,;&|]|\band\b)\s*", re.IGNORECASE)
_FILLERS = {"UNIT", "SIDE", "STRING", "CHANNEL", "NO", "NR", "NUMBER", "SERIAL", "SN", "THE"}
_ROLES = {
    **dict.fromkeys(["PRIME", "PRIMARY", "MAIN", "NOMINAL"], PRIME),
    **dict.fromkeys(["REDUNDANT", "SPARE", "BACKUP", "SECONDARY", "STANDBY"], REDUNDANT),
}

# Each tag that a unit goes by, with what stands before it: RW-02 is {"2": "RW"}.
Name = dict[str, str]


def _name(text: str, component: str) -> Name:
    """Empty if the text says no more than the component's own name."""
    said = _FILLERS | {word for word in _WORDS.findall(component.upper()) if word.isalpha()}
    words = _WORDS.findall(_SERIAL.sub(" ", text.upper()))
    words = [word for word in words if word not in said and word.removesuffix("S") not in said]
    roles = {_ROLES[word]: "" for word in words if word in _ROLES}
    words = [(w.lstrip("0") or "0") if w.isdigit() else w for w in words if w not in _ROLES]
    return roles | ({words[-1]: " ".join(words[:-1])} if words else {})


@lru_cache(maxsize=1 << 16)
def installed_name(unit_id: str, component: str) -> Name:
    return _name(unit_id, component)


@lru_cache(maxsize=1 << 16)
def reported_names(text: str, component: str) -> tuple[Name, ...]:
    """Of each unit in a list. In the classifier's lists, = joins two names of one unit."""
    names = (
        {tag: stem for alias in part.split("=") for tag, stem in _name(alias, component).items()}
        for part in _SEVERAL.split(text)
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
    return "number" if tag.isdigit() else "role" if tag in (PRIME, REDUNDANT) else "letters"


def are_rivals(one: Name, other: Name) -> bool:
    """Whether names that differ must be of different units: 2 and 3 must, 2 and B need not."""
    return not {*map(_scheme, one)}.isdisjoint(map(_scheme, other))


def is_role(name: Name) -> bool:
    """A role passes from unit to unit."""
    return bool(name) and not _without_roles(name)
