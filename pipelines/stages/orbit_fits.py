"""Fit the lives of the units in orbit."""

from orbitrel.pipelines.populations import fit_groups, note_open_losses, parts, write_fits
from orbitrel.pipelines.stage import Context, Stage, derived


def work(context: Context) -> None:
    from orbitrel.analyses.life.groups import group_orbit

    if found := fit_groups(
        context, group_orbit(context.samples.units("basis <> 'demands'"), context.settings.analysis)
    ):
        note_open_losses(context, found["life_fits"])
    write_fits(context, "orbit", found)


STAGE = Stage(
    name="orbit_fits",
    about=__doc__,
    progress="Fitting lives",
    reads=derived("unit_lives", "open_losses", "spacecraft"),
    settings=("analysis",),
    subjects=derived("unit_lives"),
    writes=parts("orbit"),
    work=work,
)
