"""Carry the accelerated tests that the settings declare to use conditions."""

from orbitrel.pipelines.stage import Context, Stage, derived


def work(context: Context) -> None:
    import pandas as pd

    analysis, fits = context.settings.analysis, pd.DataFrame()
    if analysis.accelerated:
        from orbitrel.analyses.life.accelerated import accelerated_fits

        tests, summaries = (context.samples.tests(k) for k in ("life_tests", "test_summaries"))
        fits = accelerated_fits(tests, summaries, analysis.accelerated, analysis.confidence)
    context.tables.write("accelerated_fits", fits)


STAGE = Stage(
    name="accelerated_fits",
    about=__doc__,
    progress="Fitting lives",
    reads=derived("life_tests", "test_summaries"),
    settings=("analysis", "as_of"),
    writes=derived("accelerated_fits"),
    work=work,
)
