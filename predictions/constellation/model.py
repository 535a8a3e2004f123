"""A constellation's file, and its evaluation. See docs/reference/constellations.md."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from orbitrel.errors import OrbitrelError, did_you_mean, first_few
from orbitrel.predictions.constellation.cohorts import (
    Cohort,
    Need,
    by_life,
    draws_of,
    require_room,
)
from orbitrel.predictions.constellation.in_orbit import cohorts_in_orbit, cutoff_of, operating
from orbitrel.predictions.constellation.inputs import (
    MOST_PLANES,
    Hardware,
    InOrbit,
    Launch,
    Life,
    Number,
    Plan,
    PlaneName,
)
from orbitrel.predictions.constellation.lives import Lifetime, lifetime
from orbitrel.predictions.constellation.outcome import Projection, plan_outcome
from orbitrel.predictions.constellation.plan import Target, schedule
from orbitrel.predictions.constellation.timeline import NEEDS_START, Undated, hours_ahead
from orbitrel.predictions.context import Context, ModelError
from orbitrel.predictions.flight.spacecraft import Spacecraft, folded
from orbitrel.predictions.joining import joined
from orbitrel.predictions.model import LEAST_SAMPLES, MOST_SAMPLES, Model
from orbitrel.predictions.moments import Clock, Day
from orbitrel.predictions.results import Cell, Outcome
from orbitrel.release import Release

_SPARES = (
    "Spacecraft above the number needed{} are spares: they age like the others, and take over at "
    "once. The interval on working is predictive: it covers chance as well as the parameters."
)


def _numbered(given: object) -> object:
    return list(range(1, min(given, MOST_PLANES + 1) + 1)) if type(given) is int else given


class ConstellationModel(Model, Hardware):
    """The number of spacecraft working, and the chance that it is enough."""

    samples: int = Field(default=LEAST_SAMPLES, ge=LEAST_SAMPLES, le=MOST_SAMPLES)
    needed: Number | None = None
    needed_per_plane: Number | dict[str, Number] | None = None
    planes: Annotated[tuple[PlaneName, ...], BeforeValidator(_numbered)] = Field(
        default=(), min_length=1, max_length=MOST_PLANES
    )
    start: Annotated[date, Field(strict=True)] | None = None
    fleet: InOrbit | None = None
    launches: tuple[Launch, ...] = ()
    plan: Plan | None = None
    _operating: dict[str, list[Spacecraft]] = PrivateAttr(default_factory=dict)  # By release.

    @property
    def _need(self) -> Need:
        each = self.needed_per_plane or {}
        by_plane = dict.fromkeys(self.planes, each) if isinstance(each, int) else each
        return Need(self.needed or 0, by_plane)

    @property
    def _batches(self) -> dict[str, Launch | Plan]:
        listed = {f"launches.{place}": each for place, each in enumerate(self.launches)}
        return {**listed, "plan": self.plan} if self.plan else {**listed}

    def _mistakes_in_need(self) -> Iterator[str]:
        planes = self._need.by_plane
        if isinstance(self.needed_per_plane, int) and not self.planes:
            yield 'planes: name them, as planes = ["A", "B"], or give their number.'
        if self.planes and not isinstance(self.needed_per_plane, int):
            yield "planes: this goes with one number in needed_per_plane. Give that, or remove it."
        if not (self.needed or planes):
            yield "needed: give the number of spacecraft that must work, or needed_per_plane."
        if len(set(map(folded, planes))) < len(self.planes or planes):
            yield "planes: two have the same name. Remove one."
        if self.needed and self.needed <= (least := sum(planes.values())):
            yield f"needed: the planes already need {least}, so this does nothing. Remove it."
        if self.plan and self.needed and planes:
            yield "plan: it holds the whole or each plane. Remove needed or needed_per_plane."
        if self.fleet and planes and not self.fleet.plane:
            yield 'fleet.plane: name the column that gives each one\'s plane, as plane = "plane".'
        if self.fleet and self.fleet.plane and not planes:
            yield "fleet.plane: this does nothing without needed_per_plane. Add that, or remove it."
        for place, launch in enumerate(self.launches):
            key = f"launches.{place}.plane"
            if launch.plane and not planes:
                yield f"{key}: this does nothing without needed_per_plane. Add that, or remove it."
            if planes and self._plane(launch) is None:
                hint = did_you_mean(launch.plane or "", planes)
                yield f"{key}: give one of {first_few(planes, 12)}.{hint}"

    def _mistakes_in_spacecraft(self) -> Iterator[str]:
        if not (self.fleet or self._batches):
            yield "give the spacecraft, as [fleet], [[launches]] or a [plan]."
        if self.fleet and self.start:
            yield "start: times count from the fleet's cut-off. Remove start."
        for name in Hardware.model_fields:
            is_used = any(getattr(each, name) is None for each in self._batches.values())
            is_used |= bool(self.fleet) and name in ("life", "retire_after")
            if getattr(self, name) is not None and not is_used:
                yield f"{name}: no launch takes this from the top of the file. Remove it."
            if name == "life" and is_used and self.life is None:
                yield 'life: give one, as life = { shape = 1.5, scale = "12 years" }.'
        for key, each in self._batches.items():
            phase_in, retire_after = self._ages(each)
            if retire_after <= phase_in:
                yield f"{key}: these would retire before they serve. Shorten phase_in."

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for mistake in (*self._mistakes_in_need(), *self._mistakes_in_spacecraft()):
            raise ValueError(mistake)
        return self

    def _plane(self, launch: Launch) -> str | None:
        return next(
            (p for p in self._need.by_plane if folded(p) == folded(launch.plane or "")), None
        )

    def _ages(self, own: Hardware) -> tuple[float, float]:
        """Those at which its spacecraft enter and leave service."""
        phase_in = self.phase_in if own.phase_in is None else own.phase_in
        return phase_in or 0.0, own.retire_after or self.retire_after or math.inf

    @property
    def _lives(self) -> dict[str, Life]:
        given = {"life": self.life} | {f"{k}.life": own.life for k, own in self._batches.items()}
        return {key: life for key, life in given.items() if life}

    def named_files(self) -> Mapping[str, str]:
        return {f"{key}.model": life.model for key, life in self._lives.items() if life.model}

    def _origin(self, open_release: Callable[[], Release]) -> tuple[Clock, list[Spacecraft]]:
        if self.fleet:
            if (release := open_release()).id not in self._operating:
                self._operating[release.id] = operating(release, self.fleet)
            fleet = self._operating[release.id]
            return Clock(cutoff_of(release, fleet), 0.0), fleet
        if self.start:
            return Clock(self.start, 0.0), []
        times = [*self.times, *(each.at for each in self.launches)]
        times_required = [each.at for each in self.requirements]
        times += [self.plan.since, self.plan.until] if self.plan else []
        if not any(isinstance(time, Day) for time in (*times, *times_required)):
            return Undated(), []
        try:
            return Clock(cutoff_of(open_release(), []), 0.0), []
        except OrbitrelError:
            raise ModelError("start", f"there is no cut-off, and {NEEDS_START}") from None

    def clock(self, open_release: Callable[[], Release], spacecraft: str | None) -> Clock | None:
        super().clock(open_release, spacecraft)
        return self._origin(open_release)[0]

    def _lifetimes(self, context: Context, hours: float) -> dict[str, Lifetime]:
        """By key. Lives that are written alike are one life, with one set of draws."""
        made: dict[str, Lifetime] = {}
        for key, life in self._lives.items():
            if repr(life) not in made:
                named = self.named_models.get(f"{key}.model")
                made[repr(life)] = lifetime(life, named, context, key, hours)
        return {key: made[repr(life)] for key, life in self._lives.items()}

    def _launched(self, context: Context, lives: Mapping[str, Lifetime]) -> dict[str, Cohort]:
        """Each launch and the plan's, by key, as if it were at time 0."""
        found, keys = {}, dict[str, str]()
        for key, own in self._batches.items():
            life, lost = lives.get(f"{key}.life") or lives["life"], None
            if quantity := own.launch_failure or self.launch_failure:
                place = f"{key}.launch_failure" if own.launch_failure else "launch_failure"
                lost = context.probability(quantity, keys.setdefault(repr(quantity), place)).draws
            plane = self._plane(own) if isinstance(own, Launch) else None
            lost = lost if lost is not None and lost.any() else None
            found[key] = Cohort(own.count, plane, life, life.state(None), 0, *self._ages(own), lost)
        return found

    def _target(self, clock: Clock) -> Target | None:
        if (plan := self.plan) is None:
            return None
        since = hours_ahead(clock, plan.since, "plan.from")
        if (until := hours_ahead(clock, plan.until, "plan.until")) < since:
            raise ModelError("plan.until", "this is before plan.from. Give a later time.")
        return Target(plan.availability, plan.confidence, since, until, plan.lead_time)

    def _opening(self, clock: Clock, fleet: Sequence[Spacecraft]) -> Outcome:
        headline: dict[str, Cell] = {"needed": self._need.total, "cutoff": clock.day(0)}
        notes = [_SPARES.format(" in their own plane" * bool(self._need.by_plane))]
        if self.fleet:
            headline["operating"] = len(fleet)
            notes.insert(
                0,
                f"Times count from the cut-off, {clock.cutoff}, when the records have "
                f"{len(fleet):,} of these spacecraft operating.",
            )
        elif clock.day(0):
            notes.insert(0, f"Times count from {clock.cutoff}.")
        return Outcome([], headline, notes=notes)

    def evaluate(self, context: Context) -> Outcome:
        if context.cut_sets:
            raise ModelError("--cut-sets", "this is for a fault tree or block diagram.")
        clock, fleet = self._origin(lambda: context.release)
        need, target = self._need, self._target(clock)
        times = [hours_ahead(clock, time, "times") for time in context.times]
        if target and not context.asked:
            times = sorted({*times, target.until})
        if not times:
            raise ModelError("times", 'add times = ["5 years"], or a [plan], or use --at.')
        end = max(times[-1], target.until if target else 0.0)
        lives = self._lifetimes(context, end)
        launched = self._launched(context, lives)
        cohorts = [
            launched[key].delayed(hours_ahead(clock, own.at, f"{key}.at"))
            for key, own in self._batches.items()
            if isinstance(own, Launch)
        ]
        if self.fleet:
            cohorts += cohorts_in_orbit(
                context, fleet, self.fleet, lives["life"], need.by_plane, self.retire_after
            )
        require_room(cohorts)
        projection = Projection(context, clock, need, cohorts, times, end)
        outcomes = [projection.outcome(), self._opening(clock, fleet)]
        if target:
            batch, needs = launched["plan"], dict[str | None, int](need.by_plane.items())
            if target.confidence and draws_of([*cohorts, batch]) == 1:
                context.warn("plan.confidence: no input is uncertain, so it changes nothing.")
            schedules = {
                plane: schedule(cohorts, replace(batch, plane=plane), needed, target)
                for plane, needed in (needs or {None: need.in_all}).items()
            }
            cohorts = [*cohorts, *(c for each in schedules.values() for c in each.launches)]
            require_room(cohorts)
            outcomes.insert(1, plan_outcome(projection, target, schedules, batch.arrives))
        for life, own in by_life(cohorts).items():
            hours = [max(min(end, each.retires) - each.known, 0.0) for each in own]
            life.remark([each.state for each in own], hours)
        return joined(*outcomes)
