"""Which runs are worth repeating, and when.

A whole run is repeated, never one asset, because all share one private copy of the warehouse.
"""

import dagster as dg
import duckdb

from orbitrel.errors import OrbitrelError
from orbitrel.pipelines.dagster_internals import tag_run
from orbitrel.settings import Schedule

FAILURE_TAG = "orbitrel/failure"
SOURCE_TAG = "orbitrel/source_failure"
RETRY_TAG = "orbitrel/retry"
TRANSIENT, LASTING = "transient", "lasting"

WRITE_ERRORS = (OSError, duckdb.IOException, duckdb.FatalException, duckdb.TransactionException)


def _is_transient(error: BaseException | None) -> bool:
    if isinstance(error, OrbitrelError):  # Such as the one for a lock that stayed taken.
        return _is_transient(error.__context__)
    return isinstance(error, (*WRITE_ERRORS, MemoryError, duckdb.OutOfMemoryException))


def note_failure(instance: dg.DagsterInstance, run_id: str, error: BaseException | None) -> None:
    tag_run(instance, run_id, {FAILURE_TAG: TRANSIENT if _is_transient(error) else LASTING})


def note_source_failure(instance: dg.DagsterInstance, run_id: str) -> None:
    """For a run that goes on without a source, which may answer next time."""
    tag_run(instance, run_id, {SOURCE_TAG: TRANSIENT})


@dg.failure_hook
def on_failure(context: dg.HookContext) -> None:
    note_failure(context.instance, context.run_id, context.op_exception)


def retries_made(run: dg.DagsterRun) -> int:
    count = run.tags.get(RETRY_TAG, "")
    return int(count) if count.isdecimal() else 0


def retry_wait(run: dg.DagsterRun, settings: Schedule) -> float | None:
    """Seconds from the end of a finished run to its next try, or None if there is to be none."""
    if run.status == dg.DagsterRunStatus.FAILURE:
        # Without a tag it died before it could say why, as when the machine ran out of memory.
        may_pass = run.tags.get(FAILURE_TAG, TRANSIENT) == TRANSIENT
    else:
        may_pass = run.is_success and SOURCE_TAG in run.tags
    made = retries_made(run)
    return settings.retry_seconds * 2.0**made if may_pass and made < settings.retries else None
