"""Failure ratios of RADC-TR-85-229 appendix A.1, and the mean cumulative function."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

from orbitrel.analyses.anomalies.clustering import count_inflation
from orbitrel.analyses.anomalies.events import Codes, Events, Group
from orbitrel.analyses.estimates import Floats, bounded, from_logs, rate_of, wald
from orbitrel.units import PERIOD_MONTHS

_WIDENINGS = ((84, 24), (60, 12))  # From this month on, periods are this many months long.
MCF_DIMENSIONS = ("all", "cause", "subsystem", "mission_type")


class _Periods:
    """Six-month periods from launch, each including its end. The first may begin later than 0."""

    def __init__(self, events: Events, first_month: int = 0) -> None:
        self.events = events
        count = math.ceil(12 * events.closes[events.is_observed].max() / PERIOD_MONTHS)
        self.months = np.maximum(PERIOD_MONTHS * np.arange(count + 1), first_month)
        edges = self.months[:, None] / 12
        self.time: Floats = np.diff(
            edges.clip(np.nan_to_num(events.opens), np.nan_to_num(events.closes)), axis=0
        )
        self.middles = events.ages.mean(axis=0)
        self._closing = np.ceil(12 * self.middles / PERIOD_MONTHS).astype(np.intp) - 1
        # An event at the very start of observation belongs to the period that was observed.
        self._opening = (12 * np.nan_to_num(events.opens) // PERIOD_MONTHS).astype(np.intp)

    def time_of(self, group: Group) -> Floats:
        """Years observed, by period and spacecraft."""
        is_all = len(group.observed) == self.time.shape[1]
        return self.time if is_all else self.time.take(group.observed, axis=1)

    def of(self, group: Group) -> Codes:
        periods: Codes = self._closing[group.age]
        if self._opening.any() or (self._closing < 0).any():
            periods = np.maximum(periods, self._opening[group.observed][group.spacecraft])
        return periods

    def by_spacecraft(self, group: Group, periods: Codes, weights: Floats | None = None) -> Floats:
        """By period and spacecraft."""
        shape = len(self.time), len(group.observed)
        sums = np.bincount(periods * shape[1] + group.spacecraft, weights, shape[0] * shape[1])
        return sums.reshape(shape).astype(float)


def _ratios(counts: Floats, time: Floats, starts: Floats, confidence: float) -> dict[str, object]:
    """`starts` is, by period, how many six-month periods were begun by an observed spacecraft."""
    failures, exposure = counts.sum(axis=1), time.sum(axis=1)
    inflation, _ = count_inflation(counts, time, confidence)
    columns: dict[str, object] = {"failures": failures, "exposure_years": exposure}
    for name, base in (("ratio", starts), ("rate", exposure)):
        _, lower, upper = rate_of(failures / inflation, base / inflation, confidence)
        columns |= bounded(name, (failures / np.where(base > 0, base, np.nan), lower, upper))
    method = np.where(inflation > 1, "chi_square_clustered", "chi_square")
    return columns | {"interval_method": method, "confidence": confidence}


def _mean_cumulative(periods: _Periods, group: Group, own: Codes) -> dict[str, Floats]:
    """Nelson's estimate at each period's end, with the robust variance of Lawless and Nadeau."""
    events, middles = periods.events, periods.middles
    opens, closes = events.opens[group.observed], events.closes[group.observed]
    tally = np.bincount(group.age, minlength=len(middles))
    observing = np.searchsorted(np.sort(opens), middles, "right") - np.searchsorted(
        np.sort(closes), middles
    )
    share = 1 / np.maximum(observing, 1)
    # In whole units of 2^-40, so that sums are the same in any order.
    each = (
        periods.by_spacecraft(group, own, np.rint(share * 2**40)[group.age]).cumsum(axis=0) / 2**40
    )
    order = np.argsort(middles, kind="stable")
    due = np.append(0, (tally * share**2)[order].cumsum())
    first = due[np.searchsorted(middles[order], opens)]
    last, ends = (
        due[np.searchsorted(middles[order], t, "right")] for t in (closes, periods.months[1:] / 12)
    )
    mean = each.sum(axis=1)
    variance = ((each - (ends[:, None].clip(first, last) - first)) ** 2).sum(axis=1)
    with np.errstate(all="ignore"):  # Never less than a Poisson process would have.
        logs = wald(np.log(mean), np.maximum(variance, ends) / mean**2, events.analysis.confidence)
    return from_logs("mean_cumulative", logs)


def _plain(periods: _Periods, group: Group, counts: Floats, own: Codes) -> pd.DataFrame:
    time = periods.time_of(group)
    spacecraft = (time > 0).sum(axis=1)
    table = pd.DataFrame(_ratios(counts, time, spacecraft, periods.events.analysis.confidence))
    table["spacecraft"] = spacecraft
    table["start_month"], table["end_month"] = periods.months[:-1], periods.months[1:]
    if group.from_text is not None:
        table["text_share"] = np.bincount(own, group.from_text, len(time)) / table[
            "failures"
        ].replace(0, np.nan)
    if group.dimension in MCF_DIMENSIONS:
        table = table.assign(**_mean_cumulative(periods, group, own))
    return table.iloc[np.flatnonzero(spacecraft)]


def _smoothed(periods: _Periods, group: Group, counts: Floats) -> pd.DataFrame:
    """Longer periods late in life, and the report's cuts where the settings ask for them."""
    months, analysis = periods.months, periods.events.analysis
    kept = int((months[1:] <= (analysis.last_month or np.inf)).sum())
    starts = [
        place
        for place, month in enumerate(PERIOD_MONTHS * np.arange(kept))
        for since, length in [next((w for w in _WIDENINGS if month >= w[0]), (0, PERIOD_MONTHS))]
        if (month - since) % length == 0
    ]
    time = periods.time_of(group)[:kept]
    begun = (time > 0).sum(axis=1) * np.diff(months)[:kept] / PERIOD_MONTHS
    counts, time, begun = (np.add.reduceat(part, starts) for part in (counts[:kept], time, begun))
    table = pd.DataFrame(_ratios(counts, time, begun, analysis.confidence))
    table["spacecraft"] = (time > 0).sum(axis=1)
    table["start_month"], table["end_month"] = months[starts], months[[*starts[1:], kept]]
    return table[begun > 0]


def failure_ratios(events: Events) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Plain and smoothed: a period's anomalies over the spacecraft observed at its start."""
    if not events.is_observed.any():
        return pd.DataFrame(), pd.DataFrame()
    periods = _Periods(events)
    cut = _Periods(events, first_month=1) if events.analysis.skip_first_month else periods

    def tables(group: Group) -> tuple[pd.DataFrame, pd.DataFrame]:
        own, key = periods.of(group), {"dimension": group.dimension, "group_name": group.name}
        counts = periods.by_spacecraft(group, own)
        plain = _plain(periods, group, counts, own)
        if cut is not periods:
            counts = cut.by_spacecraft(
                group, own, (12 * periods.middles > 1)[group.age].astype(float)
            )
        return plain.assign(**key), _smoothed(cut, group, counts).assign(**key)

    with ThreadPoolExecutor(2) as pool:
        both = pool.map(tables, [group for group in events.groups if len(group.observed)])
        plain, smoothed = (pd.concat(parts, ignore_index=True) for parts in zip(*both, strict=True))
    return plain, smoothed
