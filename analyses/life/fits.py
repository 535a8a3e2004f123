"""Every model of every group, compared: the `life_fits` and `life_reliability` tables."""

from collections.abc import Iterator
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from orbitrel.analyses.estimates import THIN, THIN_NOTE, Floats, bounded, notes, shape_meaning
from orbitrel.analyses.life.groups import KEY, SHARES_NOTE, Groups
from orbitrel.analyses.life.mixtures import Mixture, competing_weibulls, limited_failure_population
from orbitrel.analyses.life.models import KnownShape, Lognormal, Model, Weibull
from orbitrel.analyses.solver.likelihood import Mask
from orbitrel.settings import Analysis

HEADLINE_COMPONENTS = 10
_MOST_AGES_UNASKED = 50_000
_YEARS = (1.0, 2.0, 5.0, 10.0, 15.0)
_ROUND_AGES = 4
_STEEP = 50


def headline(groups: Groups, analysis: Analysis) -> Mask:
    """The fleet's failures, the components with the most failures, and those of the settings."""
    table, lives = groups.table, groups.lives
    tested = pd.Series(lives.failures)[(table["dimension"] == "component").to_numpy()]
    usual = table.index.isin(tested[tested >= THIN].nlargest(HEADLINE_COMPONENTS).index)
    usual |= (table["dimension"] == "all") & (table["event"] == "failure")
    chosen: Mask = np.asarray(usual) & (
        np.bincount(lives.group, None, len(table)) <= _MOST_AGES_UNASKED
    )
    for pattern in analysis.full_models:
        chosen |= _matches(table, pattern)
    return chosen


def _matches(table: pd.DataFrame, pattern: str) -> Mask:
    names, pattern = map(str.casefold, table["group_name"]), pattern.casefold()
    return np.array([name == pattern or fnmatchcase(name, pattern) for name in names], bool)


def unused_settings(table: pd.DataFrame, analysis: Analysis) -> list[str]:
    """`table` has the dimension and group_name of every group."""
    dimensions, names = set(table["dimension"]), set(map(str.casefold, table["group_name"]))
    return [
        *(f"attribute {name}" for name in analysis.attributes if name not in dimensions),
        *(f"shape of {name}" for name in analysis.shapes if name.casefold() not in names),
        *(f"full_models {p}" for p in analysis.full_models if not _matches(table, p).any()),
    ]


def fit_models(groups: Groups, analysis: Analysis) -> list[Model]:
    lives, level = groups.fitted, analysis.confidence
    weibull = Weibull(lives, analysis)
    exponential = KnownShape("exponential", lives, np.ones(lives.groups), level)
    models = [weibull, exponential, Lognormal(lives, analysis)]
    given = {name.casefold(): shape for name, shape in analysis.shapes.items()}
    shapes = np.asarray(groups.table["group_name"].str.casefold().map(given), float)
    shapes = np.where(groups.table["event"].str.startswith("failure"), shapes, np.nan)
    if np.isfinite(shapes).any():
        models.append(KnownShape("weibayes", lives, shapes, level))
    wanted = headline(groups, analysis)
    for law in (limited_failure_population, competing_weibulls) if wanted.any() else ():
        models.append(Mixture(law, lives, weibull, wanted, analysis))
    return models


def _compare(fits: pd.DataFrame) -> pd.DataFrame:
    """`fits` has `group` and `parameters` besides the view's columns."""
    k, spare = fits["parameters"], fits["units"] - fits["parameters"] - 1
    aicc = -2 * fits["log_likelihood"] + 2 * k + 2 * k * (k + 1) / spare.where(spare > 0)
    odds = np.exp((aicc.groupby(fits["group"]).transform("min") - aicc) / 2)
    flat = fits[fits["model"] == "exponential"].set_index("group")["log_likelihood"]
    gain = (fits["log_likelihood"] - fits["group"].map(flat)).where(fits["model"] == "weibull")
    meaning = shape_meaning(fits, "hazard", "wear-out", "early failures dominate")
    of_ends = shape_meaning(fits, "hazard", "most end late, for any reason", "many end early")
    meaning = meaning.mask(fits["event"].str.startswith("end_of_service"), of_ends)
    return fits.assign(
        aicc=aicc,
        aicc_weight=odds / odds.groupby(fits["group"]).transform("sum"),
        constant_hazard_p=chdtrc(1, 2 * gain.clip(lower=0)),
        meaning=meaning.where(fits["model"] == "weibull"),
    )


def life_fits(groups: Groups, models: list[Model], analysis: Analysis) -> pd.DataFrame:
    lives = groups.lives
    counts = {"units": lives.total(1), "failures": lives.failures, "exposure": lives.exposure}
    base = groups.table.assign(**counts, group=range(lives.groups), confidence=analysis.confidence)
    parts = (
        base.assign(
            **model.columns(), model=model.name, status=model.status, parameters=model.parameters
        )[model.covers]
        for model in models
    )
    fits = _compare(pd.concat(parts, ignore_index=True))
    is_approximate = fits["interval_method"].isin(["likelihood_ratio", "wald_log"])
    is_open = fits[["b10_lower", "b10_upper"]].isna().any(axis="columns") & fits["b10"].notna()
    fits["note"] = notes(
        len(fits),
        (fits["note"].notna(), fits["note"].fillna("")),
        (is_approximate & (fits["failures"] < THIN), THIN_NOTE),
        (fits["shape"] > _STEEP, "So steep a shape rests on ages that all but coincide."),
        (is_open, "A null bound is one that the data do not set."),
        (
            fits["model"] == "weibayes",
            "The shape is from the settings, and the bounds take it as certain.",
        ),
    )
    fits["interval_method"] = fits["interval_method"].replace("", None)
    return fits.sort_values("group", kind="stable").drop(columns=["group", "parameters"])


def _ages(groups: Groups, analysis: Analysis) -> Floats:
    """By place and group, rising, and padded with NaN."""
    longest = np.where(groups.lives.longest > 0, groups.lives.longest, np.nan)
    # 1, 2, 5, 10, ...: up to the first round age that no unit has passed.
    steps = np.ceil(3 * np.log10(longest) - 0.1) + np.arange(1 - _ROUND_AGES, 1)[:, None]
    rounded = np.array([1.0, 2.0, 5.0])[np.nan_to_num(steps % 3).astype(int)] * 10 ** (steps // 3)
    stated = {"years": _YEARS, **{str(unit): ages for unit, ages in analysis.ages.items()}}
    ages = np.full((max(_ROUND_AGES, *map(len, stated.values())), len(longest)), np.nan)
    ages[:_ROUND_AGES] = rounded
    for unit, given in stated.items():
        column = np.pad(np.array(given, float), (0, len(ages) - len(given)), constant_values=np.nan)
        ages[:, groups.table["unit"] == unit] = column[:, None]
    return ages


def _stretches(ages: Floats) -> Iterator[tuple[Floats, Floats]]:
    for place, end in enumerate(ages):
        yield np.zeros_like(end), end
        if place:
            yield ages[place - 1], end


def life_reliability(groups: Groups, models: list[Model], analysis: Analysis) -> pd.DataFrame:
    """R(age), and the chance of reaching each age from the one before."""
    parts: list[dict[str, object]] = []
    for model in models:
        for start, end in _stretches(_ages(groups, analysis)):
            with np.errstate(all="ignore"):
                value, lower, upper = np.exp(-np.exp(model.log_hazard(start, end)))
            [rows] = np.nonzero(
                model.covers & np.isfinite(end) & ~(np.isnan(value) & np.isnan(upper))
            )
            found = {"from_age": start, "age": end, **bounded("reliability", (value, upper, lower))}
            beyond = {"is_extrapolated": (end > groups.lives.longest)[rows]}
            parts.append(
                {"group": rows, "model": model.name}
                | {k: v[rows] for k, v in found.items()}
                | beyond
            )
    table = pd.concat(map(pd.DataFrame, parts)).sort_values("group", kind="stable")
    keys = groups.table[KEY].iloc[table.pop("group")].reset_index(drop=True)
    return keys.join(table.reset_index(drop=True)).assign(confidence=analysis.confidence)


def named_curves(groups: Groups, curves: pd.DataFrame, analysis: Analysis) -> pd.DataFrame:
    """The `survival_curves` table, from curves that know their groups by number."""
    table = curves.reset_index(drop=True)
    group = table.pop("group").to_numpy()
    is_split = groups.table["note"].fillna("").str.contains(SHARES_NOTE, regex=False)
    note = notes(
        len(table),
        (table["survival"].isna(), "Turnbull's estimate could not be found."),
        (
            (table["estimator"] == "turnbull") & is_split.to_numpy()[group],
            SHARES_NOTE,
        ),
        (
            table.pop("is_cut_short"),
            "Too few units were at risk early on: do not trust this curve.",
        ),
    )
    keys = groups.table[KEY].iloc[group].reset_index(drop=True)
    return keys.join(table).assign(note=note, confidence=analysis.confidence)
