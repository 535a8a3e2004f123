"""The sections on lives: the fleet's, and those of components on test and in orbit."""

from collections.abc import Iterator, Sequence

from orbitrel.analyses.estimates import THIN
from orbitrel.analyses.life.groups import COMBINED
from orbitrel.service.report import svg_plots
from orbitrel.service.report.fit_remarks import remarks, trend
from orbitrel.service.report.life_groups import LifeGroup, life_group
from orbitrel.service.report.life_plots import (
    MODELS,
    probability_axes,
    probability_points,
    survival_axes,
)
from orbitrel.service.report.number_formats import (
    counted,
    estimate,
    events,
    left_out,
    number,
    probability,
    spaced,
)
from orbitrel.service.report.page_elements import (
    Block,
    Cell,
    Heading,
    Paragraph,
    Plots,
    Section,
    Table,
)
from orbitrel.service.report.report_data import ReportData, Row

_PLOTTED, _PLOTTED_IN_ORBIT, _LISTED = 4, 2, 40
_POOR_FIT = 0.02
EVENTS = {"failure": "Spacecraft failure", "end_of_service": "Service life"}
_FITS = """
SELECT w.* REPLACE (e.rate AS rate, e.rate_lower AS rate_lower, e.rate_upper AS rate_upper)
FROM life_fits w JOIN life_fits e USING (population, dimension, group_name, event, unit)
WHERE w.model = 'weibull' AND e.model = 'exponential' AND w.units > 0
"""
_FLEET = f"""{_FITS} AND population = 'fleet' AND (event = $1 OR dimension = 'all' AND event ^@ $1)
QUALIFY dimension = 'all' OR count(*) OVER (PARTITION BY dimension) > 1
ORDER BY dimension <> 'all', dimension, event, w.units DESC, group_name
"""
_TESTED = f"""{_FITS} AND population = 'tests' AND dimension = 'component'
ORDER BY list_contains(?::VARCHAR[], group_name) DESC, w.failures DESC, group_name, unit
"""
_IN_ORBIT = f"""{_FITS} AND population NOT IN ('fleet', 'tests')
ORDER BY list_contains(?::VARCHAR[], w.component) DESC,
    max(w.failures) OVER (PARTITION BY w.component) DESC, w.component, unit,
    dimension <> 'component', population, dimension, group_name
"""
_SOURCES = {"orbit": "in orbit", COMBINED: "on test and in orbit"}
_HEADINGS = (
    *("Component", "#Units", "#Failures", "#Weibull shape", "#Scale"),
    "#Constant rate, per hour or cycle",
)
_RELIABILITY = """
FROM life_reliability
WHERE population = 'fleet' AND dimension = 'all' AND event = ? AND model = ? AND from_age = 0
ORDER BY age LIMIT 8
"""
_HOW_TO_READ = (
    "The black steps are the Kaplan-Meier estimate and its confidence bounds, or Turnbull's where "
    "a plot says so. The blue band is the fit's Fisher-matrix bounds, so with few events it "
    "differs from the likelihood-ratio bounds in the tables. On the probability plot a Weibull is "
    "a straight line, and the plotting positions allow for censored units. Hollow points had fewer "
    f"than {THIN} units at risk. Hatched ages are extrapolated."
)


def _cautions(group: LifeGroup) -> Iterator[str]:
    yield from group.curve["note"].dropna().unique()
    if (fit := group.fits["exponential"]).get("population") in _SOURCES and fit["note"]:
        yield fit["note"]
    if (group.interval_starts < group.curve["age"]).any():
        yield "Some ages are known only to an interval: within a grey box the curve is unknown."
    if (miss := group.misfit) > _POOR_FIT:
        bounds = f"the {group.estimator} bounds"
        yield f"The Weibull fits poorly: it lies up to {miss:.2f} outside {bounds}."
    if group.start:
        age = f"{number(group.start)} {group.unit}"
        yield f"No unit was observed before {age}, so all curves are conditional on that age."
    if not group.lives:
        yield (
            "The records have changed since this release, so the curve stops at its last event, "
            "and the fits are drawn from age 0."
        )


def _subject(fit: Row) -> str:
    return "End-of-service rate" if fit["event"].startswith("end_of_service") else "Hazard"


def _probability_caption(group: LifeGroup) -> Iterator[str]:
    fit = group.fits["weibull"]
    if (shape := estimate(fit, "shape")).under:
        yield f"Shape {shape.text} ({shape.under})."
    yield trend(fit, _subject(fit))
    if group.is_turnbull:
        yield "The points are from Turnbull's estimate; that of an interval stands at its end."
    if group.start:
        yield "Delayed entry bends the fitted lines."
    best = max(group.fits.values(), key=lambda row: row["aicc_weight"] or 0)
    if best["aicc_weight"] and fit["status"] == "ok":
        yield f"Best by AICc: {MODELS[best['model']]}, Akaike weight {best['aicc_weight']:.0%}."


def _plots(group: LifeGroup, name: str, simulated: bool) -> Iterator[Plots | Paragraph]:
    fit = group.fits["weibull"]
    if not group.is_solved:
        yield Paragraph(f"{name}: {group.curve['note'].iloc[0]}", is_warning=True)
        return
    if group.end <= group.start:
        return
    is_service = fit["event"] == "end_of_service"
    left, gone = ("Fraction in service", "ended") if is_service else ("Reliability", "failed")
    units = "spacecraft" if fit["population"] == "fleet" else "units"
    counts = f"{fit['failures']:,} of {fit['units']:,} {units} {gone}."
    if fit["failures"] < THIN:
        counts += f" Thin data: fewer than {THIN} events."
    with svg_plots.house_style():
        axes, caption = survival_axes(group, left), " ".join([counts, *_cautions(group)])
        plots = [svg_plots.finish(axes, f"{name}: {group.estimator}", caption, simulated)]
        if len(probability_points(group)[0]) > 1:
            axes = probability_axes(group, f"Percent {gone} (Weibull scale)")
            title = f"{name}: Weibull probability plot"
            caption = " ".join(_probability_caption(group))
            plots.append(svg_plots.finish(axes, title, caption, simulated))
    yield Plots(plots)


def _group_name(fit: Row) -> Cell:
    if fit["population"] == "tests":
        return Cell(fit["group_name"], f"in {fit['unit']}")
    if fit["population"] in _SOURCES:
        return Cell(fit["group_name"], f"{fit['unit']} {_SOURCES[fit['population']]}")
    if fit["dimension"] != "all":
        return Cell(fit["group_name"], spaced(fit["dimension"]))
    is_sensitivity = fit["event"].endswith("operating")
    return Cell("All spacecraft", "with undated losses taken as operating" * is_sensitivity)


def _fit_table(name: str, headings: Sequence[str], fits: Sequence[Row], total: int) -> Table:
    rows: list[list[Cell | str]] = [
        [
            _group_name(fit),
            Cell(f"{fit['units']:,}", f"{fit['left_out']:,} left out" if fit["left_out"] else ""),
            events(fit["failures"]),
            *(estimate(fit, column) for column in ("shape", "scale", "rate")),
            remarks(fit, _subject(fit)),
        ]
        for fit in fits
    ]
    return Table(
        name, [*headings, "Remarks"], rows, left_out(len(fits), total, "the life_fits view")
    )


def _observed(group: LifeGroup, age: float) -> Cell:
    if span := group.range_at(age):
        return Cell(" to ".join(map(probability, span)), "within a Turnbull interval")
    return estimate(group.step_at(age), "survival", probability)


def _reliability_by_age(data: ReportData, group: LifeGroup, what: str) -> Iterator[Table]:
    fit = group.fits["weibull"]
    model = "weibull" if fit["status"] == "ok" else "exponential"
    if rows := data.rows(_RELIABILITY, fit["event"], model):
        ages = [
            f"#{row['age']:g} {'year' if row['age'] == 1 else 'years'}"
            + " (extrapolated)" * row["is_extrapolated"]
            for row in rows
        ]
        cells = [estimate(row, "reliability", probability) for row in rows]
        seen = [_observed(group, row["age"]) for row in rows]
        both = [[Cell(what, MODELS[model]), *cells], [Cell(what, group.estimator), *seen]]
        shown = both if fit["failures"] and any(cell.text for cell in seen) else both[:1]
        yield Table(f"{fit['event']}-by-age", ["Age", *ages], shown)


def _fleet_blocks(data: ReportData) -> Iterator[Block]:
    can_fail = 0
    for event in ("failure", "end_of_service"):
        fits, total = data.first(_LISTED, _FLEET, event)
        whole = next((f for f in fits if (f["dimension"], f["event"]) == ("all", event)), None)
        if whole is None:
            continue
        if event == "failure":
            can_fail, what, ends = whole["units"], "Reliability", "#Failures"
            yield Heading(EVENTS[event])
            yield Paragraph("Retired spacecraft are censored, and launch failures are left out.")
        elif whole["units"] <= can_fail:  # It would tell of no other spacecraft.
            continue
        else:
            what, ends = "Still in service", "#Ended"
            yield Heading(EVENTS[event])
            yield Paragraph(
                "Service ends for any reason, planned retirement included. This is not "
                "reliability, and must not be used as a failure rate.",
                is_warning=True,
            )
        group = life_group(data, whole)
        yield from data.cache.call(_plots, group, EVENTS[event], data.simulated)
        yield from _reliability_by_age(data, group, what)
        headings = ["#Weibull shape", "#Scale, years", "#Constant rate, per year"]
        yield _fit_table(event, ["Group", "#Spacecraft", ends, *headings], fits, total)


def fleet(data: ReportData) -> Section:
    blocks = list(_fleet_blocks(data))
    opening = _HOW_TO_READ if blocks else "No spacecraft has usable life data."
    return Section("fleet", "Fleet life data", [Paragraph(opening), *blocks])


def life_tests(data: ReportData, used: Sequence[str]) -> Section:
    """`used` names the components that models read."""
    fits, total = data.first(_LISTED, _TESTED, list(used))
    blocks: list[Block] = [Paragraph(_HOW_TO_READ if fits else "There are no life tests.")]
    if total > _PLOTTED:
        words = (
            f"Of {counted(total, 'fit')}, the first {_PLOTTED} are plotted: components that a "
            "model uses, then those with the most failures."
        )
        blocks.append(Paragraph(words))
    for fit in fits[:_PLOTTED]:
        blocks += data.cache.call(_plots, life_group(data, fit), fit["group_name"], data.simulated)
    blocks.append(_fit_table("tests", _HEADINGS, fits, total))
    return Section("life-tests", "Life tests", blocks)


def orbit_lives(data: ReportData, used: Sequence[str]) -> Section:
    fits, total = data.first(_LISTED, _IN_ORBIT, list(used))
    if not fits:
        words = "No installed unit has been observed in hours or cycles."
        return Section("orbit-lives", "Units in orbit", [Paragraph(words)])
    flown = [fit for fit in fits if fit["failures"] and fit["population"] != COMBINED]
    plotted = flown[:_PLOTTED_IN_ORBIT]
    words = (
        "A unit's age is its own operating hours or cycles, so a spare's starts when it takes "
        "over. A component with life tests is also fitted together with them."
    )
    if 0 < len(plotted) < total:
        words += (
            f" Of {counted(total, 'fit')}, the first {len(plotted)} with failures in orbit are "
            "plotted: components that a model uses, then those with the most failures."
        )
    blocks: list[Block] = [Paragraph(words)]
    for fit in plotted:
        name = f"{fit['group_name']}, {_SOURCES[fit['population']]}"
        blocks += data.cache.call(_plots, life_group(data, fit), name, data.simulated)
    blocks.append(_fit_table("orbit", _HEADINGS, fits, total))
    return Section("orbit-lives", "Units in orbit", blocks)
