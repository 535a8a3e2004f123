"""What a prediction for one spacecraft gives."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from orbitrel.errors import first_few
from orbitrel.predictions.context import Context
from orbitrel.predictions.flight.spacecraft import Spacecraft
from orbitrel.predictions.flight.survival import Survival
from orbitrel.predictions.flight.system import Slot, Unit
from orbitrel.predictions.requirements import time_in_words
from orbitrel.predictions.results import Cell, Outcome, Result, Table
from orbitrel.predictions.tails import warn_of_tail
from orbitrel.units import HOURS_PER_YEAR, age_in_words

_MOST_WEIGHED = 200


def _is_ahead(slot: Slot, unit: Unit) -> bool:
    return unit.condition == "running" and slot.ahead is not None and unit.pace is None


@dataclass(frozen=True)
class Forecast:
    """`times` are ages, in hours. `until` is the reliability whose last date is wanted."""

    context: Context
    survival: Survival
    spacecraft: Spacecraft | None
    times: Sequence[float]
    until: float | None

    def _day(self, hours: float) -> str | None:
        return self.spacecraft.clock.day(hours) if self.spacecraft else None

    def at_times(self) -> list[Result]:
        level, draws = self.context.confidence, [self.survival.failure(t) for t in self.times]
        return [
            Result.of_draws("reliability", 1 - chance, level, "from its state", hours=hours)
            for hours, chance in zip(self.times, draws, strict=True)
        ]

    def _age(
        self, name: str, reliability: float, method: str, origin: float, bounded: bool
    ) -> Result:
        def quantile(probability: float | None) -> float:
            return (self.survival.age_at(reliability, probability) - origin) / HOURS_PER_YEAR

        result = Result(name, quantile(None), method, unit="years")
        if len(self.survival.failure(self.survival.state.now + 4 * HOURS_PER_YEAR)) == 1:
            return result
        level = self.context.confidence
        lower, upper = (quantile((1 + s * level) / 2) if bounded else None for s in (-1, 1))
        return replace(result, lower=lower, upper=upper, quantile=quantile)

    def last_ages(self, bounded: bool = True) -> list[Result]:
        """On the mean, and at the model's confidence."""
        if self.until is None:
            return []
        level, falls = self.context.confidence, f"falls to {self.until:.12g}"
        mean = self._age("time_to_reliability", self.until, f"mean {falls}", 0.0, bounded)
        sure = mean.quantile(1 - level) if mean.quantile else mean.value
        method = f"one-sided {100 * level:g}% bound {falls}"
        return [mean, Result("time_to_reliability_at_confidence", sure, method, unit="years")]

    def remaining_life(self) -> Result:
        now = self.survival.state.now
        return self._age("remaining_life", 0.5, "until an even chance", now, True)

    def last_days(self, ages: Sequence[Result]) -> dict[str, Cell]:
        """A limit that is not met even today has no last day."""
        now, names = self.survival.state.now, ("last_date", "last_date_at_confidence")
        hours = (result.value * HOURS_PER_YEAR for result in ages)
        return {
            n: self._day(h) if h > now + 1e-6 else None for n, h in zip(names, hours, strict=False)
        }

    def horizon(self, ages: Sequence[Result]) -> float:
        """The last age that the answers rest on. Each life law learns how far that takes it."""
        state = self.survival.state
        reached = [r.value * HOURS_PER_YEAR for r in ages[:1] if np.isfinite(r.value)]
        last = max([*self.times, *reached], default=state.now + HOURS_PER_YEAR)
        for slot, unit in state.units.items():
            if slot.law and slot.basis and unit.condition in ("running", "standby"):
                slot.law.reach = max(slot.law.reach, state.age_after(slot, last - state.now))
        if self.survival.system.warn_of_reach:
            self.survival.system.warn_of_reach(last)
        return last

    def _state_table(self) -> Table:
        def row(slot: Slot, unit: Unit) -> tuple[Cell, ...]:
            is_aged = slot.basis and unit.condition in ("running", "standby")
            age = age_in_words(unit.age, slot.basis or "") if is_aged else None
            condition = unit.condition
            if _is_ahead(slot, unit):
                condition = "still to come"
            name = slot.name if unit.unit_id else slot.name.partition("[")[0]
            source = "records" if unit.is_recorded else "assumed"
            return (
                name,
                slot.component if unit.is_recorded else None,
                unit.unit_id,
                condition,
                age,
                source,
            )

        counts = Counter[tuple[Cell, ...]]()
        for slot, unit in self.survival.state.units.items():
            counts[row(slot, unit)] += slot.copies
        rows = [(*each[:3], count, *each[3:]) for each, count in counts.items()]
        columns = ("unit", "component", "unit_id", "count", "state", "age", "from")
        return Table(
            "state", "The state assumed", columns, sorted(rows, key=lambda r: r[4] != "lost"), 40
        )

    def _drivers(self, age: float) -> Table:
        survival, rows, seen = self.survival, list[tuple[str, float, float, float]](), set[object]()
        risk, gained = (
            float(survival.failure(age).mean()),
            survival.state.gains(age - survival.state.now),
        )
        units, shares = survival.state.units.items(), list[tuple[Slot, float]]()
        counts = Counter((s.key, s.place, u.condition, u.age) for s, u in units)
        for slot, unit in units:
            like = slot.key, slot.place, unit.condition, unit.age
            if unit.condition in ("lost", "past") or like in seen or len(seen) >= _MOST_WEIGHED:
                continue
            seen.add(like)
            lost, perfect = (
                float(replace(survival, state=state, _known={}).failure(age).mean())
                for condition in ("lost", "past")
                for state in [survival.state.with_unit(slot, replace(unit, condition=condition))]
            )
            name = f"{slot.name} ({unit.unit_id})" if unit.unit_id else slot.name
            chance = float(-np.expm1(-gained(slot)).mean())
            rows.append((name, chance, round(1 - perfect / risk, 12) if risk else 0.0, 1 - lost))
            shares.append((slot, counts[like] * rows[-1][2]))
        total = sum(share for _, share in shares) or 1.0
        for slot, share in shares:
            if slot.law:
                slot.law.risk = (slot.law.risk or 0.0) + share / total
        title = f"The units that matter most, up to {self._day(age) or time_in_words(age)}"
        columns = ("unit", "chance_if_run", "share_of_risk", "reliability_if_lost_today")
        return Table("units", title, columns, sorted(rows, key=lambda r: (-r[2], r[3])), 10)

    def _notes(self, days: dict[str, Cell]) -> Iterator[str]:
        state, level = self.survival.state, self.context.confidence
        age = age_in_words(state.now, "hours")
        if self.spacecraft:
            yield (
                f"{self.spacecraft.id} was {age} old at the cut-off, "
                f"{self.spacecraft.clock.cutoff}. "
                "Times count from its launch."
            )
        elif state.now:
            yield f"Times count from launch, given that everything still works at {age}."
        if self.context.failed:
            yield f"What if: {first_few(self.context.failed)} failed at that moment."
        if days.get("last_date"):
            sure = days["last_date_at_confidence"]
            bound = f"until {sure}" if sure else "not even today"
            yield (
                f"The reliability stays at {self.until:.12g} or more until {days['last_date']} on "
                "the "
                f"mean; at {100 * level:g}% confidence, {bound}."
            )
        ahead = [s.name for s, u in state.units.items() if _is_ahead(s, u) and not s.basis]
        if ahead and state.now:
            yield (
                f"These do not depend on time, and are taken as still to come: {first_few(ahead)}. "
                "Give done = true to one that is past."
            )

    def outcome(self) -> Outcome:
        context, state = self.context, self.survival.state
        results, ages = self.at_times(), self.last_ages()
        last, days = self.horizon(ages), self.last_days(ages) if self.spacecraft else {}
        today = float(self.survival.failure(state.now).mean())
        if today >= 1:
            context.warn("In this state the model has failed already.")
        elif self.until is not None and 1 - today < self.until:
            context.warn(f"The reliability is below {self.until:.12g} already: {1 - today:.4g}.")
        warn_of_tail(context, "reliability", self.survival.failure(last))
        remaining = self.remaining_life()
        headline: dict[str, Cell] = {"age_years": state.now / HOURS_PER_YEAR}
        if self.spacecraft:
            headline |= {
                "spacecraft": self.spacecraft.id,
                "cutoff": str(self.spacecraft.clock.cutoff),
            }
        asked = max(self.times, default=None) if context.last_asked is None else context.last_asked
        headline |= {
            r.name: r.value for r in (*results, *ages, remaining) if r.hours in (None, asked)
        }
        tables = [self._state_table(), self._drivers(last if asked is None else asked)]
        if self.spacecraft and results:
            rows = [
                (self._day(t), t / HOURS_PER_YEAR, r.value, r.lower, r.upper)
                for t, r in zip(self.times, results, strict=True)
            ]
            columns = ("date", "years", "reliability", "lower", "upper")
            tables.insert(0, Table("dates", "By date", columns, rows))
        return Outcome([*results, *ages, remaining], headline | days, tables, [*self._notes(days)])
