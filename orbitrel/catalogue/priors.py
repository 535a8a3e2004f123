"""Entries as priors: for a constant rate alone, or for a rate and a wear-out term."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

from orbitrel.catalogue.entry import Entry, Term, require_model
from orbitrel.distributions import Z95, Beta, Distribution, Gamma, Lognormal
from orbitrel.errors import OrbitrelError
from orbitrel.wear_out import SHAPE_SIGMA, WearOut, weibull_of_normal

Basis = Literal["hours", "cycles", "demands"]

# Where 1% have worn out. Three deviations would be age 0 for the widest of the normal lives.
_LOWER_TAIL = NormalDist().inv_cdf(0.99)
_UNCARRIED = {
    "design_life": "its hazard depends on a design life",
    "subpopulation": "only a fraction of its units wear out",
    "capable": "a fraction of its units fail whatever their age",
    "lognormal": "a lognormal hazard falls again with age",
}


@dataclass(frozen=True)
class RatePrior:
    """A failure rate or probability. `measure` says which hours or cycles the evidence must count.

    It is lognormal, unless the source gives the bound `upper_60`: see `distribution`.
    """

    basis: Basis
    median: float
    p95: float
    measure: str
    caveats: tuple[str, ...] = ()
    upper_60: float | None = None
    point_estimate: float | None = None

    @property
    def distribution(self) -> Distribution:
        if self.upper_60 is None:
            return Lognormal.of_percentiles(self.median, self.p95)
        family = Beta if self.basis == "demands" else Gamma
        return family.of_upper_60(self.upper_60, self.point_estimate)


@dataclass(frozen=True)
class LifePrior:
    """The hazard on one basis: a constant rate, a wear-out term, or their sum."""

    basis: Basis
    rate: Distribution | None
    wear_out: WearOut | None
    measure: str
    caveats: tuple[str, ...] = ()


def _basis(term: Term) -> Basis:
    return "demands" if term.measure is None else "cycles" if term.measure == "cycles" else "hours"


def _caveats(entry: Entry, *more: str) -> tuple[str, ...]:
    return tuple(f"{entry.code}: {caveat}" for caveat in (*entry.caveats, *more))


def _rate(entry: Entry, term: Term) -> RatePrior:
    assert term.median
    assert term.p95
    median, p95 = (v if term.measure else 1 - v for v in (term.median, term.p95))
    bound = term.upper_60, term.point_estimate
    return RatePrior(_basis(term), median, p95, term.measure or "demands", _caveats(entry), *bound)


def _is_constant(term: Term) -> bool:
    return term.form == "exponential" or term.upper_60 is not None


def rate_prior(entry: Entry) -> RatePrior:
    """The uncertainty of the rate, where the entry's whole life model is one constant rate."""
    require_model(entry)
    match entry.terms:
        case [term] if _is_constant(term) and term.median and term.p95:
            return _rate(entry, term)
    raise OrbitrelError(
        f"{entry.code} gives no constant-rate prior, because its life is not one constant rate "
        f"but {entry.life_model}."
    )


def _wear_out(term: Term) -> WearOut:
    assert term.median
    assert term.p95
    if term.spread:
        shape, scale = weibull_of_normal(term.median, term.spread, _LOWER_TAIL)
    else:
        assert term.shape
        shape, scale = float(term.shape), term.median
    return WearOut(shape, SHAPE_SIGMA, scale, math.log(term.median / term.p95) / Z95)


def _obstacle(terms: list[Term]) -> str | None:
    """Why these terms, of one basis, are not a rate plus a Weibull."""
    for term in terms:
        if term.form in _UNCARRIED and not _is_constant(term):
            return _UNCARRIED[term.form]
        if term.location:
            return f"its wear-out starts only after {term.location:,.0f} {term.measure}"
    if len(measures := dict.fromkeys(str(term.measure) for term in terms)) > 1:
        return f"it counts {' and '.join(measures)} apart"
    if len(set(map(_is_constant, terms))) < len(terms) or any(term.share for term in terms):
        return "it is made of several failure modes"
    return None


def life_priors(entry: Entry) -> tuple[LifePrior, ...]:
    """One for each basis of the entry. Their hazards add: one of several is only part of its life.

    Refuses an entry that a rate and a Weibull cannot carry faithfully.
    """
    require_model(entry)
    bases, priors = dict.fromkeys(map(_basis, entry.terms)), []
    for basis in bases:
        terms = [term for term in entry.terms if _basis(term) == basis]
        if why := _obstacle(terms):
            raise OrbitrelError(
                f"{entry.code} gives no constant-rate prior and no wear-out prior, because {why}: "
                f"its life is {entry.life_model}."
            )
        rate = next((_rate(entry, t).distribution for t in terms if _is_constant(t)), None)
        wear_out = next((_wear_out(t) for t in terms if not _is_constant(t)), None)
        notes = [
            f"Its hazard in {b} must be added to that in {basis}." for b in bases if b != basis
        ]
        if any(term.form == "normal" for term in terms):
            notes.append(
                "Its normal life is taken as the Weibull with the same median and 1% life."
            )
        measure = terms[0].measure or basis
        priors.append(LifePrior(basis, rate, wear_out, measure, _caveats(entry, *notes)))
    return tuple(priors)


def component_prior(entry: Entry) -> LifePrior:
    """The prior that a component's own evidence can update.

    Evidence counts each failure on every basis, so a prior for a part of them would not fit it.
    """
    prior, *others = life_priors(entry)
    if others:
        raise OrbitrelError(
            f"{entry.code} gives no constant-rate prior for a component, because it splits its "
            "failures between hours and cycles, and a parameter counts them all on one basis."
        )
    return prior
