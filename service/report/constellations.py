"""A constellation in the report: the number working, the availability and the launch plan."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from orbitrel.service.report import svg_plots
from orbitrel.service.report.number_formats import left_out
from orbitrel.service.report.page_elements import Block, Paragraph, Plot, Plots, Table
from orbitrel.service.report.report_data import ReportData, Row
from orbitrel.units import HOURS_PER_YEAR

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LAUNCHES = 20


def _curves(found: Row, label: str, names: tuple[str, str, str]) -> Axes:
    """`names` are the columns of the value and its bounds. The band is the plan's, if any."""
    tables, cutoff = found["tables"], found["cutoff"]
    axes = svg_plots.new_axes(f"Years from {cutoff}" if cutoff else "Years", label, height=2.9)

    def columns(table: str) -> list[Any]:
        return [np.array([row[name] for row in tables[table]], float) for name in ("years", *names)]

    has_plan = bool(tables.get("plan"))
    years, value, lower, upper = columns("planned_curve" if has_plan else "curve")
    axes.plot(years, value, color=svg_plots.BLUE, label="With the plan" if has_plan else "Mean")
    if np.isfinite(lower).any():
        words = f"{100 * found['confidence']:g}% interval"
        axes.fill_between(years, lower, upper, color=svg_plots.PALE_BLUE, linewidth=0, label=words)
    if has_plan:
        axes.plot(*columns("curve")[:2], ":", color=svg_plots.INK, label="Without it")
    axes.set_xlim(0, years[-1])
    return axes


def _plots(found: Row, simulated: bool) -> Iterator[Plot]:
    limit: dict[str, Any] = {"color": svg_plots.ORANGE, "linestyle": "--", "linewidth": 1.1}
    has_planes, tables = "planes" in found["tables"], found["tables"]
    count = len(tables.get("planned_curve") or tables["curve"])
    with svg_plots.house_style():
        axes = _curves(found, "Spacecraft working", ("working", "lower", "upper"))
        axes.axhline(found["needed"], label="Needed", **limit)
        axes.set_ylim(bottom=0)
        axes.locator_params(axis="y", integer=True)
        caption = "The interval is predictive: it covers chance as well as the parameters."
        caption += " The total can be enough while one plane is short." * has_planes
        yield svg_plots.finish(axes, "Spacecraft working", caption, simulated)
    with svg_plots.house_style():
        names = ("availability", "availability_lower", "availability_upper")
        axes = _curves(found, "Availability", names)
        if "target" in found and not has_planes:  # A plane's target is not this curve's.
            axes.axhline(found["target"], label="Target", **limit)
        if required := [v for v in found["requirements"] if v["result"].endswith("availability")]:
            x, y = [v["hours"] / HOURS_PER_YEAR for v in required], [v["limit"] for v in required]
            axes.plot(x, y, "D", color=svg_plots.ORANGE, label="Requirement", clip_on=False)
        axes.set_ylim(-0.02, 1.02)
        where = " in every plane at once" * has_planes
        caption = f"The chance that enough spacecraft work{where}, evaluated at {count} times."
        yield svg_plots.finish(axes, "Availability", caption, simulated)


def constellation_blocks(data: ReportData, model: Row, place: int) -> Iterator[Block]:
    found = json.loads(model["prediction"])
    if found["tables"]["curve"][-1]["years"] > 0:
        yield Plots(list(data.cache.call(_plots, found, data.simulated)))
    yield Paragraph(" ".join(found["notes"]))
    if plan := found["tables"].get("plan"):
        rows = [
            [
                *(row["date"] or f"day {row['day']}", f"{row['years']:.2f}", row["plane"] or ""),
                *(f"{row['launches']:,}", f"{row['spacecraft']:,}", row["order_by"] or ""),
            ]
            for row in plan[:_LAUNCHES]
        ]
        headings = ["Launch by", "#Years", "Plane", "#Launches", "#Spacecraft", "Order by"]
        more = left_out(len(rows), len(plan), "the output of orbitrel predict --json")
        yield Table(f"launch-plan-{place + 1}", headings, rows, more)
