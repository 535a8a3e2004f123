"""What a model is evaluated with: a release, the times asked for, and seeded draws."""

import hashlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np

from orbitrel import catalogue
from orbitrel.distributions import Beta, Distribution, Floats, Gamma, Lognormal
from orbitrel.errors import OrbitrelError, did_you_mean
from orbitrel.predictions.laws import MeanRate, ReadLaw
from orbitrel.predictions.quantities import HOURS_PER, Quantity, RateUnit
from orbitrel.predictions.uncertain import Uncertain
from orbitrel.release import Parameter, Release
from orbitrel.units import HOURS_IN

_MOST_ABOVE_ONE = 0.001


class ModelError(OrbitrelError):
    """A mistake in a model. The file's name is added on the way out."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key}: {problem}")


def catalogue_entry(code: str, key: str) -> catalogue.Entry:
    if (entry := catalogue.find(code)) is None:
        hint = did_you_mean(code.upper(), catalogue.entries())
        raise ModelError(key, f"'{code}' is not a catalogue code.{hint}")
    return entry


@dataclass
class Context:
    """`key` is always the quantity's place in the model file, for messages and for its draws.

    References to one parameter share their draws, as they share what is not known about it, unless
    they name different lots. A literal distribution is drawn apart from others outside its lot.
    """

    open_release: Callable[[], Release]
    folder: Path = Path()  # Of the model file.
    times: tuple[float, ...] = ()  # Hours, rising.
    confidence: float = 0.9
    samples: int = 10_000
    seed: int = 0
    cut_sets: int = 0  # How many to list.
    last_asked: float | None = None  # Of `times`, leaving out those that only a requirement names.
    asked: tuple[float, ...] = ()  # The times as they were given, before a clock read them.
    spacecraft: str | None = None
    failed: tuple[str, ...] = ()  # Units to take as lost.
    groups: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # Of its components.
    parameters: dict[tuple[str, str], Parameter] = field(default_factory=dict)  # Those read.
    laws: dict[tuple[str, ...], ReadLaw] = field(default_factory=dict)  # By each way of naming one.
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    _sorted: dict[Distribution, Floats] = field(default_factory=dict)

    @cached_property
    def release(self) -> Release:
        return self.open_release()

    @property
    def release_read(self) -> Release | None:
        return vars(self).get("release")

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def generator(self, stream: str) -> np.random.Generator:
        """Adding to a model leaves the draws of its other parts as they were."""
        name = int.from_bytes(hashlib.sha256(stream.encode()).digest()[:16])
        return np.random.default_rng([self.seed, name])

    def places(self, stream: str) -> Floats:
        """The probabilities at which the stream is drawn."""
        return (self.generator(stream).permutation(self.samples) + 0.5) / self.samples

    def draw(self, distribution: Distribution, stream: str, *, falling: bool = False) -> Uncertain:
        """A Latin hypercube column: one draw from each of `samples` equally likely slices.

        If `falling`, it is low where the stream's other columns are high.
        """
        if distribution not in self._sorted:
            slices = (np.arange(self.samples) + 0.5) / self.samples
            self._sorted[distribution] = distribution.quantile(slices)
        order = self.generator(stream).permutation(self.samples)
        draws = self._sorted[distribution][-1 - order if falling else order]
        quantile = (
            distribution.rising if isinstance(distribution, MeanRate) else distribution.quantile
        )
        return Uncertain(distribution.mean, draws, quantile, (stream, distribution))

    def parameter(self, component: str, basis: str | None, key: str) -> Parameter:
        try:
            found = self.release.parameter(component, basis)
        except OrbitrelError as error:
            raise ModelError(key, str(error)) from None
        self.parameters[found.component, found.basis] = found
        for caution in found.cautions:
            self.warn(f"{found.component}: {caution}")
        return found

    def read_law(self, quantity: Quantity, basis: str, key: str) -> ReadLaw | None:
        """None unless the quantity names a life law that the release has."""
        if (name := quantity.parameter) is None or quantity.law:
            return None
        where: Mapping[str, object] = quantity.where or {}
        if not where and (own_group := self.groups.get(name.upper())):
            with suppress(OrbitrelError):  # On this basis, it may have no such group.
                self.release.life_law(name, basis, own_group)
                where = own_group
        if quantity.basis not in (None, basis):
            raise ModelError(key, f"this needs a basis of {basis}, not {quantity.basis}.")
        if (asked := (name.upper(), basis, repr(sorted(where.items())))) not in self.laws:
            try:
                if not (self.release.has_life_laws or where):
                    return None
                law = self.release.life_law(name, basis, where)
            except OrbitrelError as error:
                raise ModelError(key, str(error)) from None
            [row] = [row for row in self.release.rows_of(name) if row["basis"] == basis]
            parameter = self.release.parameter(name, basis) if row["status"] == "ok" else None
            if parameter:
                self.parameters[parameter.component, basis] = parameter
            if law.about["caution"]:
                self.warn(f"{law.component}: {law.about['caution']}")
            own = (law.component, basis, law.about["dimension"], law.about["group_name"])
            self.laws[asked] = self.laws.setdefault(own, ReadLaw(law, parameter))
        return self.laws[asked]

    def ageing_law(self, quantity: Quantity, basis: str, key: str) -> ReadLaw | None:
        """None also if the law is just the parameter's constant rate."""
        read = self.read_law(quantity, basis, key)
        return None if read is None or read.published.about["is_parameter"] else read

    @staticmethod
    def stream_of(read: ReadLaw, lot: str | None) -> str:
        return f"law {read.name.upper()}/{read.published.basis}/{lot or ''}"

    def _catalogue_rate(self, code: str, basis: str, key: str) -> Distribution:
        entry = catalogue_entry(code, key)
        try:
            prior = catalogue.rate_prior(entry)
        except OrbitrelError as error:
            raise ModelError(key, str(error)) from None
        if prior.basis != basis:
            raise ModelError(key, f"{entry.code} is measured in {prior.basis}, not {basis}.")
        for caveat in prior.caveats:
            self.warn(caveat)
        return prior.distribution

    def _constant_rate(self, quantity: Quantity, basis: str, key: str) -> tuple[Distribution, str]:
        """With the start of its stream's name."""
        if quantity.parameter is None:
            code = catalogue_entry(quantity.catalogue or "", key).code
            return self._catalogue_rate(code, basis, key), f"code {code.upper()}"
        read = self.read_law(quantity, basis, key)
        found = (read and read.parameter) or self.parameter(quantity.parameter, basis, key)
        distribution, spared = found.distribution, read.spared_failures if read else 0
        if isinstance(distribution, Gamma):
            distribution = replace(distribution, shape=distribution.shape - spared)
        elif isinstance(distribution, Beta):
            distribution = replace(distribution, alpha=distribution.alpha - spared)
        return distribution, f"parameter {found.component.upper()}"

    def _referenced(
        self, quantity: Quantity, basis: str, key: str, lot: str | None, over: float
    ) -> Uncertain:
        """A law that changes with age gives its average `over` so many hours or cycles."""
        if quantity.basis not in (None, basis):
            raise ModelError(key, f"this needs a basis of {basis}, not {quantity.basis}.")
        lot = lot or quantity.lot
        if read := self.ageing_law(quantity, basis, key):
            read.reach = max(read.reach, over)
            drawn = self.draw(
                MeanRate(read, 1.0 if basis == "demands" else over), self.stream_of(read, lot)
            )
        else:
            distribution, name = self._constant_rate(quantity, basis, key)
            drawn = self.draw(distribution, f"{name}/{basis}/{lot or ''}")
        return drawn.times(quantity.factor or 1)

    def _literal(
        self, quantity: Quantity, key: str, lot: str | None, *, is_success: bool = False
    ) -> Uncertain:
        distribution: Distribution
        if quantity.median and quantity.p95:
            distribution = Lognormal.of_percentiles(quantity.median, quantity.p95)
        elif quantity.mean:
            distribution = Lognormal.of_mean(quantity.mean, quantity.error_factor)
        elif quantity.upper_60:
            distribution = Gamma.of_upper_60(quantity.upper_60)
        elif quantity.gamma:
            distribution = Gamma(*quantity.gamma)
        elif quantity.beta:
            distribution = Beta(*quantity.beta)
        else:
            return Uncertain.fixed(quantity.value or 0.0)
        if lot := lot or quantity.lot:
            # A bad lot has high rates and low reliabilities.
            return self.draw(distribution, f"lot {lot}", falling=is_success)
        return self.draw(distribution, f"key {key}")

    def rate(
        self,
        quantity: Quantity,
        key: str,
        per: str = "hours",
        lot: str | None = None,
        over: float | None = None,
    ) -> Uncertain:
        """Failures per hours, days, months, years or cycles. A literal is in that unit already.

        This is for a method that needs a constant rate. A life law gives its average `over` so
        many hours or cycles; by default, over the first of `per`.
        """
        if not quantity.is_reference:
            return self._literal(quantity, key, lot)
        if quantity.uses:
            raise ModelError(key, "this is a rate, so remove over, cycles or demands.")
        basis, over = "cycles" if per == "cycles" else "hours", over or HOURS_IN.get(per, 1)
        if read := self.ageing_law(quantity, basis, key):
            note = (
                f"This method needs a constant rate, so {read.name} has its life law's average "
                f"over the first {over:,.6g} {basis}."
            )
            self.notes += [note] * (note not in self.notes)
        return self._referenced(quantity, basis, key, lot, over).times(HOURS_IN.get(per, 1))

    def hourly_rate(
        self,
        quantity: Quantity,
        unit: RateUnit | None,
        key: str,
        lot: str | None = None,
        over: float | None = None,
    ) -> Uncertain:
        """Failures per hour, where a `rate_unit` key gives a literal's unit."""
        if quantity.is_reference:
            return self.rate(quantity, key, lot=lot, over=over)
        if unit is None:
            units = ", ".join(f'"{name}"' for name in HOURS_PER)
            raise ModelError(
                key, f"set rate_unit, beside it or at the top of the model, to one of {units}."
            )
        return self.rate(quantity, key, lot=lot).times(1 / HOURS_PER[unit])

    def probability(
        self,
        quantity: Quantity,
        key: str,
        of: Literal["failure", "success"] = "failure",
        lot: str | None = None,
    ) -> Uncertain:
        """A literal is the probability asked for. A reference is turned into it."""
        if not quantity.is_reference:
            return self._at_most_one(
                self._literal(quantity, key, lot, is_success=of == "success"), key
            )
        [(basis, use)] = quantity.uses.items() or [("demands", 1.0)]
        try:
            chance = self._referenced(quantity, basis, key, lot, use)
        except ModelError as error:
            if quantity.uses or "measured in" not in str(error):
                raise
            raise OrbitrelError(
                f'{error} To make a probability of a rate, add over = "5 years" or cycles = 200.'
            ) from None
        if basis != "demands":
            chance = chance.mapped(lambda rate: -np.expm1(-rate * use), rising=True)
        elif use == 1:
            chance = self._at_most_one(chance, key)
        else:
            chance = self._at_most_one(chance, key).mapped(
                lambda p: -np.expm1(use * np.log1p(-p.clip(max=1 - 1e-16))), rising=True
            )
        return chance if of == "failure" else Uncertain(1 - chance.mean, 1 - chance.draws)

    def _at_most_one(self, chance: Uncertain, key: str) -> Uncertain:
        above = float((chance.draws > 1).mean())
        if above > _MOST_ABOVE_ONE:
            advice = "" if chance.is_fixed else f" {above:.1%} of this one is; give it as a beta."
            raise ModelError(key, f"a probability cannot be above 1.{advice}")
        return chance.mapped(lambda p: p.clip(max=1), rising=True) if above else chance
