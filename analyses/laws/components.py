"""One component's laws: that of all its units, and those of its groups."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from orbitrel.analyses.estimates import Floats
from orbitrel.analyses.laws.borrowing import (
    Mixture,
    Spread,
    against_orbit,
    against_others,
    group_spreads,
)
from orbitrel.analyses.laws.posterior import Summary, summarised
from orbitrel.analyses.laws.priors import Prior
from orbitrel.analyses.laws.sample import Sample
from orbitrel.analyses.solver.likelihood import Codes, Mask
from orbitrel.life_law import ALL, JOINT

MOST_GROUPS = 200


@dataclass(frozen=True, eq=False)
class Grouping:
    """`level` is each row's place in `names`, or -1 if it is in no group."""

    names: list[str]
    level: Codes


@dataclass(frozen=True, eq=False)
class Law:
    """`own` are its rows. Without a summary, they are all the units, whose law it then is.

    `ground_weight` and `others_weight` are the chances that those count in full.
    """

    dimension: str
    group_name: str
    own: Mask
    summary: Summary | None
    ground_weight: float = 1.0
    others_weight: float | None = None
    groups_differ: list[str] = field(default_factory=list)


def _same(mixture: Mixture) -> float:
    return sum(chance for chance, reading in mixture if reading.kinship == "same")


def _group(sample: Sample, own: Mask, readings: Mixture, spread: Spread) -> tuple[Summary, float]:
    """Under each reading of the ground tests, set the group against the other units."""
    merged, other = sample.merged(~own)
    mixture: Mixture = []
    for chance, reading in readings:
        taken = replace(reading, whole=merged, other=merged.ground)
        found = against_others(taken.sample, taken.prior, other[taken.kept], spread)
        mixture += [(chance * share, each) for share, each in found]
    return summarised([(chance, each.posterior) for chance, each in mixture]), _same(mixture)


def _expected(sample: Sample, readings: Mixture) -> tuple[Floats, Floats]:
    """Each row's failures, seen and expected under the likeliest reading; 0 if it is set aside."""
    _, likeliest = max(readings, key=lambda each: each[0])
    taken = replace(likeliest, whole=sample, other=sample.ground)
    expected = np.zeros(len(sample.end))
    expected[taken.kept] = likeliest.posterior.expected(taken.sample, taken.prior)
    return sample.count * sample.failed * taken.kept, expected


def laws_of(sample: Sample, prior: Prior, groupings: Mapping[str, Grouping]) -> Iterator[Law]:
    """The groups' laws, and then that of all the units."""
    readings = against_orbit(sample.merged()[0], prior)
    ground_weight, differing, counts = _same(readings), [], None
    for dimension, grouping in groupings.items():
        names, level = grouping.names, grouping.level
        # Tests that name no group are taken to be of the only one that flies.
        if len(names) == 1 and sample.ground[level < 0].all():
            yield Law(dimension, names[0], np.ones(len(level), bool), None)
            continue
        counts = counts or _expected(sample, readings)
        seen, expected = (
            np.bincount(level + 1, each, len(names) + 1)[1:].astype(float) for each in counts
        )
        spreads, differ = group_spreads(seen, expected)
        differing += [dimension] * (differ and JOINT not in dimension)
        for place, name in enumerate(names if len(names) <= MOST_GROUPS else ()):
            summary, others_weight = _group(sample, level == place, readings, spreads[place])
            yield Law(dimension, name, level == place, summary, ground_weight, others_weight)
    summary = summarised([(chance, each.posterior) for chance, each in readings])
    yield Law(ALL, ALL, np.ones(len(sample.end), bool), summary, ground_weight, None, differing)
