"""How often the demo's prediction holds its truth, over other seeds than its own.

python benchmarks/demo_coverage.py [SEEDS]
"""

import json
import sys
import tempfile
from pathlib import Path

import pandas as pd

from orbitrel.project import Project
from orbitrel.service import api
from orbitrel.service.demo.project import create_demo
from orbitrel.service.scaffold import write_missing


def compared(seed: int) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        project = Project(Path(folder))
        write_missing(project, create_demo(project, seed))
        project.settings.write_text(project.settings.read_text() + "report.automatic = false\n")
        api.run(folder)
        truth = json.loads((project.root / "truth.json").read_text())["models"]["bus"]
        rows = api.query("FROM predictions WHERE model = 'bus' AND result = 'reliability'", folder)
        return rows.merge(pd.DataFrame(truth), on="years")


if __name__ == "__main__":
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 20
    rows = pd.concat(map(compared, range(1, seeds + 1)))
    rows["held"] = rows["reliability"].between(rows["lower"], rows["upper"])
    figures = {
        "truth": ("reliability", "first"),
        "mean": ("value", "mean"),
        "held": ("held", "sum"),
    }
    print(rows.groupby("years").agg(**figures).round(3))
