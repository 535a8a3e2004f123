"""The keys that every kind of model shares."""

from collections.abc import Callable, Mapping
from datetime import date
from typing import Annotated, ClassVar

from pydantic import BeforeValidator, Field, PrivateAttr

from orbitrel.predictions.context import Context, ModelError
from orbitrel.predictions.moments import Clock, Time
from orbitrel.predictions.requirements import Requirement
from orbitrel.predictions.results import Outcome
from orbitrel.release import Release
from orbitrel.settings import Strict

FORMAT_VERSION = 1
LEAST_SAMPLES, MOST_SAMPLES = 1000, 1_000_000

Times = Annotated[
    tuple[Time, ...],
    BeforeValidator(lambda given: [given] if isinstance(given, str | date) else given),
]


class Model(Strict):
    # Whether results depend on mission time, so that `times` means something.
    has_times: ClassVar[bool] = True

    format_version: int = FORMAT_VERSION
    kind: str
    name: str | None = None
    description: str | None = None
    times: Times = Field(default=(), max_length=1000)
    confidence: float = Field(default=0.9, ge=0.5, le=0.999)
    samples: int = Field(default=10_000, ge=LEAST_SAMPLES, le=MOST_SAMPLES)
    seed: int = Field(default=0, ge=0)
    requirements: tuple[Requirement, ...] = ()
    _named_models: dict[str, "Model"] = PrivateAttr(default_factory=dict)

    def named_files(self) -> Mapping[str, str]:
        """The other model files that it rests on, by the key that names each."""
        return {}

    @property
    def named_models(self) -> dict[str, "Model"]:
        """The models in those files, by the same keys, once it has been loaded."""
        return self._named_models

    def clock(self, open_release: Callable[[], Release], spacecraft: str | None) -> Clock | None:
        """What turns a date, or a time after the cut-off, into its own hours."""
        if spacecraft is not None:
            raise ModelError(
                "--spacecraft", "this is for a mission model, or a tree or diagram in TOML."
            )
        return None

    def is_for_fleet(self, spacecraft: str | None) -> bool:
        """Whether each of several spacecraft reads the times by its own clock."""
        return False

    def evaluate(self, context: Context) -> Outcome:
        """`context.times` holds `times`, or those asked for instead, and the requirements'."""
        raise NotImplementedError

    def as_open_psa(self, context: Context) -> str:
        raise ModelError("kind", "only a fault tree or block diagram can be written as Open-PSA.")
