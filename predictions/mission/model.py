"""The mission model's file, and its evaluation."""

from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from orbitrel.distributions import Floats
from orbitrel.predictions.context import Context, ModelError
from orbitrel.predictions.flight.model import USUAL_HOURS, FlightModel
from orbitrel.predictions.flight.system import System
from orbitrel.predictions.joining import joined
from orbitrel.predictions.mission import inputs
from orbitrel.predictions.mission.comparison import Comparison
from orbitrel.predictions.mission.curves import Curve, since
from orbitrel.predictions.mission.factors import release_factors, report_factors
from orbitrel.predictions.mission.flight import MissionSystem, WholeSystem
from orbitrel.predictions.mission.parts import Part, RateSource
from orbitrel.predictions.mission.planning import Value
from orbitrel.predictions.mission.procedures import Procedure, Procedures, Years
from orbitrel.predictions.mission.rates import Rates
from orbitrel.predictions.mission.structure import Group, Inherited, PartsReader, in_series, outline
from orbitrel.predictions.mission.weibull import Law, Weibull
from orbitrel.predictions.names import require_distinct_names
from orbitrel.predictions.quantities import RateUnit
from orbitrel.predictions.reliance import Structure
from orbitrel.predictions.requirements import time_in_words
from orbitrel.predictions.results import Outcome, Table
from orbitrel.units import HOURS_PER_YEAR

MissionType = Literal["general", "communication", "navigation", "observation", "scientific"]
_ABOUT_PARTS = ("mission_type", "factors", "rate_unit", "rate_source")


class _Read(NamedTuple):
    reader: PartsReader
    structure: Structure
    groups: list[Group]
    procedures: Procedures
    strings: dict[str, Procedure]
    tables: list[Table]
    notes: list[str]


class MissionModel(FlightModel):
    """A spacecraft's reliability over its mission (RADC-TR-85-229 chapter 5 and section 2.4).

    A single string has R = exp(-M t) exp(-t^b / a), with t in years (equation 5-1): the first
    term is for parts, and the second for design and environment. Strings combine as independent
    active units.
    """

    procedure: Literal["primary", "piecewise", "halved", "handbook", "weibull"] | None = None
    mission_type: MissionType = "general"
    factors: Literal["report", "release"] = "report"
    rate_unit: RateUnit | None = None
    rate_source: RateSource | None = None
    segments: tuple[Part, ...] = ()
    parts: tuple[Part, ...] = ()
    weibull: Weibull | None = None
    value: Value | None = None

    @property
    def _chosen(self) -> str:
        return self.procedure or ("weibull" if self.weibull else "primary")

    @property
    def _age(self) -> float:
        return self.survived / HOURS_PER_YEAR

    @model_validator(mode="after")
    def _has_inputs(self) -> Self:
        require_distinct_names(segments=self.segments, parts=(*self.segments, *self.parts))
        if self._chosen == "weibull" and self.weibull is None:
            raise ValueError('procedure: "weibull" needs a [weibull] table.')
        if self.segments or self.parts:
            return self
        if self.weibull is None:
            raise ValueError("give [[segments]], [[parts]] or a [weibull] table.")
        if self._chosen != "weibull":
            raise ValueError(f'procedure: "{self._chosen}" needs [[segments]] or [[parts]].')
        if self.weibull.is_matched:
            raise ValueError("weibull: give the reliability at that time, or segments to match.")
        for key in _ABOUT_PARTS:
            if key in self.model_fields_set:
                hint = " Name a fleet's type as weibull.fleet." if key == "mission_type" else ""
                raise ValueError(f"{key}: this does nothing without segments or parts.{hint}")
        return self

    def system(self, context: Context, hours: float) -> System:
        if self.value:
            context.warn("value: it is reckoned for a new spacecraft only, and is left out.")
        comparison = Comparison(context, {}, self._chosen, None, None, beyond="any later age")
        # A state carries the age, so the curves start from launch.
        new = self.model_copy(update={"survived": 0.0})
        system: System
        if self.segments or self.parts:
            read = new._read(comparison, hours)
            if procedure := read.strings.get(self._chosen):
                system = MissionSystem(self._lists, read.reader.units, procedure)
            else:
                context.warn(
                    "weibull: it stands for the whole spacecraft, so lost units do not count."
                )
                system = WholeSystem(comparison.curves["weibull"])
            context.notes += [note for note in read.notes if note not in context.notes]
        else:
            new._add_anchored(comparison)
            system = WholeSystem(comparison.curves["weibull"])
        system.warn_of_reach = lambda last: comparison.warn_of_reach(last / HOURS_PER_YEAR)
        return system

    def _as_new(self, context: Context) -> Outcome:
        if not context.times and self.until_reliability is None:
            raise ModelError("times", 'add times = ["5 years"], or until_reliability, or use --at.')
        if context.times and context.times[0] < round(self.survived, 9):
            raise ModelError(
                "times", f"these count from launch, so none can be before survived ({self._since})."
            )
        comparison = Comparison(context, {}, self._chosen, self.value, self.until_reliability)
        if self.segments or self.parts:
            outcome = self._of_parts(comparison)
        else:
            tables, notes = self._add_anchored(comparison)
            outcome = joined(comparison.outcome(), Outcome([], tables=tables, notes=notes))
        if not self.survived:
            return outcome
        note = (
            f"Times count from launch, given that everything still works at {self._since}. "
            "That survival is not taken as evidence about uncertain rates."
        )
        return joined(outcome, Outcome([], notes=[note]))

    @property
    def _since(self) -> str:
        return time_in_words(self.survived)

    def _add_anchored(self, comparison: Comparison) -> tuple[list[Table], list[str]]:
        """Add the curves of a Weibull that does not rest on the model's parts."""
        assert self.weibull is not None
        anchored = self.weibull.anchored(comparison.context)
        comparison.unseen_years = anchored.unseen_years
        comparison.curves["weibull"] = anchored.law.curve.after(self._age)
        if anchored.exponential:
            comparison.curves["exponential"] = anchored.exponential.curve.after(self._age)
        return [inputs.weibull_table({"system": anchored.law})], [anchored.note]

    def _add_weibull(
        self,
        comparison: Comparison,
        system: Group,
        groups: list[Group],
        strings: dict[str, Procedure],
    ) -> tuple[list[Table], list[str]]:
        """Add the Weibull's curve, and its procedure if it applies to each unit."""
        if (weibull := self.weibull) is None:
            return [], []
        if not weibull.is_matched:
            if self._chosen == "weibull":
                comparison.context.warn(
                    "weibull: it stands for the whole spacecraft, so the segments and parts are "
                    "only compared with it, and are not in series with it. For their "
                    'reliability, set procedure = "primary".'
                )
            return self._add_anchored(comparison)
        shapes, matched = weibull.shapes(comparison.context), strings[weibull.matched_to]

        def law(rates: Rates) -> Law:
            return Law(shapes, weibull.years, matched(rates, weibull.years))

        def each_unit(rates: Rates, years: Years) -> Floats:
            return law(rates).curve.hazard(years)

        if weibull.applies_to == "units":
            strings["weibull"] = each_unit
            comparison.curves["weibull"] = Curve.of_system(system, each_unit, self._age)
            laws = {group.name: law(group.rates) for group in groups if not group.groups}
        else:
            hazard = Curve.of_system(system, matched, 0).hazard(weibull.years)
            laws = {"system": Law(shapes, weibull.years, hazard)}
            comparison.curves["weibull"] = laws["system"].curve.after(self._age)
        subject = "Each unit's" if weibull.applies_to == "units" else "The system's"
        at = time_in_words(weibull.at or 0)
        note = f"{subject} Weibull agrees with the {weibull.matched_to} result at {at}."
        return [inputs.weibull_table(laws)], [note]

    @property
    def _lists(self) -> dict[str, tuple[Part, ...]]:
        return {"segments": self.segments, "parts": self.parts}

    def _read(self, comparison: Comparison, hours: float) -> _Read:
        """Also adds each procedure's curve."""
        context, lists = comparison.context, self._lists
        reader, top = PartsReader(context), Inherited(self.rate_unit, self.rate_source)
        structure = Structure(context, *outline(lists, top, hours))
        structure.share_default_prior()
        structure.warn_of_common_causes()
        groups = [group for key, parts in lists.items() for group in reader.groups(parts, top, key)]
        comparison.ages = any(rates.ageing for rates in reader.units.values())
        comparison.uses_report = any(
            t.orbit_weight < 1 or not t.is_law for _, t in reader.treatments
        )
        system = Group("system", *in_series(groups))
        if self.factors == "release":
            factors = release_factors(context, self.mission_type)
        else:
            factors = report_factors(self.mission_type)
        procedures = Procedures(factors)
        strings: dict[str, Procedure] = {"primary": procedures.primary}
        if any(treatment.source == "handbook" for _, treatment in reader.treatments):
            strings |= {"piecewise": procedures.piecewise, "halved": procedures.halved}
        elif self._chosen in ("piecewise", "halved"):
            raise ModelError(
                "procedure",
                f'"{self._chosen}" corrects handbook rates, and this model has none. Use '
                '"primary", or set rate_source = "handbook" on the rates that are.',
            )
        strings["handbook"] = procedures.handbook
        for name, procedure in strings.items():
            comparison.curves[name] = Curve.of_system(system, procedure, self._age)
        tables, notes = self._add_weibull(comparison, system, groups, strings)
        notes += inputs.rate_notes(reader.treatments, factors)
        return _Read(reader, structure, groups, procedures, strings, tables, notes)

    def _of_parts(self, comparison: Comparison) -> Outcome:
        context = comparison.context
        read = self._read(comparison, context.last_asked or max(context.times, default=USUAL_HOURS))
        reader, structure, groups, procedures, strings, tables, notes = read
        outcome = comparison.outcome()
        for each in (each for rates in reader.units.values() for each in rates.ageing):
            if each.life.law:
                each.life.law.mean_rate(float(each.hours(comparison.longest_years)))
        if string := strings.get(self._chosen):
            years, primary = (
                comparison.last_years,
                procedures if self._chosen == "primary" else None,
            )
            of_rates = since(string, self._age, years)
            if context.laws:
                chances = {k: -np.expm1(-of_rates(rates)) for k, rates in reader.units.items()}
                structure.apportion({key: float(draws.mean()) for key, draws in chances.items()})
            tables.insert(0, inputs.segments_table(groups, primary, of_rates, years))
        tables.append(inputs.rates_table(reader.treatments))
        if any(treatment.orbit_weight < 1 for _, treatment in reader.treatments):
            tables.append(inputs.factors_table(self.mission_type, procedures.factors))
        return joined(outcome, Outcome([], tables=tables, notes=notes))
