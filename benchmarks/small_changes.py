"""Time a run after one new row, against a run with nothing new and against the first run.

Usage: python benchmarks/small_changes.py [ANOMALIES]

Each run starts from a copy of the same project. The cases take turns, and each time is the best of
three.
"""

import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

from whole_run import REPEATS, peak_gigabytes, write_inputs

NOTHING = "nothing new"
ROWS = {
    NOTHING: "",
    "one test summary": "component,failures,hours\n{component},1,30000\n",
    "one life test": "component,hours,outcome\n{component},30000,failed\n",
    "one anomaly": "spacecraft_id,date,description,criticality\n{spacecraft},Gyro failed,3\n",
}


def timed(*arguments: Path | str) -> float:
    start = time.perf_counter()
    peak_gigabytes(*arguments)
    return time.perf_counter() - start


def after_row(project: Path, text: str) -> float:
    kept, row = project.with_name("kept"), project / "inbox" / "new.csv"
    shutil.copytree(project, kept)
    if text:
        row.write_text(text)
        os.utime(row, (0, 0))  # So that the run does not wait for it to stop growing.
    seconds = timed("run", "-p", project)
    shutil.rmtree(project)
    kept.rename(project)
    return seconds


def compare(project: Path, first: float | None, **names: str) -> None:
    rounds = [
        {case: after_row(project, text.format(**names)) for case, text in ROWS.items()}
        for _ in range(REPEATS)
    ]
    best = {case: min(times[case] for times in rounds) for case in ROWS}
    for case, seconds in best.items():
        share = f", {seconds / first:.2f} of the first run" if first else ""
        print(f"  {case:17} {seconds:5.2f} s, {seconds / best[NOTHING]:.2f} of {NOTHING}{share}")


def measure(folder: Path, anomalies: int) -> None:
    timed("demo", folder / "demo")
    print("The demo", flush=True)
    compare(folder / "demo", None, component="reaction wheel", spacecraft="SIM-OBS-049,2023-01-01")
    fleet, log = write_inputs(folder, anomalies)
    firsts = []
    for _ in range(REPEATS):
        shutil.rmtree(folder / "large", ignore_errors=True)
        firsts.append(timed("run", fleet, log, "-p", folder / "large"))
    print(f"{anomalies:,} anomalies, first run {min(firsts):.2f} s", flush=True)
    compare(folder / "large", min(firsts), component="valve", spacecraft="S1,2001-01-01")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        measure(Path(name), int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
