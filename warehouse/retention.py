"""Remove the folders of old releases that nobody approved. Their history stays in the warehouse."""

import shutil
from contextlib import suppress
from datetime import timedelta

import duckdb

from orbitrel.project import Project
from orbitrel.settings import Releases
from orbitrel.warehouse import release_log
from orbitrel.warehouse.snapshot import Snapshot

# A release's age counts from the step that replaced it, so neither the current one nor one that
# waits has any. The one before the current is kept too: it is what a diff starts from.
_EXPIRED = """
WITH replaced AS (
    SELECT *, min(decided_at) FILTER (action <> 'held') OVER later AS as_current,
        min(decided_at) FILTER (decided_by IS NULL) OVER later AS as_latest
    FROM store.release_log
    WINDOW later AS (ORDER BY step ROWS BETWEEN 1 FOLLOWING AND UNBOUNDED FOLLOWING)
), recent AS (
    SELECT release_id FROM store.release_log WHERE action <> 'held'
    GROUP BY release_id ORDER BY max(step) DESC LIMIT 2
)
SELECT release_id FROM replaced ANTI JOIN recent USING (release_id)
ANTI JOIN store.pruned_releases USING (release_id)
GROUP BY release_id
HAVING count(decided_by) = 0 AND bool_and(coalesce(as_latest <= $before
    AND (action = 'held' OR $superseded AND as_current <= $before), false))
"""


def mark_pruned(snapshot: Snapshot, settings: Releases) -> None:
    if settings.retention_days is None:
        return
    now = release_log.now()
    before = now - timedelta(settings.retention_days)
    limits = {"before": before, "superseded": settings.prune_superseded}
    for (release_id,) in snapshot.connection.execute(_EXPIRED, limits).fetchall():
        snapshot.edit().execute(
            "INSERT INTO store.pruned_releases VALUES (?, ?)", [release_id, now]
        )


def pruned_ids(connection: duckdb.DuckDBPyConnection) -> set[str]:
    rows = connection.execute("SELECT release_id FROM store.pruned_releases").fetchall()
    return {release_id for (release_id,) in rows}


def unmark(snapshot: Snapshot, release_id: str) -> None:
    """For a release that the records give again, or that a person has restored."""
    if release_id in pruned_ids(snapshot.connection):
        sql = "DELETE FROM store.pruned_releases WHERE release_id = ?"
        snapshot.edit().execute(sql, [release_id])


def remove_folders(project: Project, pruned: set[str]) -> None:
    """After the swap. A folder goes whole, and one that cannot go now is tried by the next run."""
    for release_id in pruned:
        with suppress(OSError):
            shutil.rmtree((project.releases / release_id).rename(project.staging / release_id))
