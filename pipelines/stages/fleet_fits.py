"""Fit the spacecraft's lives."""

from orbitrel.pipelines.populations import fit_groups, parts, write_fits
from orbitrel.pipelines.stage import Context, Stage, derived


def work(context: Context) -> None:
    from orbitrel.analyses.life.groups import group_fleet

    groups = group_fleet(context.samples.spacecraft(), context.settings.analysis)
    write_fits(context, "fleet", fit_groups(context, groups))


STAGE = Stage(
    name="fleet_fits",
    about=__doc__,
    progress="Fitting lives",
    reads=derived("lives", "spacecraft"),
    settings=("analysis",),
    writes=parts("fleet"),
    work=work,
)
