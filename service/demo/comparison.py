"""The demo's prediction beside its truth, and beside what became of the fleet."""

import json
from collections.abc import Iterator

from orbitrel.project import Project
from orbitrel.service.demo.programme import packaged
from orbitrel.service.formatting import aligned
from orbitrel.warehouse.reading import read_table

_COMPARED = """
SELECT years, value, lower, upper, survival, survival_lower, survival_upper
FROM (FROM predictions WHERE model = 'bus' AND result = 'reliability') ASOF LEFT JOIN (
    SELECT age, survival, survival_lower, survival_upper FROM survival_curves
    WHERE population = 'fleet' AND dimension = 'all' AND event = 'failure'
) ON years >= age
ORDER BY years
"""


def _bounded(value: float, lower: float, upper: float) -> str:
    return f"{value:.3f} ({lower:.3f} to {upper:.3f})"


def beside_truth(project: Project) -> Iterator[str]:
    """Lines of text. An edited model has no known truth, and gets none."""
    model = project.models / "bus.toml"
    stated = json.loads((project.root / "truth.json").read_text("utf-8")).get("models")
    if not stated or model.read_text("utf-8") != packaged("bus.toml"):
        return
    truth = {row["years"]: f"{row['reliability']:.3f}" for row in stated["bus"]}
    rows = [
        [years, truth[years], _bounded(*found[:3]), _bounded(*found[3:])]
        for years, *found in read_table(project, _COMPARED).to_numpy(float).tolist()
    ]
    if rows:
        yield "The reliability of bus, with bounds:"
        names = ["years", "truth", "predicted from its units", "the fleet's Kaplan-Meier"]
        yield from (f"  {line}" for line in aligned(names, rows))
