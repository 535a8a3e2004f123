"""Join the fits of all the populations."""

from orbitrel.pipelines.populations import LIFE_VIEWS, POPULATIONS, parts
from orbitrel.pipelines.stage import Context, Stage, derived


def work(context: Context) -> None:
    import pandas as pd

    from orbitrel.analyses.life.fits import unused_settings

    tables = context.tables
    for view, *own in zip(derived(*LIFE_VIEWS), *map(parts, POPULATIONS), strict=True):
        tables.execute(f"CREATE OR REPLACE VIEW {view} AS FROM {' UNION ALL FROM '.join(own)}")
    groups = tables.frame("SELECT DISTINCT dimension, group_name FROM derived.life_fits")
    unused = unused_settings(groups, context.settings.analysis)
    tables.write("unused_settings", pd.DataFrame({"name": unused}, dtype="string"))


STAGE = Stage(
    name="life_fits",
    about=__doc__,
    progress="Fitting lives",
    reads=tuple(table for population in POPULATIONS for table in parts(population)),
    settings=("analysis",),
    writes=derived("unused_settings"),
    views=derived(*LIFE_VIEWS),
    work=work,
)
