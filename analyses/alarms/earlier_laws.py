"""A component's life law as it stood on a past day, and how likely it makes what followed."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import gammaln

from orbitrel.analyses.estimates import Floats
from orbitrel.analyses.laws.borrowing import against_orbit
from orbitrel.analyses.laws.posterior import summarised
from orbitrel.analyses.laws.priors import FORMS, Prior
from orbitrel.analyses.laws.sample import Sample
from orbitrel.analyses.solver.likelihood import Mask
from orbitrel.life_law import Curves, rising_to

_SIGN_OF_WEAR = 0.2  # The bathtub form's support; it starts from 0.06.
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Units:
    """A component's units in orbit. A unit's age is `pace` times the hours since `started`.

    It is observed from age `entry` to `exit`. If it was lost, that was between the ages `lower`
    and `upper`, no earlier than the calendar time `lost_at`, and in the numbered `event`.
    For a survivor `lost_at` is infinite, and both of those ages are `exit`.
    """

    spacecraft: np.typing.NDArray[np.intp]
    count: Floats
    started: Floats
    pace: Floats
    entry: Floats
    exit: Floats
    lower: Floats
    upper: Floats
    lost_at: Floats
    event: np.typing.NDArray[np.intp]

    def rows(self, kept: Mask | np.typing.NDArray[np.intp]) -> "Units":
        return Units(*(getattr(self, each.name)[kept] for each in fields(self)))

    @cached_property
    def is_lost(self) -> Mask:
        return np.isfinite(self.lost_at)

    @cached_property
    def events(self) -> Floats:
        """Each row's share of one event, so that units lost together count once."""
        _, event = np.unique(self.event[self.is_lost], return_inverse=True)
        shares, count = np.zeros(len(self.count)), self.count[self.is_lost]
        shares[self.is_lost] = count / np.bincount(event, count)[event]
        return shares

    def ages_at(self, time: float) -> Floats:
        """A loss that may have come before that time did, with all of its unit's life."""
        ages = np.clip(self.pace * (time - self.started), self.entry, self.exit)
        return np.where(self.lost_at < time, self.exit, ages)


def sample_before(
    time: float, units: Units, tests: Sample, weight: float, per_demand: bool
) -> Sample:
    """These tests, and the units as they stood at that time, which count with this weight."""
    survived, count = np.minimum(units.ages_at(time), units.lower), units.count
    start = np.concatenate([units.entry, units.lower])
    end = np.concatenate([survived, units.upper])
    count = weight * np.concatenate([count, units.events * (units.lost_at < time)])
    failed = np.arange(len(count)) >= len(survived)
    kept = (count > 0) & (end > start)
    start, end, count, failed = start[kept], end[kept], count[kept], failed[kept]
    if per_demand:
        start, end, count = 0 * start, np.ones(len(end)), count * (end - start)
    orbit = {"start": start, "end": end, "count": count, "failed": failed}
    orbit |= {"aged": np.full(len(end), not per_demand), "ground": np.zeros(len(end), bool)}
    effects = (replace(e, values=np.append(e.values, 0 * end)) for e in tests.effects)
    columns: dict[str, Any] = {n: np.append(getattr(tests, n), own) for n, own in orbit.items()}
    return Sample(**columns, effects=tuple(effects))


def earlier_law(sample: Sample, prior: Prior) -> Curves | None:
    """None where the evidence and the prior give no law.

    A published law leaves room for wear-out of which nothing has been seen. That is left out here,
    or a new wear-out would count as predicted.
    """
    if not sample.has_survivors and prior.rate.is_default:
        return None
    try:
        readings = against_orbit(sample.merged()[0], prior)
        summary = summarised([(chance, each.posterior) for chance, each in readings])
    except (ArithmeticError, ValueError):  # One component must not stop the others.
        return None
    if not summary.is_sound:
        return None
    curves, bathtub = summary.curves, FORMS.index("bathtub")
    is_rising = curves.weight @ (curves.shape > 1) > 0.5
    if prior.wear_out or is_rising or summary.support[bathtub] >= _SIGN_OF_WEAR:
        return curves
    kept = Curves(*(getattr(curves, each.name)[summary.form != bathtub] for each in fields(Curves)))
    return replace(kept, weight=kept.weight / kept.weight.sum())


def mean_hazards(curves: Curves, ages: Floats) -> Floats:
    """By curve, at a level of 1, between each age and the next."""
    logs = np.log(ages[1:])
    terms = (curves.shape, curves.scale), (curves.wear_shape, curves.wear_scale)
    first, wear = (
        np.exp(np.minimum(shape[:, None] * (logs - np.log(scale)[:, None]), 200))
        for shape, scale in terms
    )
    return np.asarray(np.diff(first + wear, prepend=0).clip(_TINY) / np.diff(ages))


def log_likelihoods(
    curves: Curves, events: float, log_hazards: Floats, gained: Floats, ratios: Floats
) -> Floats:
    """Of a window's losses, if the hazard is each of `ratios` times the law's.

    By curve at a level of 1, `log_hazards` is summed over the losses, and `gained` is the hazard
    summed over the exposure. The level's logarithm, y, is integrated out by Laplace's method.
    """
    shape, power = curves.level_shape, curves.level_power
    scale = np.outer(ratios, gained + 1e-200)
    # Both lie above the mode, from where Newton's steps cannot overshoot.
    y = np.minimum(
        np.log((events + shape / power) / scale), power * np.log1p(events * power / shape)
    )
    for _ in range(100):
        expected = scale * np.exp(y)
        bend = expected + shape / power**2 * np.exp(y / power)
        step = (events - expected - shape / power * np.expm1(y / power)) / bend
        y = y + step
        if (step * step * bend < 1e-10).all():
            break
    logs = shape * (y / power - np.expm1(y / power)) + events * y - scale * np.exp(y)
    logs += shape * (np.log(shape) - 1) - gammaln(shape) - np.log(power) - np.log(bend) / 2
    logs += np.log(curves.weight) + log_hazards
    return np.asarray(np.logaddexp.reduce(logs, axis=1) + events * np.log(ratios))


def expected_quantiles(curves: Curves, gained: Floats, chances: Floats) -> Floats:
    with np.errstate(divide="ignore", over="ignore"):
        return rising_to(lambda n: curves.chance_below(n[..., None] / gained), chances, steps=30)
