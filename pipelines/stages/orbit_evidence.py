"""Count each component's failures and operating hours in orbit."""

from orbitrel.pipelines.stage import Context, Stage, derived, store

_MAY_COUNT = (
    "FROM component_failures WHERE component IN (SELECT component FROM derived.installations)"
)
# The failures without a status are settled without looking at any installation.
_WITH_STATUS = """
CREATE OR REPLACE TABLE derived.orbit_failures AS
SELECT f.*, coalesce(status, if(rate_status = 'counted', 'not_installed', rate_status)) AS status
FROM component_failures f LEFT JOIN statuses USING (sheet_id, source_row)
"""
_TYPES = dict.fromkeys(["component", "kind", "source_file"], "string")


def work(context: Context) -> None:
    from orbitrel.analyses.parameters.orbit import orbit_evidence

    tables = context.tables
    tables.run_scripts(__package__, "component_failures")
    installations = tables.frame("SELECT * EXCLUDE (attributes) FROM derived.installations")
    lives = tables.frame("FROM derived.lives SEMI JOIN derived.installations USING (spacecraft_id)")
    evidence, statuses = orbit_evidence(installations, tables.frame(_MAY_COUNT), lives)
    tables.write("orbit_evidence", evidence.astype(_TYPES))
    with tables.registered("statuses", statuses.astype({"status": "string"})):
        tables.execute(_WITH_STATUS)


STAGE = Stage(
    name="orbit_evidence",
    about=__doc__,
    progress="Updating parameters",
    reads=(
        *store("anomalies"),
        *derived(
            "named_failures",
            "anomaly_totals",
            "installations",
            "spellings",
            "spacecraft",
            "lives",
        ),
    ),
    writes=derived("orbit_evidence", "orbit_failures", "possible_failures", "silent_fleets"),
    work=work,
)
