"""Time zones, which a header or a date may state."""

import re

# Hours east of UTC. CST, BST and IST are left out: each names several zones.
ZONES = (
    dict.fromkeys(("z", "ut", "utc", "gmt"), 0)
    | {"cet": 1, "cest": 2, "eet": 2, "eest": 3, "msk": 3, "jst": 9, "kst": 9}
    | {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
)
DASHES = str.maketrans("\u2010\u2011\u2013\u2212", "----", "\u200b\u200e\u200f\ufeff")
_OFFSET = re.compile(r"(?:UTC?|GMT) ?([+-]) ?(0?\d|1[0-4])(?::?([0-5]\d))?", re.IGNORECASE)


def zone_minutes(name: str) -> int | None:
    """Minutes east of UTC for EST or UTC+9. In lower case, "est" is an estimate."""
    name = name.strip().translate(DASHES)
    if offset := _OFFSET.fullmatch(name):
        return int(f"{offset[1]}1") * (60 * int(offset[2]) + int(offset[3] or 0))
    return 60 * ZONES[name.lower()] if name.isupper() and name.lower() in ZONES else None
