"""Carry the accelerated tests that the settings declare to use conditions, and find the others."""

from orbitrel.pipelines.stage import Context, Stage, derived

_RESULTS = """
SELECT * EXCLUDE (attributes, date, date_days) FROM results
WHERE component IN (SELECT component FROM settings_of_tests) ORDER BY age, entry, count, failures
"""
_STRESSES = """
CREATE OR REPLACE TABLE derived.mixed_stresses AS
SELECT component, basis, min(stresses) AS stresses, bool_or(is_declared) AS is_declared FROM (
    SELECT component, basis, stresses, false AS is_declared FROM derived.stress_offsets
    UNION ALL
    SELECT component, basis, string_agg(DISTINCT name, ', ' ORDER BY name), true FROM (
        SELECT component, basis, name FROM results, unnest(map_keys(attributes)) names(name)
        WHERE list_contains(?::VARCHAR[], upper(component) || '/' || name)
        GROUP BY ALL HAVING count(DISTINCT attributes[name]) > 1
    ) GROUP BY ALL
) GROUP BY ALL
"""


def work(context: Context) -> None:
    import pandas as pd

    from orbitrel.analyses.life.stresses import undeclared_stresses

    tables, analysis, fits = context.tables, context.settings.analysis, pd.DataFrame()
    if analysis.accelerated:
        from orbitrel.analyses.life.accelerated import accelerated_fits

        tests, summaries = (context.samples.tests(k) for k in ("life_tests", "test_summaries"))
        fits = accelerated_fits(tests, summaries, analysis.accelerated, analysis.confidence)
    tables.write("accelerated_fits", fits)

    plans = {plan.component.upper(): plan.stresses for plan in analysis.accelerated}
    tables.execute("SET VARIABLE as_of = ?::DATE", [context.settings.as_of])
    tables.execute("SET VARIABLE grouped = ?::VARCHAR[]", [analysis.attributes])
    tables.execute("SET VARIABLE planned = ?::VARCHAR[]", [list(plans)])
    tables.run_scripts(__package__, "stresses")
    offsets = undeclared_stresses(tables.frame(_RESULTS), tables.frame("FROM settings_of_tests"))
    tables.write("stress_offsets", offsets)
    declared = [f"{name}/{each.attribute}" for name, stresses in plans.items() for each in stresses]
    tables.execute(_STRESSES, [declared])


STAGE = Stage(
    name="accelerated_fits",
    about=__doc__,
    progress="Fitting lives",
    reads=derived("life_tests", "test_summaries"),
    settings=("analysis", "as_of"),
    writes=derived("accelerated_fits", "stress_offsets", "mixed_stresses"),
    work=work,
)
