"""Time Weibull fits with bounds: the batched solver, lifelines and surpyval, on the same data.

Usage: python benchmarks/life_fits.py    (surpyval comes with the `benchmarks` extra)
"""

import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from lifelines import WeibullFitter

from orbitrel.analyses.life.models import Weibull
from orbitrel.analyses.life.sample import Lives
from orbitrel.settings import Analysis


def draw(groups: int, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Ages and failures by group and unit. About a third are censored."""
    chance = np.random.default_rng(1)
    shape, scale = chance.uniform(0.6, 3, (groups, 1)), chance.uniform(500, 5000, (groups, 1))
    life = scale * chance.weibull(shape, (groups, size))
    stop = scale * chance.exponential(2, (groups, size)) ** (1 / shape)
    return np.minimum(life, stop), life < stop


def ours(ages: np.ndarray, failed: np.ndarray) -> np.ndarray:
    """With likelihood-ratio bounds on shape, scale and B10."""
    group, age = np.repeat(np.arange(len(ages)), ages.shape[1]), ages.ravel()
    upper, ones = np.where(failed.ravel(), age, np.inf), np.ones(ages.size)
    lives = Lives(len(ages), group, 0 * ones, age, upper, ones, ones < 0)
    return np.asarray(Weibull(lives, Analysis()).columns()["shape"])


def with_lifelines(ages: np.ndarray, failed: np.ndarray) -> np.ndarray:
    """With Wald bounds on shape and scale. One point of timeline spares it drawing its curves."""
    fits = (
        WeibullFitter(alpha=0.1).fit(age, event, timeline=[1.0]).summary
        for age, event in zip(ages, failed, strict=True)
    )
    return np.array([fit["coef"]["rho_"] for fit in fits])


def with_surpyval(ages: np.ndarray, failed: np.ndarray) -> np.ndarray:
    import surpyval

    shapes = []
    for age, event in zip(ages, failed, strict=True):
        fit = surpyval.Weibull.fit(age, c=(~event).astype(int))
        for name in ("alpha", "beta"):
            fit.param_cb(name, alpha_ci=0.1)
        shapes.append(fit.params[1])
    return np.array(shapes)


def timed(work: Callable[[], object], repeats: int = 1) -> tuple[float, object]:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def compare(groups: int, size: int) -> float:
    """Gives the time that lifelines took."""
    data = draw(groups, size)
    own, shapes = timed(lambda: ours(*data), repeats=5)
    print(f"{groups:,} x {size:,} units\n  orbitrel  {own:8.3f} s")
    peers = {"lifelines": with_lifelines} | (
        {"surpyval": with_surpyval} if find_spec("surpyval") else {}
    )
    times = {}
    for name, peer in peers.items():
        peer(*draw(1, 50))  # Imports and caches are not the fit's cost.
        times[name], theirs = timed(lambda peer=peer: peer(*data))
        gap = np.abs(np.divide(theirs, shapes) - 1).max()
        ratio = times[name] / own
        print(f"  {name:9} {times[name]:8.3f} s, ratio {ratio:,.0f}; shapes within {gap:.0e}")
    return times["lifelines"]


def whole_run(groups: int, size: int) -> float:
    ages, failed = draw(groups, size)
    tests = {
        "component": np.repeat([f"C{number}" for number in range(groups)], size),
        "hours": ages.ravel(),
        "outcome": np.where(failed.ravel(), "failed", "survived"),
    }
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(tests).to_csv(path := f"{folder}/tests.csv", index=False)
        command = [Path(sys.executable).with_name("orbitrel"), "run", path, "-p"]
        projects = (f"{folder}/{number}" for number in range(3))
        options = {"check": True, "capture_output": True}
        return timed(lambda: subprocess.run([*command, next(projects)], **options), repeats=3)[0]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    loop, run = compare(1000, 50), whole_run(1000, 50)
    print(f"  whole run {run:8.3f} s, {loop / run:.1f} times faster than the lifelines loop alone")
    compare(1, 1_000_000)
