"""Fit the life tests."""

from orbitrel.pipelines.populations import fit_groups, parts, write_fits
from orbitrel.pipelines.stage import Context, Stage, derived


def work(context: Context) -> None:
    from orbitrel.analyses.life.groups import group_tests

    analysis, tests = context.settings.analysis, context.samples.tests("life_tests")
    write_fits(context, "test", fit_groups(context, group_tests(tests, analysis)))


STAGE = Stage(
    name="test_fits",
    about=__doc__,
    progress="Fitting lives",
    reads=derived("life_tests"),
    settings=("analysis", "as_of"),
    writes=parts("test"),
    work=work,
)
