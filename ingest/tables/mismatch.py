"""Explain a header that no profile reads: the nearest kind, what it lacks, and a profile for it."""

import json
from collections.abc import Iterable, Iterator, Mapping

from orbitrel.errors import first_few
from orbitrel.ingest.formats.grid import Grid
from orbitrel.ingest.tables.blocks import filled, pairs_in
from orbitrel.ingest.tables.profiles import FORMAT_VERSION, Profile
from orbitrel.ingest.tables.recognition import HEADER_ROWS, Match
from orbitrel.vocabulary import fold

_ROWS_TRIED = 60
_SHOWN = 12


def _quoted(text: str) -> str:
    return json.dumps(text.strip()[:120], ensure_ascii=False).replace("\x7f", "")


def _starter(match: Match) -> Iterator[str]:
    """A valid profile, but for the columns that only the user can name."""
    cells = match.header.cells
    used = {place for spots in match.headings.values() for place in spots}
    unused = [cell for place, cell in enumerate(cells) if place not in used and cell.strip()]
    yield f"format_version = {FORMAT_VERSION}"
    yield f'kind = "{match.kind.name}"'
    yield f"recognise = [{', '.join(map(_quoted, (unused or filled(match.header))[:2]))}]"
    yield "[columns]"
    for column, spots in match.headings.items():
        yield f"{column} = {_quoted(cells[min(spots)])}"
    for choices in match.kind.missing(match.headings):
        first, *others = choices.split(" or ")
        yield f'{first} = "?"' + (f"  # or {', '.join(others)}" if others else "")
    if unused:
        yield f"# Put one of these for each ?: {first_few(map(_quoted, unused), _SHOWN)}"
    yield "# A value that holds for every row can go in a [defaults] table instead."


def _nearness(match: Match) -> tuple[int, bool, int, int]:
    signature = {*map(fold, match.profile.signature)}
    found = len(signature & {*map(fold, match.header.cells)})
    if not signature:
        met = len(match.kind.required) - len(match.missing())
        # A log that lacks its spacecraft is likelier than overrides that lack their reviewer too.
        found = len(match.headings) + met - len(match.missing()) * match.kind.minor
    elif 2 * found <= len(signature):
        found = -1
    else:
        found *= 2
    return found, not match.kind.minor, len(filled(match.header)), -len(match.missing())


def explain_mismatch(grids: Iterable[Grid], profiles: Mapping[str, Profile]) -> str:
    """`grids` are the ways in which one table could be split into cells."""
    tried = [
        (Match(row, *entry), grid)
        for grid in grids
        for row in ([grid.header] if grid.header else [r for r in grid.rows if filled(r)])[
            :_ROWS_TRIED
        ]
        for entry in profiles.items()
        if filled(row)
    ]
    if not tried:
        return "it is empty. Give it a header and rows, or remove it."
    best, grid = max(tried, key=lambda pair: _nearness(pair[0]))
    above = [row for row in grid.rows[:HEADER_ROWS] if row.number < best.header.number]
    block = [*grid.block.items(), *(p for row in above for p in pairs_in(row, grid.separator))]
    lacks = "; ".join(best.missing(block) or best.missing())
    cells = " ".join(f"{first_few(filled(best.header), 8):.200}".split())
    where = f"the header in row {best.header.number}" if best.header.number else "the header"
    if best.profile.signature:
        return f"{where} ({cells}) is nearest to the profile {best.name}, but lacks {lacks}."
    if best.headings:
        problem = f"{where} ({cells}) is nearest to {best.name}, but lacks {lacks}."
    elif len(filled(best.header)) > 1:
        problem = (
            f"no known header is in its first {HEADER_ROWS} rows. To be {best.name}, {where} "
            f"({cells}) needs {lacks}; `orbitrel init` writes a template of each kind."
        )
    else:
        return f"no table with a known header is in its first {HEADER_ROWS} rows."
    profile = "".join(f"\n    {line}" for line in _starter(best))
    return f"{problem} Rename the columns, or complete this as profiles/NAME.toml:{profile}"
