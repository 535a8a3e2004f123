"""Put a spacecraft's installed units in the model's slots."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, combinations, islice, product

from orbitrel.errors import OrbitrelError, first_few
from orbitrel.predictions.flight.spacecraft import Row, Spacecraft, folded
from orbitrel.predictions.flight.system import Slot, State, System, Unit, assumed
from orbitrel.units import HOURS_PER_YEAR, age_in_words

Warn = Callable[[str], None]
Pairs = list[tuple[Slot, Row]]

_ORDER = {"lost": 0, "running": 1, "standby": 2}
# A unit that has yet to enter service is fresh, and the model runs it from today.
_TAKEN_AS = {"left_service": "lost", "not_yet_in_service": "standby"}
_MOST_UNITS, _MOST_PLACINGS = 100_000, 200
_COMPARED_HOURS, _ALIKE = 2 * HOURS_PER_YEAR, 1.01


def _unit(slot: Slot, row: Row, now: float) -> Unit:
    unit = replace(assumed(slot, now), unit_id=row["unit_id"], is_recorded=True)
    if row["state"] == "lost":
        return replace(unit, condition="lost")
    if slot.basis is None or unit.condition == "past":
        return unit
    age = row[f"age_{slot.basis}"]
    if age is None:
        age = 0.0 if slot.ahead is not None else slot.pace * row["service_hours"]
    pace = row["cycles_per_hour"] if slot.basis == "cycles" and slot.ahead is not None else None
    return replace(unit, condition=row["state"], age=age, pace=pace)


def _natural(name: str) -> list[tuple[int, str]]:
    return [
        (int(p), "") if p.isdecimal() else (-1, p) for p in re.findall(r"\d+|\D+", folded(name))
    ]


def _by_name(slots: list[Slot], rows: list[Row], spacecraft: str) -> Iterator[tuple[Slot, Row]]:
    """Takes what it matches out of the two lists."""
    for slot in sorted(slots, key=lambda slot: slot.unit_id is None):
        own = folded(slot.unit_id or slot.name)
        ids = [(row, folded(row["unit_id"])) for row in rows if row["unit_id"]]
        found = [
            row for row, name in ids if f" {own}".endswith(f" {name}") or name.endswith(f" {own}")
        ]
        if len(found) == 1:
            slots.remove(slot)
            rows.remove(found[0])
            yield slot, found[0]
        elif slot.unit_id and (ids or any(row["state"] == "lost" for row in rows)):
            named = first_few(sorted(row["unit_id"] for row, _ in ids)) or "none"
            raise OrbitrelError(
                f"{slot.key}.unit_id: {spacecraft} has no one {slot.component} '{slot.unit_id}'. "
                f"Its named units are: {named}."
            )


def _check_counts(slots: Sequence[Slot], rows: Sequence[Row], spacecraft: str, warn: Warn) -> None:
    modelled, name = sum(slot.copies for slot in slots), slots[0].component
    lost = sum(row["state"] == "lost" for row in rows)
    said = f"the model has {modelled:,} of {name}, and {spacecraft} carries {len(rows):,}"
    if modelled > len(rows) or (lost and modelled != len(rows)):
        raise OrbitrelError(
            f"{slots[0].key}: {said}{f', with {lost:,} lost' if lost else ''}. Make the model and "
            "the installations agree, or name the units that are meant with unit_id."
        )
    if lost and modelled > len(slots):
        raise OrbitrelError(
            f"{slots[0].key}: {modelled:,} units are too many to follow one by one."
        )
    if modelled < len(rows):
        warn(f"{slots[0].key}: {said}. None is lost, and the oldest are taken.")


def _placings(slots: list[Slot], rows: list[Row]) -> list[Pairs]:
    """Each way in which the lost units could be placed, up to one more than the most."""
    lost, is_spread = sum(row["state"] == "lost" for row in rows), len({s.place for s in slots}) > 1
    are_named = all(row["unit_id"] and not row["unit_is_assumed"] for row in rows)
    if lost and is_spread and are_named and len({slot.key for slot in slots}) == 1:
        return [list(zip(slots, sorted(rows, key=lambda r: _natural(r["unit_id"])), strict=True))]
    rows = sorted(rows, key=lambda row: (_ORDER[row["state"]], -row["service_hours"]))
    slots = sorted(slots, key=lambda slot: slot.is_cold)
    choices = islice(combinations(slots, lost), _MOST_PLACINGS + 1 if is_spread else 1)
    return [
        list(zip((*gone, *(slot for slot in slots if slot not in gone)), rows, strict=False))
        for gone in choices
    ]


def _worst(
    system: System, state: State, open_: Mapping[str, list[Pairs]], spacecraft: str, warn: Warn
) -> State:
    """Of the placings that leave the system working, since the spacecraft is."""
    said = (
        f"It matters which of {spacecraft}'s units of {first_few(open_)} are lost, and that is not "
        "known."
    )
    remedy = "Give unit_id in the installations and anomalies, and in the model if names differ."
    if math.prod(map(len, open_.values())) > _MOST_PLACINGS:
        raise OrbitrelError(f"{said} {remedy}")
    risks = {}
    for placings in product(*open_.values()):
        each = state
        for slot, row in chain(*placings):
            each = each.with_unit(slot, _unit(slot, row, state.now))
        risks[each] = float(system.failure(each, _COMPARED_HOURS).mean())
    working = {each: risk for each, risk in risks.items() if risk < 1} or risks
    if max(working.values()) > _ALIKE * min(working.values()) or len(working) < len(risks):
        warn(f"{said} The worst case in which it still works is taken. {remedy}")
    return max(working, key=working.__getitem__)


def _check_roles(pairs: Sequence[tuple[Slot, Row]], spacecraft: str, warn: Warn) -> None:
    slots, rows = [s for s, _ in pairs if s.basis], [row for s, row in pairs if s.basis]
    if not slots:
        return
    about = f"{slots[0].key}: {spacecraft}'s {slots[0].component}"
    cold, spares = sum(slot.is_cold for slot in slots), sum(row["is_spare"] for row in rows)
    if spares > cold and any(row["state"] == "standby" for row in rows):
        warn(
            f"{about} has {spares:,} installed in cold standby, and the model {cold:,}. The model "
            "runs an unused spare from today, which understates the reliability."
        )
    elif spares < cold:
        warn(
            f"{about} has {spares:,} installed in cold standby, and the model {cold:,}. The model "
            "takes a running unit as switched off from today, which flatters it unless that is so."
        )
    for slot, row in zip(slots, rows, strict=True):
        pace = row["duty_cycle"] if slot.basis == "hours" else row["cycles_per_hour"]
        if row["state"] != "lost" and (leaves := row["leaves_hours"]):
            warn(
                f"{about} is to leave service at the age of {age_in_words(leaves, 'hours')}. The "
                "model keeps it running after that."
            )
        if row["state"] == "running" and pace and slot.basis == "cycles" and slot.ahead is not None:
            warn(
                f"{about} goes on at its installation's cycles_per_year, as the model's cycles "
                "have "
                "no profile.mission_time."
            )
        elif (
            row["state"] == "running"
            and pace
            and slot.ahead is None
            and not math.isclose(pace, slot.pace, rel_tol=0.05)
        ):
            warn(
                f"{about} runs {pace / (slot.pace or math.nan):.3g} times as much as the model "
                "says. Its age is from the records, and its future use from the model."
            )


def _installed(spacecraft: Spacecraft, slots: Sequence[Slot]) -> list[Row]:
    """One row for each unit that these slots can mean."""
    rows = spacecraft.units.get(folded(slots[0].component), ())
    if any(row["state"] == "reported_lost" for row in rows):
        raise OrbitrelError(
            f"{slots[0].key}: a {slots[0].component} of {spacecraft.id} is reported lost, but none "
            "is installed on it. Add its installation."
        )
    where = {folded(name): folded(value) for name, value in slots[0].where.items()}
    rows = [row | {"state": _TAKEN_AS.get(row["state"], row["state"])} for row in rows]
    chosen = [
        row
        for row in rows
        if where.items() <= {folded(k): folded(v) for k, v in row["attributes"].items()}.items()
    ]
    units = [dict(row) for row in chosen or rows for _ in range(min(row["count"], _MOST_UNITS))]
    # A unit that entered service later may have taken the place of one that is gone.
    later = sum(row["arrives_hours"] > 0 for row in units)
    replaced = min(later, len(units) - sum(slot.copies for slot in slots))
    units.sort(key=lambda row: row["state"] != "lost")
    return units[max(min(replaced, sum(row["state"] == "lost" for row in units)), 0) :]


def state_of(system: System, spacecraft: Spacecraft, warn: Warn) -> State:
    now, name = spacecraft.clock.now, spacecraft.id
    units, by_component = dict(system.as_new(now).units), defaultdict(list)
    for slot in system.slots:
        by_component[folded(slot.component), repr(sorted(slot.where.items()))].append(slot)
    absent, unsure, unseen = list[str](), list[str](), list[str]()
    open_: dict[str, list[Pairs]] = {}
    for slots in by_component.values():
        component, left = slots[0].component, list(slots)
        if not (rows := _installed(spacecraft, slots)):
            absent += [component] * any(
                s.is_named or (s.basis and s.place != "spacecraft" and not spacecraft.units)
                for s in slots
            )
            continue
        unsure += [component] * any(row["possible_losses"] for row in rows)
        unseen += [component] * any(r["state"] != "lost" and not r["state_is_known"] for r in rows)
        _check_group(slots[0], rows, name, warn)
        pairs = list(_by_name(left, rows, name))
        if left:
            _check_counts(left, rows, name, warn)
            placings = _placings(left, rows)
            open_ |= {component: placings} if len(placings) > 1 else {}
            pairs += placings[0]
        _check_roles(pairs, name, warn)
        units |= {slot: _unit(slot, row, now) for slot, row in pairs}
    modelled = {component for component, _ in by_component}
    outside = [
        rows[0]["component"]
        for component, rows in spacecraft.units.items()
        if component not in modelled and any("lost" in row["state"] for row in rows)
    ]
    for names_, words in (
        (absent, "has no installation of {}, which is taken as working since launch."),
        (unsure, "has losses on record that may be of {}, taken here as working: see open_losses."),
        (unseen, "may have lost units of {} unseen, as its log does not cover their whole lives."),
        (
            outside,
            "has lost units of {}, which the model does not name. If it has them, add component "
            '= "...".',
        ),
    ):
        if names_:
            warn(f"{name} {words.format(first_few(names_))}")
    if not spacecraft.is_watched and not unseen:
        warn(
            f"{name}'s anomaly log does not reach the cut-off, so it may have lost more than is "
            "known."
        )
    state = State(now, units)
    return _worst(system, state, open_, name, warn) if open_ else state


def _check_group(slot: Slot, rows: Sequence[Row], spacecraft: str, warn: Warn) -> None:
    for name, value in slot.where.items():
        own = {
            folded(v)
            for row in rows
            for k, v in row["attributes"].items()
            if folded(k) == folded(name)
        }
        if own and folded(value) not in own:
            warn(
                f"{slot.key}: the model's {name} is {value}, and that of {spacecraft}'s "
                f"{slot.component} is {first_few(sorted(own))}."
            )
