"""The tables of a redundancy model file."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from orbitrel import catalogue
from orbitrel.errors import did_you_mean
from orbitrel.predictions.quantities import Amount, Count, Duration, Quantity, RateUnit
from orbitrel.settings import Strict

POUNDS_PER_KG = 1 / 0.45359237

Units = Annotated[Count, Field(le=20)]
Cost = Annotated[Amount, Field(le=1e18)]

_ALTERNATIVES = (("rate", "mtbf"), ("weight_lb", "weight_kg"), ("delay_cost", "repair_time"))


class Phase(Strict):
    name: str
    duration: Duration
    stress: Amount = 1.0
    ground: bool = False


class Delay(Strict):
    """What a hold on the pad costs. The defaults are section 5.4's, in dollars of 1972."""

    personnel_per_hour: Cost = 1_000.0
    boil_off_per_hour: Cost = 7_000.0
    refuelling: Cost = 250_000.0
    longest_hold: Duration = 18.0

    def cost(self, hours: float, fuelled: bool) -> tuple[str, float]:
        """The case of section 5.4, and its cost."""
        personnel = self.personnel_per_hour * hours
        if not fuelled:
            return "I", personnel
        if hours <= self.longest_hold:
            return "II", personnel + self.boil_off_per_hour * hours
        return "III", personnel + self.refuelling


class Equipment(Strict):
    name: str
    catalogue: str | None = None
    rate: Quantity | None = None
    rate_unit: RateUnit | None = None
    mtbf: Duration | None = None
    unit_cost: Cost
    weight_lb: Cost | None = None
    weight_kg: Cost | None = None
    redundancy: Literal["active", "standby"] = "active"
    fail_safe_units: Units = 2
    operating_units: Units | None = None
    baseline_units: Annotated[Count, Field(le=100)] | None = None
    delay_cost: Cost | None = None
    repair_time: Duration | None = None
    fuelled: bool = True
    flight_kt: Duration | None = None
    ground_kt: Duration | None = None
    idle_in: tuple[str, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _from_catalogue(cls, given: object) -> object:
        """A code supplies whatever the table leaves out."""
        if not isinstance(given, dict) or not isinstance(code := given.get("catalogue"), str):
            return given
        items = {item.code: item for item in catalogue.avionics()}
        if (item := items.get(code.upper())) is None:
            raise ValueError(
                f"catalogue must be one of GAC-01 to GAC-{len(items)}.{did_you_mean(code, items)} "
                f'For the rate alone of another entry, write rate = {{ catalogue = "{code}" }}.'
            )
        supplied: dict[str, object] = {"name": item.name, "unit_cost": item.unit_cost}
        values = ({"catalogue": item.code}, item.weight_lb, item.delay_cost)
        for (key, other), value in zip(_ALTERNATIVES, values, strict=True):
            if other not in given:
                supplied[key] = value
        return supplied | given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key, other in _ALTERNATIVES:
            count = sum(getattr(self, each) is not None for each in (key, other))
            if count > 1 or (count == 0 and key != "delay_cost"):
                raise ValueError(f"give either {key} or {other}")
        if self.rate_unit and (self.rate is None or self.rate.is_reference):
            raise ValueError("rate_unit goes with a rate that is written out")
        if self.mtbf == 0:
            raise ValueError("mtbf must be above 0")
        if "fuelled" in self.model_fields_set and self.repair_time is None:
            raise ValueError("fuelled goes with repair_time")
        if self.operating_units and self.redundancy == "active":
            raise ValueError('operating_units goes with redundancy = "standby"')
        if (self.operating_units or 0) > self.fail_safe_units:
            raise ValueError("operating_units cannot be above fail_safe_units")
        if (self.baseline_units or self.fail_safe_units) < self.fail_safe_units:
            raise ValueError("baseline_units cannot be below fail_safe_units")
        if self.idle_in and self.flight_kt is not None:
            raise ValueError("give either idle_in or flight_kt")
        return self

    @property
    def has_catalogue_costs(self) -> bool:
        return any(
            item.code == (self.catalogue or "").upper()
            and (item.unit_cost == self.unit_cost or item.delay_cost == self.delay_cost)
            for item in catalogue.avionics()
        )

    @property
    def pounds(self) -> float:
        return self.weight_lb or (self.weight_kg or 0.0) * POUNDS_PER_KG

    @property
    def operating(self) -> int | None:
        """Of standby units: by default, as many as it takes to get home."""
        if self.redundancy == "active":
            return None
        return self.operating_units or max(self.fail_safe_units - 1, 1)
