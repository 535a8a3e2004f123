"""All the tables of life fits for one population."""

import pandas as pd

from orbitrel.analyses.life import fits
from orbitrel.analyses.life.curves import survival_curves
from orbitrel.analyses.life.groups import Groups
from orbitrel.settings import Analysis


def life_tables(groups: Groups, analysis: Analysis) -> dict[str, pd.DataFrame]:
    """By the name of the view. There is no `cross_checks` where nothing could be fitted."""
    models = fits.fit_models(groups, analysis)
    curves = survival_curves(groups.lives, analysis.confidence, groups.fitted)
    tables = {
        "life_fits": fits.life_fits(groups, models, analysis),
        "life_reliability": fits.life_reliability(groups, models, analysis),
        "survival_curves": fits.named_curves(groups, curves, analysis),
    }
    if (tables["life_fits"]["status"] == "ok").any():
        from orbitrel.analyses.life.reference import cross_check  # lifelines is slow to import.

        tables["cross_checks"] = cross_check(groups, tables["life_fits"], curves, analysis)
    return tables
