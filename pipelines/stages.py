"""The stages as plain functions: read tables, call an analysis, write tables."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from orbitrel.analyses.events import Events
from orbitrel.analyses.exposure import measure_exposure
from orbitrel.analyses.failure_ratios import failure_ratios
from orbitrel.analyses.intensity import fit_intensities
from orbitrel.analyses.posteriors import jeffreys_parameters
from orbitrel.errors import CheckFailed
from orbitrel.fingerprints import digest
from orbitrel.ingest.deliveries import list_deliveries
from orbitrel.ingest.kinds import kinds
from orbitrel.ingest.ledger import Ledger
from orbitrel.ingest.loading import Loader
from orbitrel.ingest.resolution import resolve_records
from orbitrel.ingest.retraction import retract
from orbitrel.pipelines.classification.stage import classify
from orbitrel.pipelines.result import RunResult, gather_result
from orbitrel.pipelines.run import Run
from orbitrel.warehouse import releases
from orbitrel.warehouse.checks import Findings, examine, require_sound
from orbitrel.warehouse.views import create_view, row_count, run_script, views_of, write_derived


@dataclass(frozen=True)
class Stage:
    name: str
    about: str
    needs: tuple[str, ...]
    work: Callable[[Run], None]
    tables: tuple[str, ...]


def _table(run: Run, sql: str, *parameters: object) -> pd.DataFrame:
    return run.connection.execute(sql, parameters).df()


def _lives(run: Run) -> pd.DataFrame:
    return _table(run, "FROM derived.lives ORDER BY spacecraft_id")


def _counted_events(run: Run) -> Events:
    if run.events is None:
        sql = """
            SELECT craft, cause, subsystem, cause_from_text, subsystem_from_text,
                age_lower_hours, age_upper_hours
            FROM derived.labels JOIN (
                SELECT spacecraft_id,
                    (row_number() OVER (ORDER BY spacecraft_id) - 1)::INTEGER AS craft
                FROM derived.lives
            ) USING (spacecraft_id)
            WHERE record_id NOT IN (SELECT record_id FROM derived.uncounted)
        """
        run.events = Events.of(_table(run, sql), _lives(run))
    return run.events


def _tests(run: Run, kind: str) -> pd.DataFrame:
    """Those dated up to as_of, the whole of a vague date included, and those without a date."""
    return _table(
        run,
        f"SELECT * EXCLUDE (attributes) FROM derived.{kind} "
        "WHERE coalesce(date::DATE + greatest(date_days - 1, 0)::INTEGER <= ?::DATE, true)",
        run.settings.as_of,
    )


def _measure_exposure(run: Run) -> None:
    spacecraft = _table(run, "SELECT * EXCLUDE (attributes) FROM derived.spacecraft")
    anomalies = run.connection.sql(
        "SELECT record_id, spacecraft_id, date, date_days, age_hours, "
        "criticality::DOUBLE AS criticality FROM derived.given_labels"
    ).to_arrow_table()
    lives, uncounted = measure_exposure(
        spacecraft, anomalies.to_pandas(strings_to_categorical=True), run.settings.as_of
    )
    write_derived(run.connection, "lives", lives)
    write_derived(run.connection, "uncounted", uncounted)
    run_script(run.connection, "orbitrel.pipelines", "placed_anomalies.sql")


def _fit_lives(run: Run) -> None:
    from orbitrel.analyses.life_fits import fit_lives  # lifelines is slow to import.

    fits, curves = fit_lives(_lives(run), _tests(run, "life_tests"), run.settings.analysis)
    write_derived(run.connection, "life_fits", fits)
    write_derived(run.connection, "survival_curves", curves)


def _fit_intensities(run: Run) -> None:
    fits = fit_intensities(_lives(run), _counted_events(run), run.settings.analysis)
    write_derived(run.connection, "intensity_fits", fits)


def _failure_ratios(run: Run) -> None:
    ratios = failure_ratios(_lives(run), _counted_events(run), run.settings.analysis.confidence)
    write_derived(run.connection, "failure_ratios", ratios)


def _update_parameters(run: Run) -> None:
    parameters = jeffreys_parameters(_tests(run, "life_tests"), _tests(run, "test_summaries"))
    write_derived(run.connection, "parameters", parameters)


STAGES = (
    Stage(
        "records",
        "Resolving records",
        ("source_files",),
        lambda run: resolve_records(run.connection, run.today),
        tuple(kinds()),
    ),
    Stage("classified_anomalies", "Classifying", ("records",), classify, ("text_readings",)),
    Stage(
        "exposure", "Measuring exposure", ("classified_anomalies",), _measure_exposure, ("lives",)
    ),
    Stage("life_fits", "Fitting lives", ("exposure",), _fit_lives, ("life_fits",)),
    Stage(
        "intensity_fits", "Fitting anomalies", ("exposure",), _fit_intensities, ("intensity_fits",)
    ),
    Stage(
        "failure_ratios", "Counting by period", ("exposure",), _failure_ratios, ("failure_ratios",)
    ),
    Stage("parameters", "Updating parameters", ("records",), _update_parameters, ("parameters",)),
)


def load_files(run: Run) -> dict[str, int]:
    request, settings = run.request, run.settings.ingest
    ledger = Ledger(run.snapshot, run.profiles, settings)
    loader = Loader(run.snapshot, ledger, run.profiles, settings, run.today, request.say)
    deliveries = list_deliveries(request.project, request.files, settings.settle_seconds)
    run.outcomes = loader.load(deliveries)
    for given in request.retract:
        withdrawn = retract(given, ledger, request.project)
        names = {outcome.name for outcome in withdrawn}
        run.outcomes = [o for o in run.outcomes if o.name not in names] + withdrawn
    [(rows,)] = run.connection.execute("SELECT sum(rows_read) FROM store.sheets").fetchall()
    return {"rows": int(rows or 0), "files_offered": len(run.outcomes)}


def _create_views(run: Run, stage: str) -> None:
    name, described = f"views of {stage}", digest(views_of(stage))
    if not run.is_fresh(name, described):
        run.connection.begin()  # Otherwise every comment is written to disk by itself.
        for view in views_of(stage):
            create_view(run.connection, view)
        run.connection.commit()
        run.mark_fresh(name, described)


def _require_fresh(run: Run, stages: list[str]) -> None:
    if stale := [stage for stage in stages if not run.is_fresh(stage)]:
        raise CheckFailed(
            f"{', '.join(stale)} did not run on the current files and settings, so "
            "nothing was published. Select every asset, or use `orbitrel run`."
        )


def compute(run: Run, stage: Stage) -> dict[str, int]:
    """Bring a stage's tables up to date, and count their rows."""
    if not run.is_fresh(stage.name):
        _require_fresh(run, [need for need in stage.needs if need != "source_files"])
        run.request.say(stage.about)
        run.snapshot.edit()
        stage.work(run)
        _create_views(run, stage.name)
        run.mark_fresh(stage.name)
    counts = {table: row_count(run.connection, f"derived.{table}") for table in stage.tables}
    return {"rows": sum(counts.values()), **counts}


def check(run: Run, stage: str) -> Findings:
    if stage not in run.findings:
        run.findings[stage] = examine(run.connection, [stage])
    return run.findings[stage]


def publish(run: Run) -> tuple[RunResult, Findings]:
    """Write the release and swap the warehouse in.

    Selecting only the last asset skips the checks before it, so any not yet made are made here.
    """
    earlier = [stage.name for stage in STAGES]
    _require_fresh(run, earlier)
    findings = {c: text for stage in earlier for c, text in check(run, stage).items()}
    require_sound(findings)
    warnings = [text for text in findings.values() if text]
    run.request.say("Publishing")
    publication = releases.stage_release(run.snapshot, run.settings, warnings)
    if run.snapshot.changed:
        _create_views(run, "release")
    findings = examine(run.connection, ["release"])
    require_sound(findings)
    result = gather_result(run, publication, warnings)
    releases.commit(run.snapshot, publication)
    return result, findings
