"""Draw the failures of installed units, and the files of the second delivery."""

from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from orbitrel.units import HOURS_PER_YEAR

Programme = dict[str, Any]


def failures_in(exposure: int, test: Programme, rng: np.random.RandomState) -> int:
    if test["basis"] == "demands":
        return int(rng.binomial(exposure, test["rate"]))
    return int(rng.poisson(exposure * test["rate"]))


def in_orbit(
    programme: Programme, fleet: pd.DataFrame, rng: np.random.RandomState
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The installations, and the anomalies that their units' failures are logged as."""
    plan, vague = programme["installations"], programme["misnamed"]
    installations, failures, misnamed = [], [], 0
    for spacecraft in fleet[fleet["launch_date"] >= plan["since"]].to_dict("records"):
        for component, unit in plan["components"].items():
            fitted = {"spacecraft_id": spacecraft["spacecraft_id"], "component": component}
            installations.append(fitted | {n: unit[n] for n in ("quantity", "duty_cycle")})
            lives = rng.exponential(1 / (unit["rate"] * unit["duty_cycle"]), unit["quantity"])
            for hours in lives[lives < spacecraft["years"] * HOURS_PER_YEAR]:
                name = component.capitalize()
                if component == vague["component"] and misnamed < vague["count"]:
                    name, misnamed = vague["name"], misnamed + 1
                failures.append(
                    {
                        "spacecraft_id": spacecraft["spacecraft_id"],
                        "date": spacecraft["launch_date"] + timedelta(hours=hours),
                        "description": f"{name} failed. Traced to a shorted capacitor.",
                        "subsystem": unit["subsystem"],
                        "cause": "parts",
                        "criticality": 3,
                    }
                )
    return pd.DataFrame(installations), pd.DataFrame(failures)


def later_tests(programme: Programme, rng: np.random.RandomState) -> pd.DataFrame:
    rows = []
    for component, later in programme["second_delivery"].items():
        test = programme["test_summaries"][component]
        shared = {"component": component, "test_type": "qualification", "date": programme["as_of"]}
        failures = failures_in(later["exposure"], test, rng)
        rows.append(
            {
                "test_id": "SIM-LOT-5",
                **shared,
                "failures": failures,
                test["basis"]: later["exposure"],
            }
        )
        if count := later["mishandled"]:
            spoilt = {"failures": count, test["basis"]: count, "exclusion": "workmanship"}
            rows.append({"test_id": "SIM-LOT-6", **shared, **spoilt})
    return pd.DataFrame(rows).convert_dtypes()


def reviews(programme: Programme, log: pd.DataFrame) -> pd.DataFrame:
    vague = programme["misnamed"]
    return log.loc[log["description"].str.startswith(vague["name"]), ["anomaly_id"]].assign(
        component=vague["component"],
        reviewer="Simulated review",
        reason=f"The {vague['name'].lower()} is part of the {vague['component']}.",
    )
