"""The stage that updates component parameters."""

from importlib.resources import files

import pandas as pd

from orbitrel.analyses.parameters.classical import classical_rates
from orbitrel.analyses.parameters.evidence import ORBIT, gather, unused_test_types
from orbitrel.analyses.parameters.orbit import orbit_evidence
from orbitrel.analyses.parameters.table import estimate_parameters
from orbitrel.pipelines.estimation import BY_AS_OF
from orbitrel.pipelines.run import Run
from orbitrel.warehouse.views import run_script

_PACKAGE = "orbitrel.pipelines"
_STRESSED = "SELECT DISTINCT component FROM derived.accelerated_fits WHERE status <> 'no_tests'"
# The rest are settled without looking at any installation.
_MAY_COUNT = (
    "FROM component_failures WHERE component IN (SELECT component FROM derived.installations)"
)
_OTHER_STATUSES = """
INSERT INTO derived.failure_statuses
SELECT sheet_id, source_row, if(rate_status = 'counted', 'not_installed', rate_status)
FROM component_failures ANTI JOIN derived.failure_statuses USING (sheet_id, source_row)
"""
_KEPT = {
    **dict.fromkeys(["component", "basis", "origin", "test_type"], "string"),
    **dict.fromkeys(["failures", "excluded_failures", "sheet_id", "source_row"], "int64"),
    **dict.fromkeys(["exposure", "failure_interval", "weight", "environment_factor"], "float64"),
}


def _records(run: Run, kind: str, where: str = "true", *parameters: object) -> pd.DataFrame:
    sql = f"SELECT * EXCLUDE (attributes) FROM derived.{kind} WHERE {where}"
    return run.table(sql, *parameters)


def _in_orbit(run: Run) -> pd.DataFrame:
    settings, connection = run.settings.parameters, run.connection
    connection.execute("SET VARIABLE criticalities = ?", [list(settings.criticalities)])
    connection.execute("SET VARIABLE count_ungraded = ?", [settings.count_ungraded])
    run_script(connection, _PACKAGE, "component_failures.sql")
    orbit, statuses = orbit_evidence(
        _records(run, "installations"), run.table(_MAY_COUNT), run.table("FROM derived.lives")
    )
    run.write(failure_statuses=statuses.astype({"status": "string"}))
    connection.execute(_OTHER_STATUSES)
    return orbit


def parameters(run: Run) -> None:
    settings = run.settings.parameters
    tests, summaries = (
        _records(run, kind, BY_AS_OF, run.settings.as_of)
        for kind in ("life_tests", "test_summaries")
    )
    evidence = gather(tests, summaries, _in_orbit(run), settings)
    estimates = estimate_parameters(
        evidence,
        _records(run, "priors"),
        run.table("FROM derived.life_fits WHERE dimension = 'component'"),
        run.table(files(_PACKAGE).joinpath("parameter_cautions.sql").read_text("utf-8")),
        set(run.table(_STRESSED)["component"]),
        settings.significance,
    )
    ground = evidence[evidence["origin"] != ORBIT]
    places = evidence.rename(columns={"width": "failure_interval"})
    run.write(
        latest_parameters=estimates.parameters,
        parameter_quantiles=estimates.quantiles,
        component_rates=classical_rates(ground, run.settings.analysis.confidence),
        odd_sources=estimates.odd_sources.astype("string"),
        unused_test_types=pd.DataFrame(
            {"name": unused_test_types(evidence, settings)}, dtype="string"
        ),
        evidence_places=places[list(_KEPT)].astype(_KEPT),
    )
    run_script(run.connection, _PACKAGE, "evidence.sql")
