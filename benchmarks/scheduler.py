"""Measure `orbitrel schedule` on the demo: from a dropped file to its release, and the idle cost.

Usage: python benchmarks/scheduler.py [--drops N] [--idle SECONDS] [PEER]

PEER is the path of another orbitrel command, such as an earlier version's. It is measured in the
same way, afterwards. Each makes its own demo, and keeps its default settings. Linux only.

A drop is one new test row, and it is over when releases/CURRENT names another release. Drops are
spread evenly over a cycle of the scheduler's polling. Memory is summed over the process tree: RSS
counts a shared page in every process that maps it, and PSS counts it once.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

CYCLE_SECONDS = 10  # A multiple of each of Dagster's polling intervals, and of poll_seconds.
PATIENCE_SECONDS = 600


def process_tree(root: int) -> dict[int, float]:
    """Each descendant with its CPU seconds, those of the children that it has reaped included."""
    parents, ticks = {}, {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            fields, process = path.read_text().rpartition(")")[2].split(), int(path.parent.name)
            parents[process], ticks[process] = int(fields[1]), sum(map(int, fields[11:15]))
    tree = [root]
    for parent in tree:
        tree += [process for process in parents if parents[process] == parent]
    return {process: ticks[process] / os.sysconf("SC_CLK_TCK") for process in tree}


def megabytes(root: int, measure: str) -> float:
    kilobytes = 0
    for process in process_tree(root):
        with suppress(OSError):
            lines = Path(f"/proc/{process}/smaps_rollup").read_text().splitlines()
            kilobytes += sum(int(line.split()[1]) for line in lines if line.startswith(measure))
    return kilobytes / 1024


def idle_cost(root: int, seconds: float) -> dict[str, float]:
    time.sleep(CYCLE_SECONDS)  # The last run's process takes a while to end.
    start, used = time.monotonic(), sum(process_tree(root).values())
    rss, pss = [], []
    while time.monotonic() - start < seconds:
        time.sleep(2)
        rss.append(megabytes(root, "Rss:"))
        pss.append(megabytes(root, "Pss:"))
    used = sum(process_tree(root).values()) - used
    return {
        "idle memory, RSS (MB)": statistics.median(rss),
        "idle memory, PSS (MB)": statistics.median(pss),
        "idle CPU (% of a core)": 100 * used / (time.monotonic() - start),
    }


def measure(command: Path, folder: Path, drops: int, idle: float) -> dict[str, float]:
    project, log = folder / "demo", folder / "output"
    subprocess.run([command, "demo", project], check=True, capture_output=True)
    current = (project / "releases" / "CURRENT").read_text
    with log.open("w") as output:
        arguments = [command, "schedule", "--port", "0", "-p", project]
        scheduler = subprocess.Popen(arguments, stdout=output, stderr=output)

    def wait_until(condition: Callable[[], bool]) -> None:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not condition():
            if scheduler.poll() is not None or time.monotonic() > deadline:
                sys.exit(f"{command} schedule failed:\n{log.read_text()}")
            time.sleep(0.05)

    def drop(number: int, phase: float) -> float:
        time.sleep((phase - time.monotonic()) % CYCLE_SECONDS)
        before, start = current(), time.monotonic()
        row = f"component,failures,hours\nbenchmark valve,1,{1000 + number}\n"
        (project / "inbox" / f"drop-{number}.csv").write_text(row)
        wait_until(lambda: current() != before)
        seconds = time.monotonic() - start
        wait_until(lambda: f"Release {current().strip()} published" in log.read_text())
        return seconds

    try:
        wait_until(lambda: "Release " in log.read_text())  # The run at start-up.
        times = [drop(number, CYCLE_SECONDS * number / drops) for number in range(drops)]
        print(f"{command}: drops took {', '.join(f'{t:.1f}' for t in times)} s", flush=True)
        return {"drop to release (s)": statistics.median(times), **idle_cost(scheduler.pid, idle)}
    finally:
        scheduler.terminate()
        scheduler.wait()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("peer", nargs="?", type=Path, help="another orbitrel command")
    parser.add_argument("--drops", type=int, default=7)
    parser.add_argument("--idle", type=float, default=60, metavar="SECONDS")
    options = parser.parse_args()
    results = []
    for command in filter(None, [Path(sys.executable).with_name("orbitrel"), options.peer]):
        with tempfile.TemporaryDirectory() as folder:
            results.append(measure(command, Path(folder), options.drops, options.idle))
    ours, *peers = results
    print(f"{'':24}{'ours':>8}" + (f"{'peer':>8}{'ratio':>8}" if peers else ""))
    for name, value in ours.items():
        beside = "".join(f"{peer[name]:8.1f}{value / peer[name]:8.2f}" for peer in peers)
        print(f"{name:24}{value:8.1f}{beside}")


if __name__ == "__main__":
    main()
