"""How often the 90% bounds of a family's members hold the true rates.

Usage: python benchmarks/family_coverage.py
"""

import numpy as np
import pandas as pd

from orbitrel.analyses.parameters.posteriors import update
from orbitrel.analyses.parameters.priors import complete_priors

MEMBERS, MEAN_RATE = 4000, 1e-4


def simulate(shape: float, failures: float, size: int) -> pd.DataFrame:
    """Members with so many failures on average, whose exposures differ up to thirtyfold."""
    chance = np.random.default_rng(size)
    truth = chance.gamma(shape, MEAN_RATE / shape, MEMBERS)
    exposure = 10 ** chance.uniform(0, 1.5, MEMBERS)
    exposure *= failures / MEAN_RATE / exposure.mean()
    seen = chance.poisson(truth * exposure).astype(float)
    rows = pd.DataFrame({"truth": truth, "failures": seen, "exposure": exposure})
    rows = rows.assign(
        component=rows.index, place=rows.index, family=(rows.index // size).astype(str)
    )
    rows = rows.assign(basis="hours", effective_failures=seen, effective_exposure=exposure)
    blank = dict.fromkeys(["prior_kind", "prior_source", "prior_distribution", "first", "second"])
    rows = complete_priors(rows.assign(**blank, width=0.0, weight=1.0, environment_factor=1.0))
    return rows.join(update(rows, rows)[0])[rows["prior_kind"] == "family"]


if __name__ == "__main__":
    print("shape  failures  held (above p95), for 4, 10 and 40 members")
    for shape in (0.5, 1.5, 5, 1000):
        for failures in (1, 3, 30):
            cells = []
            for size in (4, 10, 40):
                rows = simulate(shape, failures, size)
                held = rows["truth"].between(rows["p05"], rows["p95"]).mean()
                cells.append(f"{held:.1%} ({(rows['truth'] > rows['p95']).mean():.1%})")
            print(f"{shape:5g}  {failures:8}  {'  '.join(cells)}", flush=True)
