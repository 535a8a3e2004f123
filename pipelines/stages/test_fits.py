"""Fit the life tests, accelerated ones included."""

from orbitrel.pipelines.populations import parts, write_fits
from orbitrel.pipelines.samples import test_results
from orbitrel.pipelines.stage import Context, Stage, derived


def work(context: Context) -> None:
    import pandas as pd

    from orbitrel.analyses.life.groups import group_tests

    analysis, tests = context.settings.analysis, test_results(context, "life_tests")
    write_fits(context, "test", group_tests(tests, analysis))
    accelerated = pd.DataFrame()
    if analysis.accelerated:
        from orbitrel.analyses.life.accelerated import accelerated_fits

        summaries = test_results(context, "test_summaries")
        accelerated = accelerated_fits(tests, summaries, analysis.accelerated, analysis.confidence)
    context.tables.write("accelerated_fits", accelerated)


STAGE = Stage(
    name="test_fits",
    about=__doc__,
    progress="Fitting lives",
    reads=derived("life_tests", "test_summaries"),
    settings=("analysis", "as_of"),
    writes=(*parts("test"), *derived("accelerated_fits")),
    work=work,
)
