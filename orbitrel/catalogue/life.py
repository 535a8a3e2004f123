"""An entry's unreliability under a profile, as COMP1 of AFRPL-TR-76-99 computes it."""

import math
from dataclasses import dataclass

from orbitrel.catalogue.entry import Entry, Term, require_model
from orbitrel.catalogue.profile import Profile, design_key, exposure, read
from orbitrel.errors import OrbitrelError

# COMP1 stops summing the normal distribution here, and gives a fixed tail instead.
_FAR_TAIL = 5.0


@dataclass(frozen=True)
class Unreliability:
    """1 - R.5 and 1 - R.05: every term at its median, and every term at its 95% value."""

    median: float
    p95: float
    caveats: tuple[str, ...] = ()


def unreliability(entry: Entry, profile: Profile) -> Unreliability:
    """The chance of failure by the end of the profile. `Term` gives the formulas."""
    require_model(entry)
    caveats = [f"{entry.code}: {caveat}" for caveat in entry.caveats]
    try:
        median = sum(_hazard(entry.code, t, t.median, profile) for t in entry.terms)
        p95 = sum(_hazard(entry.code, t, t.p95, profile) for t in entry.terms)
    except (OverflowError, ZeroDivisionError):
        raise OrbitrelError(
            f"{entry.code}: the profile is too extreme to evaluate; check its units."
        ) from None
    for term in entry.terms:
        caveats += _term_caveats(entry.code, term, profile)
    result = -math.expm1(-median), -math.expm1(-p95)
    if result[1] < result[0]:
        caveats.append(f"{entry.code}: the tails cross, so the 95% value is no bound here.")
    elif result[1] == result[0]:
        caveats.append(f"{entry.code}: the median and the 95% value coincide here.")
    return Unreliability(*result, tuple(dict.fromkeys(caveats)))


def _hazard(code: str, term: Term, value: float | None, profile: Profile) -> float:
    """Minus the logarithm of one term's reliability."""
    if value is None:
        raise OrbitrelError(f"{code} lacks a value for its {term.form} term.")
    if term.measure is None:
        return -math.log(value)
    x = exposure(code, term.measure, profile)
    if x == 0 and term.form in ("design_life", "lognormal"):
        return 0.0
    match term:
        case Term(form="exponential"):
            hazard = value * x
        case Term(form="weibull", shape=float(shape)):
            hazard = (max(x - (term.location or 0), 0) / value) ** shape
        case Term(form="design_life", shape=float(shape), design_fraction=float(fraction)):
            reference = fraction * read(code, design_key(term), profile)
            hazard = value * x * (x / reference) ** (shape - 1)
        case Term(form="subpopulation"):
            hazard = -math.log1p(-value * _normal_below(_score(term, value, x)))
        case _:
            hazard = _normal_hazard(_score(term, value, x))
    return hazard * (term.share or 1)


def _score(term: Term, value: float, x: float) -> float:
    """Standard deviations past the middle of a normal or lognormal life."""
    assert term.spread
    if term.form == "lognormal":
        return (math.log(x) - math.log(value)) / term.spread
    return (x / (term.location or value) - 1) / term.spread


def _normal_below(score: float) -> float:
    return math.erfc(-score / math.sqrt(2)) / 2


def _normal_hazard(score: float) -> float:
    # Each side works from its own small tail, which keeps the digits.
    if score < 0:
        return -math.log1p(-_normal_below(score))
    survival = _normal_below(-score)
    return -math.log(survival) if survival else math.inf


def _term_caveats(code: str, term: Term, profile: Profile) -> list[str]:
    if term.measure is None or term.median is None:
        return []
    x = exposure(code, term.measure, profile)
    if x == 0:
        return []
    if term.form == "design_life" and x > read(code, design_key(term), profile):
        return [f"{code}: the {term.measure} exceed {design_key(term)}."]
    if term.form in ("normal", "lognormal") and _score(term, term.median, x) <= -_FAR_TAIL:
        return [
            f"{code}: wear-out in {term.measure} is five or more standard deviations away, "
            "where the model's tail is not to be trusted."
        ]
    return []
