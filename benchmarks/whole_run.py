"""Time a whole `orbitrel run` against DuckDB's bare read_csv of the same anomaly log.

Usage: python benchmarks/whole_run.py [ANOMALIES]
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import duckdb

CRAFT = """
SELECT 'S' || range AS spacecraft_id, DATE '2000-01-01' + (range % 3000)::INTEGER AS launch_date,
    'operating' AS end_reason
FROM range(10000)
"""
LOG = """
SELECT range AS anomaly_id, 'S' || range % 10000 AS spacecraft_id,
    DATE '2000-01-01' + (range % 10000 % 3000 + hash(range) % 4000)::INTEGER AS date,
    ['Gyro', 'Battery', 'Heater'][range % 3 + 1] || ' ' || range || ' dropped out for one orbit. '
    || ['Traced to a design error.', 'Coincided with a solar flare.'][range % 2 + 1] AS description
FROM range(?)
"""


def main(anomalies: int) -> None:
    with tempfile.TemporaryDirectory() as folder, duckdb.connect() as connection:
        craft, log = f"{folder}/craft.csv", f"{folder}/log.csv"
        connection.sql(CRAFT).write_csv(craft)
        connection.sql(LOG, params=[anomalies]).write_csv(log)

        start = time.perf_counter()
        connection.execute("CREATE TABLE log AS FROM read_csv(?)", [log])
        peer = time.perf_counter() - start

        command = [Path(sys.executable).with_name("orbitrel"), "run", craft, log, "-p", folder]
        start = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        ours = time.perf_counter() - start
    memory = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 2**20
    print(f"{anomalies:,} anomalies: run {ours:.1f} s, read_csv {peer:.2f} s")
    print(f"ratio {ours / peer:.0f}, peak memory {memory:.1f} GB")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
