"""Keep report/index.html up to date. Finding that it is so loads no plotting library."""

from contextlib import suppress
from functools import cache
from pathlib import Path

from orbitrel import __version__
from orbitrel.fingerprints import digest, source_digest
from orbitrel.ingest.staleness import stale_warnings
from orbitrel.project import Project
from orbitrel.service.report.writing import turn

_HEAD_BYTES = 1024


@cache
def _code() -> str:
    own = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.*"))]
    used = source_digest("orbitrel", "orbitrel.analyses.life", "orbitrel.warehouse")
    return digest([__version__, used, *own])


def standing(project: Project) -> tuple[str, list[str]]:
    """A stamp of all that the page depends on, and the warnings that depend on the clock.

    Take it before reading the warehouse: a swap in between then leaves a page that counts as old.
    """
    warehouse = None
    with suppress(FileNotFoundError, NotADirectoryError):
        status = project.warehouse.stat()
        warehouse = status.st_size, status.st_mtime_ns
    stale = stale_warnings(project)
    name = project.root.resolve().name
    return digest([_code(), name, warehouse, project.current_release_id(), stale]), stale


def _is_fresh(project: Project) -> bool:
    try:
        with project.report.open("rb") as page:
            head = page.read(_HEAD_BYTES)
    except OSError:
        return False
    return standing(project)[0].encode() in head


def refresh_report(project: Project) -> Path:
    """Rewrite the report unless it is up to date. Safe from many threads and processes at once."""
    if not _is_fresh(project):
        with turn(project) as scratch:
            if not _is_fresh(project):  # Whoever had the turn before may have written it.
                from orbitrel.service.report.page import write_in_turn

                write_in_turn(project, project.report, scratch)
    return project.report
