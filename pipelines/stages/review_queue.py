"""Rank the anomalies by how much they need an analyst."""

from orbitrel.pipelines.stage import Context, Stage, derived


def work(context: Context) -> None:
    context.tables.run_scripts(__package__, "review_queue")


STAGE = Stage(
    name="review_queue",
    about=__doc__,
    progress="Following units",
    reads=derived("labelled_anomalies", "unit_lives", "orbit_failures", "open_losses"),
    writes=derived("doubtful_losses", "observed_units"),
    views=derived("review_queue"),
    work=work,
)
