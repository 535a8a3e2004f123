"""Charge each loss to one of a component's units on a spacecraft, and bring in the spares."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from orbitrel.analyses.units.losses import ALL, Loss
from orbitrel.analyses.units.names import PRIME, REDUNDANT, Name, are_rivals, is_role, is_same
from orbitrel.units import HOURS_PER_DAY

_NEVER = float("inf")


@dataclass(slots=True, eq=False)
class Cohort:
    """Units of one row that share a history. Times are the spacecraft's age in hours.

    `number` is that of the installed cohort that they come from, and `role` that of the one whose
    work they do. `start` is infinite for a spare that has not taken over.
    """

    number: int
    count: int
    arrives: float
    start: float
    stop: float
    duty: float
    is_spare: bool
    name: Name
    role: int
    is_replaced: bool = False
    loss: Loss | None = None
    is_assumed: bool = False  # The records do not say that the loss was of this row's unit.


class History:
    """`changed` gathers the units that have left their installed cohort: lost, or taken over."""

    def __init__(self, cohorts: list[Cohort], repeat_hours: float, late_hours: float) -> None:
        self.changed: list[Cohort] = []
        self._cohorts, self._repeat_hours, self._late_hours = cohorts, repeat_hours, late_hours
        self._spares = [cohort for cohort in cohorts if cohort.is_spare]
        self._named = [cohort for cohort in cohorts if cohort.name]
        self._is_all_named = len(self._named) == len(cohorts)
        self._is_mixed = len(cohorts) > 1
        self._units = sum(cohort.count for cohort in cohorts)

    def _take_over(self, role: Cohort, count: int, age: float) -> None:
        for spare in self._spares:
            if (taken := min(count, spare.count)) and spare.stop > age:
                start = max(age, spare.arrives)
                running = replace(spare, count=taken, start=start, duty=role.duty, role=role.role)
                spare.count, count = spare.count - taken, count - taken
                self._cohorts.append(running)
                self.changed.append(running)

    def _replace_leavers(self, age: float) -> None:
        """A spare also takes over from a unit that leaves service, unless a new one enters."""
        while leavers := [
            c for c in self._cohorts if c.start < c.stop < age and c.count and not c.is_replaced
        ]:
            stop = min(cohort.stop for cohort in leavers)
            near = (c for c in self._cohorts if abs(c.arrives - stop) <= self._repeat_hours)
            entering = sum(c.count for c in near if not c.is_spare and c.stop > stop)
            for cohort in (cohort for cohort in leavers if cohort.stop == stop):
                cohort.is_replaced = True
                self._take_over(cohort, max(cohort.count - entering, 0), stop)
                entering = max(entering - cohort.count, 0)

    def _meant(self, loss: Loss) -> list[Cohort] | None:
        """The units that it can be of. None if it names one that is not there."""
        name = loss.name
        if not name:
            return self._cohorts
        if self._named:
            if found := [c for c in self._cohorts if c.name and is_same(c.name, name)]:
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

    def _choose(self, meant: list[Cohort], age: float, reserved: set[int]) -> list[Cohort]:
        """Best first: in service, not named by another loss, hardest worked, then oldest.

        The hardest worked is the likeliest, and leaves the least exposure.
        """
        there = [
            c
            for c in meant
            if c.count and c.arrives - HOURS_PER_DAY <= age <= c.stop + self._late_hours
        ]
        if len(there) > 1:
            there.sort(
                key=lambda c: (
                    c.start == _NEVER or not c.start - HOURS_PER_DAY < age < c.stop + HOURS_PER_DAY,
                    c.number in reserved,
                    -c.duty,
                    c.start,
                    c.number,
                )
            )
        return there

    def _charge(self, loss: Loss, meant: list[Cohort], reserved: set[int]) -> int:
        """Gives the number of units taken."""
        age, taken = loss.report.age, 0
        wanted = self._units if loss.count == ALL else loss.count
        while taken < wanted and (there := self._choose(meant, age, reserved)):
            unit = there[0]
            count = min(wanted - taken, unit.count)
            is_assumed = self._is_mixed and any(
                other.number != unit.number and other.start < _NEVER for other in there[1:]
            )
            lost = (unit.number, count, unit.arrives, unit.start, unit.stop, unit.duty)
            self.changed.append(
                Cohort(*lost, unit.is_spare, unit.name, unit.role, True, loss, is_assumed)
            )
            unit.count, taken = unit.count - count, taken + count
            if self._spares and unit.start < _NEVER and not unit.is_replaced:
                self._take_over(unit, count, min(age, unit.stop))
        return taken

    def _explain(self, loss: Loss, meant: list[Cohort]) -> None:
        """Why a loss took no unit."""
        report, numbers = loss.report, {cohort.number for cohort in meant}
        lost = (c.loss for c in reversed(self.changed) if c.loss and c.number in numbers)
        last = next(lost, None)
        if last and last.report is report:
            return
        if any(cohort.count for cohort in meant) and (not last or loss.name):
            report.status = "not_in_service"
        elif last and (
            report.age - last.last_age <= self._repeat_hours
            or report.sequel == "follow_up"
            or (loss.name and not are_rivals(loss.name, last.name))
            or (report.method == "text" and loss.count != 1)
        ):
            for repeat in (report, *loss.later):
                last.join(repeat)
                repeat.doubt = None
        else:
            report.status = "more_than_installed"

    def follow(self, losses: Sequence[Loss]) -> None:
        reserved = {
            cohort.number
            for cohort in self._named
            for loss in losses
            if loss.name and not is_role(loss.name) and is_same(cohort.name, loss.name)
        }
        for loss in losses:
            report = loss.report
            if self._spares:
                self._replace_leavers(report.age - HOURS_PER_DAY)
            if (meant := self._meant(loss)) is None:
                report.status = "unknown_unit"
            elif not (taken := self._charge(loss, meant, reserved)):
                self._explain(loss, meant)
            # "Both are lost" may count one that was lost before.
            elif taken < loss.count and (report.method != "text" or loss.count > self._units):
                report.status = "more_than_installed"
        if self._spares:
            self._replace_leavers(_NEVER)
