"""Fit the life tests."""

from orbitrel.pipelines.populations import fit_groups, note_mixed_stresses, parts, write_fits
from orbitrel.pipelines.stage import Context, Stage, derived


def work(context: Context) -> None:
    from orbitrel.analyses.life.groups import group_tests

    analysis, tests = context.settings.analysis, context.samples.tests("life_tests")
    if found := fit_groups(context, group_tests(tests, analysis)):
        note_mixed_stresses(context, found["life_fits"])
    write_fits(context, "test", found)


STAGE = Stage(
    name="test_fits",
    about=__doc__,
    progress="Fitting lives",
    reads=derived("life_tests", "mixed_stresses"),
    settings=("analysis", "as_of"),
    writes=parts("test"),
    work=work,
)
