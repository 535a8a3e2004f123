"""Draw the programme's life tests and test summaries."""

import numpy as np
import pandas as pd

from orbitrel.service.demo.programme import Programme


def _failures_in(exposure: int, test: Programme, rng: np.random.RandomState) -> int:
    if test["basis"] == "demands":
        return int(rng.binomial(exposure, test["rate"]))
    return int(rng.poisson(exposure * test["rate"]))


def life_tests(programme: Programme, rng: np.random.RandomState) -> pd.DataFrame:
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


def summaries(programme: Programme, rng: np.random.RandomState) -> pd.DataFrame:
    rows = [
        {
            "test_id": f"SIM-LOT-{lot}",
            "component": component,
            "failures": _failures_in(test["exposure"], test, rng),
            test["basis"]: test["exposure"],
            "test_type": "qualification",
        }
        for component, test in programme["test_summaries"].items()
        for lot in range(1, test["tests"] + 1)
    ]
    return pd.DataFrame(rows).convert_dtypes()


def later_tests(programme: Programme, rng: np.random.RandomState) -> pd.DataFrame:
    rows = []
    for component, later in programme["second_delivery"].items():
        test = programme["test_summaries"][component]
        shared = {"component": component, "test_type": "qualification", "date": programme["as_of"]}
        failures = _failures_in(later["exposure"], test, rng)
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
