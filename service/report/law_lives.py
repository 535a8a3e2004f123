"""The observed lives that a life law can fairly be drawn against."""

from dataclasses import dataclass

from orbitrel.analyses.parameters.evidence import ORBIT, UNTYPED
from orbitrel.life_law import ALL
from orbitrel.pipelines.samples import BY_AS_OF
from orbitrel.service.report.life_groups import LifeGroup, life_group
from orbitrel.service.report.report_data import ReportData, Row
from orbitrel.vocabulary import fold

_FITS = """
FROM life_fits WHERE population IN ('orbit', 'tests') AND model = 'exponential' AND units > 0
    AND component = ? AND unit = ? AND dimension = ? AND lower(coalesce(level, ?)) = lower(?)
ORDER BY population
"""
_MIXED = "SELECT stresses FROM derived.mixed_stresses WHERE component = ? AND basis = ?"
_TYPES = f"SELECT DISTINCT test_type FROM derived.life_tests WHERE component = ? AND {BY_AS_OF}"


@dataclass(frozen=True)
class Observed:
    """`curves` is by population, orbit first. `omissions` says why any other is not drawn."""

    curves: dict[str, LifeGroup]
    omissions: list[str]


def _test_types(data: ReportData, kinds: list[str]) -> list[Row]:
    """What the settings say of these."""
    stated, folded = data.settings["parameters"].get("test_types", {}), {*map(fold, kinds)}
    return [entry for name, entry in stated.items() if fold(name) in folded]


def _against_tests(data: ReportData, law: Row) -> str | None:
    """Why the law is not that of its life tests as they were run."""
    component = law["component"]
    plans = data.settings["analysis"].get("accelerated", ())
    if any(plan["component"].upper() == component.upper() for plan in plans):
        return "they were accelerated, and the law is for use conditions"
    if mixed := data.rows(_MIXED, component, law["basis"]):
        return f"they differ in {mixed[0]['stresses']:.80}"
    assert data.release is not None
    kinds = data.rows(_TYPES, component, data.release.manifest["as_of"])
    types = _test_types(data, [row["test_type"] or UNTYPED for row in kinds])
    if any(entry["environment_factor"] != 1 or entry["weight"] < 1 for entry in types):
        return "the settings give them a weight or an environment factor"
    if law["ground_weight"] is not None and law["ground_weight"] < 0.5:
        return "ground and orbit disagree, and the law follows orbit"
    return None


def _against_orbit(data: ReportData) -> str | None:
    types = _test_types(data, [ORBIT])
    if any(entry["environment_factor"] != 1 or not entry["weight"] for entry in types):
        return "the settings rescale them or leave them out"
    return None


def observed(data: ReportData, law: Row) -> Observed:
    """For a row of life_laws."""
    dimension = "component" if law["dimension"] == ALL else law["dimension"]
    key = law["component"], law["basis"], dimension, ALL, law["group_name"]
    curves, omissions = {}, []
    for fit in data.rows(_FITS, *key):
        is_orbit = fit["population"] == "orbit"
        if not (reason := _against_orbit(data) if is_orbit else _against_tests(data, law)):
            group = life_group(data, fit)
            if not group.lives:  # So neither their conditions nor their entry ages are known.
                reason = "the records have changed since this release"
            elif not group.is_solved:
                reason = "their Turnbull estimate could not be found"
            else:
                curves[fit["population"]] = group
        if reason:
            what = "lives in orbit" if is_orbit else "life tests"
            omissions.append(f"The {what} are not drawn: {reason}.")
    return Observed(curves, omissions)
