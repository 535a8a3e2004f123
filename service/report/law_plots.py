"""Plots of a life law against its own lives and the constant rate, and of its groups' laws."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from orbitrel.analyses.estimates import THIN, Floats
from orbitrel.life_law import LifeLaw
from orbitrel.service.report import svg_plots
from orbitrel.service.report.law_lives import Observed
from orbitrel.service.report.life_groups import LifeGroup
from orbitrel.service.report.life_plots import mark_extrapolation, sparse
from orbitrel.service.report.number_formats import counted, estimate
from orbitrel.service.report.page_elements import Plot
from orbitrel.service.report.svg_plots import BLUE, GREY, INK, ORANGE, PALE_BLUE
from orbitrel.units import HOURS_PER_YEAR, age_in_words

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GROUP_STYLES = ((BLUE, "-"), (ORANGE, "--"), ("#007a5a", "-."), ("#8e4585", ":"))
_SOURCES = {"orbit": ("In orbit", INK, "-"), "tests": ("On test", ORANGE, (0, (2, 0.7)))}
_BEYOND = 1.4  # How far past the oldest age seen a law is drawn.
_MOST_REACH = 6  # Of the axis, over the longest life drawn.
_DRAWS = 4000


@dataclass(frozen=True)
class Shown:
    law: LifeLaw
    observed: Observed


@dataclass(frozen=True)
class _Ages:
    """The ages to draw, in the law's basis. The axis counts them in `unit`s of `size`."""

    grid: Floats
    unit: str
    size: float

    @classmethod
    def of(cls, law: LifeLaw, drawn: Sequence[Shown]) -> _Ages:
        oldest = law.about["oldest_age"]
        right = _BEYOND * oldest if oldest else 2 * law.about["b10"]
        # An accelerated test can stand for centuries, beside which the lives would not show.
        ends = [group.end for shown in drawn for group in shown.observed.curves.values()]
        if 0 < (end := max(ends, default=0)) < right / _MOST_REACH:
            right = min(max(_MOST_REACH / 2 * end, law.about["b10"] or 0), right)
        grid = right * np.linspace(0, 1, 60) ** 1.6
        if law.basis == "hours" and right >= 2 * HOURS_PER_YEAR:
            return cls(grid, "operating years", HOURS_PER_YEAR)
        return cls(grid, "operating hours" if law.basis == "hours" else law.basis, 1.0)

    @property
    def x(self) -> Floats:
        return self.grid / self.size


def law_band(law: LifeLaw, ages: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean reliability and its bounds, from draws: exact bounds take ten times as long."""
    draws, tail = law.draws(_DRAWS), (1 - law.about["confidence"]) / 2
    values = np.array([draws.reliability(age) for age in ages])
    lower, upper = np.quantile(values, [tail, 1 - tail], axis=1)
    return values.mean(axis=1), lower, upper


def _draw_steps(axes: Axes, law: LifeLaw, group: LifeGroup, size: float, **style: Any) -> None:
    """Lives that were first seen late start from the law. A Turnbull interval is a slope."""
    shown = sparse(group.curve["age"].to_numpy(), 300)
    ages, survival, at_risk = group.curve[["age", "survival", "at_risk"]].to_numpy(float)[shown].T
    level = law.reliability(group.start) if group.start else 1.0
    falls = np.column_stack([group.interval_starts[shown], ages]).ravel()
    stops = ages[-1] if len(ages) and survival[-1] == 0 else group.end
    x, y = np.array([group.start, *falls, stops]), np.repeat([1, *survival], 2)
    axes.plot(x / size, level * y, zorder=3, **style)
    if (thin := at_risk < THIN).any():
        marks = {"color": style["color"], "markerfacecolor": "white", "markersize": 3.5}
        axes.plot(ages[thin] / size, level * survival[thin], "o", zorder=4, **marks)


def _new_axes(ages: _Ages) -> Axes:
    return svg_plots.new_axes(f"Age in {ages.unit}", "Reliability of one unit", height=3.0)


def _frame(axes: Axes, ages: _Ages, oldest: float | None) -> None:
    low = min(max(axes.dataLim.y0, 0), 1 - 1e-6)
    axes.set(xlim=(0, ages.x[-1]), ylim=(1.04 * low - 0.04, 1.02 - 0.02 * low))
    axes.locator_params(axis="x", nbins=5 if ages.x[-1] < 1e5 else 4, steps=[1, 2, 2.5, 5, 10])
    axes.xaxis.set_major_formatter(lambda value, _: svg_plots.tick_text(value))
    if oldest and oldest < ages.grid[-1]:
        mark_extrapolation(axes, oldest / ages.size, "Past oldest seen")


def law_axes(shown: Shown, rate: float | None) -> Axes:
    law, ages = shown.law, _Ages.of(shown.law, [shown])
    axes = _new_axes(ages)
    mean, lower, upper = law_band(law, ages.grid)
    axes.plot(ages.x, mean, color=BLUE, label="Life law", gid="law")
    axes.fill_between(ages.x, lower, upper, color=PALE_BLUE, linewidth=0, label="Its bounds")
    for population, group in shown.observed.curves.items():
        label, colour, dashes = _SOURCES[population]
        style = {"color": colour, "linestyle": dashes, "linewidth": 1.2}
        _draw_steps(axes, law, group, ages.size, label=label, gid=population, **style)
    if rate is not None:
        constant, dashed = np.exp(-rate * ages.grid), (0, (5, 2))
        axes.plot(ages.x, constant, color=GREY, ls=dashed, label="Constant rate", gid="constant")
    _frame(axes, ages, law.about["oldest_age"])
    return axes


def groups_axes(whole: LifeLaw, groups: Sequence[Shown]) -> Axes:
    """Each group has one curve of lives, from orbit if it has flown."""
    ages = _Ages.of(whole, groups)
    axes = _new_axes(ages)
    for place, (shown, (colour, dashes)) in enumerate(zip(groups, GROUP_STYLES, strict=False), 1):
        mean, lower, upper = law_band(shown.law, ages.grid)
        axes.plot(ages.x, mean, color=colour, linestyle=dashes, label=f"Group {place}")
        axes.fill_between(ages.x, lower, upper, color=colour, alpha=0.15, linewidth=0)
        for group in [*shown.observed.curves.values()][:1]:
            _draw_steps(axes, shown.law, group, ages.size, color=colour, linewidth=0.8)
    _frame(axes, ages, whole.about["oldest_age"])
    return axes


def _counts(observed: Observed) -> Iterator[str]:
    for population, group in observed.curves.items():
        fit, where = group.fits["exponential"], _SOURCES[population][0].lower()
        yield f"{fit['failures']:,} of {counted(fit['units'], 'unit')} failed {where}"


def _about_steps(groups: Sequence[LifeGroup]) -> Iterator[str]:
    if any(group.is_turnbull for group in groups):
        yield "A slope joins the ends of an interval in which Turnbull's estimate falls."
    if any(group.start for group in groups):
        yield "Steps that begin after age 0 start from the law's value there."


def _caption(shown: Shown) -> Iterator[str]:
    about, observed = shown.law.about, shown.observed
    if counts := "; ".join(_counts(observed)):
        yield f"{counts}."
    if about["failures"] < THIN:
        yield "Thin data."
    shape = estimate(about, "shape")
    yield f"Shape {shape.text} ({shape.under})."
    if oldest := about["oldest_age"]:
        is_off = bool(oldest >= _Ages.of(shown.law, [shown]).grid[-1])
        age = age_in_words(oldest, about["basis"])
        yield f"Oldest age seen: {age}{', beyond the axis' * is_off}."
    else:
        yield "Its evidence has no ages, so no curve of lives can be drawn."
    if about["groups_differ"]:
        yield f"Its groups by {about['groups_differ']:.120} plainly differ."
    yield from observed.omissions
    yield from _about_steps([*observed.curves.values()])


def law_plot(shown: Shown, rate: float | None, simulated: bool) -> Iterator[Plot]:
    """`rate` is the mean of the component's parameter."""
    title, caption = f"{shown.law.component}: life law", " ".join(_caption(shown))
    with svg_plots.house_style():
        yield svg_plots.finish(law_axes(shown, rate), title, caption, simulated)


def groups_plot(
    whole: LifeLaw, groups: Sequence[Shown], total: int, simulated: bool
) -> Iterator[Plot]:
    """Of one attribute, which has `total` groups."""
    words, drawn = [], list[LifeGroup]()
    for place, shown in enumerate(groups, 1):
        counts = "".join(f": {text}" for text in [*_counts(shown.observed)][:1])
        words.append(f"Group {place} is {shown.law.about['group_name']:.60}{counts}.")
        drawn += [*shown.observed.curves.values()][:1]
    if total > len(groups):
        words.append(f"Of {total:,} groups, these have the most failures.")
    words += dict.fromkeys(text for shown in groups for text in shown.observed.omissions)
    title = f"{whole.component}: life laws by {groups[0].law.about['dimension']}"
    caption = " ".join([*words, *_about_steps(drawn)])
    with svg_plots.house_style():
        yield svg_plots.finish(groups_axes(whole, groups), title, caption, simulated)
