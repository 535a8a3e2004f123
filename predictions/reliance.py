"""What a system's structure means for its life laws: their default priors and common causes.

Jeffreys' prior adds half a failure to a part. For thirty good parts in series that makes fifteen,
so the series gets one such prior in all, as large as its least-tried part's. A part keeps what it
has beyond the next least tried, and shares the rest with those above it: the Shapley value of the
airport game (Littlechild and Owen 1973).
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from orbitrel.life_law import DEFAULT_FAILURES
from orbitrel.predictions.context import Context
from orbitrel.predictions.laws import ReadLaw
from orbitrel.predictions.quantities import Quantity

Laws = frozenset[ReadLaw]


@dataclass(frozen=True)
class Node:
    """It fails when `least` of its inputs do. There are `copies` of each input."""

    least: int
    inputs: tuple[str, ...]
    copies: int = 1


@dataclass(frozen=True)
class Use:
    """The hours, cycles or demands that one unit sees. `key` is the quantity's place."""

    quantity: Quantity
    basis: str
    amount: float
    key: str

    @classmethod
    def of_probability(cls, quantity: Quantity, key: str) -> "Use":
        [(basis, amount)] = quantity.uses.items() or [("demands", 1.0)]
        return cls(quantity, basis, amount, key)


class Structure:
    """`nodes` has each after its inputs, and the top last. Any other name is a unit's."""

    def __init__(
        self, context: Context, nodes: Mapping[str, Node], uses: Mapping[str, Use]
    ) -> None:
        self._context, self._nodes, self._uses = context, nodes, uses
        found = {n: context.read_law(u.quantity, u.basis, u.key) for n, u in uses.items()}
        self._laws = {name: read for name, read in found.items() if read}

    def _below(self, laws: Mapping[str, ReadLaw]) -> dict[str, Laws]:
        below = defaultdict(frozenset, {name: frozenset([read]) for name, read in laws.items()})
        for name, node in self._nodes.items():
            below[name] = Laws().union(*(below[each] for each in node.inputs))
        return below

    def warn_of_common_causes(self, modelled: Collection[str] = ()) -> None:
        """`modelled` are the units that a common cause of the model takes."""
        below = self._below(
            {
                name: read
                for name, read in self._laws.items()
                if read.published.about["multiple_losses"] and name not in modelled
            }
        )
        for node in self._nodes.values() if below and any(below.values()) else ():
            laws = {r.published.component: r for each in node.inputs for r in below[each]}
            branches = Counter(
                name
                for each in node.inputs
                for name in {r.published.component for r in below[each]}
            )
            for name in sorted(laws):
                if node.least > 1 and branches[name] * node.copies > 1:
                    warn_of_common_cause(self._context, laws[name])

    def share_default_prior(self) -> None:
        laws = {name: read for name, read in self._laws.items() if read.has_default_prior}
        if len(set(laws.values())) < 2:
            return
        below, series = self._below(laws), defaultdict[str, dict[str, float]](dict)
        for name, read in laws.items():
            exposure = read.published.about["exposure"]
            series[name] = {name: DEFAULT_FAILURES * self._uses[name].amount / exposure}
        for name, node in self._nodes.items():
            if node.least <= 1:
                series[name] = {
                    member: risk * node.copies
                    for each in node.inputs
                    for member, risk in series[each].items()
                }
            elif below[name]:
                risks = [min(sum(series[n].values()), 1) for n in node.inputs if below[n]]
                series[name] = {name: _together(node, risks)}
        shares, found = {[*self._nodes][-1]: 1.0}, dict[ReadLaw, float]()

        def give(name: str, share: float) -> None:
            shares[name] = max(shares.get(name, 0.0), share)

        for name, node in reversed([*self._nodes.items()]):
            if name in shares and node.least <= 1:
                for member, share in _shared(series[name], below).items():
                    give(member, shares[name] * share)
            elif name in shares:
                # The chances of unlike units multiply, and so would their shares.
                kinds = {below[each] for each in node.inputs if below[each]}
                for each in node.inputs:
                    give(each, shares[name] ** (1 / max(min(len(kinds), node.least), 1)))
        for name, read in laws.items():
            found[read] = max(found.get(read, 0.0), shares.get(name, 1.0))
        for read, share in found.items():
            read.default_share = 1.0 if share > 1 - 1e-9 else share

    def apportion(self, chances: Mapping[str, float]) -> None:
        """Give each law its share of the risk, roughly, from each unit's chance of failure."""
        chance = defaultdict(float, chances)
        for name, node in self._nodes.items():
            chance[name] = _together(node, [chance[each] for each in node.inputs])
        flow = defaultdict(float, {[*self._nodes][-1]: 1.0})
        for name, node in reversed([*self._nodes.items()]):
            needs_all = node.least == len(node.inputs) * node.copies
            parts = [1.0 if needs_all else chance[each] for each in node.inputs]
            total = sum(parts) or 1.0
            for each, part in zip(node.inputs, parts, strict=True):
                flow[each] += flow[name] * part / total
        for name, read in self._laws.items():
            read.risk = (read.risk or 0.0) + flow[name]


def warn_of_common_cause(context: Context, read: ReadLaw) -> None:
    about = read.published.about
    count, name = about["multiple_losses"], about["component"]
    context.warn(
        f"{name}: {count:,} event{'s' * (count > 1)} in orbit took several units at once, a "
        f"common-cause share of about {about['common_cause_share']:.0%}. This model takes its "
        "redundant units as independent, which flatters it. In a tree or diagram, give them "
        f'[common_causes] with beta_factor = {{ parameter = "{name}" }}.'
    )


def _together(node: Node, chances: list[float]) -> float:
    """Roughly, that the node fails: the first term of the binomial, at the mean chance."""
    count = len(chances) * node.copies
    least = min(node.least, count)
    if not least or not any(chances):
        return 0.0
    if least == count:
        return math.prod(chances) ** node.copies
    ways = math.lgamma(count + 1) - math.lgamma(least + 1) - math.lgamma(count - least + 1)
    return math.exp(min(ways + least * math.log(sum(chances) / len(chances)), 0))


def _shared(risks: Mapping[str, float], below: Mapping[str, Laws]) -> dict[str, float]:
    """Each member's share of its own prior. Members that read the same laws are one."""
    totals = defaultdict[Laws, float](float)
    for name, risk in risks.items():
        totals[below[name]] += risk
    shares, lower, given = {}, 0.0, 0.0
    for place, (laws, risk) in enumerate(sorted(totals.items(), key=lambda each: each[1])):
        given += (risk - lower) / (len(totals) - place)
        shares[laws], lower = given / risk if given else 1 / len(totals), risk
    return {name: shares[below[name]] for name in risks}
