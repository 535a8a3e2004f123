"""The interval formulas that the fits share."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import betaincinv, gammaincinv, ndtri

Floats = NDArray[np.float64]
Bounded = tuple[Floats, Floats, Floats]  # An estimate, its lower bound and its upper bound.

# With fewer events than this, large-sample bounds are rough, and the fit's note says so.
THIN = 10
THIN_NOTE = f"Fewer than {THIN} events: the bounds are rough."


def normal_reach(confidence: float) -> float:
    return float(ndtri((1 + confidence) / 2))


def poisson_bounds(events: ArrayLike, confidence: float) -> tuple[Floats, Floats]:
    """Exact (Garwood) bounds on a Poisson mean: chi-square with 2r and 2r + 2 degrees, halved."""
    count, tail = np.asarray(events, dtype=float), (1 - confidence) / 2
    lower = np.where(count > 0, gammaincinv(count, tail), 0.0)
    return lower, np.asarray(gammaincinv(count + 1, 1 - tail))


def binomial_bounds(hits: ArrayLike, tries: ArrayLike, confidence: float) -> tuple[Floats, Floats]:
    """Exact (Clopper-Pearson) bounds on a probability."""
    k, n, tail = np.asarray(hits, float), np.asarray(tries, float), (1 - confidence) / 2
    lower = np.where(k > 0, betaincinv(k, n - k + 1, tail), 0.0)
    return lower, np.where(k < n, betaincinv(k + 1, n - k, 1 - tail), 1.0)


def rate_of(events: ArrayLike, exposure: ArrayLike, confidence: float) -> Bounded:
    """events / exposure with exact bounds. Without events only the bounds are given."""
    count, time = np.asarray(events, float), np.asarray(exposure, float)
    time = np.where(time > 0, time, np.nan)
    lower, upper = poisson_bounds(count, confidence)
    return np.where(count > 0, count, np.nan) / time, lower / time, upper / time


def wald(value: ArrayLike, variance: ArrayLike, confidence: float) -> Bounded:
    centre = np.asarray(value, float)
    with np.errstate(invalid="ignore"):
        reach = normal_reach(confidence) * np.sqrt(variance)
    return centre, centre - reach, centre + reach


def bounded(name: str, values: Iterable[ArrayLike]) -> dict[str, Floats]:
    """The three columns of an estimate. A bound that is infinite is null."""
    names = (name, f"{name}_lower", f"{name}_upper")
    return {n: np.where(np.isfinite(v), v, np.nan) for n, v in zip(names, values, strict=True)}


def from_logs(name: str, logs: Iterable[ArrayLike], times: ArrayLike = 1.0) -> dict[str, Floats]:
    with np.errstate(over="ignore"):
        return bounded(name, (np.exp(log) * np.asarray(times) for log in logs))


def reports_a(shape: ArrayLike, scale: ArrayLike) -> Floats:
    """scale ^ shape, the a of RADC-TR-85-229, where a number can hold it."""
    with np.errstate(all="ignore"):
        a = np.power(np.asarray(scale, float), np.asarray(shape, float))
    return np.where(np.isfinite(a + np.asarray(shape) + np.asarray(scale)) & (a > 0), a, np.nan)


def notes(length: int, *parts: tuple[ArrayLike, "str | pd.Series[str]"]) -> "pd.Series[str]":
    """For each row, the texts whose condition holds; null if none does."""
    joined = np.full(length, "", object)
    for holds, text in parts:
        [rows] = np.nonzero(np.broadcast_to(holds, length))
        joined[rows] += " " + (text if isinstance(text, str) else text.to_numpy(object)[rows])
    return pd.Series([text[1:] or None for text in joined], dtype=object)


def shape_meaning(fits: pd.DataFrame, thing: str, rises: str, falls: str) -> "pd.Series[str]":
    lower, upper = fits["shape_lower"], fits["shape_upper"]
    return notes(
        len(fits),
        (upper < 1, f"The {thing} falls with age: {falls}."),
        (lower > 1, f"The {thing} rises with age: {rises}."),
        (
            fits["shape"].notna() & ~(upper < 1) & ~(lower > 1),
            f"A constant {thing} cannot be ruled out.",
        ),
    )
