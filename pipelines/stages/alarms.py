"""Compare recent losses and anomalies with what the earlier evidence predicted."""

from datetime import date
from functools import partial
from typing import TYPE_CHECKING

from orbitrel.pipelines.stage import Context, Stage, derived

if TYPE_CHECKING:
    from orbitrel.analyses.alarms.components import Ground

_CUTOFF = """
SELECT max(cutoff)::DATE FROM derived.lives WHERE watch_known AND watch_to_years IS NOT NULL
    AND (SELECT sum(anomalies) FROM derived.label_counts) >= ?
"""
_EVENTFUL = """
SELECT name FROM subjects WHERE recent >= getvariable('fewest')
UNION ALL
SELECT component FROM timed_units WHERE isfinite(lost_at) AND lost_at >= getvariable('recent')
GROUP BY component, basis HAVING count(*) >= getvariable('fewest')
"""
_UNITS = "component, basis, spacecraft, started, speed, entry, exit, lower, upper, lost_at, event"
_NAMED = "list_contains(?, component)"
_TESTED = f"""
FROM (SELECT component FROM derived.life_tests UNION SELECT component FROM derived.test_summaries)
WHERE {_NAMED}
"""
_PARAMETERS = "FROM derived.latest_parameters JOIN derived.law_priors USING (component, basis)"


def _ground(context: Context, components: list[str]) -> "Ground":
    import pandas as pd

    from orbitrel.analyses.alarms.components import Ground, dated_spans

    tables, samples, settings = context.tables, context.samples, context.settings.parameters
    tests = pd.DataFrame()
    if tables.execute(_TESTED, [components]).fetchall():
        tests = dated_spans(
            samples.tests("life_tests", _NAMED, components),
            samples.tests("test_summaries", _NAMED, components),
            samples.units("false"),
            tables.frame("FROM derived.stressed_results"),
            settings,
        )
    return Ground.of(
        tests, tables.frame(_PARAMETERS), tables.frame("FROM derived.priors"), settings
    )


def _is_eventful(context: Context, cutoff: date) -> bool:
    from orbitrel.analyses import alarms
    from orbitrel.analyses.alarms.windows import FEWEST_EVENTS, Windows

    tables, recent = context.tables, Windows.at(cutoff, context.settings.alarms.window_years)
    tables.execute("SET VARIABLE recent = ?", [recent.edges[0]])
    tables.execute("SET VARIABLE fewest = ?", [FEWEST_EVENTS])
    tables.run_scripts(alarms.__name__, "records")
    return bool(tables.execute(_EVENTFUL).fetchall())


def work(context: Context) -> None:
    import pandas as pd

    from orbitrel.analyses.alarms.table import Records, alarms
    from orbitrel.analyses.alarms.windows import FEWEST_EVENTS

    tables, settings, found = context.tables, context.settings, pd.DataFrame()
    [(cutoff,)] = tables.execute(_CUTOFF, [FEWEST_EVENTS]).fetchall()
    if cutoff and _is_eventful(context, cutoff):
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
        "stressed_results",
        "priors",
        "latest_parameters",
        "law_priors",
    ),
    settings=("alarms", "parameters", "analysis", "as_of"),
    subjects=derived("label_counts"),
    writes=derived("alarms"),
    work=work,
)
