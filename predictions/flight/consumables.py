"""Something that runs out, such as propellant."""

import numpy as np
from pydantic import model_validator
from scipy.special import log_ndtr, ndtri_exp

from orbitrel.distributions import Floats
from orbitrel.predictions.context import Context, ModelError
from orbitrel.predictions.flight.spacecraft import Spacecraft
from orbitrel.predictions.moments import Time, needs_clock
from orbitrel.predictions.quantities import Duration
from orbitrel.settings import Strict

_IMPLAUSIBLE = 4  # Deviations past its date.


class Consumable(Strict):
    """The time is normal, with this `deviation`. An `attribute` gives each spacecraft its own."""

    runs_out: Time | None = None
    attribute: str | None = None
    deviation: Duration = 0.0

    @model_validator(mode="after")
    def _one_time(self) -> "Consumable":
        if (self.runs_out is None) == (self.attribute is None):
            raise ValueError(
                "give either runs_out, as a date or an age, or the attribute that holds it"
            )
        return self

    def _hours(self, spacecraft: Spacecraft | None, key: str) -> float:
        time = self.runs_out
        if spacecraft is None:
            if time is None or needs_clock(time):
                raise ModelError(
                    key, 'this needs a spacecraft. Use --spacecraft, or an age such as "15 years".'
                )
            return time
        if time is not None:
            return spacecraft.clock.hours(time)
        try:
            return spacecraft.age_at(spacecraft.attribute(self.attribute) or "")
        except ValueError:
            problem = f'{spacecraft.id} needs its {self.attribute}, as 2031-06-30 or "15 years".'
            raise ModelError(f"{key}.attribute", problem) from None

    def draws(
        self, context: Context, spacecraft: Spacecraft | None, now: float, key: str
    ) -> Floats:
        """The age at which it runs out, given that it has not yet."""
        hours = self._hours(spacecraft, key)
        if now - hours > _IMPLAUSIBLE * self.deviation:
            raise ModelError(key, "by this it has run out already. Correct its date.")
        if not self.deviation:
            return np.array([hours])
        later = np.log(context.places(key)) + log_ndtr((hours - now) / self.deviation)
        return np.asarray(hours - self.deviation * ndtri_exp(later))
