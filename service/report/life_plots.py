"""Survival and Weibull probability plots of one group."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from orbitrel.analyses.estimates import THIN, Floats
from orbitrel.service.report import svg_plots
from orbitrel.service.report.fitted_curves import cumulative_hazard, plotting_positions
from orbitrel.service.report.life_groups import LifeGroup
from orbitrel.service.report.report_data import Row
from orbitrel.service.report.svg_plots import BLUE, GREY, INK, ORANGE, PALE_BLUE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MODELS = {
    "weibull": "Weibull",
    "exponential": "Constant rate",
    "lognormal": "Lognormal",
    "weibayes": "Weibayes",
    "limited_failure_population": "Limited failure population",
    "competing_weibulls": "Competing Weibulls",
}
_BEYOND = 1.25  # How far past the data the fits are drawn.
_PERCENTS = (1e-4, 1e-3, 0.01, 0.1, 0.3, 1, 3, 10, 30, 60, 90, 99, 99.99)


def sparse(positions: Floats, slots: int) -> NDArray[np.intp]:
    """The indices of the last in each of so many slots, where there are more than can be seen."""
    if len(positions) <= slots:
        return np.arange(len(positions))
    slot = np.floor(slots * (positions - positions[0]) / np.ptp(positions))
    return np.union1d([0], np.flatnonzero(np.diff(slot, append=np.inf)))


def _models(group: LifeGroup) -> list[Row]:
    """First the one that gets the band; then the constant rate, and any that does better."""
    fitted = [fit for fit in group.fits.values() if fit["status"] == "ok"]
    best = max(fitted, key=lambda fit: fit["aicc_weight"] or 0, default=None)
    names = ["weibull"] * (group.fits["weibull"]["status"] == "ok") + ["exponential"]
    names += [best["model"]] if best and best["aicc_weight"] else []
    return [group.fits[name] for name in dict.fromkeys(names)]


def _draw_fits(
    axes: Axes, group: LifeGroup, ages: Floats, x: Floats, height: Callable[[Floats], Floats]
) -> None:
    styles = [(BLUE, "-"), (GREY, (0, (5, 2))), (ORANGE, (0, (6, 1.5, 1, 1.5)))]
    for place, fit in enumerate(_models(group)):
        with np.errstate(all="ignore"):
            hazards = cumulative_hazard(fit, group.start, ages)
            value, lower, upper = (height(hazard.clip(1e-300, 1e300)) for hazard in hazards)
        label, has_line = MODELS[fit["model"]], np.isfinite(value).any()
        if place == 0:
            words = None if has_line or np.isnan(upper).all() else "Constant-rate bound"
            axes.fill_between(x, lower, upper, color=PALE_BLUE, linewidth=0, label=words)
        if has_line:
            colour, dashes = styles[place]
            axes.plot(x, value, color=colour, linestyle=dashes, label=label, gid=fit["model"])


def mark_extrapolation(axes: Axes, end: float, label: str) -> None:
    right = axes.get_xlim()[1]
    hatching: dict[str, Any] = {"facecolor": "none", "edgecolor": "#c4c4c4", "hatch": "///"}
    axes.axvspan(end, right, linewidth=0, label=label, **hatching)
    axes.axvline(end, color=GREY, linewidth=0.6)


def _past_the_data(group: LifeGroup) -> str:
    return "Extrapolated" if group.lives else "After last event"


def _draw_steps(axes: Axes, group: LifeGroup) -> None:
    shown = sparse(group.curve["age"].to_numpy(), 400)
    curve = group.curve.iloc[shown]
    ages, starts = curve["age"].to_numpy(float), group.interval_starts[shown]
    value, lower, upper = (
        curve[f"survival{end}"].to_numpy(float) for end in ("", "_lower", "_upper")
    )
    stops = ages[-1] if len(curve) and value[-1] == 0 else group.end

    def held(falls: Floats) -> Floats:
        """Each level is held until the next fall, so that a null bound ends its line there."""
        return np.repeat([group.start, *falls, stops], 2)[1:-1]

    x, y = held(ages), np.repeat([1, *value], 2)
    x[1:-1:2] = starts
    if len(vague := np.flatnonzero(starts < ages)):
        # The curve may fall anywhere in such an interval, so a box takes the place of the step.
        sides = np.column_stack([starts, ages, np.nan * ages])[vague].ravel()
        top, bottom = (np.repeat(y[2 * vague + side], 3) for side in (1, 2))
        box: dict[str, Any] = {"facecolor": (0, 0, 0, 0.16), "edgecolor": GREY, "linewidth": 0.4}
        label = "Falls within" if len(_models(group)) < 3 else None  # The legend holds six.
        axes.fill_between(sides, bottom, top, label=label, gid="unknown", zorder=2, **box)
        is_wide = (ages - starts)[vague] > (group.end - group.start) / 200  # Else it would vanish.
        x, y = (np.insert(part, 2 * vague[is_wide] + 2, np.nan) for part in (x, y))
    axes.plot(x, y, color=INK, label=group.estimator, gid="steps", zorder=3)
    words = "Turnbull bounds" if group.is_turnbull else "K-M bounds"
    for name, bound, falls in (("lower", lower, starts), ("upper", upper, ages)):
        label = words if name == "lower" and np.isfinite(bound).any() else None
        y = np.repeat([np.nan, *bound], 2)
        axes.plot(held(falls), y, color=INK, linewidth=0.6, label=label, gid=name, zorder=3)
    thin = curve["at_risk"].to_numpy() < THIN
    axes.plot(ages[thin], value[thin], "o", color=INK, markerfacecolor="white", zorder=4)
    known = ~thin & (starts < ages) & np.append(starts[1:] == ages[:-1], ages[-1:] == stops)
    if known.any():  # Between two boxes that touch, the curve is known at one age only.
        axes.plot(ages[known], value[known], "o", color=INK, markersize=3, zorder=4)


def survival_axes(group: LifeGroup, y_label: str) -> Axes:
    words = " (expected number at risk)" if group.is_turnbull else " (number at risk)"
    counts = words if group.lives else ""
    axes = svg_plots.new_axes(f"Age in {group.unit}{counts}", y_label, bottom=0.65)
    right = group.start + _BEYOND * (group.end - group.start)
    ages = group.start + (right - group.start) * np.linspace(0.01, 1, 70) ** 2
    _draw_steps(axes, group)
    _draw_fits(axes, group, ages, ages, lambda hazard: np.exp(-hazard))
    low = max(axes.dataLim.y0, 0)
    axes.set(xlim=(group.start, right), ylim=(max(1.04 * low - 0.04, -0.02), 1.02 - 0.02 * low))
    axes.locator_params(axis="x", nbins=5 if right < 1e5 else 4, steps=[1, 2, 2.5, 5, 10])
    ticks = np.array([tick for tick in axes.get_xticks() if group.start <= tick <= right])
    labels = [svg_plots.tick_text(tick) for tick in ticks]
    if group.lives:
        labels = [f"{a}\n({n:,.0f})" for a, n in zip(labels, group.at_risk(ticks), strict=True)]
    axes.set_xticks(ticks, labels)
    mark_extrapolation(axes, group.end, _past_the_data(group))
    return axes


def _paper(fraction: Floats) -> Floats:
    return np.log(-np.log1p(-fraction))


def probability_points(group: LifeGroup) -> tuple[Floats, Floats, Floats]:
    """Ages, fractions failed and numbers at risk. The paper has no place for all having failed."""
    ages, survival, at_risk = group.curve[["age", "survival", "at_risk"]].to_numpy(float).T
    failed = plotting_positions(survival, group.interval_starts < ages)
    return ages[failed < 1], failed[failed < 1], at_risk[failed < 1]


def probability_axes(group: LifeGroup, y_label: str) -> Axes:
    """On these scales a Weibull is a straight line, whose slope is its shape."""
    axes = svg_plots.new_axes(f"Age in {group.unit} (log scale)", y_label, bottom=0.65)
    ages, failed, at_risk = probability_points(group)
    heights = _paper(failed)
    x, low, high = np.log10(ages), ages[0] / 1.5, group.end * 1.8
    shown = sparse(x, 200)
    is_thin = at_risk[shown] < THIN
    for rows, face in ((shown[~is_thin], INK), (shown[is_thin], "white")):
        label = "Observed" if face == INK else f"Under {THIN} at risk"
        if len(rows):
            marks: dict[str, Any] = {"markerfacecolor": face, "markersize": 3.2, "mew": 0.7}
            axes.plot(x[rows], heights[rows], "o", color=INK, label=label, zorder=3, **marks)
    grid = np.geomspace(max(low, group.start * 1.001), high, 50)
    _draw_fits(axes, group, grid, np.log10(grid), np.log)
    room = max(0.85, (3.5 - np.ptp(heights)) / 2)
    bottom, top = heights[0] - room, heights[-1] + room
    ticks: dict[float, str] = {}
    for tick, percent in zip(_paper(np.array(_PERCENTS) / 100), _PERCENTS, strict=True):
        if tick > max(ticks, default=-np.inf) + (top - bottom) / 14:  # Else the labels would touch.
            ticks[tick] = f"{percent:g}"
    axes.set_yticks(list(ticks), list(ticks.values()))
    axes.set_ylim(bottom, top)
    svg_plots.log_x(axes, low, high)
    mark_extrapolation(axes, np.log10(group.end), _past_the_data(group))
    return axes
