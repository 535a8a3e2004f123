"""Anomalies as a Poisson process over each spacecraft's observed time.

The constant model is events / exposure. The power law (Crow-AMSAA) expects (t / scale) ^ shape
events by age t; an event known only to an interval counts as a count in that interval.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from orbitrel.analyses.anomalies.clustering import (
    LEAST_SPACECRAFT,
    Dispersion,
    count_inflation,
    frailty_variance,
)
from orbitrel.analyses.anomalies.events import Events, Group
from orbitrel.analyses.estimates import (
    THIN,
    THIN_NOTE,
    Floats,
    bounded,
    from_logs,
    normal_reach,
    notes,
    rate_of,
    reports_a,
    shape_meaning,
)
from orbitrel.analyses.solver.likelihood import Likelihood, Spans, growth_slope
from orbitrel.analyses.solver.peaks import Peaks, maximise
from orbitrel.analyses.solver.profiles import LogAge, LogShape, profile_bounds

_TOP = 0.1


def _likelihood(events: Events, groups: Sequence[Group]) -> Likelihood:
    windows, tallies = [], []
    for place, group in enumerate(groups):
        size, counts = len(group.observed), np.bincount(group.age, minlength=events.ages.shape[1])
        opens, closes = events.opens[group.observed], events.closes[group.observed]
        windows.append((np.full(size, place), opens, closes, np.ones(size)))
        [seen] = np.nonzero(counts)
        tallies.append(
            (np.full(len(seen), place), *events.ages[:, seen], counts[seen].astype(float))
        )
    observed, happened = (
        Spans(*map(np.concatenate, zip(*rows, strict=True))) for rows in (windows, tallies)
    )
    return Likelihood.of("process", len(groups), observed, happened)


@dataclass(frozen=True)
class _Spread:
    """How a group's spacecraft differ, given its power law."""

    shape_inflation: float = 1.0
    scale_inflation: float = 1.0
    dispersion: float = np.nan
    dispersion_p: float = np.nan
    frailty_variance: float = np.nan


def expected_counts(events: Events, group: Group, shape: float) -> Floats:
    opens, closes = events.opens[group.observed], events.closes[group.observed]
    growth = (closes / closes.max()) ** shape - (opens / closes.max()) ** shape
    expected: Floats = len(group) * growth / growth.sum()
    return expected


def _spread(events: Events, group: Group, peaks: Peaks, place: int) -> _Spread:
    a, b, level = peaks.a[place], peaks.b[place], events.analysis.confidence
    opens, closes = events.opens[group.observed], events.closes[group.observed]
    expected = expected_counts(events, group, b)
    counts = np.bincount(group.spacecraft, minlength=len(expected)).astype(float)
    dispersion = Dispersion.of(counts, expected)
    if np.isnan(dispersion.p):
        return _Spread()
    with np.errstate(all="ignore"):
        (lower, upper), reference = events.ages, closes.max()
        by_age = growth_slope(np.log(upper / reference), np.log(upper / lower), b)
        due = growth_slope(np.log(closes / reference), np.log(closes / opens), b)
        # Summed by age within each spacecraft, so that the order of the rows cannot change it.
        ranks = np.rint(np.nan_to_num(by_age) * 2**20)[group.age]
        seen = np.bincount(group.spacecraft, ranks, len(expected)) / 2**20
        # Leaving a spacecraft out takes away its share of the information too.
        scores = np.array([counts - expected, seen - expected * due]) / (1 - expected / len(group))
    inflations = []
    for by in ((0.0, 1 / b), (-1 / b, a / b**2)):
        weights = np.array([peaks.covariance(*by, *unit)[place] for unit in ((1, 0), (0, 1))])
        pulls = weights[0] * scores[0] + weights[1] * scores[1]
        inflations.append(float(dispersion.inflation(pulls, peaks.variance(*by)[place], level)))
    shape, scale = inflations
    frailty = frailty_variance(counts, expected)
    return _Spread(shape, scale, float(dispersion.ratio), float(dispersion.p), frailty)


def _power_laws(events: Events, groups: Sequence[Group], base: pd.DataFrame) -> pd.DataFrame:
    likelihood, analysis = _likelihood(events, groups), events.analysis
    reasons = {
        "no_exposure": base["exposure"].to_numpy() <= 0,
        "no_events": base["events"].to_numpy() == 0,
        "too_few_events": base["events"].to_numpy() < max(analysis.min_failures, 2),
    }
    peaks = maximise(likelihood, ~np.logical_or.reduce(list(reasons.values())))
    spreads = pd.DataFrame(
        [
            _spread(events, g, peaks, p) if peaks.found[p] else _Spread()
            for p, g in enumerate(groups)
        ]
    )
    by_shape, by_scale = (
        spreads.pop(f"{name}_inflation").to_numpy() for name in ("shape", "scale")
    )
    z = normal_reach(analysis.confidence)
    shape = from_logs("shape", profile_bounds(likelihood, peaks, LogShape(), z * np.sqrt(by_shape)))
    log_scale = profile_bounds(likelihood, peaks, LogAge(0), z * np.sqrt(by_scale))
    scale = from_logs("scale", log_scale, likelihood.reference)
    gain = peaks.surface.value - _constant_log_likelihood(base)
    method = np.where(by_shape * by_scale > 1, "likelihood_ratio_clustered", "likelihood_ratio")
    to_shape, to_scale = (0.0, 1 / peaks.b), (-1 / peaks.b, peaks.a / peaks.b**2)
    fits = base.join(spreads).assign(
        **shape,
        **scale,
        model="power_law",
        status=np.select([*reasons.values(), ~peaks.found], [*reasons, "no_finite_estimate"], "ok"),
        a=reports_a(shape["shape"], scale["scale"]),
        log_shape_se=np.sqrt(peaks.variance(*to_shape) * by_shape),
        log_scale_se=np.sqrt(peaks.variance(*to_scale) * by_scale),
        log_covariance=peaks.covariance(*to_shape, *to_scale) * np.sqrt(by_shape * by_scale),
        log_likelihood=peaks.surface.value,
        trend_p=chdtrc(1, 2 * gain.clip(min=0) / by_shape),
        interval_method=pd.Series(method).where(peaks.found),
    )
    meaning = shape_meaning(
        fits, "anomaly rate", "the spacecraft are ageing", "early anomalies dominate"
    )
    return fits.assign(meaning=meaning)


def _constant_log_likelihood(base: pd.DataFrame) -> Floats:
    count = base["events"].where(base["events"] > 0)
    return np.asarray(count * (np.log(count / base["exposure"]) - 1), float)


def rate_inflation(events: Events, group: Group) -> tuple[float, Dispersion]:
    exposure = (events.closes - events.opens)[group.observed]
    counts = np.bincount(group.spacecraft, minlength=len(exposure)).astype(float)
    inflation, dispersion = count_inflation(counts, exposure, events.analysis.confidence)
    return float(inflation), dispersion


def _constants(events: Events, groups: Sequence[Group], base: pd.DataFrame) -> pd.DataFrame:
    factors, dispersions = zip(*(rate_inflation(events, group) for group in groups), strict=True)
    inflation = np.array(factors)
    rate = rate_of(
        base["events"] / inflation, base["exposure"] / inflation, events.analysis.confidence
    )
    method = pd.Series(np.where(inflation > 1, "chi_square_clustered", "chi_square"))
    with np.errstate(divide="ignore"):
        scale = bounded("scale", (1 / rate[0], 1 / rate[2], 1 / rate[1]))
    return base.assign(
        **bounded("rate", rate),
        **scale,
        model="constant",
        status=np.select(
            [base["exposure"] <= 0, base["events"] == 0], ["no_exposure", "no_events"], "ok"
        ),
        log_likelihood=_constant_log_likelihood(base),
        dispersion=[float(dispersion.ratio) for dispersion in dispersions],
        dispersion_p=[float(dispersion.p) for dispersion in dispersions],
        interval_method=method.where(base["exposure"] > 0),
    )


def describe(events: Events, group: Group) -> dict[str, object]:
    counts = np.sort(np.bincount(group.spacecraft, minlength=len(group.observed)))[::-1]
    has_top = len(group) and len(counts) >= 1 / _TOP
    return {
        "dimension": group.dimension,
        "group_name": group.name,
        "events": len(group),
        "left_out": group.left_out,
        "spacecraft": len(group.observed),
        "exposure": float((events.closes - events.opens)[group.observed].sum()),
        "unit": "years",
        "text_share": group.from_text.mean()
        if group.from_text is not None and len(group)
        else np.nan,
        "top_tenth_share": counts[: round(_TOP * len(counts))].sum() / len(group)
        if has_top
        else np.nan,
        "confidence": events.analysis.confidence,
    }


def power_laws(events: Events, groups: Sequence[Group]) -> pd.DataFrame:
    return _power_laws(events, groups, pd.DataFrame([describe(events, g) for g in groups]))


def fit_intensities(events: Events) -> pd.DataFrame:
    if events.lives.empty:
        return pd.DataFrame()
    groups = [*events.groups, *events.sensitivity()]
    base = pd.DataFrame([describe(events, group) for group in groups])
    fits = pd.concat([_constants(events, groups, base), _power_laws(events, groups, base)])
    presumed = pd.Series([group.presumed for group in groups] * 2)
    fits = fits.reset_index(drop=True)
    is_clustered = fits["interval_method"].str.endswith("clustered", na=False)
    varies = fits["dispersion"].map(
        "Spacecraft vary {:.1f} times as much as chance would have them;".format
    )
    is_rough = (fits["model"] == "power_law") & (fits["status"] == "ok") & (fits["events"] < THIN)
    fits["note"] = notes(
        len(fits),
        (
            presumed > 0,
            "Spacecraft of unknown or other mission type, presumed to carry it: "
            + presumed.astype(str)
            + ".",
        ),
        (
            fits["left_out"] > 0,
            "Anomalies of spacecraft whose mission should not carry it are left out.",
        ),
        (
            (fits["exposure"] > 0) & (fits["events"] == 0),
            "The bound holds only if these spacecraft's anomaly logs have been loaded.",
        ),
        (is_rough, THIN_NOTE),
        (
            (fits["spacecraft"] < LEAST_SPACECRAFT) & (fits["events"] > 0),
            "Too few spacecraft to tell how they differ: the bounds take them all as alike.",
        ),
        (is_clustered, varies + " the bounds allow for it."),
    )
    return fits
