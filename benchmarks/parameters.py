"""Time the update of 10,000 components against 50 lifelines Weibull fits.

Usage: python benchmarks/parameters.py
"""

import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from life_fits import draw, timed, with_lifelines

from orbitrel.analyses.parameters.evidence import gather
from orbitrel.analyses.parameters.table import Gaps, estimate_parameters
from orbitrel.service import api
from orbitrel.settings import Parameters

COMPONENTS = 10_000


def write_inputs(inbox: Path) -> None:
    """Three tests each, under a lognormal prior, so that every posterior needs quadrature."""
    chance, names = np.random.default_rng(1), [f"C{number}" for number in range(COMPONENTS)]
    median = 10 ** chance.uniform(-7, -5, COMPONENTS)
    rate, hours = chance.lognormal(np.log(median), 1.4), 10 ** chance.uniform(4, 6, (3, COMPONENTS))
    priors = {"component": names, "basis": "hours", "median": median, "p95": 10 * median}
    tests = {"component": names * 3, "failures": chance.poisson(rate * hours).ravel()}
    inbox.mkdir()
    pd.DataFrame(priors).to_csv(inbox / "priors.csv", index=False)
    pd.DataFrame(tests | {"hours": hours.ravel()}).to_csv(inbox / "tests.csv", index=False)


def updater(project: Path, family_size: int | None = None):
    """From records to the parameter table, with its tests of conflict and agreement."""
    names = ("life_tests", "test_summaries", "priors", "test_life_fits", "orbit_totals")
    tests, summaries, priors, fits, orbit, in_orbit, states = (
        api.query(f"FROM derived.{name}", project)
        for name in (*names, "orbit_cautions", "unknown_states")
    )
    if family_size:
        families = (priors.index // family_size).astype(str)
        priors = priors.assign(median=np.nan, p95=np.nan, family=families)
    gaps = Gaps(
        in_orbit, priors[["component"]].assign(rejected_rows=0, uncounted_failures=0), states
    )
    return lambda: estimate_parameters(
        gather(tests, summaries, orbit, Parameters()), priors, fits, gaps, (), 0.05
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as name:
        write_inputs(Path(name) / "inbox")
        command = [Path(sys.executable).with_name("orbitrel"), "run", "-p", name]
        whole, _ = timed(lambda: subprocess.run(command, check=True, capture_output=True))
        ours, _ = timed(updater(Path(name)), repeats=3)
        pooled, _ = timed(updater(Path(name), family_size=10))
    data = draw(50, 50)
    theirs, _ = timed(lambda: with_lifelines(*data), repeats=3)
    print(f"50 lifelines fits  {theirs:6.2f} s")
    print(f"{COMPONENTS:,} updates     {ours:6.2f} s, {ours / theirs:.2f} of that")
    print(f"in families of 10  {pooled:6.2f} s, {pooled / theirs:.2f} of that")
    print(f"whole run          {whole:6.2f} s, {whole / theirs:.2f} of that")
