"""What a page was written from, so that it is not written again."""

from contextlib import suppress
from functools import cache
from pathlib import Path

from orbitrel import __version__
from orbitrel.fingerprints import digest, source_digest
from orbitrel.ingest.sources.staleness import stale_warnings
from orbitrel.project import Project


@cache
def _code() -> str:
    own = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.*"))]
    used = source_digest("orbitrel", "orbitrel.analyses.life", "orbitrel.warehouse")
    return digest([__version__, used, *own])


def page_fingerprint(project: Project) -> tuple[str, list[str]]:
    """A digest of all that the page depends on, and the warnings that depend on the clock.

    Take it before reading the warehouse: a swap in between then leaves a page that counts as old.
    """
    warehouse = None
    with suppress(FileNotFoundError, NotADirectoryError):
        status = project.warehouse.stat()
        warehouse = status.st_size, status.st_mtime_ns
    stale = stale_warnings(project)
    name = project.root.resolve().name
    return digest([_code(), name, warehouse, project.current_release_id(), stale]), stale
