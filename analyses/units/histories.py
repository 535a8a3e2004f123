"""Charge each loss to one of a component's units on a spacecraft, and bring in the spares."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from orbitrel.analyses.classifier.losses.terms import ALL
from orbitrel.analyses.units.losses import STATED, Loss, Report
from orbitrel.analyses.units.names import PRIME, REDUNDANT, Name, are_rivals, is_role, is_same
from orbitrel.units import HOURS_PER_DAY

_NEVER = float("inf")


@dataclass(slots=True, eq=False)
class Cohort:
    """Units of one row that share a history. Times are the spacecraft's age in hours.

    `number` is that of the installed cohort that they come from, and `role` that of the one whose
    work they do. `start` is infinite for a spare that has not taken over. With imprecise dates,
    they may have arrived as early as `earliest`, and stopped as late as `latest`.
    """

    name: Name
    number: int
    role: int
    count: int
    arrives: float
    start: float
    stop: float
    earliest: float
    latest: float
    duty: float
    is_spare: bool
    is_replaced: bool = False


class Lost(NamedTuple):
    """`is_assumed` if the records do not say that the loss was of this cohort's units."""

    cohort: Cohort
    units: int
    loss: Loss
    is_assumed: bool


class History:
    """Gathers the units that were `lost`, and the spares that `took_over`."""

    def __init__(self, cohorts: list[Cohort], repeat_hours: float, late_hours: float) -> None:
        self.lost: list[Lost] = []
        self.took_over: list[Cohort] = []
        self._entering = {c: c.count for c in cohorts if c.arrives and not c.is_spare}
        self._cohorts, self._repeat_hours, self._late_hours = cohorts, repeat_hours, late_hours
        self._spares = [cohort for cohort in cohorts if cohort.is_spare]
        self._named = [cohort for cohort in cohorts if cohort.name]
        self._is_all_named = len(self._named) == len(cohorts)
        self._named_at: dict[int, float] = {}  # The age of the first loss that names each cohort.
        self._units = sum(cohort.count for cohort in cohorts)

    def _take_over(self, role: Cohort, count: int, age: float) -> None:
        """Fill the places of these units: with new ones that enter then, or else with spares."""
        for new, free in self._entering.items():
            if abs(new.arrives - age) <= self._repeat_hours and new.arrives > role.start:
                self._entering[new], count = max(free - count, 0), max(count - free, 0)
        for spare in self._spares:
            if (taken := min(count, spare.count)) and spare.stop > age:
                start = max(age, spare.arrives)
                running = replace(spare, count=taken, start=start, duty=role.duty, role=role.role)
                spare.count, count = spare.count - taken, count - taken
                self._cohorts.append(running)
                self.took_over.append(running)

    def _replace_leavers(self, age: float) -> None:
        while leavers := [
            c for c in self._cohorts if c.start < c.stop < age and c.count and not c.is_replaced
        ]:
            first = min(leavers, key=lambda cohort: cohort.stop)
            first.is_replaced = True
            self._take_over(first, first.count, first.stop)

    def _called(self, name: Name) -> list[Cohort]:
        found = [cohort for cohort in self._cohorts if cohort.name and cohort.name == name]
        return found or [c for c in self._cohorts if c.name and is_same(c.name, name)]

    def _meant(self, loss: Loss) -> list[Cohort] | None:
        """The units that it can be of. None if it names one that is not there."""
        name = loss.name
        if not name:
            return self._cohorts
        if self._named:
            if found := self._called(name):
                return found
            if self._is_all_named and not is_role(name):
                # A narrative may give the position of a unit that is listed by its serial number.
                return None if loss.is_stated else self._cohorts
            if not is_role(name):
                return [c for c in self._cohorts if not are_rivals(c.name, name)]
        if self._spares and is_role(name) and (PRIME in name) != (REDUNDANT in name):
            in_role = [c for c in self._cohorts if c.count and c.is_spare == (REDUNDANT in name)]
            return in_role or self._cohorts
        return self._cohorts

    def _choose(self, meant: list[Cohort], report: Report) -> list[Cohort]:
        """Best first: in service, not named by another loss, hardest worked, then oldest.

        The hardest worked is the likeliest, and leaves the least exposure.
        """
        age, reach = report.age, report.reach + HOURS_PER_DAY
        there = [
            c
            for c in meant
            if c.count and c.earliest - reach <= age <= c.latest + reach + self._late_hours
        ]
        if len(there) > 1:
            there.sort(
                key=lambda c: (
                    not c.start - HOURS_PER_DAY < age < c.stop + HOURS_PER_DAY,
                    c.number in self._named_at,
                    c.start == _NEVER,
                    -c.duty,
                    c.start,
                )
            )
        return there

    def _charge(self, loss: Loss, meant: list[Cohort]) -> int:
        """Gives the number of units taken."""
        age, taken = loss.report.age, 0
        wanted = self._units if loss.count == ALL else loss.count
        while taken < wanted and (there := self._choose(meant, loss.report)):
            unit = there[0]
            count = min(wanted - taken, unit.count)
            is_assumed = any(
                other.number != unit.number and other.start < _NEVER for other in there[1:]
            )
            self.lost.append(Lost(unit, count, loss, is_assumed))
            unit.count, taken = unit.count - count, taken + count
            if self._spares and unit.start < _NEVER and not unit.is_replaced:
                self._take_over(unit, count, min(age, unit.stop))
        return taken

    def _explain(self, loss: Loss, meant: list[Cohort]) -> None:
        """Why a loss took no unit."""
        report, numbers = loss.report, {cohort.number for cohort in meant}
        earlier = (lost.loss for lost in reversed(self.lost) if lost.cohort.number in numbers)
        last = next(earlier, None)
        if last and last.report is report:
            return
        if any(cohort.count for cohort in meant) and (not last or loss.name):
            report.status = "not_in_service"
        elif last and (
            (report.age - last.last_age <= self._repeat_hours and report.method not in STATED)
            or report.sequel == "follow_up"
            or (loss.name and not are_rivals(loss.name, last.name))
            or (report.method == "text" and loss.count != 1)
        ):
            for repeat in (report, *loss.later):
                last.join(repeat)
                repeat.doubt = None
        else:
            report.status = "more_than_installed"

    def _order_spares(self, losses: Sequence[Loss]) -> None:
        """They take over as listed, unless one is lost before its turn would have come."""
        for spare in [spare for spare in self._spares if spare.number in self._named_at]:
            turn = sum(loss.report.age < self._named_at[spare.number] for loss in losses) - 1
            if 0 <= turn < self._spares.index(spare):
                self._spares.remove(spare)
                self._spares.insert(turn, spare)

    def follow(self, losses: Sequence[Loss]) -> None:
        for loss in reversed(losses) if self._named else ():
            for cohort in self._called(loss.name) if loss.name and not is_role(loss.name) else ():
                self._named_at[cohort.number] = loss.report.age
        self._order_spares(losses)
        for loss in losses:
            report = loss.report
            if self._spares:
                self._replace_leavers(report.age - HOURS_PER_DAY)
            if (meant := self._meant(loss)) is None:
                report.status = "unknown_unit"
            elif not (taken := self._charge(loss, meant)):
                self._explain(loss, meant)
            # "Both are lost" may count one that was lost before.
            elif taken < loss.count and (report.method != "text" or loss.count > self._units):
                report.status = "more_than_installed"
        if self._spares:
            self._replace_leavers(_NEVER)
