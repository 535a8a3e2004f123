"""The section on the backtest: what the fleet's fits would have forecast, and what followed."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from orbitrel.pipelines.backtesting import LIVES_AND_LAUNCHES
from orbitrel.service.defaults import BACKTEST_YEARS
from orbitrel.service.report import svg_plots
from orbitrel.service.report.life_plots import MODELS
from orbitrel.service.report.number_formats import counted, events
from orbitrel.service.report.page_elements import Block, Paragraph, Plot, Plots, Section, Table
from orbitrel.service.report.report_data import ReportData, Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_SPACECRAFT = 3000  # The report follows every run, and the cost grows with the fleet.
_POOL = """
SELECT count(*) AS spacecraft,
    count(*) FILTER (state = 'dated' AND end_reason = 'failed') AS failures
FROM lives WHERE tells_failure AND state IN ('operating', 'dated')
"""
_NAMES = MODELS | {
    "equal_average": "Equal-weight average",
    "aic_average": "AIC-weighted average",
    "weibull_by_mission": "Weibull by mission type",
}


def _axes(forecasts: pd.DataFrame, most: float) -> Axes:
    axes = svg_plots.new_axes(
        "Date of fit", f"Failures in the next {BACKTEST_YEARS} years", height=2.8
    )
    x = np.arange(len(forecasts))
    low, high = forecasts["lower"], forecasts["upper"]
    bars: dict[str, Any] = {
        "color": svg_plots.PALE_BLUE,
        "edgecolor": svg_plots.BLUE,
        "linewidth": 0.6,
    }
    axes.bar(x, high - low, 0.3, low, label="Prediction interval", **bars)
    axes.hlines(forecasts["expected"], x - 0.15, x + 0.15, color=svg_plots.BLUE, label="Expected")
    axes.plot(x, forecasts["failures_seen"], "D", color=svg_plots.INK, label="Observed", zorder=3)
    axes.set_xticks(x, [str(day) for day in forecasts["fitted_on"]])
    axes.set(xlim=(-0.5, len(x) - 0.5), ylim=(0, 1.08 * most))
    axes.locator_params(axis="y", integer=True)
    return axes


def _plots(table: pd.DataFrame, simulated: bool) -> Iterator[Plot]:
    most = max(table["upper"].max(), table["failures_seen"].max(), 1)
    for model in ("weibull", "exponential"):
        if len(forecasts := table[table["model"] == model]):
            known = ", ".join(map(events, forecasts["failures_before"]))
            caption = (
                f"{forecasts['covered'].sum()} of {counted(len(forecasts), 'interval')} covered "
                f"the outcome. Failures known on each date: {known}."
            )
            title = f"{MODELS[model]}: forecast and outcome"
            with svg_plots.house_style():
                yield svg_plots.finish(_axes(forecasts, most), title, caption, simulated)


def _blocks(
    pool: Row, lives: pd.DataFrame | None, confidence: float, simulated: bool, is_behind: bool
) -> Iterator[Block]:
    """`lives` is None if the fleet is too large."""
    from threadpoolctl import threadpool_limits

    from orbitrel.analyses.life.backtest import backtest as score_forecasts
    from orbitrel.analyses.life.mixtures import LEAST_FAILURES

    too_few = Paragraph(
        f"Left out: it needs {LEAST_FAILURES} dated spacecraft failures at least {BACKTEST_YEARS} "
        f"years before the cut-off, and spacecraft at risk since. There are "
        f"{pool['failures']:,} in all."
    )
    if pool["failures"] < LEAST_FAILURES:
        yield too_few
        return
    if lives is None:
        yield Paragraph(
            f"Left out: with {pool['spacecraft']:,} spacecraft it would slow every run. Use "
            "`orbitrel backtest`."
        )
        return
    with threadpool_limits(1):  # Its matrices are tiny, and idle threads spin.
        table = score_forecasts(lives, (), BACKTEST_YEARS, confidence)
    if table.empty:
        yield too_few
        return
    table = table.assign(covered=table["failures_seen"].between(table["lower"], table["upper"]))
    yield Paragraph(
        "The fleet was fitted as it stood on past dates. Each model then forecast the spacecraft "
        f"failures of the next {BACKTEST_YEARS} years, given each spacecraft's actual time at "
        "risk. A higher log score is better, but a lead of 2 or 3 may be noise."
    )
    if is_behind:
        yield Paragraph("This uses the latest records, not the current release's.", is_warning=True)
    yield Plots(list(_plots(table, simulated)))
    columns = ["failures_seen", "expected", "covered", "dates", "log_score"]
    sums = table.assign(dates=1).groupby("model", sort=False)[columns].sum()
    rows = [
        [
            _NAMES.get(model, model),
            f"{seen:,}",
            f"{due:,.1f}",
            f"{covered} of {dates}",
            f"{score:,.1f}",
        ]
        for model, seen, due, covered, dates, score in sums.itertuples()
    ]
    headings = ["Model", "#Observed failures", "#Expected", "#Interval coverage", "#Log score"]
    yield Table("backtest", headings, rows)


def backtest(data: ReportData) -> Section:
    [pool] = data.rows(_POOL)
    lives = data.table(LIVES_AND_LAUNCHES) if pool["spacecraft"] <= MOST_SPACECRAFT else None
    blocks = data.cache.call(_blocks, pool, lives, data.confidence, data.simulated, data.is_behind)
    return Section("backtest", "Backtest", blocks)
