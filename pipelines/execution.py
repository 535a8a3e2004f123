"""Run the graph once, in this process."""

from contextlib import nullcontext

from dagster import DagsterExecutionInterruptedError, DagsterInstance

from orbitrel.errors import OrbitrelError
from orbitrel.pipelines.assets import build_definitions, console_level
from orbitrel.pipelines.reporting import WriteReport
from orbitrel.pipelines.result import RunResult, with_service_news
from orbitrel.pipelines.retries import WRITE_ERRORS
from orbitrel.pipelines.run import Request, start_run
from orbitrel.pipelines.triggers import JOB

_QUIET = console_level("CRITICAL")


def _forgetful_instance() -> DagsterInstance:
    """Nobody can read an ephemeral instance's events, and storing them slows a small run."""
    instance = DagsterInstance.ephemeral()
    vars(instance)["handle_new_event"] = lambda *_, **__: None
    return instance


def execute(request: Request, write_report: WriteReport | None = None) -> RunResult:
    try:
        # Opened outside Dagster, which would wrap a mistake in the settings in its own errors.
        with start_run(request) as run, _forgetful_instance() as instance:
            definitions = build_definitions(lambda: nullcontext(run), run.models, write_report)
            job = definitions.resolve_job_def(JOB)
            result: RunResult = job.execute_in_process(_QUIET, instance).asset_value("release")
    except WRITE_ERRORS as error:
        raise OrbitrelError(
            f"The run could not write to {request.project.root}: {error}. Check the path, its "
            "permissions and the free disk space, then run again."
        ) from error
    except (DagsterExecutionInterruptedError, RuntimeError) as error:
        # Dagster turns Ctrl-C into an error of its own, which DuckDB wraps if a query was running.
        if any(isinstance(e, DagsterExecutionInterruptedError) for e in (error, error.__cause__)):
            raise KeyboardInterrupt from None
        raise
    return with_service_news(result, run)
