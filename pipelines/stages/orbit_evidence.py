"""Total the unit lives into each component's failures and exposure in orbit."""

from orbitrel.pipelines.stage import Context, Stage, derived


def work(context: Context) -> None:
    from orbitrel.analyses.units.losses import REPEAT

    context.tables.execute("SET VARIABLE repeat = ?", [REPEAT])
    context.tables.run_scripts(__package__, "orbit_evidence")


STAGE = Stage(
    name="orbit_evidence",
    about=__doc__,
    progress="Updating parameters",
    reads=derived(
        "unit_lives",
        "orbit_failures",
        "open_losses",
        "anomaly_totals",
        "installations",
        "spacecraft",
    ),
    subjects=derived("unit_lives"),
    writes=derived(
        "orbit_evidence", "orbit_totals", "orbit_cautions", "unknown_states", "silent_fleets"
    ),
    work=work,
)
