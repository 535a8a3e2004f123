"""Find a table's header among its first rows, and the profile that reads it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from orbitrel.errors import FileRefused, first_few
from orbitrel.ingest.grids import Row
from orbitrel.ingest.profiles import Profile
from orbitrel.vocabulary import fold

HEADER_ROWS = 50


@dataclass(frozen=True)
class Match:
    header: Row
    name: str
    profile: Profile

    @property
    def strength(self) -> tuple[int, bool, int]:
        """A source's own profile beats a plain kind; then the more columns known, the better."""
        known = len(self.profile.positions(self.header.cells))
        # A spacecraft list or a log may well have an `alias` column.
        return len(self.profile.signature), self.profile.kind != "aliases", known


def match_header(row: Row, profiles: Mapping[str, Profile]) -> Match | None:
    matches = [Match(row, name, p) for name, p in profiles.items() if not p.missing(row.cells)]
    if not matches:
        return None
    best, *others = sorted(matches, key=lambda match: match.strength, reverse=True)
    if others and others[0].strength == best.strength:
        raise FileRefused(
            f"the header in row {row.number} fits both {best.name} and {others[0].name}. Name the "
            "right one as `profile` in an [[ingest.files]] entry of orbitrel.toml."
        )
    return best


def find_header(rows: Iterable[Row], profiles: Mapping[str, Profile]) -> Match | None:
    return next((match for row in rows if (match := match_header(row, profiles))), None)


def explain_mismatch(rows: Iterable[Row], profiles: Mapping[str, Profile]) -> str:
    """Name the nearest kind and what it lacks."""

    def nearness(match: Match) -> tuple[int, int]:
        cells = match.header.cells
        if match.profile.signature:
            found = len({*map(fold, match.profile.signature)} & {*map(fold, cells)})
        else:
            found = len(match.profile.positions(cells))
        return found, -len(match.profile.missing(cells))

    filled = [row for row in rows if any(cell.strip() for cell in row.cells)]
    if not filled:
        return "it is empty. Give it a header and rows, or remove it."
    best = max((Match(row, *entry) for row in filled for entry in profiles.items()), key=nearness)
    remedy = "Rename the columns as in the templates of `orbitrel init`, or add a profile."
    if nearness(best)[0] == 0:
        return f"no known header is in its first {HEADER_ROWS} rows. {remedy}"
    return (
        f"the header in row {best.header.number} ({first_few(best.header.cells, 8):.200}) is "
        f"nearest to {best.name}, but lacks {'; '.join(best.profile.missing(best.header.cells))}. "
        f"{remedy}"
    )
