"""Numbers with a decimal point or a decimal comma, and with or without thousands separators."""

import math
import re
from collections import Counter
from collections.abc import Iterable

from orbitrel.errors import FileRefused


def _form(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?P<gap>[{grouping} '])\d{{3}}(?:(?P=gap)\d{{3}})*"
    mark = re.escape(decimal)
    return re.compile(rf"[-+]?(?:(?:{whole})(?:{mark}\d*)?|{mark}\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_FORMS = {".": _form(".", ","), ",": _form(",", ".")}
_TYPOGRAPHY = str.maketrans("\u2212\u00a0\u202f\u2009\u2019", "-   '")


def readings(text: str) -> dict[str, float]:
    """The number under each decimal mark that can read it."""
    text = text.translate(_TYPOGRAPHY)
    found = {}
    for decimal, form in _FORMS.items():
        if match := form.fullmatch(text):
            digits = text.replace(match["gap"], "") if match["gap"] else text
            found[decimal] = float(digits.replace(decimal, "."))
    return found


def parse_numbers(
    texts: Iterable[str], decimal: str | None, point_is_usual: bool
) -> dict[str, float | str]:
    """Each text of one column as a number, or the reason why not.

    The column's own values settle the decimal mark. Without such evidence 1,234 is refused, and
    so is 1.234 unless the point is usual in this kind of file.
    """
    options = {text: readings(text) for text in texts}
    if decimal is None:
        votes = Counter(next(iter(found)) for found in options.values() if len(found) == 1)
        if votes["."] != votes[","]:
            decimal = max(votes, key=votes.__getitem__)
    results: dict[str, float | str] = {}
    for text, found in options.items():
        if not found:
            results[text] = "This is not a number. Give digits only, in the column's unit."
        elif decimal is not None:
            other = f"The column's decimal mark is '{decimal}'. Write this number the same way."
            results[text] = found.get(decimal, other)
        elif len(set(found.values())) == 1 or (point_is_usual and "." in text):
            results[text] = next(iter(found.values()))
        else:
            raise FileRefused(
                f"'{text}' could be {found['.']:g} or {found[',']:g}. Set decimal = \".\" or "
                '"," under [ingest] in orbitrel.toml.'
            )
        if isinstance(number := results[text], float) and not math.isfinite(number):
            results[text] = "This number is too large. Correct it."
    return results
