"""Draw a fleet, its anomalies and its ground tests from `programme.toml`."""

import tomllib
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from orbitrel.service.demo.components import Programme, failures_in, in_orbit, later_tests, reviews
from orbitrel.units import DAYS_PER_YEAR


@dataclass(frozen=True)
class Simulation:
    """Input files by name, and what they were drawn from."""

    tables: dict[str, pd.DataFrame]
    second_delivery: dict[str, pd.DataFrame]
    truth: dict[str, Any]


def _fleet(programme: Programme, rng: np.random.RandomState) -> pd.DataFrame:
    life, first = programme["life"], programme["first_launch"]
    rows = []
    for mission, details in programme["missions"].items():
        for number in range(1, details["flights"] + 1):
            launch = first + timedelta(rng.randint((programme["last_launch"] - first).days))
            days = {
                "failed": life["scale_years"] * rng.weibull(life["shape"]) * DAYS_PER_YEAR,
                "retired": rng.uniform(*life["retirement_years"]) * DAYS_PER_YEAR,
                "operating": (programme["as_of"] - launch).days,
            }
            reason = min(days, key=days.__getitem__)
            lived = max(round(days[reason]), 1)
            rows.append(
                {
                    "spacecraft_id": f"SIM-{mission[:3].upper()}-{number:03}",
                    "launch_date": launch,
                    "program": f"Simulated {mission}",
                    "mission_type": mission,
                    "orbit": rng.choice(details["orbits"]),
                    "end_date": None if reason == "operating" else launch + timedelta(lived),
                    "end_reason": reason,
                    "years": lived / DAYS_PER_YEAR,
                }
            )
    return pd.DataFrame(rows)


def _subsystem_odds(programme: Programme, mission: str) -> list[float]:
    """A payload's share falls on the missions that carry it."""
    missions = programme["missions"]
    flights = sum(details["flights"] for details in missions.values())
    odds = []
    for name, subsystem in programme["subsystems"].items():
        carriers = sum(m["flights"] for m in missions.values() if name in m["payloads"])
        carried = name in missions[mission]["payloads"]
        odds.append(subsystem["share"] * (carried * flights / carriers if carriers else 1))
    return [odd / sum(odds) for odd in odds]


def _anomalies(
    programme: Programme, fleet: pd.DataFrame, scales: dict[str, float], rng: np.random.RandomState
) -> pd.DataFrame:
    criticality = np.array(programme["criticality"]) / sum(programme["criticality"])
    rows = []
    for spacecraft in fleet.to_dict("records"):
        odds = _subsystem_odds(programme, spacecraft["mission_type"])
        launch = datetime.combine(spacecraft["launch_date"], time())
        for cause, details in programme["causes"].items():
            count = rng.poisson((spacecraft["years"] / scales[cause]) ** details["shape"])
            for age in spacecraft["years"] * rng.uniform(size=count) ** (1 / details["shape"]):
                subsystem = rng.choice(list(programme["subsystems"]), p=odds)
                level = rng.choice(len(criticality), p=criticality)
                item = rng.choice(programme["subsystems"][subsystem]["items"])
                effect = programme["effects"]["by_criticality"][level]
                coded = rng.uniform() < programme["coded_share"]
                rows.append(
                    {
                        "spacecraft_id": spacecraft["spacecraft_id"],
                        "date": (launch + timedelta(age * DAYS_PER_YEAR)).date(),
                        "description": f"{item} {rng.choice(list('AB'))} {effect}. "
                        f"{rng.choice(details['findings'])}",
                        "subsystem": subsystem if coded else None,
                        "cause": cause if coded else None,
                        "criticality": level + 1,
                    }
                )
    return pd.DataFrame(rows)


def _numbered(anomalies: pd.DataFrame) -> pd.DataFrame:
    log = anomalies.sort_values(["date", "spacecraft_id"], kind="stable", ignore_index=True)
    log.insert(0, "anomaly_id", [f"SIM-{number:04}" for number in range(1, len(log) + 1)])
    return log


def _life_tests(programme: Programme, rng: np.random.RandomState) -> pd.DataFrame:
    rows = [
        {
            "test_id": f"SIM-LIFE-{number}",
            "unit_id": f"SN{unit:03}",
            "component": component,
            test["basis"]: min(round(life), test["stop"]),
            "outcome": "failed" if life < test["stop"] else "survived",
            "test_type": "life",
        }
        for number, (component, test) in enumerate(programme["life_tests"].items(), start=1)
        for unit, life in enumerate(test["scale"] * rng.weibull(test["shape"], test["units"]), 1)
    ]
    return pd.DataFrame(rows).convert_dtypes()


def _test_summaries(programme: Programme, rng: np.random.RandomState) -> pd.DataFrame:
    rows = [
        {
            "test_id": f"SIM-LOT-{lot}",
            "component": component,
            "failures": failures_in(test["exposure"], test, rng),
            test["basis"]: test["exposure"],
            "test_type": "qualification",
        }
        for component, test in programme["test_summaries"].items()
        for lot in range(1, test["tests"] + 1)
    ]
    return pd.DataFrame(rows).convert_dtypes()


def simulate(seed: int | None = None) -> Simulation:
    text = files("orbitrel.service.demo").joinpath("programme.toml").read_text("utf-8")
    programme = tomllib.loads(text)
    # NumPy keeps this generator's streams the same from one version to the next.
    rng = np.random.RandomState(programme["seed"] if seed is None else seed)
    fleet = _fleet(programme, rng)
    # Each cause gets the scale at which this fleet expects its share of the anomalies.
    scales = {
        cause: float(
            ((fleet["years"] ** d["shape"]).sum() / (d["share"] * programme["anomalies"]))
            ** (1 / d["shape"])
        )
        for cause, d in programme["causes"].items()
    }
    anomalies = _anomalies(programme, fleet, scales, rng)
    tests, summaries = _life_tests(programme, rng), _test_summaries(programme, rng)
    installations, failures = in_orbit(programme, fleet, rng)
    log = _numbered(pd.concat([anomalies, failures]))
    tables = {
        "simulated_spacecraft.csv": fleet.drop(columns="years"),
        "simulated_anomalies.csv": log,
        "simulated_life_tests.csv": tests,
        "simulated_test_summaries.csv": summaries,
        "simulated_installations.csv": installations,
        "simulated_priors.csv": pd.DataFrame(programme["priors"]).convert_dtypes(),
    }
    second_delivery = {
        "simulated_later_tests.csv": later_tests(programme, rng),
        "simulated_review.csv": reviews(programme, log),
    }
    truth = {
        "about": "The true parameters of this simulated programme. Fleet scales are in years.",
        "as_of": str(programme["as_of"]),
        "failure": {"shape": programme["life"]["shape"], "scale": programme["life"]["scale_years"]},
        "causes": {
            cause: {"share": d["share"], "shape": d["shape"], "scale": scales[cause]}
            for cause, d in programme["causes"].items()
        },
        "life_tests": programme["life_tests"],
        "test_summaries": programme["test_summaries"],
        "in_orbit": programme["installations"]["components"],
    }
    return Simulation(tables, second_delivery, truth)
