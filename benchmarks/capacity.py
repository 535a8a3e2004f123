"""Time each everyday step on a large project, against DuckDB's bare read_csv of its anomaly log.

Usage: python benchmarks/capacity.py [ANOMALIES] [SPACECRAFT]

Every spacecraft carries ten components, which the narratives name. Each step is run once.
"""

import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import duckdb
from whole_run import ITEMS, READ, peak_gigabytes, write_inputs

INSTALLATIONS = """
SELECT 'S' || range AS spacecraft_id, unnest($items[:10]) AS component, 8 AS quantity
FROM range($spacecraft)
"""
BY_CAUSE = "SELECT cause, count(*) FROM anomalies GROUP BY cause"
OF_ONE_SPACECRAFT = "FROM anomalies WHERE spacecraft_id = 'S123'"


def gigabytes(path: Path) -> float:
    return sum(file.stat().st_size for file in (path, *path.rglob("*"))) / 1e9


def prepare(folder: Path, anomalies: int, spacecraft: int) -> tuple[list[Path], float]:
    """Gives the files, and the time that read_csv takes."""
    fleet, log = write_inputs(folder, anomalies, spacecraft)
    fitted, more = folder / "installations.csv", folder / "more.csv"
    duckdb.sql(INSTALLATIONS, params={"items": ITEMS, "spacecraft": spacecraft}).write_csv(
        str(fitted)
    )
    more.write_text("spacecraft_id,date,description,criticality\nS1,2001-01-01,Gyro failed,3\n")
    start = time.perf_counter()
    with duckdb.connect(folder / "peer.duckdb") as connection:
        connection.execute("SET enable_progress_bar = false")
        connection.execute(READ, [str(log)])
    return [fleet, log, fitted, more], time.perf_counter() - start


def measure(folder: Path, anomalies: int, spacecraft: int) -> None:
    # Apart, because a command's peak memory starts at that of the process that starts it.
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        (fleet, log, fitted, more), peer = pool.submit(
            prepare, folder, anomalies, spacecraft
        ).result()
    project = folder / "project"
    print(f"{anomalies:,} anomalies ({gigabytes(log):.2f} GB), read_csv {peer:.1f} s", flush=True)
    steps = {
        "first run": ("run", fleet, log, fitted),
        "run with nothing new": ("run",),
        "run with one more anomaly": ("run", more),
        "releases diff": ("releases", "diff"),
        "count by cause": ("query", BY_CAUSE),
        "one spacecraft's anomalies": ("query", OF_ONE_SPACECRAFT),
    }
    for name, command in steps.items():
        start = time.perf_counter()
        peak = peak_gigabytes(*command, "-p", project)
        took = time.perf_counter() - start
        print(f"  {name:26} {took:6.1f} s, ratio {took / peer:5.1f}, {peak:4.1f} GB", flush=True)
    for name in ("warehouse.duckdb", "archive", "releases"):
        print(f"  {name:26} {gigabytes(project / name):6.2f} GB on disk")


if __name__ == "__main__":
    sizes = [*map(int, sys.argv[1:]), *(10_000_000, 50_000)[len(sys.argv) - 1 :]]
    with tempfile.TemporaryDirectory() as name:
        measure(Path(name), *sizes)
