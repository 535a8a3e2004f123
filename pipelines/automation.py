"""The whole of a project for Dagster's own tools: the graph, its sensor and its schedule."""

import gc
import json
import multiprocessing
import os
from pathlib import Path

import dagster as dg

from orbitrel.errors import OrbitrelError
from orbitrel.pipelines.assets import build_definitions
from orbitrel.pipelines.models import model_files
from orbitrel.pipelines.reporting import WriteReport
from orbitrel.pipelines.request import Request
from orbitrel.pipelines.scheduling.triggers import build_schedules, build_sensor, usable_settings
from orbitrel.project import Project

_LISTED_MODELS = "_ORBITREL_LISTED_MODELS"


def project_definitions(
    project: Project, models: list[str], write_report: WriteReport | None = None
) -> dg.Definitions:
    settings = usable_settings(project).schedule
    try:
        schedules = build_schedules(project, settings)
    except OrbitrelError as error:  # Every run loads the definitions, and must not fail for this.
        dg.get_dagster_logger().warning(str(error))
        schedules = []
    return dg.Definitions.merge(
        build_definitions(lambda: Request(project), models, write_report),
        dg.Definitions(sensors=[build_sensor(project, settings)], schedules=schedules),
    )


def definitions_from_environment(write_report: WriteReport | None = None) -> dg.Definitions:
    """For the project that ORBITREL_PROJECT names, or else the current folder."""
    project = Project(Path(os.environ.get("ORBITREL_PROJECT", ".")).resolve())
    if multiprocessing.parent_process():  # A run's own process, which ends with the run.
        gc.set_threshold(500_000)  # As on the command line.
    # Dagster plans a run in its code server, and loads the definitions again in a child process to
    # carry it out. The child inherits this list, so both see one graph though models/ has changed.
    root, models = json.loads(os.environ.get(_LISTED_MODELS, "[null, null]"))
    if root != str(project.root):
        models = list(model_files(project))
        os.environ[_LISTED_MODELS] = json.dumps([str(project.root), models])
    return project_definitions(project, models, write_report)
