"""Work out what became of each installed unit, and which losses the records leave open."""

from orbitrel.analyses import units
from orbitrel.pipelines.stage import Context, Stage, derived


def work(context: Context) -> None:
    from orbitrel.analyses.units.tracking import track_units

    tables, settings = context.tables, context.settings.units
    tables.execute("SET VARIABLE late_report_days = ?", [settings.late_report_days])
    tables.run_scripts(units.__name__, "bases", "cohorts")
    cohorts, reports = tables.arrow("FROM cohorts_to_track"), tables.arrow("FROM reports_to_track")
    changes, verdicts = track_units(cohorts, reports, settings)
    with tables.registered("changes", changes), tables.registered("verdicts", verdicts):
        tables.run_scripts(units.__name__, "lives", "open_losses", "states")


STAGE = Stage(
    name="unit_lives",
    about=__doc__,
    progress="Following units",
    reads=derived(
        "unit_reports", "unit_subsystems", "installations", "component_bases", "spacecraft", "lives"
    ),
    settings=("units",),
    subjects=derived("installations", "unit_reports"),
    writes=derived(
        "unit_lives", "orbit_failures", "open_losses", "unmeasured_losses", "unit_states"
    ),
    work=work,
)
