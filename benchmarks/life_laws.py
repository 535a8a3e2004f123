"""Time 10,000 life laws against 300 lifelines Weibull fits of the same data.

Usage: python benchmarks/life_laws.py [LAWS]
"""

import sys
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from life_fits import draw, timed, with_lifelines

from orbitrel.analyses.laws import table
from orbitrel.service import api

UNITS = 30


def write_inputs(project: Path, ages: np.ndarray, failed: np.ndarray) -> None:
    (project / "inbox").mkdir()
    (project / "orbitrel.toml").write_text("[report]\nautomatic = false\n")
    names = np.repeat([f"C{number}" for number in range(len(ages))], UNITS)
    outcomes = np.where(failed.ravel(), "failed", "survived")
    tests = {"component": names, "hours": ages.ravel().round(1) + 0.1, "outcome": outcomes}
    pd.DataFrame(tests).to_csv(project / "inbox" / "tests.csv", index=False)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    count, seconds, whole_job = int(sys.argv[1]) if sys.argv[1:] else 10_000, [], table.life_laws
    ages, failed = draw(count, UNITS)

    def measured(*given):
        """From each component's spans to both tables, with B10 and its bounds."""
        taken, found = timed(lambda: whole_job(*given))
        seconds.append(taken)
        return found

    with tempfile.TemporaryDirectory() as name, mock.patch.object(table, "life_laws", measured):
        write_inputs(Path(name), ages, failed)
        whole, _ = timed(lambda: api.run(name))
    fits = 300 * count // 10_000
    theirs, _ = timed(lambda: with_lifelines(ages[:fits], failed[:fits]))
    print(f"{fits} lifelines fits {theirs:6.2f} s")
    print(f"{count:,} laws        {seconds[0]:6.2f} s, {seconds[0] / theirs:.2f} of that")
    print(f"whole run          {whole:6.2f} s, {whole / theirs:.2f} of that")
