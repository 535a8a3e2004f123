"""The spacecraft that a constellation starts with, from the release."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from datetime import date

from orbitrel.errors import OrbitrelError, did_you_mean, first_few
from orbitrel.predictions.constellation.cohorts import SAME, Cohort
from orbitrel.predictions.constellation.inputs import InOrbit
from orbitrel.predictions.constellation.lives import Lifetime
from orbitrel.predictions.context import Context, ModelError
from orbitrel.predictions.flight.spacecraft import Fleet, Spacecraft, folded
from orbitrel.release import Release
from orbitrel.units import HOURS_PER_DAY


def operating(release: Release, choice: InOrbit) -> list[Spacecraft]:
    fleet = Fleet(release)
    try:
        return fleet.operating(choice.where)
    except OrbitrelError as error:
        raise ModelError("fleet.where", str(error)) from None


def cutoff_of(release: Release, spacecraft: Sequence[Spacecraft]) -> date:
    """The latest of these spacecraft's or, if there are none, of the release's."""
    if spacecraft:
        return max(each.clock.cutoff for each in spacecraft)
    Fleet(release)  # It refuses a release that is too old.
    if not (days := [row["cutoff"] for row in release.rows("spacecraft_states") if row["cutoff"]]):
        raise ModelError("fleet", "the release has no spacecraft. Load them, or list [[launches]].")
    return date.fromisoformat(max(days))


def _values(fleet: Sequence[Spacecraft], attribute: str | None, key: str) -> list[str | None]:
    if attribute is None:
        return [None] * len(fleet)
    values = [each.attribute(attribute) for each in fleet]
    if fleet and not any(values):
        names = sorted({name for each in fleet for name in each.attributes})
        hint = did_you_mean(attribute, names) or f" They have {first_few(names, 12) or 'none'}."
        raise ModelError(key, f"none of these spacecraft has a {attribute}.{hint}")
    return values


def _planes(
    fleet: Sequence[Spacecraft], choice: InOrbit, planes: Collection[str]
) -> list[str | None]:
    given, known = _values(fleet, choice.plane, "fleet.plane"), {folded(p): p for p in planes}
    found = [known.get(folded(each or "")) for each in given]
    strays = [
        f"{each.id} ({name or 'blank'})"
        for each, name, plane in zip(fleet, given, found, strict=True)
        if planes and plane is None
    ]
    if strays:
        raise ModelError(
            "fleet.plane",
            f"these are in none of the planes {first_few(planes)}: {first_few(strays)}. Add the "
            "plane, correct their records, or leave them out with fleet.where.",
        )
    return found


def _last_age(spacecraft: Spacecraft, given: str | None, retire_after: float | None) -> float:
    if given is None:
        return retire_after or math.inf
    try:
        return spacecraft.age_at(given)
    except ValueError:
        problem = f"{spacecraft.id} has '{given}'. Write it as 2031-06-30 or \"15 years\"."
        raise ModelError("fleet.retirement", problem) from None


def cohorts_in_orbit(
    context: Context,
    fleet: Sequence[Spacecraft],
    choice: InOrbit,
    life: Lifetime,
    planes: Collection[str],
    retire_after: float | None,
) -> list[Cohort]:
    """A spacecraft with an earlier cut-off than the others may have failed since."""
    if not fleet:
        context.warn("fleet: none of these spacecraft is operating.")
        return []
    cutoff, ends = cutoff_of(context.release, fleet), choice.retirement
    given = _values(fleet, ends, "fleet.retirement")
    alike, overdue = Counter[tuple[str | None, object, float, float]](), []
    for each, plane, end in zip(fleet, _planes(fleet, choice, planes), given, strict=True):
        known = HOURS_PER_DAY * (each.clock.cutoff - cutoff).days
        retires = round(known + _last_age(each, end, retire_after) - each.clock.now, 6)
        if retires <= SAME:
            overdue.append(each.id)
        else:
            alike[plane, life.state(each), known, retires] += 1
    if stale := sorted((s.clock.cutoff, s.id) for s in fleet if s.clock.cutoff < cutoff):
        context.warn(
            f"The records of {len(stale):,} spacecraft end before {cutoff}, some on {stale[0][0]}: "
            f"{first_few(name for _, name in stale)}. Each may have failed since, and is counted "
            "with that chance. If their records are up to date, run with --as-of."
        )
    if overdue:
        context.warn(
            f"{len(overdue):,} spacecraft are operating past their planned retirement, and are not "
            f"counted: {first_few(overdue)}. To count them, give a later one."
        )
    if ends and not retire_after and None in given:
        endless = (each.id for each, end in zip(fleet, given, strict=True) if end is None)
        context.warn(
            f"These have no {ends}, so they never retire: {first_few(endless)}. Give them one, or "
            "set retire_after."
        )
    return [
        Cohort(size, plane, life, state, known, retires=retires)
        for (plane, state, known, retires), size in alike.items()
    ]
