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
    """The warehouse as this run sees it: read in place, and copied before the first change.

    Nobody sees the copy until `swap`.
    """

    def __init__(self, project: Project) -> None:
        self.project = project
        self.path = project.staging / project.warehouse.name
        self.changed = False
        self.is_migrated = False  # If so, its views are out of date until the stages have run.
        if _log_of(project.warehouse).exists():
            raise OrbitrelError(
                f"{_log_of(project.warehouse)} shows that another program opened the warehouse for "
                "writing. Close that program, and connect read-only from now on. If the file "
                "stays, remove it: orbitrel keeps nothing there."
            )
        # Attached, because connecting would share this process's own, older, connections.
        self.connection = duckdb.connect(config={**OFFLINE, "temp_directory": str(project.staging)})
        try:
            live = duckdb.ConstantExpression(str(project.warehouse.resolve()))
            self.connection.execute(f"ATTACH {live} AS live (READ_ONLY, TYPE duckdb); USE live")
            self.connection.execute("SET enable_progress_bar = false")
        except duckdb.Error:  # There is none yet, or another program holds it for writing.
            self.edit()

    def edit(self) -> duckdb.DuckDBPyConnection:
        """The connection to write through. It replaces `connection`."""
        if self.changed:
            return self.connection
        self.connection.close()
        if self.project.warehouse.exists():
            shutil.copyfile(self.project.warehouse, self.path)
        try:
            # The older storage format lets DuckDB 1.x clients open the file.
            self.connection = duckdb.connect(
                self.path, config={**OFFLINE, "storage_compatibility_version": "v1.0.0"}
            )
        except duckdb.Error as error:
            if not self.project.warehouse.exists():
                raise
            raise OrbitrelError(
                f"{self.project.warehouse} cannot be opened ({error}). Restore it from a backup, "
                "or move it away and load the files again."
            ) from None
        self.connection.execute("SET enable_progress_bar = false")
        self.changed = True
        return self.connection

    def has_done(self, work: str, fingerprint: str) -> bool:
        """Whether this work was last done on inputs with this fingerprint."""
        sql = "FROM derived.stages WHERE stage = ? AND fingerprint = ?"
        return bool(self.connection.execute(sql, [work, fingerprint]).fetchall())

    def mark_done(self, work: str, fingerprint: str) -> None:
        self.edit().execute("DELETE FROM derived.stages WHERE stage = ?", [work])
        self.connection.execute("INSERT INTO derived.stages VALUES (?, ?)", [work, fingerprint])

    def seal(self) -> None:
        """Close the connection, and get the copy, if there is one, safely onto the disk."""
        if self.changed:
            self.connection.execute("CHECKPOINT")
        self.connection.close()
        if _log_of(self.path).exists():
            raise OrbitrelError(
                "The new warehouse was not written in full, so the last one stays. Check the free "
                "disk space and run again."
            )
        if self.changed:
            durable.seal(self.path)

    def swap(self) -> None:
        """Make the sealed copy, if there is one, the warehouse."""
        if self.changed:
            durable.move_into_place(self.path, self.project.warehouse)


@contextmanager
def open_snapshot(project: Project, say: Callable[[str], None]) -> Iterator[Snapshot]:
    """Hold the project's lock and yield a migrated snapshot, which is discarded unless swapped."""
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
            scripts = schema.migrations()
            if schema.is_behind(snapshot.connection, scripts):
                schema.migrate(snapshot.edit(), scripts)
                snapshot.is_migrated = True
            yield snapshot
        finally:
            snapshot.connection.close()
    finally:
        shutil.rmtree(project.staging, ignore_errors=True)
        lock.release()
