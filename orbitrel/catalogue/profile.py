"""What a component goes through, and which of it an entry reads."""

import math
from dataclasses import dataclass, fields
from numbers import Real

from orbitrel.catalogue.entry import Entry, Measure, Term
from orbitrel.errors import OrbitrelError
from orbitrel.units import HOURS_PER_YEAR


@dataclass(frozen=True, kw_only=True)
class Profile:
    """Exposure up to the point of interest, and the lives that the component was designed for.

    `pressurised_hours` runs from the final charging, so it may exceed `mission_hours`, which is its
    default; nothing else has one. `cycles` also counts pulses. `firing_hours` is the mission time
    before a one-shot device fires.
    """

    mission_hours: float | None = None
    operating_hours: float | None = None
    pressurised_hours: float | None = None
    cycles: float | None = None
    cold_starts: float | None = None
    firing_hours: float | None = None
    design_mission_hours: float | None = None
    design_operating_hours: float | None = None
    design_cycles: float | None = None
    design_cold_starts: float | None = None


_KEYS: dict[Measure, tuple[str, ...]] = {
    "mission hours": ("mission_hours",),
    "operating hours": ("operating_hours",),
    "pressurised hours": ("pressurised_hours",),
    "dormant hours": ("mission_hours", "operating_hours"),
    "cycles": ("cycles",),
    "cold starts": ("cold_starts",),
    "years to firing": ("firing_hours",),
}


def needs(entry: Entry) -> tuple[str, ...]:
    """The profile keys that an entry reads, in the order of `Profile`.

    `mission_hours` may stand in for `pressurised_hours`, and a design life is not read while its
    exposure is zero.
    """
    keys: set[str] = set()
    for term in entry.terms:
        if term.measure:
            keys.update(_KEYS[term.measure])
        if term.form == "design_life":
            keys.add(design_key(term))
    return tuple(field.name for field in fields(Profile) if field.name in keys)


def design_key(term: Term) -> str:
    assert term.measure
    return f"design_{_KEYS[term.measure][0]}"


def exposure(code: str, measure: Measure, profile: Profile) -> float:
    if measure == "dormant hours":
        return read(code, "mission_hours", profile) - read(code, "operating_hours", profile)
    if measure == "years to firing":
        return read(code, "firing_hours", profile) / HOURS_PER_YEAR
    if measure == "pressurised hours" and profile.pressurised_hours is None:
        if profile.mission_hours is None:
            raise OrbitrelError(f"{code} needs pressurised_hours or mission_hours in its profile.")
        return read(code, "mission_hours", profile)
    return read(code, _KEYS[measure][0], profile)


def read(code: str, key: str, profile: Profile) -> float:
    """One value of the profile, refused if it is missing or impossible."""
    value = getattr(profile, key)
    if value is None:
        raise OrbitrelError(f"{code} needs {key} in its profile.")
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise OrbitrelError(f"{code}: {key} must be a finite number, not {value!r}.")
    number = float(value)
    if number <= 0 and key.startswith("design_"):
        raise OrbitrelError(f"{code}: {key} must be above 0, not {number:g}.")
    if number < 0:
        raise OrbitrelError(f"{code}: {key} must be 0 or more, not {number:g}.")
    if key == "operating_hours" and profile.mission_hours is not None:
        mission = read(code, "mission_hours", profile)
        if number > mission and not math.isclose(number, mission):
            raise OrbitrelError(
                f"{code}: {key} ({number:g}) cannot exceed mission_hours ({mission:g})."
            )
        return min(number, mission)
    return number
