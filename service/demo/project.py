"""Write the simulated programme into a project folder, as ordinary input files."""

import json
from pathlib import Path

import pandas as pd

from orbitrel.errors import OrbitrelError
from orbitrel.project import Project
from orbitrel.service.demo.programme import packaged
from orbitrel.service.demo.simulation import simulate
from orbitrel.service.scaffold import write_missing
from orbitrel.settings import load_settings

_README = """\
# Simulated demo project

Everything in `inbox/` is simulated, in about the proportions of RADC-TR-85-229, and describes no
real spacecraft. Each spacecraft fails when it has lost too many of its units, by the logic of
`models/bus.toml`. `truth.json` holds the parameters that the records were drawn from, and that
model's true reliability. `models/disposal.toml` gives some of the spacecraft that are flying their
last safe dates.

The files came in two deliveries, so there are two releases. `orbitrel releases diff` says what the
second one moved, and why. Edit a file or the model in `models/`, and use `orbitrel run` to see them
move again. Keep real data in another project.
"""


def _as_files(project: Project, tables: dict[str, pd.DataFrame]) -> dict[Path, str]:
    return {
        project.inbox / name: table.to_csv(index=False, lineterminator="\n")
        for name, table in tables.items()
    }


def create_demo(project: Project, seed: int | None = None) -> dict[Path, str]:
    """Write the first delivery, and give the files of the second."""
    in_use = project.settings.exists() or project.warehouse.exists() or any(project.inbox.glob("*"))
    if in_use and not load_settings(project.settings).simulated:
        raise OrbitrelError(
            f"{project.root} holds a project, and simulated data must not mix with real data. "
            "Give the demo a new folder."
        )
    simulation = simulate(seed)
    truth = project.root / "truth.json"
    late = simulation.truth["late_report"]["anomaly_id"]
    if truth.exists() and late not in truth.read_text("utf-8"):
        return {}  # Another version's demo, which these files would not fit.
    settings = f"format_version = 1\nsimulated = true\nas_of = {simulation.truth['as_of']}\n"
    contents = {
        project.settings: settings,
        project.root / "README.md": _README,
        truth: json.dumps(simulation.truth, indent=2) + "\n",
        project.models / "bus.toml": packaged("bus.toml"),
        project.models / "disposal.toml": packaged("disposal.toml"),
    }
    write_missing(project, contents | _as_files(project, simulation.tables))
    return _as_files(project, simulation.second_delivery)
