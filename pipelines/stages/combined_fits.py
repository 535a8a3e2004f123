"""Fit each component's lives on test and in orbit together."""

from orbitrel.pipelines.populations import (
    add_notes,
    fit_groups,
    note_mixed_stresses,
    note_open_losses,
    parts,
    write_fits,
)
from orbitrel.pipelines.stage import Context, Stage, derived
from orbitrel.vocabulary import fold

_TESTED = "basis <> 'demands' AND component IN (SELECT component FROM derived.life_tests)"


def work(context: Context) -> None:
    from orbitrel.analyses.life.groups import group_combined
    from orbitrel.analyses.life.pooling import differences
    from orbitrel.analyses.parameters.evidence import UNTYPED

    tables, settings = context.tables, context.settings
    lives, found = context.samples.units(_TESTED), {}
    if len(lives):
        # A test that the settings accelerate, scale or discount is not of the same life.
        stressed = {plan.component.upper() for plan in settings.analysis.accelerated}
        types = settings.parameters.test_types.items()
        unlike = {fold(n) for n, t in types if (t.weight, t.environment_factor) != (1, 1)}
        tests = context.samples.tests("life_tests")
        is_unlike = tests["test_type"].fillna(UNTYPED).map(fold).isin(unlike)
        left_out = tests["component"][is_unlike | tests["component"].str.upper().isin(stressed)]
        tests = tests[~tests["component"].isin(left_out)].reset_index(drop=True)
        found = fit_groups(context, group_combined(tests, lives, settings.analysis))
    if found:
        fits = found["life_fits"]
        tested, flown = (tables.frame(f"FROM derived.{n}_life_fits") for n in ("test", "orbit"))
        add_notes(fits, differences(fits, tested, flown, settings.parameters.significance))
        note_open_losses(context, fits)
        note_mixed_stresses(context, fits)
    write_fits(context, "combined", found)


STAGE = Stage(
    name="combined_fits",
    about=__doc__,
    progress="Fitting lives",
    reads=derived(
        "unit_lives",
        "open_losses",
        "spacecraft",
        "life_tests",
        "test_life_fits",
        "orbit_life_fits",
        "mixed_stresses",
    ),
    settings=("analysis", "parameters", "as_of"),
    subjects=derived("unit_lives"),
    writes=parts("combined"),
    work=work,
)
