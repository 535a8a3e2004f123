"""What starts a run: a sensor for changed files and for retries, and the settings' schedule."""

import time
from contextlib import suppress

import dagster as dg

from orbitrel.errors import OrbitrelError
from orbitrel.pipelines.dagster_internals import ended_at
from orbitrel.pipelines.scheduling import retries
from orbitrel.pipelines.scheduling.watched_files import Watch
from orbitrel.project import Project
from orbitrel.settings import Schedule, Settings, load_settings

JOB = "publish"
TICK_SECONDS = 5  # Dagster's daemon asks a sensor no more often than this.

Decision = dg.RunRequest | dg.SkipReason


class _Cursor(Watch):
    requested: str = ""  # The files' digest when a run was last requested.


def usable_settings(project: Project) -> Settings:
    """A mistake must not stop the watching. The run that it starts says what is wrong."""
    try:
        return load_settings(project.settings)
    except (OrbitrelError, OSError):
        return Settings()


def _no_project(project: Project) -> dg.SkipReason | None:
    if any(path.exists() for path in (project.inbox, project.settings, project.warehouse)):
        return None
    return dg.SkipReason(f"{project.root} is not a project. Name one in ORBITREL_PROJECT.")


def _retry(last: dg.RunRecord, settings: Schedule) -> Decision:
    wait = retries.retry_wait(last.dagster_run, settings)
    if wait is None:
        return dg.SkipReason("Nothing has changed since the last run.")
    number = retries.retries_made(last.dagster_run) + 1
    left = ended_at(last) + wait - time.time()
    if left > 0:
        return dg.SkipReason(f"Retry {number} of {settings.retries} comes in {left:.0f} s.")
    return dg.RunRequest(tags={retries.RETRY_TAG: str(number)})


def _decide(project: Project, cursor: _Cursor, instance: dg.DagsterInstance) -> Decision:
    """Updates the cursor. It waits until every file is still, since a run reads them all."""
    settings = usable_settings(project)
    if not cursor.finds_still(project, settings):
        return dg.SkipReason("Files have changed. Waiting until they stop growing.")
    last = next(iter(instance.get_run_records(dg.RunsFilter(job_name=JOB), limit=1)), None)
    if last and not last.dagster_run.is_finished:
        return dg.SkipReason("A run is under way.")
    if cursor.seen != cursor.requested or not last:
        cursor.requested = cursor.seen
        return dg.RunRequest()
    return _retry(last, settings.schedule)


def build_sensor(project: Project, settings: Schedule) -> dg.SensorDefinition:
    @dg.sensor(
        job_name=JOB,
        description="Runs when files have changed and stopped growing, and retries failed runs.",
        # The daemon often comes a few milliseconds early, and would then wait a whole tick more.
        minimum_interval_seconds=max(settings.poll_seconds - 1, 1),
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def changed_files(context: dg.SensorEvaluationContext) -> Decision:
        if reason := _no_project(project):
            return reason
        cursor = _Cursor()
        with suppress(ValueError):  # The web UI lets people edit it.
            cursor = _Cursor.model_validate_json(context.cursor or "{}")
        decision = _decide(project, cursor, context.instance)
        context.update_cursor(cursor.model_dump_json())
        return decision

    return changed_files


def build_schedules(project: Project, settings: Schedule) -> list[dg.ScheduleDefinition]:
    if not settings.cron:
        return []
    try:
        schedule = dg.ScheduleDefinition(
            name="timetable",
            description="Runs at the times in orbitrel.toml, which fetches the URL sources.",
            job_name=JOB,
            cron_schedule=settings.cron,
            execution_timezone=settings.timezone,
            execution_fn=lambda _: _no_project(project) or dg.RunRequest(),
            default_status=dg.DefaultScheduleStatus.RUNNING,
        )
    except dg.DagsterInvalidDefinitionError:
        raise OrbitrelError(
            f"{project.settings}: schedule.cron: '{settings.cron}' is not a cron expression. Give "
            'minute, hour, day, month and weekday, such as "0 6 * * *", or "" for none.'
        ) from None
    return [schedule]
