"""The sections on anomalies: their rate by age, and cause by subsystem. Only totals are read."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from orbitrel.analyses.estimates import Floats
from orbitrel.service.report import svg_plots
from orbitrel.service.report.fit_remarks import remarks
from orbitrel.service.report.fitted_curves import power_between
from orbitrel.service.report.number_formats import (
    counted,
    estimate,
    events,
    left_out,
    number,
    percent,
    spaced,
)
from orbitrel.service.report.page_elements import (
    Block,
    Cell,
    Paragraph,
    Plot,
    Plots,
    Section,
    Table,
)
from orbitrel.service.report.report_data import ReportData, Row
from orbitrel.units import PERIOD_MONTHS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PERIODS, _LISTED = 24, 40
_VOCABULARY = ("cause", "subsystem", "mission_type")
_FITS = """
SELECT p.* REPLACE (c.rate AS rate, c.rate_lower AS rate_lower, c.rate_upper AS rate_upper)
FROM intensity_fits p JOIN intensity_fits c USING (dimension, group_name)
WHERE p.model = 'power_law' AND c.model = 'constant' AND p.exposure > 0
    AND (dimension IN ('all', 'sensitivity') OR list_contains($1, dimension) AND p.events > 0)
ORDER BY list_position($1, dimension) NULLS FIRST, dimension, p.events DESC, group_name
"""
_CROSSED = """
SELECT subsystem::VARCHAR AS subsystem, cause::VARCHAR AS cause,
    sum(anomalies)::BIGINT AS anomalies, sum(if(cause_from_text, anomalies, 0))::BIGINT AS causes,
    sum(anomalies * (subsystem::VARCHAR <> coalesce(subsystem_given::VARCHAR, 'unknown'))::INTEGER)
        AS subsystems
FROM derived.label_counts GROUP BY ALL ORDER BY ALL
"""


def _bounded(table: pd.DataFrame, name: str) -> list[Floats]:
    return [table[name + end].to_numpy(float) for end in ("", "_lower", "_upper")]


def ratio_axes(periods: pd.DataFrame, fit: Row) -> Axes:
    """The fit is averaged over each period as the ratio is, since its rate may be infinite at 0."""
    axes = svg_plots.new_axes("Age in years", "Anomalies per six months")
    start, end = (periods[f"{edge}_month"].to_numpy(float) / 12 for edge in ("start", "end"))
    counts = periods["failures"].to_numpy(float)
    svg_plots.points(axes, (start + end) / 2, _bounded(periods, "ratio"), counts, "Observed")
    if fit["status"] == "ok":
        halves = 12 * (end - start) / PERIOD_MONTHS
        value, lower, upper = (np.repeat(y / halves, 2) for y in power_between(fit, start, end))
        x = np.column_stack([start, end]).ravel()
        axes.fill_between(x, lower, upper, color=svg_plots.PALE_BLUE, linewidth=0, zorder=1)
        axes.plot(x, value, color=svg_plots.BLUE, label="Power law", gid="power_law", zorder=1.5)
    axes.set(xlim=(0, end[-1]), ylim=(0, None))
    return axes


def _cumulative_axes(periods: pd.DataFrame, fit: Row) -> Axes:
    axes = svg_plots.new_axes("Age in years", "Mean cumulative anomalies")
    ends, start = periods["end_month"].to_numpy(float) / 12, periods["start_month"].iloc[0] / 12
    counts = periods["failures"].cumsum().to_numpy(float)
    shown = slice(None, None, len(ends) // 40 + 1)
    values = [column[shown] for column in _bounded(periods, "mean_cumulative")]
    svg_plots.points(axes, ends[shown], values, counts[shown], "Observed")
    if fit["status"] == "ok":
        ages = start + (ends[-1] - start) * np.linspace(0.01, 1, 60) ** 2
        value, lower, upper = power_between(fit, start, ages)
        axes.fill_between(ages, lower, upper, color=svg_plots.PALE_BLUE, linewidth=0, zorder=1)
        axes.plot(ages, value, color=svg_plots.BLUE, label="Power law", zorder=1.5)
    axes.set(xlim=(0, None), ylim=(0, None))
    return axes


def _plots(
    smoothed: pd.DataFrame, plain: pd.DataFrame, fit: Row, counts: str, simulated: bool
) -> Iterator[Plot]:
    line = " The line is for a spacecraft observed throughout a period."
    with svg_plots.house_style():
        axes, caption = ratio_axes(smoothed, fit), counts + line * (fit["status"] == "ok")
        yield svg_plots.finish(
            axes, "Failure ratio per spacecraft, against age", caption, simulated
        )
        axes = _cumulative_axes(plain, fit)
        caption = " ".join(filter(None, [fit["meaning"], fit["note"]]))
        yield svg_plots.finish(axes, "Mean cumulative function per spacecraft", caption, simulated)


def _group_name(fit: Row) -> Cell:
    if fit["dimension"] in _VOCABULARY:
        return Cell(spaced(fit["group_name"]), spaced(fit["dimension"]))
    is_sensitivity = fit["dimension"] == "sensitivity"
    return Cell("All anomalies", "with undated losses taken as operating" * is_sensitivity)


def _events(fit: Row) -> Cell:
    from_text = f"{fit['text_share']:.0%} from text" if fit["text_share"] else ""
    return Cell(events(fit["events"]), from_text)


def _ratio_blocks(data: ReportData) -> Iterator[Block]:
    fits, total = data.first(_LISTED, _FITS, list(_VOCABULARY))
    smoothed, plain = (
        data.table(f"FROM {view} WHERE dimension = 'all' ORDER BY start_month")
        for view in ("smoothed_ratios", "failure_ratios")
    )
    if not fits or smoothed.empty:
        yield Paragraph("No spacecraft was observed for anomalies, so there is no rate to give.")
        return
    whole = fits[0]
    counts = (
        f"{counted(whole['events'], 'anomaly', 'anomalies')} on {whole['spacecraft']:,} observed "
        f"spacecraft in {number(whole['exposure'])} spacecraft-years."
    )
    if not whole["events"]:
        yield Paragraph(
            f"There are {counts} If they were not reported, that is no evidence of a low rate."
        )
        return
    yield Paragraph(
        "A spacecraft can have many anomalies, so these are rates of recurrent events, not life "
        "data. The failure ratio is a period's anomalies over the spacecraft observed in it, per "
        "six months even where later periods are longer."
    )
    yield Plots(data.cache.call(_plots, smoothed, plain, whole, counts, data.simulated))
    rows = [
        [
            f"{row['start_month']} to {row['end_month']}",
            f"{row['spacecraft']:,}",
            events(row["failures"]),
            number(row["ratio"]),
            estimate(row, "ratio").under,
        ]
        for row in smoothed.head(_PERIODS).to_dict("records")
    ]
    headings = ["Age, months", "#Spacecraft", "#Anomalies", "#Ratio, per six months", "#Interval"]
    more = left_out(len(rows), len(smoothed), "the smoothed_ratios view")
    yield Table("ratios", headings, rows, more)
    yield Table(
        "intensities",
        [
            *("Group", "#Spacecraft", "#Anomalies", "#Power-law shape", "#Scale, years"),
            *("#Mean rate, per spacecraft-year", "Remarks"),
        ],
        [
            [
                *(_group_name(fit), f"{fit['spacecraft']:,}", _events(fit)),
                *(estimate(fit, column) for column in ("shape", "scale", "rate")),
                remarks(fit, "Rate"),
            ]
            for fit in fits
        ],
        left_out(len(fits), total, "the intensity_fits view"),
    )


def failure_ratio(data: ReportData) -> Section:
    return Section("failure-ratio", "Failure ratio", list(_ratio_blocks(data)))


def _cause_blocks(data: ReportData) -> Iterator[Block]:
    found = data.rows(_CROSSED)
    if not found:
        yield Paragraph("There are no anomalies.")
        return
    cells = {(row["subsystem"], row["cause"]): row["anomalies"] for row in found}
    totals: dict[str, Counter[str]] = {"subsystem": Counter(), "cause": Counter()}
    for row in found:
        for dimension, total in totals.items():
            total[row[dimension]] += row["anomalies"]
    subsystems, causes = (
        sorted(total, key=lambda name: (name == "unknown", -total[name]))
        for total in totals.values()
    )
    shares = {
        (row["dimension"], row["group_name"]): estimate(row, "share", percent)
        for row in data.rows("FROM anomaly_shares WHERE era = 'all'")
    }
    count, most = sum(cells.values()), max(cells.values())
    words = (
        f"Every anomaly on record, {count:,} in all, by its primary cause, whether or not it "
        "counts in a rate. Darker cells have higher counts."
    )
    read = {name: sum(row[f"{name}s"] for row in found) for name in totals}
    if labels := " and ".join(counted(n, name) for name, n in read.items() if n):
        words += (
            f" A classifier read {labels} from the narratives. It can be wrong, and the intervals "
            "do not allow for that."
        )
    yield Paragraph(words)
    if data.is_behind:
        yield Paragraph("These are the latest records, not the current release's.", is_warning=True)
    rows: list[list[Cell | str]] = [
        [
            spaced(name),
            *(Cell(f"{n:,}", shade=n / most) for c in causes for n in [cells.get((name, c), 0)]),
            Cell(f"{totals['subsystem'][name]:,}", is_strong=True),
            shares.get(("subsystem", name), ""),
        ]
        for name in subsystems
    ]
    sums = [*(totals["cause"][cause] for cause in causes), count]
    rows.append([Cell("All", is_strong=True), *(Cell(f"{n:,}", is_strong=True) for n in sums), ""])
    rows.append(["Share", *(shares.get(("cause", cause), "") for cause in causes), "", ""])
    headings = ["Subsystem", *(f"#{cause.capitalize()}" for cause in causes), "#All", "#Share"]
    yield Table("causes", headings, rows)


def causes(data: ReportData) -> Section:
    return Section("causes", "Cause by subsystem", list(_cause_blocks(data)))
