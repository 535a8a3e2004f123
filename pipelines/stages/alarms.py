"""Compare recent losses and anomalies with what the earlier evidence predicted."""

from functools import partial
from typing import TYPE_CHECKING

from orbitrel.pipelines.stage import Context, Stage, derived

if TYPE_CHECKING:
    from orbitrel.analyses.alarms.components import Ground

_CUTOFF = """
SELECT max(cutoff)::DATE FROM derived.lives WHERE watch_known AND watch_to_years IS NOT NULL
HAVING (SELECT sum(anomalies) FROM derived.label_counts) >= ?
"""
_UNITS = "component, basis, spacecraft, started, speed, entry, exit, lower, upper, lost_at, event"
_PARAMETERS = "FROM derived.latest_parameters JOIN derived.law_priors USING (component, basis)"


def _ground(context: Context, components: list[str]) -> "Ground":
    from orbitrel.analyses.alarms.components import Ground

    tables, samples, named = context.tables, context.samples, "list_contains(?, component)"
    return Ground.of(
        (
            samples.tests("life_tests", named, components),
            samples.tests("test_summaries", named, components),
        ),
        samples.units("false"),
        *map(tables.frame, ("FROM derived.stress_offsets", _PARAMETERS, "FROM derived.priors")),
        context.settings.parameters,
    )


def work(context: Context) -> None:
    import pandas as pd

    from orbitrel.analyses import alarms as package
    from orbitrel.analyses.alarms.table import Records, alarms
    from orbitrel.analyses.alarms.windows import FEWEST_EVENTS, Windows

    tables, settings, found = context.tables, context.settings, pd.DataFrame()
    [cutoff] = tables.execute(_CUTOFF, [FEWEST_EVENTS]).fetchone() or [None]
    if cutoff:
        recent = Windows.at(cutoff, settings.alarms.window_years).edges[0]
        tables.execute("SET VARIABLE recent = ?", [recent])
        tables.execute("SET VARIABLE fewest = ?", [FEWEST_EVENTS])
        tables.run_scripts(package.__name__, "records")
        records = Records(
            tables.frame("FROM observed ORDER BY spacecraft"),
            tables.frame("FROM subjects"),
            tables.frame("FROM weeks"),
            context.samples.units_of("timed_units", _UNITS),
            partial(_ground, context),
        )
        found = alarms(records, cutoff, settings.analysis, settings.alarms)
    tables.write("alarms", found)


STAGE = Stage(
    name="alarms",
    about=__doc__,
    progress="Comparing with predictions",
    reads=derived(
        "lives",
        "spacecraft",
        "labels",
        "label_counts",
        "uncounted",
        "unit_lives",
        "life_tests",
        "test_summaries",
        "stress_offsets",
        "priors",
        "latest_parameters",
        "law_priors",
    ),
    settings=("alarms", "parameters", "analysis", "as_of"),
    subjects=derived("label_counts"),
    writes=derived("alarms"),
    work=work,
)
