"""Backtest the fleet of a published warehouse."""

from collections.abc import Sequence
from datetime import date

import pandas as pd

from orbitrel.errors import OrbitrelError
from orbitrel.project import Project
from orbitrel.settings import load_settings
from orbitrel.warehouse.reading import run_query

# As in the exposure stage, an imprecise launch counts from its middle.
LIVES_AND_LAUNCHES = """
SELECT l.*, c.program, c.attributes['bus'] AS bus, c.attributes['mass'] AS mass,
    if(launch_date_days > 1, NULL, c.launch_date::DATE::VARCHAR) AS launch_day,
    c.launch_date + to_hours(if(launch_date_days > 1, 12 * launch_date_days, 0)::BIGINT) AS birth
FROM derived.lives l JOIN derived.spacecraft c USING (spacecraft_id) ORDER BY spacecraft_id
"""


def backtest_project(project: Project, days: Sequence[date], years: int) -> pd.DataFrame:
    from orbitrel.analyses.life.backtest import backtest
    from orbitrel.analyses.life.mixtures import LEAST_FAILURES

    if not 1 <= years <= 100:
        raise OrbitrelError("Forecast between 1 and 100 years ahead.")
    with run_query(project, LIVES_AND_LAUNCHES, (), 3600) as result:
        lives = result.df()
    table = backtest(lives, days, years, load_settings(project.settings).analysis.confidence)
    missed = sorted(set(days) - set(table.get("fitted_on", ())))
    if table.empty or missed:
        which = ", ".join(map(str, missed)) or "any of the usual dates"
        raise OrbitrelError(
            f"Nothing can be tested from {which}. It needs {LEAST_FAILURES} dated spacecraft "
            "failures before the date and spacecraft at risk after it. Choose others with --fit-on."
        )
    return table
