"""What the scheduler needs of Dagster that Dagster does not mark as public.

tests/pipelines/test_dagster_internals.py fails when any of it changes, or is used elsewhere.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import dagster as dg
import sqlalchemy
from dagster._core.storage.event_log import SqliteEventLogStorage

_Event = dg.DagsterEventType
_FAILURES = {_Event.RESOURCE_INIT_FAILURE, _Event.STEP_FAILURE, _Event.RUN_FAILURE}
_OPEN_DATABASES = 4  # There is an index, and one database for each run.
_BUSY_SECONDS = 30


def tag_run(instance: dg.DagsterInstance, run_id: str, tags: dict[str, str]) -> None:
    instance.add_run_tags(run_id, tags)


def mark_cancelled(instance: dg.DagsterInstance, run: dg.DagsterRun, reason: str) -> None:
    instance.report_run_canceled(run, reason)


def ended_at(record: dg.RunRecord) -> float:
    return record.end_time or record.update_timestamp.timestamp()


def _events(instance: dg.DagsterInstance, run_id: str, kinds: set[_Event]) -> list[dg.DagsterEvent]:
    return [entry.get_dagster_event() for entry in instance.all_logs(run_id, of_type=kinds)]


def first_error(instance: dg.DagsterInstance, run_id: str) -> str | None:
    """As "module.Class: message", without the errors that Dagster wraps it in."""
    for event in _events(instance, run_id, _FAILURES):
        if error := getattr(event.event_specific_data, "error", None):
            while error.cause and error.cls_name.startswith("Dagster"):
                error = error.cause
            return str(error.message).strip()
    return None


def asset_metadata(
    instance: dg.DagsterInstance, run_id: str, asset: str
) -> dict[str, object] | None:
    """None if the run did not materialise the asset."""
    for event in _events(instance, run_id, {_Event.ASSET_MATERIALIZATION}):
        if event.asset_key == dg.AssetKey(asset):
            metadata = event.step_materialization_data.materialization.metadata
            return {name: entry.value for name, entry in metadata.items()}
    return None


def failed_checks(instance: dg.DagsterInstance, run_id: str, asset: str) -> list[str]:
    """The description of each check of the asset that failed in the run."""
    events = _events(instance, run_id, {_Event.ASSET_CHECK_EVALUATION})
    return [
        check.description or check.check_name
        for check in (event.asset_check_evaluation_data for event in events)
        if not check.passed and check.asset_key == dg.AssetKey(asset)
    ]


class PooledEventLog(SqliteEventLogStorage):
    """Dagster's usual event log, in the same files, but it keeps its connections open.

    Dagster's own connects, compiles its SQL and syncs the disk afresh for each statement. That
    makes storing a run's few hundred events slower than the run's work.
    """

    def __init__(self, base_dir: str, inst_data: Any = None) -> None:
        self._engines: dict[str, sqlalchemy.Engine] = {}  # The most recently used is last.
        self._engines_lock = threading.Lock()
        super().__init__(base_dir, inst_data)

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> Self:
        return cls(inst_data=inst_data, **config_value)

    @classmethod
    def settings(cls, home: Path) -> dict[str, Any]:
        """The value of `event_log_storage` in dagster.yaml."""
        config = {"base_dir": str(home / "history" / "runs")}
        return {"module": cls.__module__, "class": cls.__name__, "config": config}

    def _new_engine(self, shard: str) -> sqlalchemy.Engine:
        with super()._connect(shard):  # Creates the database if need be.
            pass
        address = self.conn_string_for_shard(shard)
        engine = sqlalchemy.create_engine(address, connect_args={"timeout": _BUSY_SECONDS})
        # With a write-ahead log, a power cut can then lose the last events but corrupt nothing.
        sqlalchemy.event.listen(
            engine, "connect", lambda database, _: database.execute("PRAGMA synchronous = NORMAL")
        )
        return engine

    @contextmanager
    def _connect(self, shard: str) -> Iterator[sqlalchemy.Connection]:
        with self._engines_lock:
            is_open = shard in self._engines
            self._engines[shard] = self._engines.pop(shard) if is_open else self._new_engine(shard)
            if len(self._engines) > _OPEN_DATABASES:
                self._engines.pop(next(iter(self._engines))).dispose()
            with self._engines[shard].begin() as connection:
                yield connection

    def store_event(self, event: dg.EventLogEntry) -> None:
        super().store_event(event)
        # The web UI follows a run by watching this file, but the event is in its write-ahead log.
        os.utime(self.path_for_shard(event.run_id))

    def dispose(self) -> None:
        super().dispose()
        with self._engines_lock:
            while self._engines:
                self._engines.popitem()[1].dispose()
