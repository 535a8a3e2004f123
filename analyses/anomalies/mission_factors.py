"""The factors of the mission model (RADC-TR-85-229 table 5-1), refitted from a project's anomalies.

b is the power-law shape of anomalies whose first cause is design or environment. The model sets
them against all others at two years in orbit, so their share is given for that time as well.
"""

import numpy as np
import pandas as pd

from orbitrel import catalogue
from orbitrel.analyses.anomalies.events import Codes, Events
from orbitrel.analyses.anomalies.intensity import power_laws
from orbitrel.analyses.solver.likelihood import Mask

GENERAL = "general"
LEAST_EVENTS = 20
LEAST_SPACECRAFT = 5
_MATCHED_AT_YEARS = 2.0
_REPORTS_SHARE = 0.5


def _logit_error(spacecraft: Codes, hits: Mask) -> float:
    """The standard error of the logit of a share: between spacecraft, but no less than binomial."""
    share, tries = hits.mean(), np.bincount(spacecraft)
    residuals, size = np.bincount(spacecraft, hits) - share * tries, np.count_nonzero(tries)
    binomial = len(hits) * share * (1 - share)
    return float(np.sqrt(max((residuals**2).sum() * size / max(size - 1, 1), binomial)) / binomial)


def _refit(events: Events, mission: str) -> dict[str, object]:
    has = events.is_observed & ((events.lives["mission_type"] == mission) | (mission == GENERAL))
    own, is_mission = np.asarray(has)[events.spacecraft], events.has_cause("design", "environment")
    early = own & (events.ages.mean(axis=0) <= _MATCHED_AT_YEARS)[events.age]
    group = events.group("mission_type", mission, np.asarray(has), np.flatnonzero(own & is_mission))
    counts: dict[str, object] = {"events": len(group), "spacecraft": len(group.observed)}
    if min((early & is_mission).sum(), (early & ~is_mission).sum()) < LEAST_EVENTS / 2 or (
        len(group) < LEAST_EVENTS or len(np.unique(group.spacecraft)) < LEAST_SPACECRAFT
    ):
        return counts | {"note": "The project has too few such anomalies"}
    if events.has_cause("unknown")[own].mean() > 0.5:
        return counts | {"note": "Most of the project's anomalies have no known cause"}
    fit = power_laws(events, [group]).iloc[0]
    if fit["status"] != "ok":
        return counts | {"note": "The project's anomalies give no finite shape"}
    return counts | {
        "source": "project",
        **{f"b{end}": fit[f"shape{end}"] for end in ("", "_lower", "_upper")},
        "log_b_se": fit["log_shape_se"],
        "share": is_mission[own].mean(),
        "early_share": is_mission[early].mean(),
        "early_share_logit_se": _logit_error(events.spacecraft[early], is_mission[early]),
        "confidence": events.analysis.confidence,
    }


def mission_factors(events: Events) -> pd.DataFrame:
    rows = []
    for shape in catalogue.shapes():
        if shape.dimension == "design_environment":
            row = _refit(events, shape.name)
            if "note" in row:
                row |= {"source": "report", "b": shape.shape}
                row |= dict.fromkeys(["share", "early_share"], _REPORTS_SHARE)
                row["note"] = f"{row['note']}, so these are the values of RADC-TR-85-229."
            rows.append({"mission_type": shape.name, **row})
    return pd.DataFrame(rows)
