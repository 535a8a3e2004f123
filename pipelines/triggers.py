"""What starts a run: a sensor for changed files and for retries, and the settings' schedule."""

import time
from contextlib import suppress
from pathlib import Path

import dagster as dg
from pydantic import BaseModel

from orbitrel.errors import OrbitrelError
from orbitrel.fingerprints import digest
from orbitrel.ingest.sources.deliveries import files_in, source_paths
from orbitrel.pipelines import retries
from orbitrel.project import Project
from orbitrel.settings import Schedule, Settings, load_settings

JOB = "publish"

Decision = dg.RunRequest | dg.SkipReason


class _Cursor(BaseModel):
    seen: str = ""  # Digest of the watched files at the last look,
    since: float = 0  # and when they first looked so.
    requested: str = ""  # Their digest when a run was last requested.


def usable_settings(project: Project) -> Settings:
    """A mistake must not stop the watching. The run that it starts says what is wrong."""
    try:
        return load_settings(project.settings)
    except (OrbitrelError, OSError):
        return Settings()


def _watched(project: Project, settings: Settings) -> list[Path]:
    # The last is written whenever the scheduler starts, so that each start brings one run.
    paths = [project.settings, project.lexicon, project.dagster_home / "dagster.yaml"]
    for folder in (project.inbox, project.profiles, project.models):
        paths += files_in(folder)
    for source in settings.sources:
        with suppress(OrbitrelError):
            paths += source_paths(project, source) if source.folder else ()
    return paths


def _stamps(paths: list[Path]) -> list[tuple[Path, int, int, int]]:
    stamps = []
    for path in paths:
        with suppress(OSError):
            status = path.stat()
            # ctime also shows mended permissions, and a copy that keeps the old size and date.
            stamps.append((path, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    return stamps


def _no_project(project: Project) -> dg.SkipReason | None:
    if any(path.exists() for path in (project.inbox, project.settings, project.warehouse)):
        return None
    return dg.SkipReason(f"{project.root} is not a project. Name one in ORBITREL_PROJECT.")


def _retry(last: dg.RunRecord, settings: Schedule) -> Decision:
    wait = retries.retry_wait(last.dagster_run, settings)
    if wait is None:
        return dg.SkipReason("Nothing has changed since the last run.")
    number = retries.retries_made(last.dagster_run) + 1
    left = (last.end_time or last.update_timestamp.timestamp()) + wait - time.time()
    if left > 0:
        return dg.SkipReason(f"Retry {number} of {settings.retries} comes in {left:.0f} s.")
    return dg.RunRequest(tags={retries.RETRY_TAG: str(number)})


def _decide(project: Project, cursor: _Cursor, last: dg.RunRecord | None) -> Decision:
    """Updates the cursor. It waits until every file is still, since a run reads them all."""
    settings, now = usable_settings(project), time.time()
    state = digest(_stamps(_watched(project, settings)))
    is_still = state == cursor.seen
    if not is_still:
        cursor.seen, cursor.since = state, now
    if not is_still or 0 <= now - cursor.since < settings.ingest.settle_seconds:
        return dg.SkipReason("Files have changed. Waiting until they stop growing.")
    if last and not last.dagster_run.is_finished:
        return dg.SkipReason("A run is under way.")
    if state != cursor.requested or not last:
        cursor.requested = state
        return dg.RunRequest()
    return _retry(last, settings.schedule)


def build_sensor(project: Project, settings: Schedule) -> dg.SensorDefinition:
    @dg.sensor(
        job_name=JOB,
        description="Runs when files have changed and stopped growing, and retries failed runs.",
        minimum_interval_seconds=settings.poll_seconds,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def changed_files(context: dg.SensorEvaluationContext) -> Decision:
        if reason := _no_project(project):
            return reason
        cursor = _Cursor()
        with suppress(ValueError):  # The web UI lets people edit it.
            cursor = _Cursor.model_validate_json(context.cursor or "{}")
        runs = context.instance.get_run_records(dg.RunsFilter(job_name=JOB), limit=1)
        decision = _decide(project, cursor, runs[0] if runs else None)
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
