"""Time a first `orbitrel run` against DuckDB's bare read_csv of the same anomaly log.

Usage: python benchmarks/whole_run.py [ANOMALIES]

Both sizes, a tenth and the whole, have 10,000 spacecraft. Each time is the best of three.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import duckdb

REPEATS = 3
SPACECRAFT = """
SELECT 'S' || range AS spacecraft_id, DATE '2000-01-01' + (range % 3000)::INTEGER AS launch_date,
    ['communication', 'navigation', 'observation', 'scientific'][range % 4 + 1] AS mission_type,
    if(range % 9 = 0, launch_date + (1 + hash(range) % 4000)::INTEGER, NULL) AS end_date,
    if(range % 9 = 0, ['failed', 'retired'][range % 2 + 1], 'operating') AS end_reason
FROM range($spacecraft)
"""
ITEMS = [
    *("Gyro", "Battery cell", "Heater", "TWTA", "Star tracker", "Reaction wheel", "Tape recorder"),
    *("Command receiver", "Thruster", "Onboard computer", "Rubidium clock", "Imager", "Boom"),
]
SYMPTOMS = [
    *("dropped out for one orbit", "showed a step in current", "stopped responding to commands"),
    *("switched off during eclipse", "drifted out of limits", "was noisy after a manoeuvre"),
]
FINDINGS = [
    *("Traced to a design error.", "Coincided with a solar flare.", "No sign of an SEU."),
    *("A cold solder joint is suspected.", "The cause was not found.", "A transistor had shorted."),
]
LOG = """
SELECT 'AR-' || range AS anomaly_id, spacecraft_id,
    launch_date + (hash(range) % coalesce(end_date - launch_date, 4000))::INTEGER AS date,
    concat_ws(' ', $items[1 + (hash(range, 1) % len($items))::INTEGER], range,
        $symptoms[1 + (hash(range, 2) % len($symptoms))::INTEGER] || '.',
        $findings[1 + (hash(range, 3) % len($findings))::INTEGER]) AS description,
    1 + range % 7 AS criticality
FROM range($rows) JOIN spacecraft ON spacecraft_id = 'S' || range % $spacecraft ORDER BY range
"""
READ = "CREATE TABLE log AS FROM read_csv(?)"


def write_inputs(folder: Path, anomalies: int, spacecraft: int = 10_000) -> tuple[Path, Path]:
    fleet, log = folder / "fleet.csv", folder / "log.csv"
    words = {"items": ITEMS, "symptoms": SYMPTOMS, "findings": FINDINGS, "rows": anomalies}
    with duckdb.connect() as connection:
        connection.execute("SET enable_progress_bar = false")
        connection.execute(f"CREATE TABLE spacecraft AS {SPACECRAFT}", {"spacecraft": spacecraft})
        connection.table("spacecraft").write_csv(str(fleet))
        connection.sql(LOG, params=words | {"spacecraft": spacecraft}).write_csv(str(log))
    return fleet, log


def seconds(work: Callable[[], object], made: Path | None = None) -> float:
    best = float("inf")
    for _ in range(REPEATS):
        if made:
            shutil.rmtree(made, ignore_errors=True)
            made.mkdir()
        start = time.perf_counter()
        work()
        best = min(best, time.perf_counter() - start)
    return best


def peak_gigabytes(*arguments: Path | str) -> float:
    """Run an orbitrel command."""
    command = [Path(sys.executable).with_name("orbitrel"), *arguments]
    # An installed package has its bytecode, so a checkout is allowed to write its own.
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=env)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        sys.exit(f"orbitrel {arguments[0]} failed.")
    return usage.ru_maxrss / 2**20


def measure(folder: Path, anomalies: int) -> float:
    fleet, log = write_inputs(folder, anomalies)
    made, peaks = folder / "made", []

    def read_csv(database: Path | str) -> None:
        with duckdb.connect(database) as connection:
            connection.execute(READ, [str(log)])

    def run() -> None:
        peaks.append(peak_gigabytes("run", fleet, log, "-p", made))

    in_memory = seconds(lambda: read_csv(":memory:"))
    on_disk = seconds(lambda: read_csv(made / "peer.duckdb"), made)
    ours, again = seconds(run, made), seconds(run)
    print(f"{anomalies:,} anomalies, {log.stat().st_size / 1e6:.0f} MB")
    print(f"  whole run                 {ours:6.2f} s, peak memory {max(peaks):.2f} GB")
    print(f"  read_csv, table on disk   {on_disk:6.2f} s, ratio {ours / on_disk:.1f}")
    print(f"  read_csv, table in memory {in_memory:6.2f} s, ratio {ours / in_memory:.1f}")
    print(f"  run with nothing new      {again:6.2f} s")
    return ours


if __name__ == "__main__":
    size = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
    with tempfile.TemporaryDirectory() as name:
        tenth, whole = measure(Path(name), size // 10), measure(Path(name), size)
    print(f"Ten times the rows take {whole / tenth:.1f} times as long.")
