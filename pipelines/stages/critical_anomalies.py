"""Pick out the anomalies that are critical enough to be a component's failure."""

from orbitrel.pipelines.stage import Context, Stage, derived


def work(context: Context) -> None:
    tables, settings = context.tables, context.settings.parameters
    tables.execute("SET VARIABLE criticalities = ?", [list(settings.criticalities)])
    tables.execute("SET VARIABLE count_ungraded = ?", [settings.count_ungraded])
    tables.run_scripts(__package__, "critical_anomalies")


STAGE = Stage(
    name="critical_anomalies",
    about=__doc__,
    progress="Updating parameters",
    reads=derived("labelled_anomalies", "record_key", "installations"),
    settings=("parameters",),
    writes=derived("named_failures", "unattributed"),
    work=work,
)
