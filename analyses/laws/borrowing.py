"""How far evidence from elsewhere counts: from the ground for orbit, and from other groups.

It may be of the same life, of one with the same shape and another level, or of an unrelated one.
The data weigh the three. They do so under the default prior, so that a test which only disagrees
with a handbook is not taken to disagree with orbit.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import expit, gammaln, logsumexp, softmax

from orbitrel.analyses.estimates import Floats
from orbitrel.analyses.laws.posterior import Posterior, posterior
from orbitrel.analyses.laws.priors import Prior, RatePrior
from orbitrel.analyses.laws.sample import Effect, Sample
from orbitrel.analyses.solver.likelihood import Mask

GROUND_SPREAD = 2.0  # Of the logarithm of the ground's hazard over orbit's, where they differ.
UNRELATED = {"ground": 0.15, "groups": 0.6}  # Of the chance that they differ.
_SLIGHT = 0.003
_SPREADS = np.geomspace(0.1, 4, 17)  # Of the logarithms of the groups' hazards.
_SPREAD_PRIOR = np.append(
    math.log(0.25), np.log(0.75 * softmax(-(np.log(_SPREADS / 0.7) ** 2) / (2 * 0.8**2)))
)
_PLAIN, MATERIAL = 0.99, 1.5


Kinship = Literal["same", "scaled", "unrelated"]


@dataclass(frozen=True, eq=False)
class Reading:
    """One way to take the `other` rows of `whole`. `spread` is that of their log hazard ratio."""

    whole: Sample
    prior: Prior
    other: Mask
    kinship: Kinship = "same"
    spread: float = GROUND_SPREAD

    @cached_property
    def kept(self) -> Mask:
        return ~self.other | (self.kinship != "unrelated")

    @cached_property
    def sample(self) -> Sample:
        if self.kinship == "scaled":
            return self.whole.with_effect(Effect(self.other.astype(float), 0.0, self.spread))
        return self.whole if self.kinship == "same" else self.whole.rows(self.kept)

    @cached_property
    def _by_default(self) -> Posterior:
        return posterior(self.sample, Prior(ageing=self.prior.ageing))

    @property
    def log_evidence(self) -> float:
        return self._by_default.log_evidence

    @cached_property
    def posterior(self) -> Posterior:
        is_default = self.prior.rate == RatePrior()
        return self._by_default if is_default else posterior(self.sample, self.prior)


Mixture = list[tuple[float, Reading]]


def _alternatives(same: Reading, unrelated: float) -> tuple[Floats, list[Reading]]:
    """The readings in which the other rows differ, and the logarithm of their odds on `same`."""
    readings = [replace(same, kinship="scaled")]
    logs = [readings[0].log_evidence]
    own = replace(same, kinship="unrelated")
    rest = replace(own, other=~same.other)
    # Shapes can be told apart only if both sides have failures of known age.
    if all(s.has_survivors and (s.failed & s.aged).any() for s in (own.sample, rest.sample)):
        # With Jeffreys' priors on all the failures expected, and on each side's share of them.
        count, apart = same.whole.failures, own.log_evidence + rest.log_evidence
        apart += float(gammaln(count + 0.5) - gammaln(count + 1)) - math.log(math.pi)
        logs = [logs[0] + math.log(1 - unrelated), apart + math.log(unrelated)]
        readings.append(own)
    return np.array(logs) - same.log_evidence, readings


def _mixed(same: Reading, differs: float, logs: Floats, others: Sequence[Reading]) -> Mixture:
    chances = [1 - differs, *(differs * np.exp(logs - np.logaddexp.reduce(logs)))]
    kept = [(c, each) for c, each in zip(chances, [same, *others], strict=True) if c > _SLIGHT]
    total = sum(chance for chance, _ in kept)
    return [(float(chance / total), each) for chance, each in kept]


def against_orbit(sample: Sample, prior: Prior) -> Mixture:
    """The ground counts in full until orbit gives evidence against it.

    The odds that they differ are the Bayes factor less 1, so that a first hour in orbit, which
    shows nothing, changes nothing.
    """
    same = Reading(sample, prior, sample.ground)
    if sample.ground.all() or not sample.ground.any() or not sample.has_survivors:
        return [(1.0, same)]
    logs, others = _alternatives(same, UNRELATED["ground"])
    return _mixed(same, -math.expm1(-max(np.logaddexp.reduce(logs), 0)), logs, others)


@dataclass(frozen=True)
class Spread:
    """What the other groups say of one: the chance that it is as they are, or how far it may be."""

    same: float
    spread: float


def against_others(sample: Sample, prior: Prior, other: Mask, spread: Spread) -> Mixture:
    same = Reading(sample, prior, other, spread=spread.spread)
    if not other.any() or not sample.has_survivors:
        return [(1.0, same)]
    logs, others = _alternatives(same, UNRELATED["groups"])
    odds = np.logaddexp.reduce(logs) + math.log1p(-spread.same) - math.log(spread.same)
    return _mixed(same, float(expit(odds)), logs, others)


def group_spreads(seen: Floats, expected: Floats) -> tuple[list[Spread], bool]:
    """For each group, from the others' counts; and whether the groups plainly differ.

    The groups' hazards are multiples of one curve, drawn from a gamma. Its mean is integrated out.
    """
    expected = expected * (seen.sum() + 0.5) / max(expected.sum(), 1e-300)
    shape = np.append(1e7, _SPREADS**-2 + 0.5)[:, None, None]
    reach = min(6.0, 1.5 + 8 / math.sqrt(len(seen)))
    multiples = np.sinh(np.linspace(-4, 4, 81)) * reach / math.sinh(4)
    mean = np.exp(multiples)[:, None] * (expected + 1e-12)
    logs = gammaln(shape + seen) - gammaln(shape) + seen * np.log(mean / (shape + mean))
    logs -= shape * np.log1p(mean / shape)
    whole = logs.sum(axis=2) + np.log(np.gradient(multiples)) + _SPREAD_PRIOR[:, None]
    chances = softmax(logsumexp(whole[..., None] - logs, axis=1), axis=0)
    same = chances[0].clip(1e-6, 1 - 1e-6)
    variance = _SPREADS**2 @ softmax(np.log(chances[1:] + 1e-300), axis=0)
    rest = np.maximum(expected.sum() - expected, 1e-300)
    # The other groups' mean is itself uncertain, and Student's t has 1.4 times its scale.
    variance *= 1 + (((expected**2).sum() - expected**2) / rest / rest).clip(0, 1)
    spreads = [Spread(float(s), math.sqrt(v) / 1.2) for s, v in zip(same, variance, strict=True)]
    ratios = (seen + 2) / (expected + 2)
    differ = 1 - softmax(logsumexp(whole, axis=1))[0] > _PLAIN
    return spreads, bool(differ and ratios.max() > MATERIAL * ratios.min())
