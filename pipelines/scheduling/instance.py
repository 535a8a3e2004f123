"""The scheduler's Dagster instance: the project's dagster.yaml, at home in .orbitrel/dagster."""

from typing import Any

import dagster as dg
import yaml

from orbitrel.errors import OrbitrelError
from orbitrel.pipelines.dagster_internals import PooledEventLog
from orbitrel.project import Project

_DEQUEUE_SECONDS = 1  # Dagster's own 5 s would be much of the wait for a release.


def _instance_settings(project: Project) -> dict[str, Any]:
    """The project's, with a quicker queue and event log unless it chooses its own."""
    with project.dagster_settings.open("rb") as file:
        settings = yaml.safe_load(file) or {}
    if not isinstance(settings, dict):
        raise ValueError("it must hold keys and their values.")
    if "run_coordinator" not in settings:  # Dagster refuses the two together.
        queue = settings.get("run_queue") or {}
        settings["run_queue"] = {"dequeue_interval_seconds": _DEQUEUE_SECONDS, **queue}
    if "storage" not in settings:
        settings.setdefault("event_log_storage", PooledEventLog.settings(project.dagster_home))
    return settings


def open_instance(project: Project) -> dg.DagsterInstance:
    """Dagster wants its settings in its home, so they are written there first."""
    try:
        settings = yaml.safe_dump(_instance_settings(project), sort_keys=False)
        (project.dagster_home / "dagster.yaml").write_text(settings, "utf-8")
        # Given a folder, this instance is as lasting as the one that DAGSTER_HOME names.
        return dg.DagsterInstance.local_temp(str(project.dagster_home.resolve()))
    except Exception as error:  # Dagster, PyYAML and SQLAlchemy each have their own.
        raise OrbitrelError(
            f"Dagster cannot start with {project.dagster_settings}: {str(error).strip():.400}\n"
            "Mend that file, or delete it to get the usual one. If the file is sound, delete "
            f"{project.dagster_home}, which holds only the record of past runs."
        ) from None
