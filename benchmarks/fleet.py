"""Time one model for 1,000 flying spacecraft against the same for one.

Usage: python benchmarks/fleet.py
"""

import subprocess
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
from life_fits import timed

from orbitrel.service import api

COUNT, AS_OF = 1000, date(2024, 12, 31)
PARTS = {
    "wheel": (4, 3, 25),
    "receiver": (2, 1, 150),
    "battery": (2, 4, 30),
    "computer": (1, 1, 900),
}
MODEL = """
kind = "block_diagram"
applies_to = {{}}
times = ["+1 year", "+3 years"]
{until}
[blocks]
bus = {{ series = ["wheels", "uplink", "power", "computer"] }}
wheels = {{ needed = 3, of = ["wheel"] }}
uplink = {{ parallel = ["receiver"] }}
power = {{ parallel = ["battery"] }}
[components]
"""


def write_project(folder: Path) -> None:
    """Every spacecraft has its own age, and some have lost a unit."""
    chance, rows = (
        np.random.default_rng(1),
        {"spacecraft": [], "installations": [], "anomalies": []},
    )
    for number, days in enumerate(chance.permutation(np.arange(100, 4000))[:COUNT].tolist()):
        name, launch = {"spacecraft_id": f"S{number}"}, AS_OF - timedelta(days)
        rows["spacecraft"].append(name | {"launch_date": launch, "end_reason": "operating"})
        for part, (quantity, shape, scale) in PARTS.items():
            rows["installations"].append(name | {"component": part, "quantity": quantity})
            life = round(365.25 * scale * chance.weibull(shape, quantity).min())
            if life < days and quantity > 1:
                loss = {"date": launch + timedelta(life), "component": part, "units_lost": 1}
                rows["anomalies"].append(name | loss)
    (folder / "inbox").mkdir()
    for kind, table in rows.items():
        pd.DataFrame(table).to_csv(folder / "inbox" / f"{kind}.csv", index=False)
    (folder / "orbitrel.toml").write_text(f"as_of = {AS_OF}\n[report]\nautomatic = false\n")


def compare(name: str, run) -> None:
    (one, _), (all_, _) = timed(lambda: run("S1"), repeats=3), timed(lambda: run(None))
    print(f"{name:42} one {one:5.2f} s, {COUNT:,} {all_:5.2f} s: {all_ / one:.0f} times")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        write_project(Path(name))
        api.run(name)
        path = Path(name) / "fleet.toml"
        command = [Path(sys.executable).with_name("orbitrel"), "predict", path, "-p", name]
        events = (
            f'{part} = {{ rate = {{ parameter = "{part}" }}, count = {count} }}\n'
            for part, (count, *_) in PARTS.items()
        )
        tables = "".join(events)
        for until in ("", "until_reliability = 0.9"):
            path.write_text(MODEL.format(until=until) + tables)
            compare(f"api.predict {until}", lambda one: api.predict(path, name, spacecraft=one))
            compare(
                f"orbitrel predict {until}",
                lambda one: subprocess.run(
                    command + ["--spacecraft", one] * bool(one), check=True, capture_output=True
                ),
            )
