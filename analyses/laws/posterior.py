"""The posterior over all forms of hazard curve, each weighted by its evidence."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from orbitrel.analyses.estimates import Floats
from orbitrel.analyses.laws import levels
from orbitrel.analyses.laws.forms import COLUMNS, Form
from orbitrel.analyses.laws.integration import Integral
from orbitrel.analyses.laws.priors import FORMS, SHOWING, SHOWING_ODDS, Prior
from orbitrel.analyses.laws.sample import Sample
from orbitrel.life_law import Curves

_MOST_TURNS = 12
_FEWEST_TO_SHOW = 3  # Failures of known age.
_NEGLIGIBLE = 2e-4  # A form's support.
_MOST_CURVES, _ALONG_A_LINE = 256, 36
_EARLY, _LATE = math.log(0.05), math.log(1.5)  # Of the oldest age.


@dataclass(frozen=True, eq=False)
class Posterior:
    """`log_evidence` can be compared between samples of the same failures, under one prior."""

    log_evidence: float
    parts: Sequence[tuple[float, Form, Integral]]

    def expected(self, sample: Sample, prior: Prior) -> Floats:
        """These rows' failures under the likeliest form at its mean, up to a factor."""
        _, form, integral = max(self.parts, key=lambda part: part[0])
        name, point = SHOWING if form.is_showing else form.name, integral.weights @ integral.points
        if not sample.aged.any():
            name, point = "constant", point[: len(sample.effects)]
        with np.errstate(all="ignore"):
            return Form(name, sample, prior, prior.say(sample)).expected(point)


def _with_an_age(sample: Sample, age: float) -> Sample:
    """Stated wear-out is a share of the hazard over some ages, so it needs a trace of them."""
    effects = tuple(replace(e, values=np.append(e.values, 0)) for e in sample.effects)
    row = {"start": 0, "end": age, "count": 1e-12, "failed": False, "aged": True, "ground": False}
    return Sample(**{n: np.append(getattr(sample, n), v) for n, v in row.items()}, effects=effects)


def _is_settled(integral: Integral, support: float) -> bool:
    points = integral.effective_points
    if not integral.dimensions or integral.turns >= _MOST_TURNS:
        return True
    if support < _NEGLIGIBLE:
        return points > 4 or integral.turns >= 2 + integral.dimensions // 2
    enough: float = 6 + 14 * support**0.25 if integral.dimensions == 1 else 4 + 300 * support**1.5
    return points >= enough


def _weighed(chances: Sequence[float], integrals: Sequence[Integral], say: float) -> Floats:
    """Each form's log chance times its evidence. One beyond `chances` is wear-out that shows.

    That has no weight until the failures' ages favour it. A prior broad enough to find it early
    would otherwise see it coming in every young fleet.
    """
    values = np.array([each.log_value for each in integrals])
    logs = np.log(chances) + values[: len(chances)]
    if len(values) == len(chances):
        return np.asarray(logs)
    excess = -np.expm1(min(np.logaddexp.reduce(logs) - values[-1], 0))
    return np.append(logs, values[-1] + np.log(SHOWING_ODDS * say * excess))


def posterior(sample: Sample, prior: Prior) -> Posterior:
    say = prior.say(sample)
    if not say and prior.wear_out and prior.wear_out.scale:
        sample = _with_an_age(sample, 0.8 * prior.wear_out.scale)
    chances = prior.chances(say)
    can_show = not prior.ageing and sample.count @ (sample.failed & sample.aged) >= _FEWEST_TO_SHOW
    with np.errstate(all="ignore"):
        forms = [Form(name, sample, prior, say) for name in (*chances, *[SHOWING] * bool(can_show))]
        integrals = [Integral(form, form.centre, form.spread) for form in forms]
        while True:
            logs = _weighed([*chances.values()], integrals, say)
            support = np.exp(logs - (total := np.logaddexp.reduce(logs)))
            rough = [
                (i, s) for i, s in zip(integrals, support, strict=True) if not _is_settled(i, s)
            ]
            if not rough:
                return Posterior(total, list(zip(support.tolist(), forms, integrals, strict=True)))
            for integral, share in rough:
                integral.refine(64 if integral.dimensions == 1 else 128 + 128 * round(3 * share))


@dataclass(frozen=True, eq=False)
class Summary:
    """`form` is each curve's place in FORMS. The exposures and the age are at use conditions."""

    curves: Curves
    form: np.typing.NDArray[np.intp]
    support: Floats
    oldest_age: float
    ground_exposure: float
    orbit_exposure: float
    is_rough: bool  # Whether much of it rests on a handful of points.

    @property
    def is_sound(self) -> bool:
        own = self.curves
        finite = np.array([own.weight, own.shape, own.scale, own.level_shape, own.level_power])
        return bool(np.isfinite(finite).all() and finite.all() and (own.wear_scale > 0).all())


@cache
def _strata(count: int) -> Floats:
    """Their edges, from 0 to 1, closer together in the tails."""
    return np.asarray((1 - np.cos(np.arange(count + 1) * (np.pi / count))) / 2)


def _thinned(weights: Floats, columns: Floats, most: int) -> tuple[Floats, Floats]:
    """The middle curve of each stratum.

    The curves are in order of their hazard late in life. With many, they are in bands of that, and
    within each in order of their hazard early in life, so that both are evenly covered.
    """
    if len(weights) == 1:
        return weights, columns
    shape, first, wear_shape, wear, oldest, level = columns.T[:6]
    typical = weights @ oldest / (total := weights.sum()) - oldest

    def hazard(age: Floats) -> Floats:
        return np.asarray(level + np.logaddexp(first + shape * age, wear + wear_shape * age))

    order = np.argsort(hazard(typical + _LATE))
    count = min(max(8, math.ceil(_MOST_CURVES * total)), most)
    if count > _ALONG_A_LINE:
        band = np.searchsorted(
            total * _strata(count // 8), weights[order].cumsum() - weights[order] / 2
        )
        order = order[np.lexsort((hazard(typical + _EARLY)[order] * (-1.0) ** band, band))]
    edges = total * _strata(count)
    picked = np.searchsorted(weights[order].cumsum()[:-1], (edges[1:] + edges[:-1]) / 2)
    masses = np.bincount(picked, edges[1:] - edges[:-1])
    return masses[masses > 0].astype(float), columns[order[np.flatnonzero(masses)]]


def summarised(mixture: Sequence[tuple[float, Posterior]]) -> Summary:
    """One law from posteriors that have these chances."""
    support, kept = np.zeros(len(FORMS)), []
    for place, name in enumerate(FORMS):
        own = [
            (chance * share * integral.weights, integral.columns, integral.dimensions)
            for chance, found in mixture
            for share, form, integral in found.parts
            if form.name == name
        ]
        support[place] = sum(weights.sum() for weights, *_ in own)
        if support[place] >= _NEGLIGIBLE:
            weights, columns = (np.concatenate([each[n] for each in own]) for n in (0, 1))
            is_line = sum(dimensions for *_, dimensions in own) <= 1
            most = _ALONG_A_LINE if is_line else _MOST_CURVES
            kept.append((place, *_thinned(weights[weights > 0], columns[weights > 0], most)))
    form = np.concatenate([np.full(len(weights), place) for place, weights, _ in kept])
    weight = np.concatenate([weights for _, weights, _ in kept])
    weight /= weight.sum()
    c = dict(zip(COLUMNS, np.concatenate([columns for *_, columns in kept]).T, strict=True))
    centre, level_shape, power = levels.of_moments(c["mean"], c["variance"], c["skewness"])

    def scale(term: str, shape: str) -> Floats:
        logs = c["log_oldest"] - (centre + c[term]) / c[shape]
        return np.where(np.isinf(logs), np.inf, np.exp(logs.clip(-690, 690)))

    curves = Curves(
        *(weight, c["shape"], scale("first", "shape")),
        *(c["wear_shape"], scale("wear", "wear_shape"), level_shape, power),
    )
    typical = (np.log(c[name] + 1e-300) for name in ("ground_exposure", "orbit_exposure"))
    oldest, ground, orbit = (math.exp(weight @ logs) for logs in (c["log_oldest"], *typical))
    rough = sum(
        chance * share
        for chance, found in mixture
        for share, _, integral in found.parts
        if integral.turns >= _MOST_TURNS and integral.effective_points < 4 * integral.dimensions
    )
    return Summary(curves, form, support / support.sum(), oldest, ground, orbit, rough > 0.05)
