"""Write the warehouse by copy and swap, because a DuckDB reader blocks a writer and the reverse."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
from filelock import FileLock, Timeout

from orbitrel.errors import OrbitrelError
from orbitrel.project import Project
from orbitrel.warehouse import durable, schema
from orbitrel.warehouse.reading import OFFLINE

LOCK_WAIT_SECONDS = 3600


def _log_of(database: Path) -> Path:
    return database.with_name(database.name + ".wal")


class Snapshot:
    """A private, writable copy of the warehouse. Nobody sees it until `swap`."""

    def __init__(self, project: Project) -> None:
        self.project = project
        self._path = project.staging / project.warehouse.name
        if _log_of(project.warehouse).exists():
            raise OrbitrelError(
                f"{_log_of(project.warehouse)} shows that another program opened the warehouse for "
                "writing. Close that program, and connect read-only from now on. If the file "
                "stays, remove it: orbitrel keeps nothing there."
            )
        if project.warehouse.exists():
            shutil.copyfile(project.warehouse, self._path)
        try:
            # The older storage format lets DuckDB 1.x clients open the file.
            self.connection = duckdb.connect(
                self._path, config={**OFFLINE, "storage_compatibility_version": "v1.0.0"}
            )
        except duckdb.Error as error:
            raise OrbitrelError(
                f"{project.warehouse} cannot be opened ({error}). Restore it from a backup, or "
                "move it away and load the files again."
            ) from None
        self.connection.execute("SET enable_progress_bar = false")
        self.changed = False

    def swap(self) -> None:
        """Make this copy the warehouse, if it differs. The connection is closed afterwards."""
        self.connection.execute("CHECKPOINT")
        self.connection.close()
        if not self.changed:
            return
        if _log_of(self._path).exists():
            raise OrbitrelError(
                "The new warehouse was not written in full, so the last one stays. Check the free "
                "disk space and run again."
            )
        durable.seal(self._path)
        durable.move_into_place(self._path, self.project.warehouse)


@contextmanager
def open_snapshot(project: Project, say: Callable[[str], None]) -> Iterator[Snapshot]:
    """Hold the project's lock and yield a migrated copy, which is discarded unless swapped."""
    project.lock.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(project.lock, thread_local=False)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        say("Waiting for another run in this project to finish")
        try:
            lock.acquire(timeout=LOCK_WAIT_SECONDS)
        except Timeout:
            raise OrbitrelError(f"Another run still holds {project.lock}. Try later.") from None
    try:
        shutil.rmtree(project.staging, ignore_errors=True)  # What a killed run left.
        project.staging.mkdir()
        snapshot = Snapshot(project)
        try:
            snapshot.changed = schema.migrate(snapshot.connection, schema.migrations())
            yield snapshot
        finally:
            snapshot.connection.close()
    finally:
        shutil.rmtree(project.staging, ignore_errors=True)
        lock.release()
