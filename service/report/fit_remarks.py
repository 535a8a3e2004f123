"""What a fit's shape says of the trend with age, in words."""

from collections.abc import Mapping
from typing import Any

from orbitrel.analyses.estimates import THIN_NOTE
from orbitrel.service.report.number_formats import spaced


def trend(fit: Mapping[str, Any], subject: str) -> str:
    if fit["status"] != "ok":
        return f"No shape: {spaced(fit['status'])}."
    if (fit["shape_lower"] or 0) > 1:
        return f"{subject} rises with age."
    return f"{subject} {'falls with age' if (fit['shape_upper'] or 1) < 1 else 'may be constant'}."


def remarks(fit: Mapping[str, Any], subject: str) -> str:
    """Short, because a table repeats them. The mark on a count already says that it is thin."""
    return f"{trend(fit, subject)} {(fit['note'] or '').replace(THIN_NOTE, '')}".strip()
