"""The chance that a spacecraft has failed, from a Weibull or from a model of its units."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace

import numpy as np

from orbitrel.distributions import Floats
from orbitrel.errors import OrbitrelError, first_few
from orbitrel.predictions.constellation.inputs import Life
from orbitrel.predictions.context import Context, ModelError
from orbitrel.predictions.flight.model import USUAL_HOURS, FlightModel, Flights
from orbitrel.predictions.flight.outcome import Forecast
from orbitrel.predictions.flight.spacecraft import Spacecraft, folded
from orbitrel.predictions.flight.survival import Survival
from orbitrel.predictions.model import Model
from orbitrel.units import HOURS_PER_YEAR, age_in_words

_OWN_STREAMS = ("key ", "consumables.", "fleet ")
_LARGEST_LOG = 400.0


@dataclass
class _OwnContext(Context):
    """Two lives share the draws of a published parameter or a lot, but not of their literals."""

    scope: str = ""

    def generator(self, stream: str) -> np.random.Generator:
        return super().generator(self.scope * stream.startswith(_OWN_STREAMS) + stream)


def _own_context(context: Context, key: str, hours: float) -> Context:
    """Its laws are its own too, since each model shares out the default prior in its own way."""
    shared = {each.name: getattr(context, each.name) for each in fields(Context)}
    own = _OwnContext(**shared, scope="" if key == "life" else f"{key} ")
    return replace(own, open_release=lambda: context.release, times=(hours,), laws={})


class Lifetime(ABC):
    """Spacecraft that are alike have the same state, which is what the other methods take."""

    is_slow = False  # Whether each state takes a calculation of its own.

    @abstractmethod
    def state(self, spacecraft: Spacecraft | None) -> Hashable:
        """At its cut-off. Without a spacecraft, that of a new one."""

    @abstractmethod
    def failures(self, states: Sequence[Hashable], hours: Sequence[float]) -> Sequence[Floats]:
        """For each state, draws of the chance of failing within so many more hours."""

    @abstractmethod
    def remark(self, states: Sequence[Hashable], hours: Sequence[float]) -> None:
        """Give the notes and warnings on a forecast that takes each state so far."""


class _WeibullLifetime(Lifetime):
    """A state is an age."""

    def __init__(self, life: Life, context: Context, key: str) -> None:
        self._context, self._key, self._life = context, key, life
        try:
            self._anchored = life.weibull.anchored(_own_context(context, key, USUAL_HOURS))
        except ModelError as error:
            text = str(error).replace("Give reliability and at", "Give shape and scale")
            raise OrbitrelError(text.replace("weibull.", f"{key}.", 1)) from None

    def state(self, spacecraft: Spacecraft | None) -> Hashable:
        return spacecraft.clock.now if spacecraft else 0.0

    def failures(self, states: Sequence[Hashable], hours: Sequence[float]) -> Sequence[Floats]:
        law, ages, more = self._anchored.law, np.array(states, float), np.array(hours)
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.log((ages + more) / (law.years * HOURS_PER_YEAR))[:, None]
            back = np.where(ages > 0, -np.log1p(more / ages), -np.inf)[:, None]
        # H(later) (1 - (age / later)^shape) neither overflows nor cancels, as a difference would.
        gained = np.exp((logs * law.shape).clip(max=_LARGEST_LOG))
        gained *= np.expm1(back * law.shape)
        return list(-np.expm1(gained * law.hazard))

    def remark(self, states: Sequence[Hashable], hours: Sequence[float]) -> None:
        if self._life.fleet:
            self._context.notes.append(self._anchored.note.partition(" It and the")[0])
        oldest, unseen = max(np.array(states, float) + hours), self._anchored.unseen_years
        if oldest >= unseen * HOURS_PER_YEAR:
            self._context.warn(
                f"{self._key}: no spacecraft in the fit has reached {unseen:g} years, and this "
                f"takes some to {age_in_words(oldest, 'hours')}, which is an extrapolation."
            )


class _ModelLifetime(Lifetime):
    """A state is a place in `_survivals`."""

    is_slow = True

    def __init__(self, model: Model, name: str, context: Context, key: str, hours: float) -> None:
        self._key = f"{key}.model: {name}"
        if not isinstance(model, FlightModel):
            raise ModelError(self._key, "name a mission model, or a tree or diagram in TOML.")
        self._context, self._own = context, _own_context(context, key, hours or USUAL_HOURS)
        self._flights = Flights(model.model_copy(update={"survived": 0.0}), self._own)
        self._survivals: list[Survival] = []
        self._places: dict[Hashable, int] = {}
        self._warnings: dict[str, str] = {}
        self._dead: list[str] = []
        self._applies_to, self._others = model.applies_to or {}, list[str]()

    @contextmanager
    def _naming(self, spacecraft: Spacecraft | None = None) -> Iterator[None]:
        try:
            yield
        except OrbitrelError as error:
            whose = f", for {spacecraft.id}" if spacecraft else ""
            raise ModelError(self._key + whose, str(error)) from None

    def state(self, spacecraft: Spacecraft | None) -> Hashable:
        warnings: list[str] = []
        with self._naming(spacecraft):
            survival = self._flights.survival(spacecraft, warnings.append)
            state, ends = survival.state, survival.runs_out
            units = tuple((slot, u.condition, u.age) for slot, u in state.units.items())
            alike = state.now, units, None if ends is None else ends.tobytes()
            if (place := self._places.setdefault(alike, len(self._places))) == len(self._survivals):
                self._survivals.append(survival)
            if spacecraft and self._survivals[place].failure(state.now).min() >= 1:
                self._dead.append(spacecraft.id)
        if spacecraft and warnings:
            self._warnings[spacecraft.id] = warnings[0]
        if spacecraft and not self._is_for(spacecraft):
            self._others.append(spacecraft.id)
        return place

    def _is_for(self, spacecraft: Spacecraft) -> bool:
        own = {folded(name): folded(value) for name, value in spacecraft.attributes.items()}
        return all(own.get(folded(k)) in set(map(folded, v)) for k, v in self._applies_to.items())

    def _of(self, states: Sequence[Hashable]) -> list[Survival]:
        return [self._survivals[state] for state in states if isinstance(state, int)]

    def failures(self, states: Sequence[Hashable], hours: Sequence[float]) -> Sequence[Floats]:
        with self._naming():  # A survival would keep the draws of every age asked.
            return [
                replace(survival, _known={}).failure(survival.state.now + more).clip(0, 1)
                for survival, more in zip(self._of(states), hours, strict=True)
            ]

    def remark(self, states: Sequence[Hashable], hours: Sequence[float]) -> None:
        context, ahead = self._context, dict[str, None]()
        for survival, more in zip(self._of(states), hours, strict=True):
            state = survival.state
            Forecast(self._own, survival, None, [state.now + more], None).horizon(())
            for slot, unit in state.units.items():
                if state.now and slot.ahead is not None and unit.condition == "running":
                    ahead[slot.name] = None
        context.laws |= {(self._key, *name): law for name, law in self._own.laws.items()}
        if ahead:
            context.warn(
                f"{self._key}: these do not depend on time, so each spacecraft in orbit risks them "
                f"again at the cut-off: {first_few(ahead)}. Give done = true to one that is past."
            )
        if self._others:
            context.warn(
                f"{self._key}: it is used for these too, although its applies_to leaves them out: "
                f"{first_few(self._others)}. Choose the spacecraft with fleet.where."
            )
        if self._dead:
            context.warn(
                f"{self._key}: these are operating, but by this model have failed already, so they "
                f"are not counted: {first_few(self._dead)}."
            )
        if self._warnings:
            context.warn(
                f"Spacecraft with warnings of their own: {first_few(self._warnings)}. The first: "
                f"{next(iter(self._warnings.values()))}"
            )


def lifetime(life: Life, model: Model | None, context: Context, key: str, hours: float) -> Lifetime:
    """`model` is the one that the life names, and `hours` the length of the forecast."""
    if model is None:
        return _WeibullLifetime(life, context, key)
    return _ModelLifetime(model, life.model or "", context, key, hours)
