"""Run the graph once, in this process."""

from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path

import duckdb
from dagster import DagsterExecutionInterruptedError

from orbitrel.errors import OrbitrelError
from orbitrel.pipelines.assets import JOB, build_definitions
from orbitrel.pipelines.result import RunResult
from orbitrel.pipelines.run import Request, start_run
from orbitrel.project import Project

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}

_WRITE_ERRORS = (OSError, duckdb.IOException, duckdb.FatalException, duckdb.TransactionException)


def execute(request: Request, write_report: Callable[[Project], Path] | None = None) -> RunResult:
    try:
        # Opened outside Dagster, which would wrap a mistake in the settings in its own errors.
        with start_run(request) as run:
            job = build_definitions(lambda: nullcontext(run), run.models).resolve_job_def(JOB)
            result: RunResult = job.execute_in_process(_QUIET).asset_value("release")
    except _WRITE_ERRORS as error:
        raise OrbitrelError(
            f"The run could not write to {request.project.root}: {error}. Check the path, its "
            "permissions and the free disk space, then run again."
        ) from error
    except (DagsterExecutionInterruptedError, RuntimeError) as error:
        # Dagster turns Ctrl-C into an error of its own, which DuckDB wraps if a query was running.
        if any(isinstance(e, DagsterExecutionInterruptedError) for e in (error, error.__cause__)):
            raise KeyboardInterrupt from None
        raise
    return result
