"""The fleet and the tests are fitted apart, each into its own part of the same views."""

from typing import TYPE_CHECKING

from orbitrel.pipelines.stage import Context, derived

if TYPE_CHECKING:
    from orbitrel.analyses.life.groups import Groups

LIFE_VIEWS = ("life_fits", "life_reliability", "survival_curves", "cross_checks")


def parts(population: str) -> tuple[str, ...]:
    return derived(*(f"{population}_{view}" for view in LIFE_VIEWS))


def write_fits(context: Context, population: str, groups: "Groups | None") -> None:
    import pandas as pd

    from orbitrel.analyses.life.tables import life_tables

    found = life_tables(groups, context.settings.analysis) if groups else {}
    for view in LIFE_VIEWS:
        context.tables.write(f"{population}_{view}", found.get(view, pd.DataFrame()), like=view)
