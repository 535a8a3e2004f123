"""Carry the accelerated tests that the settings declare to use conditions, and find the others."""

from orbitrel.pipelines.stage import Context, Stage, derived

_RESULTS = """
SELECT * EXCLUDE (attributes, date, date_days) FROM results
WHERE component IN (SELECT component FROM settings_of_tests WHERE NOT is_declared)
ORDER BY age, entry, count, failures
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

    plans = analysis.accelerated
    declared = [f"{plan.component.upper()}/{s.attribute}" for plan in plans for s in plan.stresses]
    tables.execute("SET VARIABLE as_of = ?::DATE", [context.settings.as_of])
    tables.execute("SET VARIABLE grouped = ?::VARCHAR[]", [analysis.attributes])
    tables.execute("SET VARIABLE declared = ?::VARCHAR[]", [declared])
    tables.run_scripts(__package__, "stresses")
    found = undeclared_stresses(tables.frame(_RESULTS), tables.frame("FROM settings_of_tests"))
    tables.write("stressed_results", found)
    tables.run_scripts(__package__, "mixed_stresses")


STAGE = Stage(
    name="accelerated_fits",
    about=__doc__,
    progress="Fitting lives",
    reads=derived("life_tests", "test_summaries"),
    settings=("analysis", "as_of"),
    writes=derived("accelerated_fits", "stressed_results", "mixed_stresses"),
    work=work,
)
