"""Time what installed units add to a first run on a large anomaly log.

Usage: python benchmarks/unit_lives.py [ANOMALIES]

There are as many units as anomalies: ten each of ten components on every spacecraft, listed as
groups or one by one. In the usual log, three anomalies in seven are critical and few recover, so
that a quarter of the units are lost. In the mild one, 29 in 30 recover.
Each time is the best of three.
"""

import shutil
import sys
import tempfile
import time
from pathlib import Path

import duckdb
from whole_run import ITEMS, REPEATS, peak_gigabytes, write_inputs

FITTINGS = (
    "SELECT 'S' || range AS spacecraft_id, unnest($items) AS component FROM range($spacecraft)"
)
LISTS = {
    "in groups of ten": f"SELECT *, 10 AS quantity FROM ({FITTINGS})",
    "one by one": f"SELECT * FROM ({FITTINGS}), range(1, 11) AS units (unit_id)",
}
MILD = """
SELECT * EXCLUDE (is_kept) REPLACE (
    if(is_kept, criticality, greatest(criticality, 4)) AS criticality,
    description || if(is_kept, '', ' It was recovered by a power cycle.') AS description)
FROM (SELECT *, hash(anomaly_id) % 30 = 0 AS is_kept FROM read_csv($log))
"""


def first_run(project: Path, files: list[Path]) -> float:
    shutil.rmtree(project, ignore_errors=True)
    start = time.perf_counter()
    peak_gigabytes("run", *files, "-p", project)
    return time.perf_counter() - start


def measure(folder: Path, anomalies: int) -> None:
    spacecraft = anomalies // 100
    fleet, log = write_inputs(folder, anomalies, spacecraft)
    logs = {"usual": log, "mild": folder / "mild.csv"}
    duckdb.sql(MILD, params={"log": str(log)}).write_csv(str(logs["mild"]))
    cases: dict[str, list[Path]] = {"without units": []}
    for name, sql in LISTS.items():
        cases[name] = [folder / f"{name}.csv"]
        rows = duckdb.sql(sql, params={"items": ITEMS[:10], "spacecraft": spacecraft})
        rows.write_csv(str(cases[name][0]))
    for kind, path in logs.items():
        rounds = [
            [first_run(folder / "project", [fleet, path, *more]) for more in cases.values()]
            for _ in range(REPEATS)
        ]
        best = [min(times) for times in zip(*rounds, strict=True)]
        print(f"{anomalies:,} anomalies and units, {kind} log")
        for name, seconds in zip(cases, best, strict=True):
            print(f"  {name:17} {seconds:5.1f} s, adds {seconds / best[0] - 1:4.0%}", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        measure(Path(name), int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
