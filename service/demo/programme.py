"""The programme that is simulated, and the true reliability of its spacecraft."""

import math
import tomllib
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

Programme = dict[str, Any]


@dataclass(frozen=True)
class Equipment:
    """A spacecraft's units of one component. Each has R = exp(-(operating hours / scale)^shape)."""

    component: str
    units: list[str]
    needed: int
    shape: float
    scale: float
    subsystem: str
    cause: str
    losses: list[str]
    carried_on: str = ""
    standby: int = 0
    duty_cycle: float = 1.0

    def __post_init__(self) -> None:
        if self.standby and (self.shape != 1 or self.running != self.needed):
            raise ValueError(f"{self.component}: its spares' reliability has no closed form.")

    @property
    def running(self) -> int:
        return len(self.units) - self.standby

    def cumulative_hazard(self, hours: float) -> float:
        """Of one unit, so long after it was switched on."""
        return math.pow(hours * self.duty_cycle / self.scale, self.shape)

    def reliability(self, hours: float) -> float:
        """That enough units are left: a Poisson sum with cold spares, and else a binomial one."""
        hazard, count = self.cumulative_hazard(hours), len(self.units)
        bearable = range(count - self.needed + 1)
        if self.standby:
            mean = self.running * hazard
            return sum(math.exp(-mean) * mean**lost / math.factorial(lost) for lost in bearable)
        q = -math.expm1(-hazard)
        return sum(math.comb(count, n) * q**n * (1 - q) ** (count - n) for n in bearable)

    @property
    def truth(self) -> dict[str, Any]:
        life = {"shape": self.shape, "scale": self.scale}
        return ({"rate": float(f"{1 / self.scale:.12g}")} if self.shape == 1 else life) | {
            "quantity": len(self.units),
            "needed": self.needed,
            "standby": self.standby,
            "duty_cycle": self.duty_cycle,
            "subsystem": self.subsystem,
        }


def packaged(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def load_programme() -> Programme:
    return tomllib.loads(packaged("programme.toml"))


def equipment_of(programme: Programme) -> list[Equipment]:
    found = []
    for component, given in programme["installations"].items():
        own = dict(given)
        if "rate" in own:
            own |= {"shape": 1.0, "scale": 1 / own.pop("rate")}
        elif "scale" not in own:
            own |= {name: programme["life_tests"][component][name] for name in ("shape", "scale")}
        found.append(Equipment(component, **own))
    return found
