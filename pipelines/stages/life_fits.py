"""Join the fits of the fleet and of the tests."""

from orbitrel.pipelines.populations import LIFE_VIEWS, parts
from orbitrel.pipelines.stage import Context, Stage, derived


def work(context: Context) -> None:
    import pandas as pd

    from orbitrel.analyses.life.fits import unused_settings

    tables = context.tables
    for view, fleet, tests in zip(derived(*LIFE_VIEWS), parts("fleet"), parts("test"), strict=True):
        tables.execute(f"CREATE OR REPLACE VIEW {view} AS FROM {fleet} UNION ALL FROM {tests}")
    groups = tables.frame("SELECT DISTINCT dimension, group_name FROM derived.life_fits")
    unused = unused_settings(groups, context.settings.analysis)
    tables.write("unused_settings", pd.DataFrame({"name": unused}, dtype="string"))


STAGE = Stage(
    name="life_fits",
    about=__doc__,
    progress="Fitting lives",
    reads=(*parts("fleet"), *parts("test")),
    settings=("analysis",),
    writes=derived("unused_settings"),
    views=derived(*LIFE_VIEWS),
    work=work,
)
