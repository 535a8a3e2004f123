"""Time 10,000 uncertainty samples on a fault tree, beside SCRAM in the same run.

Usage: python benchmarks/fault_trees.py baobab1.xml    (SCRAM is Debian's package `scram`)

Every event's probability becomes a lognormal with that mean and an error factor of 3.
"""

import json
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from xml.etree import ElementTree

from orbitrel.service import api

SAMPLES = 10_000
RUNS = 7


def write_uncertain(source: Path, target: Path) -> None:
    tree = ElementTree.parse(source)
    for place, event in enumerate(tree.iter("define-basic-event")):
        event.remove(point := event.find("float"))
        deviate = ElementTree.SubElement(event, "lognormal-deviate")
        # No two are quite alike, so that neither tool can reuse one event's draws for another.
        for value in (point.get("value"), 3 + place * 1e-9, 0.95):
            ElementTree.SubElement(deviate, "float", value=str(value))
    tree.write(target)


def timed_process(command: list[object]) -> tuple[float, str]:
    """CPU seconds, and the output."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    output = subprocess.check_output(list(map(str, command)), text=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, output


def timed_call(path: Path) -> float:
    start = time.process_time()
    api.predict(path, samples=SAMPLES)
    return time.process_time() - start


def main() -> None:
    if len(sys.argv) != 2 or not shutil.which("scram"):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        # Compiled modules are kept between runs, as they are once a package is installed.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = folder
        # Idle BLAS threads spin at start-up, which CPU time would count.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        write_uncertain(Path(sys.argv[1]), path := Path(folder, "tree.xml"))
        # -l 1 spares SCRAM the cut sets, which orbitrel is not asked for either.
        scram = ["scram", "--bdd", "-l", 1, "--uncertainty", 1, "--num-trials", SAMPLES, path]
        orbitrel = Path(sys.executable).with_name("orbitrel")
        ours = [orbitrel, "predict", path, "--samples", SAMPLES, "--json"]
        runs = [(timed_process(scram), timed_process(ours), timed_call(path)) for _ in range(RUNS)]
    (peer, report), (command, answer), call = map(min, zip(*runs, strict=True))
    measure = ElementTree.fromstring(report).find(".//measure")
    result = json.loads(answer)["results"][1]
    upper = measure.findall("quantiles/quantile")[18].get("upper-bound")
    print(f"SCRAM     mean {measure.find('mean').get('value')}, 95% below {upper}")
    print(f"orbitrel  mean {result['value']:.6g}, 95% below {result['upper']:.6g}")
    print(f"CPU seconds, best of {RUNS}, and the ratio to SCRAM's")
    for name, seconds in (("scram", peer), ("api.predict", call), ("orbitrel predict", command)):
        print(f"{name:18}{seconds:7.3f}{seconds / peer:7.2f}")


if __name__ == "__main__":
    main()
