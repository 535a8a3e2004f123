"""Whether the files that a run reads have changed, and whether they have stopped growing."""

import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel

from orbitrel.errors import OrbitrelError
from orbitrel.fingerprints import digest
from orbitrel.ingest.sources.deliveries import files_in, source_paths
from orbitrel.project import Project
from orbitrel.settings import Settings

_LONGEST_SLEEP = 4.0  # A longer wait is left to the sensor's next tick.
_MARGIN = 0.01  # So that the wait is over by the wall clock too.


class _Stamp(NamedTuple):
    path: Path
    size: int
    mtime_ns: int
    ctime_ns: int  # Also shows mended permissions, and a copy that keeps the old size and date.


def _watched(project: Project, settings: Settings) -> list[Path]:
    # The last is written whenever the scheduler starts, so that each start brings one run.
    paths = [project.settings, project.lexicon, project.dagster_home / "dagster.yaml"]
    for folder in (project.inbox, project.profiles, project.models):
        paths += files_in(folder)
    for source in settings.sources:
        with suppress(OrbitrelError):
            paths += source_paths(project, source) if source.folder else ()
    return paths


def _stamps(paths: list[Path]) -> list[_Stamp]:
    stamps = []
    for path in paths:
        with suppress(OSError):
            status = path.stat()
            stamps.append(_Stamp(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    return stamps


class Watch(BaseModel):
    """What earlier looks found. Times are in seconds since the epoch."""

    looked: float = 0  # When the last look was,
    seen: str = ""  # the digest of the files then,
    since: float = 0  # the first look that found them so,
    changed: float = 0  # and when they became so.

    def _look(self, project: Project, settings: Settings) -> float | None:
        """Seconds until another look could show the files to be still, or None if this one does."""
        stamps = _stamps(_watched(project, settings))
        state, now = digest(stamps), time.time()
        is_same = state == self.seen and self.since <= now  # The clock may have been put back.
        if not is_same:
            newest = max((stamp.ctime_ns for stamp in stamps), default=0) / 1e9
            # A date outside these bounds is from another clock, or is not that of the change.
            self.changed = newest if self.looked <= newest <= now else now
            self.seen, self.since = state, now
        self.looked = now
        still_at = max(
            self.changed + settings.schedule.poll_seconds,
            self.since + settings.ingest.settle_seconds,
        )
        return None if is_same and now >= still_at else max(still_at - now, 0)

    def finds_still(self, project: Project, settings: Settings) -> bool:
        """Whether no file has changed for `poll_seconds`, nor between looks `settle_seconds` apart.

        A short wait for that is spent here, since Dagster would not ask again for 5 s.
        """
        wait = self._look(project, settings)
        if wait is not None and wait <= _LONGEST_SLEEP:
            time.sleep(wait + _MARGIN)
            wait = self._look(project, settings)
        return wait is None
