"""Entries as priors for a constant failure rate."""

from dataclasses import dataclass
from typing import Literal

from orbitrel.catalogue.entry import Entry, require_model
from orbitrel.errors import OrbitrelError


@dataclass(frozen=True)
class RatePrior:
    """A lognormal failure rate. `measure` says which hours or cycles the evidence must count."""

    basis: Literal["hours", "cycles", "demands"]
    median: float
    p95: float
    measure: str
    caveats: tuple[str, ...] = ()


def rate_prior(entry: Entry) -> RatePrior:
    """The uncertainty of the rate, where the entry's whole life model is one constant rate."""
    require_model(entry)
    match entry.terms:
        case [term] if term.form == "exponential" and term.measure and term.median and term.p95:
            basis: Literal["hours", "cycles"] = "cycles" if term.measure == "cycles" else "hours"
            caveats = tuple(f"{entry.code}: {caveat}" for caveat in entry.caveats)
            return RatePrior(basis, term.median, term.p95, term.measure, caveats)
    raise OrbitrelError(
        f"{entry.code} gives no constant-rate prior, because its life is not one constant rate "
        f"but {entry.life_model}."
    )
