"""Hours that installed units ran in orbit while observed, and the failures that count against them.

A failure stops one unit: the one of the highest duty cycle that still runs, which errs toward less
exposure. A failure before the watch began stops a unit too, but is not counted.
"""

import numpy as np
import pandas as pd

from orbitrel.units import HOURS_PER_YEAR

_FITTING = ["spacecraft_id", "component"]
_PLACE = ["sheet_id", "source_row"]
_KEPT = ["component", "kind", "failures", "exposure", "source_file", *_PLACE]


def _observed(installations: pd.DataFrame, lives: pd.DataFrame) -> pd.DataFrame:
    watch = lives[lives["watch_known"]].set_index("spacecraft_id")
    window = {
        name: installations["spacecraft_id"].map(watch[column]).astype(float) * HOURS_PER_YEAR
        for name, column in (("opens", "watch_from_years"), ("closes", "watch_to_years"))
    }
    units = installations.assign(**window).sort_values(
        [*_FITTING, "duty_cycle", "quantity"], ascending=[True, True, False, False]
    )
    fittings = units.groupby(_FITTING)
    return units.assign(
        last_unit=fittings["quantity"].cumsum().astype(np.int64),
        runs=(fittings["duty_cycle"].transform("max") > 0) & units["closes"].notna(),
    ).reset_index(drop=True)


def orbit_evidence(
    installations: pd.DataFrame, failures: pd.DataFrame, lives: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Rows of evidence, and the `status` of each of `failures`, the anomalies critical enough."""
    text = dict.fromkeys(_FITTING, object)
    units, failures = _observed(installations.astype(text), lives), failures.astype(text)
    fitting = pd.MultiIndex.from_frame(units[_FITTING]).unique()
    units["fitting"] = fitting.get_indexer(pd.MultiIndex.from_frame(units[_FITTING]))
    failures["fitting"] = fitting.get_indexer(pd.MultiIndex.from_frame(failures[_FITTING]))

    fitted = failures[failures["fitting"] >= 0].sort_values(["age_hours", "record_key", *_PLACE])
    fitted = fitted.assign(last_unit=fitted.groupby("fitting").cumcount().astype(np.int64) + 1)
    columns = ["fitting", "last_unit", "duty_cycle", "opens", "closes", "runs"]
    stopped = pd.merge_asof(
        fitted.reset_index(names="failure").sort_values("last_unit"),
        units[columns].reset_index(names="unit").sort_values("last_unit"),
        on="last_unit",
        by="fitting",
        direction="forward",
    ).set_index("failure")
    ages = stopped["age_hours"].clip(stopped["opens"], stopped["closes"])
    lost = ((stopped["closes"] - ages) * stopped["duty_cycle"]).groupby(stopped["unit"]).sum()
    whole = units["quantity"] * units["duty_cycle"] * (units["closes"] - units["opens"])
    exposure = (whole - lost.reindex(units.index, fill_value=0)).clip(lower=0)

    stopped = stopped.reindex(failures.index)
    reasons = {
        "not_installed": failures["fitting"] < 0,
        "more_than_installed": stopped["unit"].isna(),
        "no_exposure": ~stopped["runs"].eq(True),
    }
    status = np.select(list(reasons.values()), list(reasons), "counted")
    is_observed = failures["rate_status"] == "counted"
    failures["status"] = np.where(is_observed, status, failures["rate_status"])
    parts = [
        units.assign(kind="installations", failures=0, exposure=exposure)[units["runs"]],
        failures[failures["status"] == "counted"].assign(
            kind="anomalies", failures=1, exposure=0.0
        ),
    ]
    return pd.concat([part[_KEPT] for part in parts]), failures[[*_PLACE, "status"]]
