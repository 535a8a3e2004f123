"""Time `orbitrel serve` on a project: each kind of request alone, then 20 readers at once.

Usage: python benchmarks/readers.py PROJECT

`whole_run.write_inputs` makes the files for a large one. The readers do not pause.
"""

import re
import statistics
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle
from pathlib import Path

import httpx

READERS = 20
SECONDS = 10
REPEATS = 5
LIGHT = ["/parameters", "/fits/life", "/releases", "/query?sql=FROM parameters"]
HEAVY = [
    "/anomalies",
    "/anomalies?cause=design&criticality=2",
    "/anomalies?search=gyro 12345",
    "/query?sql=SELECT cause, count(*) FROM anomalies GROUP BY 1",
]


def timed(client: httpx.Client, url: str) -> tuple[float, int]:
    start = time.perf_counter()
    status = client.get(url).status_code
    return time.perf_counter() - start, status


def read(client: httpx.Client) -> list[tuple[float, int]]:
    end, urls, answers = time.monotonic() + SECONDS, cycle(LIGHT), []
    while time.monotonic() < end:
        answers.append(timed(client, next(urls)))
    return answers


def together(client: httpx.Client) -> list[tuple[float, int]]:
    with ThreadPoolExecutor(READERS) as threads:
        return [answer for part in threads.map(read, [client] * READERS) for answer in part]


def measure(client: httpx.Client) -> None:
    for url in (*LIGHT, *HEAVY):
        client.get(url).raise_for_status()
        median = statistics.median(timed(client, url)[0] for _ in range(REPEATS))
        print(f"{median * 1000:8.0f} ms  {url}")
    together(client)  # Starts every worker.
    times, statuses = zip(*together(client), strict=True)
    cuts = statistics.quantiles(times, n=20)
    print(
        f"{READERS} readers: {len(times) / SECONDS:.0f} answers a second, median "
        f"{cuts[9] * 1000:.0f} ms, 95% within {cuts[18] * 1000:.0f} ms, {dict(Counter(statuses))}"
    )


if __name__ == "__main__":
    command = [
        Path(sys.executable).with_name("orbitrel"),
        "serve",
        "--port",
        "0",
        "-p",
        sys.argv[1],
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            greeting = server.stderr.readline()
            if not (address := re.search(r"http://[\d.:]+", greeting)):
                sys.exit(greeting)
            with httpx.Client(base_url=address[0], timeout=120, trust_env=False) as http:
                measure(http)
        finally:
            server.terminate()
