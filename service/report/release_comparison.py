"""What moved between two releases, at a cost that does not grow with their records."""

from dataclasses import replace

from orbitrel.release import Release
from orbitrel.service.report.report_data import ReportData
from orbitrel.warehouse.release_diff import Diff, diff_releases

MOST_TRACED_BYTES = 20_000_000  # Tracing loads both releases' records, at about 10 MB a second.


def _record_bytes(release: Release) -> int:
    paths = (release.path / name for name in ("evidence.csv", "orbit_failures.csv"))
    return sum(path.stat().st_size for path in paths if path.exists())


def compare(data: ReportData, old: Release, new: Release) -> Diff:
    """As `orbitrel releases diff` gives it, but without the reasons where records are many."""
    if _record_bytes(old) + _record_bytes(new) <= MOST_TRACED_BYTES:
        return diff_releases(old, new, data.table)
    found = diff_releases(old, new, data.table, trace=False)
    note = (
        "The records are too many to trace here. For why each parameter moved, use "
        f"`orbitrel releases diff {old.id} {new.id}`."
    )
    return replace(found, notes=(*found.notes, note))
