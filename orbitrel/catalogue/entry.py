"""A catalogue entry and the terms of its life model."""

from dataclasses import dataclass
from typing import Literal

from orbitrel.errors import OrbitrelError

Status = Literal["verified", "transcribed", "illegible"]
Form = Literal[
    "exponential", "weibull", "design_life", "normal", "lognormal", "subpopulation", "capable"
]
Measure = Literal[
    "operating hours",
    "mission hours",
    "pressurised hours",
    "dormant hours",
    "cycles",
    "cold starts",
    "years to firing",
]


@dataclass(frozen=True, kw_only=True)
class Term:
    """One factor of a reliability, at an exposure x counted in `measure`.

    `median` and `p95` are two values of the uncertain parameter v. `p95` is the pessimistic one,
    so it is the smaller where v is a life. Either is None where it cannot be read.

    exponential     exp(-v x)
    weibull         exp(-((x - location) / v)^shape), and 1 up to `location`
    design_life     exp(-v x (x / (design_fraction D))^(shape - 1)), for a design life D
    normal          1 - Phi((x - v) / (spread v))
    lognormal       1 - Phi(ln(x / v) / spread)
    subpopulation   1 - v Phi((x - location) / (spread location))
    capable         v, whatever the exposure

    The factor is raised to the power `share`, which splits it among failure modes. Where the
    source gives a failure rate or probability as `upper_60`, perhaps with a `point_estimate`, the
    two values are those of `Gamma.of_upper_60` or `Beta.of_upper_60`.
    """

    form: Form
    measure: Measure | None = None
    median: float | None = None
    p95: float | None = None
    shape: float | None = None
    location: float | None = None
    spread: float | None = None
    design_fraction: float | None = None
    share: float | None = None
    upper_60: float | None = None
    point_estimate: float | None = None


@dataclass(frozen=True, kw_only=True)
class Entry:
    """A component or failure mode. Its reliability is the product of its terms.

    `back_solved` says that a value comes from a printed run, which then is no independent check.
    `caveats` go with every result.
    """

    code: str
    name: str
    report: str
    place: str
    status: Status
    life_model: str
    terms: tuple[Term, ...]
    note: str = ""
    back_solved: bool = False
    caveats: tuple[str, ...] = ()


def require_model(entry: Entry) -> None:
    """Refuse an entry from which no number can be had."""
    if entry.status == "illegible":
        raise OrbitrelError(
            f"{entry.code} is illegible in {entry.report}, so give values of your own. {entry.note}"
        )
    if not entry.terms:
        raise OrbitrelError(f"{entry.code} has no life model in {entry.report}. {entry.note}")
