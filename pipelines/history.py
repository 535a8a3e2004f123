"""The scheduler's record of runs, which Dagster keeps under .orbitrel/dagster."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime

import dagster as dg

from orbitrel.errors import OrbitrelError
from orbitrel.pipelines import retries
from orbitrel.pipelines.triggers import JOB, usable_settings
from orbitrel.project import Project

_Event = dg.DagsterEventType
_ENDED = (dg.DagsterRunStatus.SUCCESS, dg.DagsterRunStatus.FAILURE, dg.DagsterRunStatus.CANCELED)
_FAILURES = {_Event.RESOURCE_INIT_FAILURE, _Event.STEP_FAILURE, _Event.RUN_FAILURE}
_RECENT = 10


class History:
    def __init__(self, project: Project, instance: dg.DagsterInstance) -> None:
        self._project, self._instance = project, instance
        # A run that was under way when the scheduler stopped would hold up the queue for ever.
        unfinished = [status for status in dg.DagsterRunStatus if status not in _ENDED]
        for run in instance.get_runs(dg.RunsFilter(statuses=unfinished)):
            instance.report_run_canceled(run, "The scheduler stopped before this run ended.")
        self._told = {run.run_id for run in self._ended()}

    def _ended(self) -> list[dg.DagsterRun]:
        return list(self._instance.get_runs(dg.RunsFilter(statuses=_ENDED), limit=_RECENT))[::-1]

    def _events(self, run: dg.DagsterRun, kinds: set[_Event]) -> list[dg.DagsterEvent]:
        entries = self._instance.all_logs(run.run_id, of_type=kinds)
        return [entry.dagster_event for entry in entries if entry.dagster_event]

    def _why_failed(self, run: dg.DagsterRun) -> str:
        for event in self._events(run, _FAILURES):
            if error := getattr(event.event_specific_data, "error", None):
                while error.cause and error.cls_name.startswith("Dagster"):
                    error = error.cause
                name, _, text = str(error.message).strip().partition(": ")
                return text if name.startswith("orbitrel.") else f"{name}: {text}"
        return "see the web UI."

    def _outcome(self, run: dg.DagsterRun) -> list[str]:
        if not run.is_success:
            return [
                f"The run failed: {self._why_failed(run)}" if run.is_failure else "Run cancelled."
            ]
        for event in self._events(run, {_Event.ASSET_MATERIALIZATION}):
            if event.asset_key == dg.AssetKey("release"):
                lines = event.step_materialization_data.materialization.metadata["messages"].value
                return list(map(str, lines)) if isinstance(lines, list) else []
        return ["The run left out the release asset, so it changed nothing."]

    def _lines(self, run: dg.DagsterRun) -> Iterator[str]:
        first, *others = self._outcome(run)
        yield f"{datetime.now():%Y-%m-%d %H:%M:%S} {first}"
        yield from (f"  {line}" for line in others)
        for event in self._events(run, {_Event.ASSET_CHECK_EVALUATION}):
            check = event.asset_check_evaluation_data
            # The release's messages cover all that came before it.
            if not check.passed and check.asset_key == dg.AssetKey("report"):
                yield f"  Warning: {check.description}"
        wait = retries.retry_wait(run, usable_settings(self._project).schedule)
        if wait is not None and run.job_name == JOB:
            yield f"  Trying again in {wait:g} s."

    def news(self) -> list[str]:
        """Lines about the runs that have ended since the last call."""
        runs = [run for run in self._ended() if run.run_id not in self._told]
        self._told.update(run.run_id for run in runs)
        return [line for run in runs for line in self._lines(run)]


@contextmanager
def open_history(project: Project) -> Iterator[History]:
    """Only while no scheduler runs. Dagster wants its settings in its home, so they are copied."""
    try:
        shutil.copyfile(project.dagster_settings, project.dagster_home / "dagster.yaml")
        instance = dg.DagsterInstance.from_config(str(project.dagster_home.resolve()))
    except Exception as error:  # Dagster, PyYAML and SQLAlchemy each have their own.
        raise OrbitrelError(
            f"Dagster cannot start with {project.dagster_settings}: {str(error).strip():.400}\n"
            "Mend that file, or delete it to get the usual one. If the file is sound, delete "
            f"{project.dagster_home}, which holds only the record of past runs."
        ) from None
    with instance:
        yield History(project, instance)
