"""Each population is fitted apart, into its own part of the same views."""

from typing import TYPE_CHECKING

from orbitrel.pipelines.stage import Context, derived

if TYPE_CHECKING:
    import pandas as pd

    from orbitrel.analyses.life.groups import Groups

POPULATIONS = ("fleet", "test", "orbit", "combined")
LIFE_VIEWS = ("life_fits", "life_reliability", "survival_curves", "cross_checks")
_OPEN = """
SELECT component, basis,
    format('Possible failures of the component, taken as survivors: {:,}.', sum(count)::BIGINT)
FROM derived.open_losses GROUP BY ALL
"""
_MIXED = "SELECT component, basis, stresses FROM derived.mixed_stresses"


def parts(population: str) -> tuple[str, ...]:
    return derived(*(f"{population}_{view}" for view in LIFE_VIEWS))


def fit_groups(context: Context, groups: "Groups | None") -> "dict[str, pd.DataFrame]":
    if not groups:
        return {}
    from orbitrel.analyses.life.tables import life_tables

    return life_tables(groups, context.settings.analysis)


def add_notes(fits: "pd.DataFrame", more: "pd.Series[str]") -> None:
    from orbitrel.analyses.estimates import notes

    both = ((texts.notna(), texts) for texts in (fits["note"], more))
    fits["note"] = notes(len(fits), *both).set_axis(fits.index)


def note_open_losses(context: Context, fits: "pd.DataFrame") -> None:
    possible = {(name, unit): note for name, unit, note in context.tables.execute(_OPEN).fetchall()}
    keys = fits[["component", "unit"]].apply(tuple, axis="columns")
    add_notes(fits, keys.map(possible.get).astype(object))


def note_mixed_stresses(context: Context, fits: "pd.DataFrame") -> None:
    """Tests at several stresses spread their failures as early failures would."""
    for component, unit, stresses in context.tables.execute(_MIXED).fetchall():
        own = (fits["component"] == component) & (fits["unit"] == unit) & fits["meaning"].notna()
        fits.loc[own & (fits["dimension"] != stresses), "meaning"] = (
            f"Tests at several levels of {stresses} are pooled, so this shape does not show ageing."
        )


def write_fits(context: Context, population: str, found: "dict[str, pd.DataFrame]") -> None:
    import pandas as pd

    for view in LIFE_VIEWS:
        context.tables.write(f"{population}_{view}", found.get(view, pd.DataFrame()), like=view)
