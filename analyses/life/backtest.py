"""Fit the fleet as it was on past dates, and score each model's forecast against what followed."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
import pandas as pd
from scipy.special import pdtr

from orbitrel.analyses.estimates import Floats
from orbitrel.analyses.life.counts import Counts
from orbitrel.analyses.life.forecasts import Forecast, forecast_window
from orbitrel.analyses.life.frailty import DEVIATIONS
from orbitrel.analyses.life.groups import failure_pool
from orbitrel.analyses.life.mixtures import LEAST_FAILURES
from orbitrel.analyses.life.sample import lives_in_orbit
from orbitrel.analyses.life.series import series_of
from orbitrel.units import DAYS_PER_YEAR

_MOST_DATES = 4


def _as_of(spacecraft: pd.DataFrame, day: pd.Timestamp) -> pd.DataFrame:
    """The lives as they stood. A failure whose interval reaches past the day is yet to come."""
    age = (day - spacecraft["birth"]).dt.total_seconds() / 86400 / DAYS_PER_YEAR
    units = lives_in_orbit(
        spacecraft, (spacecraft["state"] == "dated") & (spacecraft["end_reason"] == "failed")
    )
    known = units["upper"] <= age
    # The middle of a vague end is a guess that needs the whole interval.
    reached = units["lower"].mask(
        spacecraft["latest_end_years"] > age, spacecraft["earliest_end_years"]
    )
    return units.assign(
        lower=units["lower"].where(known, reached.clip(upper=age.clip(lower=0))),
        upper=units["upper"].where(known, np.inf),
        competing=False,
        series=spacecraft["series"],
    )


def _quantile(totals: Floats, level: float, most: int) -> int:
    """Of a Poisson count whose mean is drawn from `totals`, and which cannot pass `most`."""
    low, high = -1, most
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if pdtr(middle, totals).mean() >= level else (middle, high)
    return high


def _cdf(counts: dict[str, Counts], level: float, guess: float, most: int) -> dict[str, Floats]:
    """Each model's, just far enough for all to reach `level`, or up to `most`."""
    last = int(guess) if guess < most else most
    while True:
        cdfs = {name: count.cdf(last) for name, count in counts.items()}
        if last == most or all(cdf[-1] >= level for cdf in cdfs.values()):
            return cdfs
        last = min(2 * last, most)


def _mixed(cdfs: dict[str, Floats], forecast: Forecast, levels: Floats) -> list[int]:
    """Where the weighted mean of the forecast's models reaches each level, or else ends."""
    cdf = np.sum([weight * cdfs[name] for name, weight in forecast.parts.items()], axis=0)
    return [int(place) for place in np.searchsorted(cdf[:-1], levels)]


def _scores(
    spacecraft: pd.DataFrame, day: date, years: int, level: float
) -> Iterator[dict[str, object]]:
    start = pd.Timestamp(day)
    past, later = _as_of(spacecraft, start), _as_of(spacecraft, start + pd.DateOffset(years=years))
    window = later.assign(entry=past["lower"])[np.isinf(past["upper"])]
    window = window[np.isfinite(window["upper"]) | (window["lower"] > window["entry"])]
    failed, exact = np.isfinite(window["upper"]), window["lower"] == window["upper"]
    before = int(np.isfinite(past["upper"]).sum())
    same = {"fitted_on": day, "years": years, "failures_before": before}
    if before < LEAST_FAILURES or window.empty:
        return
    seen, most = int(failed.sum()), len(window)
    levels = np.array([1 - level, 1, 1 + level]) / 2
    with np.errstate(all="ignore"):
        forecasts, shared = forecast_window(past, window, spacecraft["mission_type"])
        guess = 3 * min((np.median(f.totals) for f in forecasts.values()), default=0) + 10
        counts = _cdf({name: count for name, (_, count) in shared.items()}, levels[2], guess, most)
        deviations = {name: frailty.deviation_cdf for name, (frailty, _) in shared.items()}
        for model, forecast in forecasts.items():
            event = np.where(exact, np.log(forecast.rate), np.log(-np.expm1(-forecast.within)))
            lower, upper = (_quantile(forecast.totals, tail, most) for tail in levels[::2])
            low, median, high = _mixed(counts, forecast, levels)
            variances = (DEVIATIONS[_mixed(deviations, forecast, levels)] ** 2).round(3)
            yield same | {
                "model": model,
                "craft_at_risk": most,
                "failures_seen": seen,
                "expected": float((forecast.before + forecast.within / 2).sum()),
                "lower": lower,
                "upper": upper,
                "log_score": float(event[failed].sum() - forecast.before.sum()),
                "width": upper - lower,
                "held": lower <= seen <= upper,
                "series_at_risk": window["series"].nunique(),
                "frailty_median": median,
                "frailty_lower": low,
                "frailty_upper": high,
                "frailty_width": high - low,
                "frailty_held": low <= seen <= high,
                "frailty_variance": variances[1],
                "frailty_variance_lower": variances[0],
                "frailty_variance_upper": variances[2],
            }


def backtest(lives: pd.DataFrame, days: Sequence[date], years: int, level: float) -> pd.DataFrame:
    """`lives` is the view with each `birth`, and what `series_of` reads.

    Without `days`, it steps back from the cut-off. Spacecraft whose end is undated, estimated or
    unexplained are left out throughout.
    """
    spacecraft = failure_pool(lives)
    spacecraft = spacecraft[
        spacecraft["state"].isin(["operating", "dated"]) & (spacecraft["end_reason"] != "ended")
    ]
    spacecraft = spacecraft.assign(series=series_of(spacecraft))
    if not days and len(spacecraft):
        last = pd.Timestamp(spacecraft["cutoff"].max()).year
        days = [
            date(year, 1, 1)
            for back in range(_MOST_DATES, 0, -1)
            if (year := last - back * years) > 1950
        ]
    return pd.DataFrame(
        [row for day in sorted(set(days)) for row in _scores(spacecraft, day, years, level)]
    )
