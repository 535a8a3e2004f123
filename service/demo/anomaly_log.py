"""Write the fleet's anomaly log: the losses of its units, among anomalies that take none."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from orbitrel.service.demo.fleet import Spacecraft
from orbitrel.service.demo.programme import Programme
from orbitrel.units import HOURS_PER_YEAR

Entry = dict[str, Any]

_FATAL, _REDUNDANT = 1, 3  # Criticalities.


def cause_scales(programme: Programme, fleet: Sequence[Spacecraft]) -> dict[str, float]:
    """In years: those at which this fleet expects each cause's share of the anomalies."""
    years, total = np.array([spacecraft.years for spacecraft in fleet]), programme["anomalies"]
    return {
        cause: float(((years ** d["shape"]).sum() / (d["share"] * total)) ** (1 / d["shape"]))
        for cause, d in programme["causes"].items()
    }


def _one_of(options: Sequence[str], rng: np.random.RandomState) -> str:
    return options[rng.randint(len(options))]


def _weighted(odds: Sequence[float], rng: np.random.RandomState) -> int:
    ends = np.cumsum(odds)
    return int(ends.searchsorted(rng.uniform(0, ends[-1]), side="right"))


def _losses(
    programme: Programme, spacecraft: Spacecraft, rng: np.random.RandomState
) -> Iterator[Entry]:
    for unit in spacecraft.lost:
        kind, is_fatal = unit.equipment, unit.end == spacecraft.hours
        sequel = programme["effects"]["fatal"] if is_fatal else kind.carried_on
        yield {
            "spacecraft_id": spacecraft.spacecraft_id,
            "date": spacecraft.day(unit.end),
            "description": f"{kind.component.capitalize()} {unit.unit_id} "
            f"{_one_of(kind.losses, rng)}. {sequel}",
            "subsystem": kind.subsystem,
            "cause": kind.cause,
            "criticality": _FATAL if is_fatal else _REDUNDANT,
            "lost": kind.component,
            "unit_id": unit.unit_id,
        }


def _subsystem_odds(programme: Programme, mission: str, losses: Counter[str]) -> list[float]:
    """Each share, less its units' losses. A payload's falls on the missions that carry it."""
    missions = programme["missions"]
    flights = sum(details["flights"] for details in missions.values())
    odds = []
    for name, subsystem in programme["subsystems"].items():
        carriers = sum(m["flights"] for m in missions.values() if name in m["payloads"])
        carried = name in missions[mission]["payloads"]
        share = max(subsystem["share"] - losses[name] / programme["anomalies"], 0)
        odds.append(share * (carried * flights / carriers if carriers else 1))
    return odds


def _ages(
    spacecraft: Spacecraft, cause: str, shape: float, scale: float, rng: np.random.RandomState
) -> Iterator[float]:
    """In hours. They are thinned by the units' hazard, so that with the losses the law holds."""
    units = [unit for unit in spacecraft.units if unit.equipment.cause == cause]
    count = rng.poisson((spacecraft.years / scale) ** shape)
    for age in spacecraft.hours * rng.uniform(size=count) ** (1 / shape):
        intensity = shape * (age / HOURS_PER_YEAR / scale) ** shape / age
        if rng.uniform() * intensity >= sum(unit.hazard_rate(age) for unit in units):
            yield age


def _other_anomaly(
    programme: Programme, cause: str, odds: Sequence[float], rng: np.random.RandomState
) -> Entry:
    name, subsystem = list(programme["subsystems"].items())[_weighted(odds, rng)]
    level = subsystem["worst"] + _weighted(programme["criticality"][subsystem["worst"] - 1 :], rng)
    effect = programme["effects"]["by_criticality"][level - 2]
    # A loss whose subsystem was misread might be of an installed unit.
    is_coded = rng.uniform() < programme["coded_share"] or level <= _REDUNDANT
    return {
        "description": f"{_one_of(subsystem['items'], rng)} {_one_of('AB', rng)} {effect}. "
        f"{_one_of(programme['causes'][cause]['findings'], rng)}",
        "subsystem": name if is_coded else None,
        "cause": cause if is_coded else None,
        "criticality": level,
    }


def anomaly_log(
    programme: Programme, fleet: Sequence[Spacecraft], rng: np.random.RandomState
) -> pd.DataFrame:
    """`lost` and `unit_id` say which unit an anomaly took. No delivery has those columns."""
    entries = [loss for spacecraft in fleet for loss in _losses(programme, spacecraft, rng)]
    losses, scales = Counter(loss["subsystem"] for loss in entries), cause_scales(programme, fleet)
    odds = {name: _subsystem_odds(programme, name, losses) for name in programme["missions"]}
    entries += [
        {"spacecraft_id": spacecraft.spacecraft_id, "date": spacecraft.day(age)}
        | _other_anomaly(programme, cause, odds[spacecraft.mission], rng)
        for spacecraft in fleet
        for cause, details in programme["causes"].items()
        for age in _ages(spacecraft, cause, details["shape"], scales[cause], rng)
    ]
    log = pd.DataFrame(entries).sort_values(["date", "spacecraft_id"], kind="stable")
    log.insert(0, "anomaly_id", [f"SIM-{number:04}" for number in range(1, len(log) + 1)])
    return log.reset_index(drop=True)


def late_report(
    programme: Programme, fleet: Sequence[Spacecraft], log: pd.DataFrame
) -> pd.DataFrame:
    """The latest loss that fits `late_report` best, on a spacecraft that lost nothing else."""
    plan = programme["late_report"]
    youngest, oldest = plan["years"]
    misfit = {
        each.spacecraft_id: max(youngest - each.years, each.years - oldest, 0)
        for each in fleet
        if each.end_reason == "operating" and len(each.lost) == 1
    }
    losses = log.loc[log["criticality"] <= _REDUNDANT, "spacecraft_id"].value_counts()
    rows = log[(log["lost"] == plan["component"]) & log["spacecraft_id"].isin(misfit)]
    names = rows["spacecraft_id"]
    best = min(rows.index, key=lambda row: (misfit[names[row]], losses[names[row]], -row))
    return log.loc[[best]]


def misname(programme: Programme, log: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The log with some losses under a vague name, and the review that mends them."""
    vague = programme["misnamed"]
    component, name = vague["component"], vague["name"]
    rows = log[(log["lost"] == component) & (log["criticality"] != _FATAL)].tail(vague["count"])
    renamed = rows["description"].str.replace(rf"(?i)^{component} \S+", name, regex=True)
    review = rows[["anomaly_id", "unit_id"]].assign(
        component=component,
        reviewer="Simulated review",
        reason=f"The {name.lower()} is part of the {component}.",
    )
    return log.assign(description=renamed.combine_first(log["description"])), review
