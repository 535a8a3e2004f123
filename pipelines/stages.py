"""The stages as plain functions: read tables, call an analysis, write tables."""

from collections.abc import Callable
from dataclasses import dataclass

from orbitrel.errors import CheckFailed
from orbitrel.ingest.kinds import kinds
from orbitrel.ingest.loading.ledger import Ledger
from orbitrel.ingest.loading.loader import Loader
from orbitrel.ingest.loading.resolution import resolve_records
from orbitrel.ingest.loading.retraction import retract
from orbitrel.ingest.sources.deliveries import list_deliveries
from orbitrel.ingest.sources.fetching import visit_sources
from orbitrel.pipelines import estimation
from orbitrel.pipelines.classification.stage import classify
from orbitrel.pipelines.parameters import parameters
from orbitrel.pipelines.run import Run
from orbitrel.warehouse.checks import Findings, examine
from orbitrel.warehouse.views import create_views, row_count


@dataclass(frozen=True)
class Stage:
    name: str
    about: str
    needs: tuple[str, ...]
    work: Callable[[Run], None]
    tables: tuple[str, ...]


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
        "exposure", "Measuring exposure", ("classified_anomalies",), estimation.exposure, ("lives",)
    ),
    Stage("life_fits", "Fitting lives", ("exposure",), estimation.life_fits, ("life_fits",)),
    Stage(
        "failure_ratios",
        "Counting by period",
        ("exposure",),
        estimation.failure_ratios,
        ("failure_ratios",),
    ),
    Stage(
        "intensity_fits",
        "Fitting anomalies",
        ("failure_ratios",),
        estimation.intensity_fits,
        ("intensity_fits",),
    ),
    Stage("parameters", "Updating parameters", ("life_fits",), parameters, ("latest_parameters",)),
)


def _require_unreleased(run: Run) -> None:
    """Dagster takes assets in any order if a selection leaves out those between them."""
    if run.publication:
        raise CheckFailed(
            "The selection has a gap, so the release was prepared before the assets that it needs. "
            "Select every asset, or use `orbitrel run`."
        )


def load_files(run: Run) -> dict[str, int]:
    _require_unreleased(run)
    request, settings = run.request, run.settings.reading
    run.visit = visit_sources(request.project, run.settings.sources, request.say)
    run.service_warnings += run.visit.warnings
    ledger = Ledger(run.snapshot, run.profiles, settings)
    loader = Loader(run.snapshot, ledger, run.profiles, settings, run.today, request.say)
    deliveries = list_deliveries(request.project, request.files, run.settings)
    run.outcomes = loader.load(deliveries)
    for given in request.retract:
        withdrawn = retract(given, ledger, request.project)
        names = {outcome.name for outcome in withdrawn}
        run.outcomes = [o for o in run.outcomes if o.name not in names] + withdrawn
    [(rows,)] = run.connection.execute("SELECT sum(rows_read) FROM store.sheets").fetchall()
    return {"rows": int(rows or 0), "files_offered": len(run.outcomes)}


def require_fresh(run: Run, stages: list[str]) -> None:
    if stale := [stage for stage in stages if not run.is_fresh(stage)]:
        raise CheckFailed(
            f"{', '.join(stale)} did not run on the current files and settings, so "
            "nothing was published. Select every asset, or use `orbitrel run`."
        )


def compute(run: Run, stage: Stage) -> dict[str, int]:
    """Bring a stage's tables up to date, and count their rows."""
    _require_unreleased(run)
    if not run.is_fresh(stage.name):
        require_fresh(run, [need for need in stage.needs if need != "source_files"])
        run.request.say(stage.about)
        run.snapshot.edit()
        stage.work(run)
        create_views(run.snapshot, stage.name)
        run.mark_fresh(stage.name)
    counts = {table: row_count(run.connection, f"derived.{table}") for table in stage.tables}
    return {"rows": sum(counts.values()), **counts}


def check(run: Run, stage: str) -> Findings:
    if stage not in run.findings:
        run.findings[stage] = examine(run.connection, [stage])
    return run.findings[stage]
