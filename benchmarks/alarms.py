"""Measure the alarms by simulation: how often they are false, and how soon they catch a rise.

Usage: python benchmarks/alarms.py [losses|anomalies]

A project has 50 series and the default settings, and is released every month. Spacecraft are
launched over 20 years, or all in the first, and retire at 12. Each carries four units. Every
history is independent, so 50 years of one series are a year of the project.
"""

import sys
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from orbitrel.analyses.alarms import earlier_laws
from orbitrel.analyses.alarms.anomalies import Log, anomaly_verdict
from orbitrel.analyses.alarms.earlier_laws import Units
from orbitrel.analyses.alarms.earlier_rates import Fleet
from orbitrel.analyses.alarms.losses import Component, loss_verdict
from orbitrel.analyses.alarms.windows import Windows, hours_of, threshold
from orbitrel.analyses.laws.priors import Prior
from orbitrel.analyses.laws.sample import Sample
from orbitrel.settings import Alarms

YEAR, START, RETIRES = 8766.0, hours_of(date(2000, 1, 1)), 12
WEEK, HISTORIES = 168.0, 40
PROJECT, SETTINGS = 50, Alarms()
LIMIT = threshold(PROJECT, SETTINGS.false_alarm_years)
LAX = threshold(PROJECT, 1)  # Crossed often enough to be counted in a short simulation.
NO_TESTS = Sample(*np.zeros((3, 0)), *np.zeros((3, 0), bool))


@dataclass(frozen=True)
class Losses:
    """A Weibull life in years. `together` is the chance that a loss takes a second unit."""

    shape: float
    scale: float
    spacecraft: int = 100
    launch_years: float = 20
    together: float = 0.0
    wear_out: float = np.inf  # The scale of a second Weibull, of shape 8.
    bad_lot: bool = False  # The rise is in the units launched since, which are a group.

    def history(self, random, rise):
        launch = np.repeat(START + YEAR * random.uniform(0, self.launch_years, self.spacecraft), 4)
        hazard = random.exponential(size=len(launch))
        before = ((rise - launch).clip(0) / YEAR / self.scale) ** self.shape
        is_new = launch >= rise
        tripled = is_new if self.bad_lot else hazard > before
        hazard[tripled] = before[tripled] + (hazard[tripled] - before[tripled]) / 3
        life = YEAR * self.scale * hazard ** (1 / self.shape)
        life = np.minimum(life, YEAR * self.wear_out * random.weibull(8, len(life)))
        event = np.arange(len(life))
        for first in np.flatnonzero(random.random(len(life)) < self.together):
            if life[first ^ 1] > life[first]:
                life[first ^ 1], event[first ^ 1] = life[first], event[first]

        def release(windows, limit):
            age = np.minimum(windows.end - launch, RETIRES * YEAR)
            end, ones, lost = np.minimum(life, age), np.ones(len(life)), life <= age
            units = Units(
                *(np.arange(len(life)) // 4, ones, launch, ones, 0 * ones, end, end),
                *(end * (1 + 1e-6 * lost), np.where(lost, launch + life, np.inf), event),
            ).rows(age > 0)
            component = Component(units, NO_TESTS, np.zeros(0), Prior(), Prior())
            group = (is_new[age > 0], np.zeros(0, bool)) if self.bad_lot else None
            return loss_verdict(component, windows, limit, group)

        counted = is_new if self.bad_lot else True
        return release, (launch + life)[(life < RETIRES * YEAR) & counted]


@dataclass(frozen=True)
class Anomalies:
    """Bursts at `rate` * age^shape by each age in years, times a lognormal factor a spacecraft.

    A burst has `size` reports on average, some days apart. A storm hits a third of the fleet.
    """

    shape: float
    rate: float
    spacecraft: int = 100
    launch_years: float = 20
    sigma: float = 0.0
    size: float = 1.0
    storms: float = 0.0  # A year.

    def history(self, random, rise):
        launch = START + YEAR * random.uniform(0, self.launch_years, self.spacecraft)
        factor = random.lognormal(-(self.sigma**2) / 2, self.sigma, len(launch))
        counts = random.poisson(3 * factor * self.rate * RETIRES**self.shape)
        owner = np.repeat(np.arange(len(launch)), counts)
        times = launch[owner] + RETIRES * YEAR * random.random(len(owner)) ** (1 / self.shape)
        kept = (times >= rise) | (random.random(len(times)) < 1 / 3)
        owner, times = owner[kept], times[kept]
        bursts = times
        for storm in START + YEAR * random.uniform(0, 20, random.poisson(20 * self.storms)):
            hit = np.flatnonzero((random.random(len(launch)) < 1 / 3) & (launch < storm))
            owner, times = np.append(owner, hit), np.append(times, np.full(len(hit), storm))
        sizes = random.geometric(1 / self.size, len(times))
        owner, times = np.repeat(owner, sizes), np.repeat(times, sizes)
        times = times + (self.size > 1) * random.exponential(5 * 24, len(times))
        order = np.argsort(times)
        order = order[(times < launch[owner] + RETIRES * YEAR)[order]]
        _, first = np.unique(times[order] // WEEK * len(launch) + owner[order], return_index=True)
        owner, times, rates = owner[order[first]], times[order[first]], {}

        def release(windows, limit):
            fleet = Fleet(launch, 0 * launch, (windows.end - launch).clip(0, RETIRES * YEAR))
            seen = times <= windows.end
            log = Log(fleet, owner[seen], times[seen], np.ones(seen.sum()), rates)
            return anomaly_verdict(log, windows, limit)

        return release, bursts


CONSTANT, WEARING, EARLY = Losses(1, 40), Losses(3, 14), Losses(0.5, 150)
BURSTY = Anomalies(0.5, 0.6, sigma=1, size=4)
UNCHANGED = {
    "losses, constant": CONSTANT,
    "losses, wearing out": WEARING,
    "losses, wearing out, one launch year": replace(WEARING, launch_years=1),
    "losses, early failures": EARLY,
    "losses, a third take two units": replace(CONSTANT, together=1 / 3),
    "anomalies, constant": Anomalies(1, 0.2),
    "anomalies, early, in bursts, clustered": BURSTY,
    "the same, 8 spacecraft": replace(BURSTY, spacecraft=8, rate=4),
    "the same, with a storm a year": replace(BURSTY, storms=1),
    "anomalies, rising, one launch year": Anomalies(2, 0.03, launch_years=1, sigma=1, size=4),
}
TRIPLED = {
    "losses, constant": CONSTANT,
    "losses, constant, 400 spacecraft": replace(CONSTANT, spacecraft=400),
    "losses, constant, 25 spacecraft": replace(CONSTANT, spacecraft=25),
    "losses, wearing out": WEARING,
    "losses, early failures": EARLY,
    "losses, a new lot, 400 spacecraft": replace(CONSTANT, spacecraft=400, bad_lot=True),
    "anomalies, constant": Anomalies(1, 0.2),
    "anomalies, early, in bursts, clustered": BURSTY,
}
NEW_WEAR_OUT = Losses(1, 100, launch_years=1, wear_out=10)


def monthly(first, last):
    for month in range(first + 1, last + 1):
        cutoff = date(2000 + month // 12, month % 12 + 1, 1) - timedelta(1)
        yield Windows.at(cutoff, SETTINGS.window_years)


def remember_laws():
    """An earlier law is the same in every later release, so it is fitted once."""
    fit, known = earlier_laws.earlier_law, {}

    def remembered(sample, prior):
        if (key := sample.end.tobytes()) not in known:
            known[key] = fit(sample, prior)
        return known[key]

    earlier_laws.earlier_law = remembered


def false_alarms(kind):
    print(f"{'False alarms, by false_alarm_years':40} project-years  at 20  at 1")
    for seed, (name, truth) in enumerate(UNCHANGED.items()):
        if not isinstance(truth, kind):
            continue
        random, counts = np.random.default_rng(seed), np.zeros(2, int)
        years = 20 if truth.launch_years > 1 else RETIRES
        for _ in range(HISTORIES):
            release, last = truth.history(random, np.inf)[0], [-99, -99]
            for month, windows in enumerate(monthly(0, 12 * years)):
                for place, limit in ((1, LAX), (0, LIMIT)):
                    if not ((verdict := release(windows, limit)) and verdict.is_alarm):
                        break
                    counts[place] += month - last[place] > 12  # Or else it is the same alarm.
                    last[place] = month
        print(f"{name:40} {HISTORIES * years / PROJECT:13.1f} {counts[0]:6} {counts[1]:5}")


def delays(kind):
    print(f"{'Tripled rate':40} before, a year  caught in 5 years  median months  median events")
    cases = [(name, truth, 12) for name, truth in TRIPLED.items()]
    for seed, (name, truth, year) in enumerate([*cases, ("a new wear-out", NEW_WEAR_OUT, 6)]):
        if not isinstance(truth, kind):
            continue
        random, found, usual = np.random.default_rng(100 + seed), [], []
        for _ in range(HISTORIES):
            rise = START + YEAR * (year + random.random())
            release, times = truth.history(random, np.inf if truth is NEW_WEAR_OUT else rise)
            usual.append(((times < rise) & (times > rise - YEAR)).sum())
            found.append((np.inf, np.inf))
            first = int((rise - START) / YEAR * 12) + 1
            for windows in monthly(first, first + 59):
                if (verdict := release(windows, LIMIT)) and verdict.is_alarm:
                    events = ((times >= rise) & (times <= windows.end)).sum()
                    found[-1] = (windows.end - rise) / YEAR * 12, events
                    break
        months, events = np.median(found, axis=0)
        caught = np.isfinite(found)[:, 0].mean()
        print(f"{name:40} {np.mean(usual):14.1f} {caught:18.0%} {months:14.0f} {events:14.0f}")


if __name__ == "__main__":
    remember_laws()
    kinds = {"losses": Losses, "anomalies": Anomalies}
    wanted = kinds[sys.argv[1]] if sys.argv[1:] else (Losses, Anomalies)
    false_alarms(wanted)
    delays(wanted)
