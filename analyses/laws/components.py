"""One component's laws: that of all its units, and those of its groups."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from orbitrel.analyses.estimates import Floats
from orbitrel.analyses.laws.borrowing import (
    MATERIAL,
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


def _in_full(readings: Mixture, chance: float) -> Mixture:
    """With at least this chance that the ground counts in full."""
    if (now := _same(readings)) >= chance:
        return readings
    others = [(c * (1 - chance) / (1 - now), r) for c, r in readings if r.kinship != "same"]
    return [
        (chance, replace(readings[0][1], kinship="same")),
        *(each for each in others if each[0]),
    ]


def _of_unflown(sample: Sample, own: Mask, readings: Mixture) -> Mixture:
    """That a group's tests disagree with orbit may be true of the group, and not of its tests.

    The other units say which, if they too were tested. Otherwise the odds are even.
    """
    rest = sample.rows(~own)
    if _same(readings) == 1 or not rest.ground.any():
        return _in_full(readings, 0.5)
    return _in_full(readings, _same(against_orbit(rest.merged()[0], readings[0][1].prior)))


def _stands_apart(law: Law, whole: Summary) -> bool:
    """Whether a group is surely unlike the others, and by much at some age, as by its shape."""
    if law.summary is None or law.others_weight:
        return False
    ages = whole.oldest_age * np.array([0.1, 1])
    own, all_ = (
        [c.hazard_quantile(0.5, age) for age in ages] for c in (law.summary.curves, whole.curves)
    )
    return bool(np.abs(np.log(own) - np.log(all_)).max() > np.log(MATERIAL))


def laws_of(sample: Sample, prior: Prior, groupings: Mapping[str, Grouping]) -> Iterator[Law]:
    """The groups' laws, and then that of all the units."""
    readings, differing = against_orbit(sample.merged()[0], prior), []
    whole = summarised([(chance, each.posterior) for chance, each in readings])
    for dimension, grouping in groupings.items():
        names, level = grouping.names, grouping.level
        # Tests that name no group are taken to be of the only one that flies.
        if len(names) == 1 and sample.ground[level < 0].all():
            yield Law(dimension, names[0], np.ones(len(level), bool), None)
            continue
        has_flown = np.bincount(level + 1, ~sample.ground, len(names) + 1)[1:] > 0
        counts = _expected(sample, readings if has_flown.all() else _in_full(readings, 1.0))
        seen, expected = (
            np.bincount(level + 1, each, len(names) + 1)[1:].astype(float) for each in counts
        )
        spreads, differ = group_spreads(seen, expected)
        for place, name in enumerate(names if len(names) <= MOST_GROUPS else ()):
            own = level == place
            taken = readings if has_flown[place] else _of_unflown(sample, own, readings)
            summary, others_weight = _group(sample, own, taken, spreads[place])
            yield (law := Law(dimension, name, own, summary, _same(taken), others_weight))
            differ = differ or _stands_apart(law, whole)
        differing += [dimension] * (differ and JOINT not in dimension)
    yield Law(ALL, ALL, np.ones(len(sample.end), bool), whole, _same(readings), None, differing)
