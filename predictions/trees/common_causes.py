"""How a common cause splits its members' hazard: by a stated factor, or by the records."""

from orbitrel.distributions import Beta
from orbitrel.errors import OrbitrelError
from orbitrel.life_law import MULTIPLE_LOSS_PRIOR, LifeLaw
from orbitrel.predictions.context import ModelError
from orbitrel.predictions.quantities import Quantity
from orbitrel.predictions.trees.events import Copy, EventReader
from orbitrel.predictions.trees.expressions import Deviate, Expression, applied


def _recorded(reader: EventReader, factor: Quantity, member: Copy) -> LifeLaw | None:
    """The law whose losses give the share: the members' own, or another component's with a life.

    Any other reference is a probability, as is every one to a release from before life laws.
    """
    name, own = factor.parameter, reader.use(member)
    if name is None or factor.law or factor.uses or not reader.context.release.has_life_laws:
        return None
    release = reader.context.release
    if own and (own.quantity.parameter or "").upper() == name.upper():
        return release.life_law(name, own.basis)
    bases = [row["basis"] for row in release.rows_of(name)]
    basis = factor.basis or ("demands" if "demands" in bases else max(bases))
    return None if basis == "demands" else release.life_law(name, basis)


def shares(
    reader: EventReader, factor: Quantity, group: str, member: Copy
) -> tuple[Expression, Expression]:
    """Of a member's hazard: the common cause's, and its own."""
    key = f"common_causes.{group}.beta_factor"
    try:
        law = _recorded(reader, factor, member)
    except OrbitrelError as error:
        raise ModelError(key, str(error)) from None
    if law is None:
        beta = reader.quantity(factor, key)
        return beta, applied("sub", 1.0, beta)
    several, single = (law.about[f"{name}_losses"] or 0 for name in ("multiple", "single"))
    if not several + single:
        reader.context.warn(
            f"{key}: no {law.component} was lost in orbit beside another that was running, so its "
            "common-cause share is only the default prior."
        )
    (alpha, beta), size = MULTIPLE_LOSS_PRIOR, law.about["common_cause_size"] or 2.0
    label = f"common-cause share of {law.component}"
    events = Deviate(label, Beta(alpha + several, beta + single), label)
    # The law is of the units seen lost. More multiple losses in as many events would be more units.
    seen = 1 + (size - 1) * several / max(several + single, 1)
    common = applied("mul", events, size * (factor.factor or 1.0) / seen)
    return common, applied("div", applied("sub", 1.0, events), seen)
