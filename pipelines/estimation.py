"""The stages that estimate: read tables, call an analysis, write tables."""

import pandas as pd

from orbitrel.analyses.anomalies import failure_ratios as ratios
from orbitrel.analyses.anomalies import shares
from orbitrel.analyses.anomalies.events import Events
from orbitrel.analyses.anomalies.intensity import fit_intensities
from orbitrel.analyses.anomalies.log_log import log_log_fits
from orbitrel.analyses.anomalies.mission_factors import mission_factors
from orbitrel.analyses.anomalies.rate_ratios import rate_ratios
from orbitrel.analyses.cutoffs import find_cutoffs
from orbitrel.analyses.exposure import measure_exposure
from orbitrel.analyses.levels import attribute_column
from orbitrel.analyses.life import fits
from orbitrel.analyses.life.accelerated import accelerated_fits
from orbitrel.analyses.life.curves import survival_curves
from orbitrel.analyses.life.groups import group_lives
from orbitrel.pipelines.run import Run
from orbitrel.warehouse.views import run_script

_COUNTED = """
SELECT spacecraft, cause, subsystem, cause_from_text, subsystem_from_text,
    coalesce(criticality, 0)::TINYINT AS criticality, age_lower_hours, age_upper_hours
FROM derived.labels JOIN (
    SELECT spacecraft_id, (row_number() OVER (ORDER BY spacecraft_id) - 1)::INTEGER AS spacecraft
    FROM derived.lives
) USING (spacecraft_id)
WHERE record_id NOT IN (SELECT record_id FROM derived.uncounted)
"""
_SHARES = """
SELECT launch_year, cause, subsystem, criticality, sum(anomalies)::BIGINT AS anomalies
FROM derived.label_counts GROUP BY ALL
"""
# Tests dated up to as_of, the whole of a vague date included, and those without a date.
BY_AS_OF = "coalesce(date::DATE + greatest(date_days - 1, 0)::INTEGER <= ?::DATE, true)"
_SPACECRAFT_COLUMNS = {"program": "program", "launch_year": "year(launch_date)::VARCHAR"}
_TEST_COLUMNS = {name: name for name in ("test_id", "test_type")}


def _with_attributes(
    run: Run, columns: str, rest: str, own: dict[str, str], *parameters: object
) -> pd.DataFrame:
    """The columns, then each attribute of the settings. `own` gives those that are columns."""
    analysis = run.settings.analysis
    stresses = [stress.attribute for plan in analysis.accelerated for stress in plan.stresses]
    names = list(dict.fromkeys([*analysis.attributes, *stresses]))
    more = "".join(f", {own.get(name, 'attributes[?]')} AS _{n}" for n, name in enumerate(names))
    keys = [name for name in names if name not in own]
    table = run.table(f"SELECT {columns}{more} {rest}", *keys, *parameters)
    return table.rename(columns={f"_{n}": attribute_column(name) for n, name in enumerate(names)})


def _lives(run: Run) -> pd.DataFrame:
    rest = (
        "FROM derived.lives l JOIN derived.spacecraft USING (spacecraft_id) ORDER BY spacecraft_id"
    )
    return _with_attributes(run, "l.*", rest, _SPACECRAFT_COLUMNS)


def _tests(run: Run, kind: str) -> pd.DataFrame:
    columns = "* EXCLUDE (attributes, test_id, test_type, source_sheet, state, profile, id_scope)"
    rest = f"FROM derived.{kind} WHERE {BY_AS_OF}"
    return _with_attributes(run, columns, rest, _TEST_COLUMNS, run.settings.as_of)


def _events(run: Run) -> Events:
    if run.events is None:
        run.events = Events(run.table(_COUNTED), _lives(run), run.settings.analysis)
    return run.events


def exposure(run: Run) -> None:
    spacecraft = run.table("SELECT * EXCLUDE (attributes) FROM derived.spacecraft")
    anomalies = run.connection.sql(
        "SELECT record_id, spacecraft_id, date, date_days, age_hours, "
        "criticality::DOUBLE AS criticality FROM derived.given_labels"
    )
    table = anomalies.to_arrow_table().to_pandas(strings_to_categorical=True)
    as_of = run.settings.as_of
    cutoff, ambiguous = find_cutoffs(spacecraft, table, as_of, run.today)
    lives, uncounted = measure_exposure(spacecraft.assign(cutoff=cutoff), table, as_of is not None)
    run.write(lives=lives, uncounted=uncounted, ambiguous_cutoffs=ambiguous)
    run_script(run.connection, "orbitrel.pipelines", "placed_anomalies.sql")


def life_fits(run: Run) -> None:
    analysis, tests = run.settings.analysis, _tests(run, "life_tests")
    names = ("life_fits", "life_reliability", "survival_curves", "cross_checks", "accelerated_fits")
    tables = dict.fromkeys(names, pd.DataFrame())
    if groups := group_lives(_lives(run), tests, analysis):
        models = fits.fit_models(groups, analysis)
        curves = survival_curves(groups.lives, analysis.confidence)
        tables["life_fits"] = table = fits.life_fits(groups, models, analysis)
        tables["life_reliability"] = fits.life_reliability(groups, models, analysis)
        tables["survival_curves"] = fits.named_curves(groups, curves, analysis)
        if (table["status"] == "ok").any():
            from orbitrel.analyses.life.reference import cross_check  # lifelines is slow to import.

            tables["cross_checks"] = cross_check(groups, table, curves, analysis)
    if analysis.accelerated:
        summaries = _tests(run, "test_summaries")
        tables["accelerated_fits"] = accelerated_fits(
            tests, summaries, analysis.accelerated, analysis.confidence
        )
    unused = pd.Series(fits.unused_settings(groups, analysis), dtype="string")
    run.write(**tables, unused_settings=unused.to_frame("name"))


def failure_ratios(run: Run) -> None:
    plain, smoothed = ratios.failure_ratios(_events(run))
    run.write(failure_ratios=plain, smoothed_ratios=smoothed)


def intensity_fits(run: Run) -> None:
    events, analysis = _events(run), run.settings.analysis
    likelihood_fits = fit_intensities(events)
    smoothed = run.table("FROM derived.smoothed_ratios ORDER BY ALL")
    regressions = log_log_fits(smoothed, likelihood_fits, analysis.confidence)
    run.write(
        intensity_fits=pd.concat([likelihood_fits, regressions.dropna(axis="columns", how="all")]),
        rate_ratios=rate_ratios(events),
        mission_factors=mission_factors(events),
        anomaly_shares=shares.anomaly_shares(run.table(_SHARES), analysis),
        low_criticality_shares=shares.low_criticality_shares(events),
        underreporting=shares.underreporting(events),
    )
