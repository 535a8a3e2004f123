"""Entry point for Dagster's own tools. ORBITREL_PROJECT names the project folder."""

import os
from pathlib import Path

from orbitrel.pipelines.assets import build_definitions
from orbitrel.pipelines.models import model_files
from orbitrel.pipelines.run import Request, start_run
from orbitrel.project import Project

_project = Project(Path(os.environ.get("ORBITREL_PROJECT", ".")).resolve())
defs = build_definitions(lambda: start_run(Request(_project)), model_files(_project))
