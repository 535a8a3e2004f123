"""What a prediction says of the life laws that it read."""

from collections.abc import Iterator, Sequence

from orbitrel.errors import first_few
from orbitrel.life_law import ALL
from orbitrel.predictions.context import Context
from orbitrel.predictions.laws import ReadLaw
from orbitrel.predictions.results import Cell, Outcome, Table
from orbitrel.units import age_in_words

_BEYOND = 1.2  # Times the oldest age seen.
_DISCOUNTED = 0.5
_NOTICEABLE = 0.05


def _warn(context: Context, laws: Sequence[ReadLaw]) -> None:
    beyond = []
    for read in laws:
        about = read.published.about
        if about["dimension"] == ALL and (attributes := about["groups_differ"]):
            first = attributes.partition(", ")[0]
            context.warn(
                f"{read.name}: its units' lives differ plainly by {attributes}, and this is the "
                f'law of them all. Name a group with where = {{ {first} = "..." }}; the life_laws '
                "view lists them."
            )
        is_stated = about["ageing_prior"] and about["form"] == "bathtub"
        if (oldest := about["oldest_age"]) and not is_stated and read.reach > _BEYOND * oldest:
            seen, asked = (age_in_words(age, about["basis"]) for age in (oldest, read.reach))
            beyond.append(f"{read.name} ({seen} seen, {asked} asked)")
    if beyond:
        context.warn(
            f"This is an extrapolation past the oldest age seen of {first_few(beyond)}. Wear-out "
            "that has not begun cannot be seen; if you know of any, give it as a prior."
        )


def _notes(laws: Sequence[ReadLaw], prior_share: float | None) -> Iterator[str]:
    if names := [r.name for r in laws if not r.published.about["is_parameter"]]:
        yield (
            f'Life laws are used for {first_few(names)}. law = "constant" in a reference gives '
            "the constant rate."
        )
    weights = ((read.name, read.published.about["ground_weight"]) for read in laws)
    if names := [name for name, weight in weights if weight is not None and weight < _DISCOUNTED]:
        yield f"Ground tests disagree with orbit, so the law follows orbit: {first_few(names)}."
    shared = [read for read in laws if read.default_share < 1]
    if any(read.published.about["prior_weight"] > _NOTICEABLE for read in shared):
        yield (
            f"{len(shared):,} laws without a stated prior share the default prior's half failure, "
            "most of which goes to the least tried."
        )
    if prior_share is not None:
        share = f"About {prior_share:.0%}" if prior_share >= 0.01 else "Under 1%"
        yield (
            f"{share} of the chance of failure rests on the priors of published "
            "parameters, and not on failures seen."
        )


def remarks(context: Context) -> Outcome:
    """Also gives the warnings. `prior_weight` is the prior's share of a law's failures."""
    if not (laws := list(dict.fromkeys(context.laws.values()))):
        return Outcome([])
    _warn(context, laws)
    weighed = [read for read in laws if read.risk is not None]
    prior_share = sum((r.risk or 0) * r.prior_weight for r in weighed) if weighed else None
    rows: list[list[Cell]] = [
        [
            *(read.name, *(read.published.about[n] for n in ("form", "shape", "failures"))),
            *(read.published.about["prior_kind"], read.prior_weight, read.risk),
        ]
        for read in sorted(laws, key=lambda read: (-round(read.risk or 0, 9), read.name))
    ]
    columns = ("component", "form", "shape", "failures", "prior", "prior_weight", "share_of_risk")
    table = Table("life_laws", "Life laws read, and what they rest on", columns, rows, shown=20)
    headline: dict[str, Cell] = {} if prior_share is None else {"prior_share": prior_share}
    return Outcome([], headline, [table], list(_notes(laws, prior_share)))
