"""The section on the backtest: what the fleet's fits would have forecast, and what followed."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from threadpoolctl import threadpool_limits

from orbitrel.analyses.life.mixtures import LEAST_FAILURES
from orbitrel.errors import OrbitrelError
from orbitrel.pipelines.backtesting import backtest_project
from orbitrel.service.defaults import BACKTEST_YEARS
from orbitrel.service.report import svg_plots
from orbitrel.service.report.life_plots import MODELS
from orbitrel.service.report.number_formats import counted, events
from orbitrel.service.report.page_elements import Block, Paragraph, Plot, Plots, Section, Table
from orbitrel.service.report.report_data import ReportData

MOST_SPACECRAFT = 3000  # The report follows every run, and the cost grows with the fleet.
_POOL = """
SELECT count(*) AS spacecraft,
    count(*) FILTER (state = 'dated' AND end_reason = 'failed') AS failures
FROM lives WHERE tells_failure AND state IN ('operating', 'dated')
"""
_NAMES = MODELS | {
    "equal_average": "Plain average of the three",
    "aic_average": "Average by AIC",
    "weibull_by_mission": "Weibull by mission type",
}


def _axes(forecasts: pd.DataFrame, most: float) -> Axes:
    axes = svg_plots.new_axes(
        "Fitted on", f"Failures in the next {BACKTEST_YEARS} years", height=2.8
    )
    x = np.arange(len(forecasts))
    low, high = forecasts["lower"], forecasts["upper"]
    bars: dict[str, Any] = {
        "color": svg_plots.PALE_BLUE,
        "edgecolor": svg_plots.BLUE,
        "linewidth": 0.6,
    }
    axes.bar(x, high - low, 0.3, low, label="Forecast interval", **bars)
    axes.hlines(forecasts["expected"], x - 0.15, x + 0.15, color=svg_plots.BLUE, label="Expected")
    axes.plot(x, forecasts["failures_seen"], "D", color=svg_plots.INK, label="Seen", zorder=3)
    axes.set_xticks(x, [str(day) for day in forecasts["fitted_on"]])
    axes.set(xlim=(-0.5, len(x) - 0.5), ylim=(0, 1.08 * most))
    axes.locator_params(axis="y", integer=True)
    return axes


def _plots(data: ReportData, table: pd.DataFrame) -> Iterator[Plot]:
    most = max(table["upper"].max(), table["failures_seen"].max(), 1)
    for model in ("weibull", "exponential"):
        if len(forecasts := table[table["model"] == model]):
            known = ", ".join(map(events, forecasts["failures_before"]))
            caption = (
                f"{forecasts['held'].sum()} of {counted(len(forecasts), 'interval')} held. "
                f"Failures known on each date: {known}."
            )
            title = f"{MODELS[model]}: forecast and outcome"
            yield svg_plots.finish(_axes(forecasts, most), title, caption, data.simulated)


def _blocks(data: ReportData) -> Iterator[Block]:
    [pool] = data.rows(_POOL)
    too_few = Paragraph(
        f"Left out: it needs {LEAST_FAILURES} dated spacecraft failures at least {BACKTEST_YEARS} "
        f"years before the cut-off, and spacecraft at risk since. There are "
        f"{pool['failures']:,} in all."
    )
    if pool["failures"] < LEAST_FAILURES:
        yield too_few
        return
    if pool["spacecraft"] > MOST_SPACECRAFT:
        yield Paragraph(
            f"Left out: with {pool['spacecraft']:,} spacecraft it would slow every run. Use "
            "`orbitrel backtest`."
        )
        return
    try:
        with threadpool_limits(1):  # Its matrices are tiny, and idle threads spin.
            table = backtest_project(data.project, (), BACKTEST_YEARS)
    except OrbitrelError:
        yield too_few
        return
    table = table.assign(held=table["failures_seen"].between(table["lower"], table["upper"]))
    yield Paragraph(
        "The fleet was fitted as it stood on past dates. Each model then forecast the spacecraft "
        f"failures of the next {BACKTEST_YEARS} years, given each spacecraft's actual time at "
        "risk. A higher log score is better, but a lead of 2 or 3 may be chance."
    )
    if data.is_behind:
        yield Paragraph("This uses the latest records, not the current release's.", is_warning=True)
    yield Plots(list(_plots(data, table)))
    columns = ["failures_seen", "expected", "held", "dates", "log_score"]
    sums = table.assign(dates=1).groupby("model", sort=False)[columns].sum()
    rows = [
        [
            _NAMES.get(model, model),
            f"{seen:,}",
            f"{due:,.1f}",
            f"{held} of {dates}",
            f"{score:,.1f}",
        ]
        for model, seen, due, held, dates, score in sums.itertuples()
    ]
    headings = ["Model", "#Failures seen", "#Expected", "#Intervals that held", "#Log score"]
    yield Table("backtest", headings, rows)


def backtest(data: ReportData) -> Section:
    return Section("backtest", "Backtest", list(_blocks(data)))
