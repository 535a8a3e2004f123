"""The tables of a constellation's file."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from orbitrel.predictions.flight.model import Selection
from orbitrel.predictions.mission.parts import PositiveDuration
from orbitrel.predictions.mission.weibull import Weibull
from orbitrel.predictions.moments import Time
from orbitrel.predictions.quantities import Duration, Quantity
from orbitrel.settings import Strict

MOST_SPACECRAFT = 100_000
MOST_PLANES = 1000

Number = Annotated[int, Field(ge=1, le=MOST_SPACECRAFT, strict=True)]
Text = Annotated[str, Field(min_length=1)]
PlaneName = Annotated[
    Text, BeforeValidator(lambda given: str(given) if type(given) is int else given)
]

_ABOUT_SPARES = ("spare", "dorman", "standby", "cold")


class Life(Strict):
    """A Weibull, R = exp(-(t / scale)^shape), or another model file."""

    shape: Quantity | None = None
    scale: PositiveDuration | None = None
    reliability: Quantity | None = None
    at: PositiveDuration | None = None
    fleet: Text | None = None
    model: Text | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        forms = [{"shape", "scale"}, {"shape", "reliability", "at"}, {"fleet"}, {"model"}]
        if self.model_fields_set not in forms:
            raise ValueError(
                'give shape and scale; or shape, reliability and at; or only fleet = "all"; or '
                'only model = "FILE.toml"'
            )
        if self.shape and self.shape.is_reference:
            raise ValueError("shape is a number or a distribution, not a failure rate")
        return self

    @property
    def weibull(self) -> Weibull:
        given = {name: getattr(self, name) for name in self.model_fields_set}
        return Weibull.model_construct(**given)


class Hardware(Strict):
    """What a launch or the plan may give for itself, in place of the top of the file."""

    life: Life | None = None
    launch_failure: Quantity | None = None
    phase_in: Duration | None = None
    retire_after: PositiveDuration | None = None

    @model_validator(mode="before")
    @classmethod
    def _no_dormant_spares(cls, given: object) -> object:
        for key in given if isinstance(given, dict) else ():
            if any(word in key for word in _ABOUT_SPARES):
                raise ValueError(
                    f"remove {key}, and include on-orbit spares in a launch's count. Any "
                    "spacecraft above the number needed is a spare, which ages like the others and "
                    "takes over at once. Slower ageing while dormant is not modelled."
                )
        return given


class Launch(Hardware):
    at: Time
    count: Number
    plane: PlaneName | None = None


class Plan(Hardware):
    availability: Annotated[float, Field(ge=1e-6, le=1 - 1e-9, strict=True)]
    confidence: float | None = Field(default=None, ge=0.5, le=0.999)
    count: Number
    since: Time = Field(default=0.0, alias="from")
    until: Time
    lead_time: Duration = 0.0


class InOrbit(Strict):
    """`plane` and `retirement` name attributes of the spacecraft."""

    where: Selection = Field(default_factory=dict)
    plane: Text | None = None
    retirement: Text | None = None
