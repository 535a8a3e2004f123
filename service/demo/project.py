"""Write the simulated programme into a project folder, as ordinary input files."""

import json

from orbitrel.errors import OrbitrelError
from orbitrel.project import Project
from orbitrel.service.demo.simulation import simulate
from orbitrel.service.scaffold import write_missing
from orbitrel.settings import load_settings

_README = """\
# Simulated demo project

Everything in `inbox/` is simulated, in about the proportions of RADC-TR-85-229, and describes no
real spacecraft. `truth.json` holds the parameters that it was drawn from. Edit a file and use
`orbitrel run` to see the release change. Keep real data in another project.
"""


def create_demo(project: Project, seed: int | None = None) -> None:
    in_use = project.settings.exists() or project.warehouse.exists() or any(project.inbox.glob("*"))
    if in_use and not load_settings(project.settings).simulated:
        raise OrbitrelError(
            f"{project.root} holds a project, and simulated data must not mix with real data. "
            "Give the demo a new folder."
        )
    simulation = simulate(seed)
    settings = f"format_version = 1\nsimulated = true\nas_of = {simulation.truth['as_of']}\n"
    contents = {
        project.settings: settings,
        project.root / "README.md": _README,
        project.root / "truth.json": json.dumps(simulation.truth, indent=2) + "\n",
    }
    for name, table in simulation.tables.items():
        contents[project.inbox / name] = table.to_csv(index=False, lineterminator="\n")
    write_missing(project, contents)
