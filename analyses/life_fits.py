"""Which lives go into which fit: the `life_fits` and `survival_curves` tables."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd
from lifelines.exceptions import StatError

from orbitrel.analyses.estimates import join_notes, thin_note
from orbitrel.analyses.life_models import fit_exponential, fit_weibull, kaplan_meier
from orbitrel.analyses.life_sample import LifeSample, lives_in_orbit, lives_on_test
from orbitrel.settings import Analysis


@dataclass(frozen=True)
class _Group:
    population: str
    dimension: str
    name: str
    event: str
    unit: str
    sample: LifeSample
    left_out: int = 0
    note: str | None = None


def _fleet_events(craft: pd.DataFrame, dimension: str, name: str) -> Iterator[_Group]:
    for event, pool in (("failure", craft[craft["tells_failure"]]), ("end_of_service", craft)):
        if pool.empty:
            continue
        ended = pool["state"].isin(["dated", "estimated"])
        unexplained = (pool["end_reason"] == "ended") & (event == "failure")
        undated = (pool["state"] == "undated") & ~unexplained
        has_event = ended & (pool["end_reason"] == "failed") if event == "failure" else ended
        lives = lives_in_orbit(pool, has_event)
        variants = {event: unexplained | undated}
        if undated.any():
            variants[f"{event}_if_undated_operating"] = unexplained
        estimated = int(((pool["state"] == "estimated") & ~unexplained).sum())
        for label, left_out in variants.items():
            failed = int((left_out & (pool["end_reason"] == "failed")).sum())
            note = join_notes(
                f"Ends estimated from anomalies: {estimated}." if estimated else None,
                f"Failures left out for want of a date: {failed}." if failed else None,
            )
            sample = LifeSample.of(lives[~left_out])
            yield _Group(
                "fleet", dimension, name, label, "years", sample, int(left_out.sum()), note
            )


def _fleet_groups(lives: pd.DataFrame) -> Iterator[_Group]:
    flown = lives[~lives["state"].isin(["launch_failure", "not_launched"])].assign(all="all")
    for dimension in ("all", "mission_type", "orbit"):
        for name, craft in flown.groupby(dimension):
            yield from _fleet_events(craft, dimension, str(name))


def _test_groups(tests: pd.DataFrame) -> Iterator[_Group]:
    for unit in ("hours", "cycles"):
        for component, lives in lives_on_test(tests, unit).groupby("component"):
            excluded = int(lives["excluded"].sum())
            note = f"Excluded failures, taken as survivors: {excluded}." if excluded else None
            sample = LifeSample.of(lives)
            yield _Group("tests", "component", str(component), "failure", unit, sample, note=note)


def fit_lives(
    lives: pd.DataFrame, tests: pd.DataFrame, analysis: Analysis
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Fits and Kaplan-Meier curves for the fleet and for each tested component."""
    fits, curves = [], []
    for group in (*_fleet_groups(lives), *_test_groups(tests)):
        sample, note = group.sample, group.note
        key = {
            "population": group.population,
            "dimension": group.dimension,
            "group_name": group.name,
            "event": group.event,
            "unit": group.unit,
        }
        try:
            curves.append(kaplan_meier(sample, analysis).assign(**key))
        except StatError:
            note = join_notes(note, "No Kaplan-Meier curve: too few units at risk early on.")
        for model, fitter in (("weibull", fit_weibull), ("exponential", fit_exponential)):
            fit = fitter(sample, analysis)
            fits.append(
                {
                    **key,
                    **fit.columns(analysis.confidence),
                    "model": model,
                    "units": sample.units,
                    "failures": sample.failures,
                    "left_out": group.left_out,
                    "exposure": sample.exposure,
                    "note": join_notes(note, thin_note(sample.failures, fit)),
                }
            )
    drawn = [curve for curve in curves if not curve.empty]
    return pd.DataFrame(fits), pd.concat(drawn, ignore_index=True) if drawn else pd.DataFrame()
