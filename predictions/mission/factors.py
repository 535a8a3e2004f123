"""The shape of the mission term, and its share of early failures."""

from dataclasses import dataclass
from typing import Any

from orbitrel import catalogue
from orbitrel.distributions import Floats, Lognormal
from orbitrel.errors import OrbitrelError
from orbitrel.predictions.context import Context, ModelError
from orbitrel.predictions.uncertain import Uncertain

MATCHED_YEARS = 2.0
_REMEDY = 'Publish a new release with `orbitrel run`, or set factors = "report".'


@dataclass(frozen=True, eq=False)
class Factors:
    """`odds` is s / (1 - s), where design and environment cause a share s of early failures."""

    source: str
    b: float
    early_share: float
    shapes: Floats
    odds: Floats
    events: int | None = None

    @property
    def ma(self) -> float | None:
        """The product M a of table 5-1."""
        share = self.early_share
        return float(MATCHED_YEARS ** (self.b - 1) * (1 - share) / share) if share else None


def around(context: Context, estimate: float, log_se: float | None, stream: str) -> Floats:
    """Draws of a positive estimate whose logarithm has this standard error."""
    if not log_se or not estimate:
        return Uncertain.fixed(estimate).draws
    return context.draw(Lognormal(estimate, log_se), stream).draws


def report_factors(mission_type: str) -> Factors:
    [b] = [
        entry.shape
        for entry in catalogue.shapes()
        if (entry.dimension, entry.name) == ("design_environment", mission_type)
    ]
    return Factors("report", b, 0.5, Uncertain.fixed(b).draws, Uncertain.fixed(1.0).draws)


def _published(context: Context, mission_type: str) -> dict[str, Any]:
    try:
        release = context.release
        has_table = "mission_factors" in release.manifest["tables"]
        rows = release.rows("mission_factors") if has_table else []
    except OrbitrelError as error:
        raise ModelError("factors", str(error)) from None
    for row in rows:
        if row["mission_type"] == mission_type:
            return row
    raise ModelError("factors", f"release {release.id} has no {mission_type} factors. {_REMEDY}")


def release_factors(context: Context, mission_type: str) -> Factors:
    row = _published(context, mission_type)
    b, share = row["b"], row["early_share"]
    if b is None or share is None or not (0 < b <= 20 and 0 <= share < 1):
        raise ModelError(
            "factors",
            f"the release's {mission_type} factors (b = {b}, early_share = {share}) cannot be "
            'used. Set factors = "report".',
        )
    if row["source"] == "report":
        why = row.get("note") or "These are the report's."
        context.warn(f"The release has no {mission_type} factors of its own. {why}")
    elif row.get("note"):
        context.warn(f"The release's {mission_type} factors: {row['note']}")
    return Factors(
        row["source"],
        b,
        share,
        around(context, b, row["log_b_se"], "mission factor b"),
        around(context, share / (1 - share), row["early_share_logit_se"], "mission factor share"),
        row.get("events"),
    )
