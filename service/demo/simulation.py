"""Draw the two deliveries from `programme.toml`, and say what they were drawn from."""

import math
import tomllib
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from orbitrel.service.demo import ground_tests
from orbitrel.service.demo.anomaly_log import anomaly_log, cause_scales, late_report, misname
from orbitrel.service.demo.fleet import fly, installations_table, spacecraft_table
from orbitrel.service.demo.programme import Equipment, equipment_of, load_programme, packaged
from orbitrel.units import HOURS_PER_YEAR

_UNLOGGED = ["lost", "unit_id"]


@dataclass(frozen=True)
class Simulation:
    """Input files by name, and what they were drawn from."""

    tables: dict[str, pd.DataFrame]
    second_delivery: dict[str, pd.DataFrame]
    truth: dict[str, Any]


def _true_reliability(carried: list[Equipment]) -> list[dict[str, float]]:
    """At the model's times, which are in years."""
    times = [float(time.split()[0]) for time in tomllib.loads(packaged("bus.toml"))["times"]]
    return [
        {
            "years": years,
            "reliability": math.prod(each.reliability(years * HOURS_PER_YEAR) for each in carried),
        }
        for years in times
    ]


def simulate(seed: int | None = None) -> Simulation:
    programme = load_programme()
    # NumPy keeps this generator's streams the same from one version to the next.
    seed = programme["seed"] if seed is None else seed
    rng, on_ground = np.random.RandomState(seed), np.random.RandomState([seed, 1])
    carried = equipment_of(programme)
    fleet = list(fly(programme, carried, rng))
    log, review = misname(programme, anomaly_log(programme, fleet, rng))
    late, scales = late_report(programme, fleet, log), cause_scales(programme, fleet)
    tables = {
        "simulated_spacecraft.csv": spacecraft_table(fleet),
        "simulated_anomalies.csv": log.drop(index=late.index, columns=_UNLOGGED),
        "simulated_life_tests.csv": ground_tests.life_tests(programme, on_ground),
        "simulated_test_summaries.csv": ground_tests.summaries(programme, on_ground),
        "simulated_installations.csv": installations_table(fleet, carried),
        "simulated_priors.csv": pd.DataFrame(programme["priors"]).convert_dtypes(),
    }
    second_delivery = {
        "simulated_later_tests.csv": ground_tests.later_tests(programme, on_ground),
        "simulated_late_report.csv": late.drop(columns=[*_UNLOGGED, "subsystem", "cause"]),
        "simulated_review.csv": review,
    }
    loss = late.iloc[0].rename({"lost": "component"})
    truth = {
        "about": "The true parameters of this simulated programme. The causes' scales are in "
        "years, and the units' in operating hours or cycles.",
        "as_of": str(programme["as_of"]),
        "models": {"bus": _true_reliability(carried)},
        "late_report": {
            name: str(loss[name])
            for name in ("spacecraft_id", "anomaly_id", "component", "unit_id", "date")
        },
        "causes": {
            cause: {"share": d["share"], "shape": d["shape"], "scale": scales[cause]}
            for cause, d in programme["causes"].items()
        },
        "life_tests": programme["life_tests"],
        "test_summaries": programme["test_summaries"],
        "in_orbit": {each.component: each.truth for each in carried},
    }
    return Simulation(tables, second_delivery, truth)
