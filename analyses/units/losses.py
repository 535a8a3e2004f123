"""Join the reports of one component on one spacecraft into losses. A unit dies once."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from orbitrel.analyses.classifier.losses.terms import ALL
from orbitrel.analyses.units.names import (
    Name,
    are_rivals,
    installed_name,
    is_role,
    is_same,
    reported_names,
)
from orbitrel.units import HOURS_PER_DAY, HOURS_PER_YEAR

# So long after its last report, "it" or "the prime" may be another unit, unless "it" is still dead.
_EVENT_HOURS = 90 * HOURS_PER_DAY
_LOOK_BACK = 50
REPEAT = "it may repeat an earlier report"
STATED = ("override", "source")


@dataclass(slots=True)
class Report:
    """An anomaly, as `reports.sql` gives it. The last three are what becomes of it."""

    number: int
    age: float
    reach: float  # How far to either side of `age` an imprecise date goes.
    units_lost: int
    method: str
    is_explicit: bool
    is_recovery: bool
    sequel: str | None
    stated_units: str | None
    has_unit_id: bool  # Or else `stated_units` comes from the component's name.
    read_units: str | None
    refers_to: int | None
    status: str | None = None
    joined_to: int | None = None
    doubt: str | None = None


@dataclass(slots=True, eq=False)
class Loss:
    """Of one named unit, or of `count` without names. `is_stated` if unit_id gave the name."""

    report: Report
    name: Name
    count: int
    is_stated: bool = False
    later: list[Report] = field(default_factory=list)

    @property
    def last_age(self) -> float:
        return max(report.age + report.reach for report in (self.report, *self.later[-1:]))

    def join(self, report: Report) -> None:
        self.later.append(report)
        report.status, report.joined_to = "follow_up", self.report.number


@dataclass(frozen=True, slots=True)
class Fitting:
    """What joining needs to know of the units. `entries` are the ages at which any came later."""

    component: str
    units: int
    names: Sequence[Name]
    entries: Sequence[float]
    is_on_demand: bool
    repeat_hours: float


def _names(report: Report, fitting: Fitting) -> tuple[Sequence[Name], int]:
    """The units that it names, and how many of them, from the first, a column names."""
    component, text = fitting.component, report.stated_units
    read = reported_names(report.read_units, component) if report.read_units else ()
    if not text or not (stated := reported_names(text, component, report.units_lost)):
        return read, 0
    if len(stated) > 1 and (whole := installed_name(text, component)) in fitting.names:
        stated = (whole,) if whole not in stated else stated
    others = [name for name in read if not any(is_same(name, own) for own in stated)]
    if len(others) == len(read):  # The narrative is about other units, or calls them otherwise.
        if len(stated) == len(read) == 1 and not are_rivals(stated[0], read[0]):
            return [read[0] | stated[0]], 1
        others = []
    return [*stated, *others], len(stated)


class _Ledger:
    """The losses so far. Give it the reports in order of their earliest ages."""

    def __init__(self, fitting: Fitting) -> None:
        self.fitting = fitting
        self.losses: list[Loss] = []
        self._by_tag: dict[str, list[Loss]] = defaultdict(list)
        self._by_report: dict[int | None, Loss | None] = {}
        self._last_age = float("-inf")

    def _call(self, loss: Loss, name: Name) -> Loss:
        """Name its unit, or one of its units."""
        if loss.count not in (1, ALL) and name:
            loss.count -= 1
            self.losses.insert(self.losses.index(loss), loss := Loss(loss.report, {}, 1))
        if loss.count == 1:
            loss.name = name | loss.name
            for tag in name:
                self._by_tag[tag].append(loss)
        return loss

    def _is_near(self, loss: Loss, report: Report) -> bool:
        return report.age - report.reach - loss.last_age <= self.fitting.repeat_hours

    def _is_same(self, one: Name, other: Name) -> bool:
        """Units that are installed as 1 and as A1 are two."""
        names = self.fitting.names
        return one == other or (is_same(one, other) and not (one in names and other in names))

    def _of_unit(self, name: Name, report: Report) -> Loss | None:
        known = (loss for tag in name for loss in reversed(self._by_tag.get(tag, ())))
        loss = next((loss for loss in known if loss.count and self._is_same(loss.name, name)), None)
        if loss is None or report.sequel == "follow_up":
            return loss
        is_replaced = any(loss.report.age <= age < report.age for age in self.fitting.entries)
        has_passed_on = (
            is_role(name)
            and self.fitting.units > 2
            and (report.age - loss.last_age > _EVENT_HOURS or report.sequel == "another")
        )
        return None if has_passed_on or (is_replaced and not self._is_near(loss, report)) else loss

    def _recent(self, name: Name, since: float) -> Iterator[Loss]:
        """The losses that may be this unit's, latest first."""
        for loss in reversed(self.losses[-_LOOK_BACK:]):
            if loss.count and loss.last_age >= since and not are_rivals(loss.name, name):
                yield loss

    def _of_event(self, name: Name, report: Report) -> Loss | None:
        """The loss that it is about, though not by its unit's name."""
        if report.refers_to in self._by_report:
            loss = self._by_report[report.refers_to]
            return loss if loss and loss.count and not are_rivals(loss.name, name) else None
        if report.sequel == "follow_up":
            if report.units_lost and report.method in STATED:
                return None
            is_dead = report.units_lost and report.is_explicit
            since = report.age - (HOURS_PER_YEAR if is_dead else _EVENT_HOURS)
            return next(self._recent(name, since), None)
        if report.sequel == "another":
            return None
        for loss in self._recent(name, report.age - self.fitting.repeat_hours):
            # An event that took several units is often logged once for each.
            is_of_several = loss.report.units_lost not in (0, 1) and not loss.name
            if report.is_recovery or (is_of_several and (name or report.method == "text")):
                return loss if report.is_recovery or name or report.units_lost != 1 else None
        return None

    def _withdraw(self, loss: Loss, report: Report, name: Name) -> None:
        """A unit that came back was not lost for good, unless the records insist."""
        first = loss.report
        is_sequel = report.sequel == "follow_up" or self._is_near(loss, report)
        is_its_own = is_same(loss.name, name) or report.refers_to is not None
        if (
            first.method in STATED
            or (first.is_explicit and not (is_sequel and (is_its_own or self.fitting.units == 1)))
            or (is_role(name) and report.age - loss.last_age > _EVENT_HOURS)
        ):
            first.doubt = "a later report may say that it recovered"
            return
        loss.count = 0 if not name or loss.count == ALL else loss.count - 1
        report.joined_to = first.number
        for earlier in () if loss.count else (first, *loss.later):
            earlier.status, earlier.doubt = "recovered_later", None

    def _add_sequel(self, report: Report, names: Sequence[Name]) -> None:
        """One that takes no unit: a recovery, or news of an earlier loss."""
        for name in names or [{}]:
            loss = self._of_unit(name, report) or self._of_event(name, report)
            if not loss and report.is_recovery and self.fitting.units == 1:
                loss = next(self._recent({}, 0), None)
            if loss and report.is_recovery:
                self._withdraw(loss, report, name)
            elif loss and (name or report.sequel == "follow_up"):
                self._call(loss, name).join(report)
                self._by_report[report.number] = loss

    def _open(self, loss: Loss) -> None:
        report, name = loss.report, loss.name
        since = report.age - self.fitting.repeat_hours
        if self.losses and not (report.sequel == "another" or self.fitting.is_on_demand):
            rivals = self._recent(name, -HOURS_PER_YEAR if report.sequel else since)
            is_unclear = report.sequel or report.method not in STATED
            if self._by_report.get(report.refers_to) and report.method not in STATED:
                report.doubt = REPEAT
            if is_unclear and any(other.report is not report for other in rivals):
                report.doubt = REPEAT
        self.losses.append(loss)
        self._by_report[report.number] = loss
        for tag in name:
            self._by_tag[tag].append(loss)

    def add(self, report: Report) -> None:
        names, stated = _names(report, self.fitting)
        # A follow-up keeps its event's grade, so the grade alone says nothing new.
        is_echo = report.method == "criticality" and report.sequel == "follow_up"
        is_echo &= report.refers_to is not None or report.age - self._last_age <= _EVENT_HOURS
        self._last_age = report.age
        if is_echo or not report.units_lost:
            report.status = "no_loss"
            self._by_report[report.number] = None
            self._add_sequel(report, names)
            return
        count = report.units_lost
        if report.method not in STATED and count != ALL:
            count = max(count, stated)
        if 0 < count < len(names):  # It lists some that were lost before.
            names = sorted(names, key=lambda name: bool(self._of_unit(name, report)))[:count]
        unnamed = ALL if count == ALL else count - len(names)
        parts = [
            Loss(report, name, 1, place < stated and report.has_unit_id)
            for place, name in enumerate(names)
        ]
        if unnamed:
            parts.append(Loss(report, {}, unnamed))
        known = [self._known(part) for part in parts] if self.losses else [None] * len(parts)
        for part, loss in zip(parts, known, strict=True):
            if loss is None:
                self._open(part)
            elif all(known):
                loss.join(report)
                self._by_report[report.number] = loss
                if not (part.name or report.refers_to is not None):
                    report.doubt = "taken as a follow-up, but it names no unit"

    def _known(self, part: Loss) -> Loss | None:
        loss = self._of_unit(part.name, part.report) or self._of_event(part.name, part.report)
        return loss and self._call(loss, part.name)


def join_reports(reports: Sequence[Report], fitting: Fitting) -> list[Loss]:
    """The losses, in order of age. Each report that is none gets its status."""
    ledger = _Ledger(fitting)
    for report in reports:
        ledger.add(report)
    return sorted((loss for loss in ledger.losses if loss.count), key=lambda loss: loss.report.age)
