"""What a constellation's prediction gives, with and without its launch plan."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from orbitrel.errors import first_few
from orbitrel.predictions.constellation.cohorts import (
    JUST_BEFORE,
    SAME,
    Census,
    Cohort,
    Need,
    census,
    draws_of,
)
from orbitrel.predictions.constellation.plan import Schedule, Target
from orbitrel.predictions.constellation.timeline import in_words
from orbitrel.predictions.context import Context
from orbitrel.predictions.moments import Clock
from orbitrel.predictions.results import Cell, Outcome, Result, Table
from orbitrel.units import HOURS_PER_DAY, HOURS_PER_YEAR

_FIGURES = ("working", "lower", "upper", "availability", "availability_lower", "availability_upper")
_LARGE = 300_000  # Spacecraft times draws.
_MANY_STATES = 100
# A curve's even steps, and the most arrivals or retirements that it is evaluated either side of.
_FINE, _COARSE = (60, 100), (12, 6)
_MOST_IN_ONE_DRAW, _NEGLIGIBLE = 0.1, 1e-6


def _figures(found: Census) -> list[Cell]:
    return [
        each for r in (found.working, found.availability) for each in (r.value, r.lower, r.upper)
    ]


@dataclass(frozen=True)
class Projection:
    """`prefix` starts the names of its results and tables. `end` is where its curve does."""

    context: Context
    clock: Clock
    need: Need
    cohorts: Sequence[Cohort]
    times: Sequence[float]
    end: float
    prefix: str = ""
    # Shared with the planned projection, which is the same until its first arrival.
    _known: dict[tuple[float, int], Census] = field(default_factory=dict)

    def at(self, time: float) -> Census:
        key = time, sum(each.counts_at(time) for each in self.cohorts)
        if key not in self._known:
            level, is_asked = self.context.confidence, time in self.times
            self._known[key] = census(self.cohorts, self.need, time, level, in_full=is_asked)
        return self._known[key]

    @property
    def _detail(self) -> tuple[int, int]:
        work = sum(each.size for each in self.cohorts) * draws_of(self.cohorts)
        states = sum(each.life.is_slow for each in self.cohorts)
        return _COARSE if work > _LARGE or states > _MANY_STATES else _FINE

    def _within(self, times: Iterator[float]) -> set[float]:
        return {time for time in times if JUST_BEFORE < time <= self.end + SAME}

    def curve(self) -> Table:
        steps, most = self._detail
        times = {*np.linspace(0, self.end, steps + 1).tolist(), *self.times}
        for name in ("arrives", "retires"):
            if len(jumps := self._within(getattr(each, name) for each in self.cohorts)) <= most:
                times |= jumps | {time - JUST_BEFORE for time in jumps}
        rows = [[time / HOURS_PER_YEAR, *_figures(self.at(time))] for time in sorted(times)]
        return Table(f"{self.prefix}curve", "", ("years", *_FIGURES), rows, shown=0)

    def lowest(self, since: float, until: float) -> float | None:
        """The mean availability's, unless there are too many arrivals to look before each."""
        if len(arrivals := self._within(each.arrives for each in self.cohorts)) > self._detail[1]:
            return None
        times = [time - JUST_BEFORE for time in arrivals if since + SAME < time <= until + SAME]
        return min(self.at(time).availability.value for time in (*times, until))

    def _tables(self) -> Iterator[Table]:
        with_plan = ", with the plan" if self.prefix else ""
        found = [((self.clock.day(t), t / HOURS_PER_YEAR), self.at(t)) for t in self.times]
        columns = ("date", "years", "plane", "working", "lower", "upper", "spares", "availability")

        def row(when: Sequence[Cell], plane: str | None, each: Census) -> list[Cell]:
            return [*when, plane, *_figures(each)[:3], each.spares, each.availability.value]

        rows = [row(when, None, each) for when, each in found]
        yield Table(f"{self.prefix}times", f"The constellation{with_plan}", columns, rows)
        if self.need.by_plane:
            rows = [row(when, *plane) for when, each in found for plane in each.planes.items()]
            yield Table(f"{self.prefix}planes", f"Each plane{with_plan}", columns, rows, shown=24)
        yield self.curve()

    def warn_if_rough(self, times: Sequence[float]) -> None:
        for time in times:
            found = self.at(time)
            if found.worst_share > _MOST_IN_ONE_DRAW and found.availability.value < 1 - _NEGLIGIBLE:
                self.context.warn(
                    f"availability at {in_words(self.clock, time)}: one draw gives "
                    f"{found.worst_share:.0%} of the chance of having too few, so that small "
                    "chance is rough. Raise samples."
                )
                return

    def outcome(self) -> Outcome:
        found = [self.at(time) for time in self.times]
        results = [*(each.availability for each in found), *(each.working for each in found)]
        results = [replace(result, name=self.prefix + result.name) for result in results]
        self.warn_if_rough(self.times)
        last = self.times[-1] if self.context.last_asked is None else self.context.last_asked
        headline = {result.name: result.value for result in results if result.hours == last}
        return Outcome(results, headline, list(self._tables()))


def _launches(clock: Clock, target: Target, launches: Sequence[Cohort]) -> Table:
    alike = Counter((each.known, each.plane, each.size) for each in launches)
    rows: list[list[Cell]] = []
    for (time, plane, size), count in sorted(alike.items(), key=lambda each: each[0][0]):
        order = time - target.first_day * HOURS_PER_DAY
        day = round(time / HOURS_PER_DAY)
        rows.append([clock.day(time), day, time / HOURS_PER_YEAR, plane, count, count * size])
        rows[-1].append(
            (clock.day(order) or f"day {day - target.first_day}") if order < time else None
        )
    columns = ("date", "day", "years", "plane", "launches", "spacecraft", "order_by")
    return Table("plan", "Launch no later than", columns, rows, shown=40 if rows else 0)


def _why_none(
    clock: Clock, target: Target, schedules: Mapping[str | None, Schedule], phase_in: float
) -> str | None:
    missed = {plane: each.missed for plane, each in schedules.items() if each.missed is not None}
    if not missed:
        return None
    where = "" if None in missed else f" in plane {first_few(missed)}"
    opening = f"No plan can hold the target: it is missed{where} from "
    opening += in_words(clock, min(missed.values()))
    if any(each.useless for each in schedules.values()):
        return f"{opening}, and a new spacecraft has no chance of entering service."
    first = target.first_day * HOURS_PER_DAY + phase_in
    after = " The launches listed hold it from then on." * (first <= target.until + SAME)
    return (
        f"{opening}, and no launch can be in service before {in_words(clock, first)}.{after} "
        "Shorten plan.lead_time or phase_in, lower plan.availability, or set plan.from."
    )


def plan_outcome(
    given: Projection, target: Target, schedules: Mapping[str | None, Schedule], phase_in: float
) -> Outcome:
    clock, launches = given.clock, [c for each in schedules.values() for c in each.launches]
    planned = replace(given, cohorts=[*given.cohorts, *launches], prefix="planned_")
    outcome, why_none = planned.outcome(), _why_none(clock, target, schedules, phase_in)
    first = min((each.known for each in launches), default=math.inf)
    if launches and not target.confidence:  # The mean there is what sets the first launch.
        planned.warn_if_rough([max(first + phase_in - JUST_BEFORE, target.since)])
    level = f"at {100 * target.confidence:g}% confidence" if target.confidence else "on the mean"
    aim = (
        f"an availability of {target.availability:.12g} {level}"
        f"{' in each plane' * bool(given.need.by_plane)}, from {in_words(clock, target.since)} to "
        f"{in_words(clock, target.until)}"
    )
    if why_none:
        given.context.warn(why_none)
        results = [
            Result("launches_needed", math.inf, "no plan can hold", unit="launches"),
            Result("next_launch", 0.0, "overdue", unit="years"),
        ]
        notes = [f"The target is {aim}. {why_none}"]
    else:
        method = "latest" if launches else "none before plan.until"
        results = [
            Result("launches_needed", len(launches), "fewest", unit="launches"),
            Result("next_launch", first / HOURS_PER_YEAR, method, unit="years"),
        ]
        notes = [
            f"Launch next by {in_words(clock, first)}. The plan holds {aim}. It is fixed in "
            "advance, so plan again after each launch or failure."
            if launches
            else f"No further launch is needed to hold {aim}."
        ]
    lowest = planned.lowest(target.since, target.until)
    if (planes := len(given.need.by_plane)) > 1 and not why_none:
        figure = "" if lowest is None else f": its mean falls as low as {lowest:.4g}"
        share = (1 - target.availability) / planes
        digit = 10.0 ** (math.floor(math.log10(share)) - 1)
        enough = 1 - math.floor(share / digit + 1e-6) * digit
        notes.append(
            f"The chance that all {planes} planes have enough at once is lower than each "
            f"one's{figure}. To hold that at {target.availability:.12g} on the mean, ask for "
            f"{enough:.12g} in each."
        )
    headline: dict[str, Cell] = {result.name: result.value for result in results}
    headline |= {"plan_holds": not why_none, "target": target.availability}
    headline |= {"next_launch_date": clock.day(first) if launches and not why_none else None}
    headline |= {"lowest_planned_availability": lowest, **outcome.headline}
    tables = [replace(table, shown=table.shown if launches else 0) for table in outcome.tables]
    tables.insert(0, _launches(clock, target, launches))
    return Outcome([*results, *outcome.results], headline, tables, notes)
