"""A common-cause group as independent events, one for each set of members that fail together.

With n members of total probability Q, a set of k has the probability Q times:

    beta-factor   1 - beta if k is 1, and beta if k is n
    MGL           rho_2 ... rho_k (1 - rho_k+1) / C(n - 1, k - 1)
    alpha-factor  k alpha_k / (C(n - 1, k - 1) sum(j alpha_j)), for non-staggered testing
    phi-factor    phi_k
"""

from collections import Counter
from collections.abc import Mapping
from itertools import combinations
from math import comb
from xml.etree.ElementTree import Element

import numpy as np

from orbitrel.errors import did_you_mean
from orbitrel.predictions.context import ModelError
from orbitrel.predictions.trees.expressions import Expression, applied, evaluated
from orbitrel.predictions.trees.open_psa.definitions import Definition
from orbitrel.predictions.trees.open_psa.expressions import ExpressionReader
from orbitrel.predictions.trees.open_psa.syntax import (
    attribute,
    contents,
    sole,
    unsupported,
    whole_number,
)
from orbitrel.predictions.trees.structure import MOST_EVENTS

_MODELS = ("beta-factor", "MGL", "alpha-factor", "phi-factor")
_PHI_TOLERANCE = 1e-4  # As in SCRAM.


class Group:
    def __init__(self, definition: Definition) -> None:
        self._definition, self._place = definition, str(definition)
        self.model = attribute(definition.element, "model", self._place)
        if self.model not in _MODELS:
            raise self._error(
                f"the common-cause model '{self.model}' is not one of {', '.join(_MODELS)}."
                + did_you_mean(self.model, _MODELS)
            )
        parts = {part.tag: part for part in contents(definition.element)}
        tags = sorted(part.tag.removesuffix("s") for part in contents(definition.element))
        if tags != ["distribution", "factor", "member"] or not {"members", "distribution"} < {
            *parts
        }:
            raise self._error("a group needs <members>, <distribution>, and <factors> or <factor>.")
        self._members = self._names(parts["members"])
        self._total = sole(parts["distribution"], self._place)
        self._factors = self._by_level(
            contents(parts["factors"]) if "factors" in parts else [parts["factor"]]
        )
        self._sizes: dict[str, int] = {}  # Of each event handed out: how many members it fails.

    def _error(self, problem: str) -> ModelError:
        return ModelError(self._place, problem)

    def _names(self, members: Element) -> list[str]:
        for member in members:
            if member.tag != "basic-event" or len(member):
                raise unsupported(member if member.tag != "basic-event" else member[0], self._place)
        names = [attribute(member, "name", self._place) for member in members]
        if len(names) < 2:
            raise self._error("a group needs two or more members.")
        [(commonest, times)] = Counter(names).most_common(1)
        if times > 1:
            raise self._error(f"it lists the member '{commonest}' twice.")
        return names

    def _by_level(self, factors: list[Element]) -> dict[int, Element]:
        """A factor without a level follows the one before it. Higher levels may be left out."""
        count, found = len(self._members), dict[int, Element]()
        lowest = {"beta-factor": count, "MGL": 2}.get(self.model, 1)
        level, allowed = lowest - 1, range(lowest, count + 1)
        if len(factors) > len(allowed):
            raise self._error(
                f"it has {len(factors)} factors, and {self.model} takes at most {len(allowed)} "
                f"for {count} members."
            )
        for factor in factors:
            if factor.tag != "factor":
                raise unsupported(factor, self._place)
            is_given = "level" in factor.attrib
            level = whole_number(factor, "level", allowed, self._place) if is_given else level + 1
            if level in found or level > count:
                raise self._error(f"a factor for level {level} is one too many. Give each a level.")
            found[level] = sole(factor, self._place)
        highest = max((2, lowest, *found))
        if missing := [each for each in range(lowest, highest + 1) if each not in found]:
            raise self._error(f"it has no factor for level {missing[0]}. Give one, even if 0.")
        return dict(sorted(found.items()))

    def causes_of(self, member: Definition) -> tuple[str, ...]:
        """The events that fail it: its own, and those that it shares."""
        group, count = self._definition.id, len(self._members)
        if self.model == "beta-factor":
            causes = {member.id: 1, f"{group}[common cause]": count}
        else:
            causes = {member.id: 1}
            others = [name for name in self._members if name != member.name]
            for size in range(2, max(self._factors) + 1):
                if len(causes) + comb(count - 1, size - 1) > MOST_EVENTS:
                    raise self._error(self._too_large)
                for rest in combinations(others, size - 1):
                    # Quoted, so that no two sets can be spelled alike.
                    names = (repr(n) if " " in n else n for n in sorted((member.name, *rest)))
                    causes[f"{group}[{' & '.join(names)}]"] = size
        self._sizes |= causes
        if len(self._sizes) > MOST_EVENTS:
            raise self._error(self._too_large)
        return tuple(causes)

    @property
    def _too_large(self) -> str:
        return (
            f"its members make over {MOST_EVENTS:,} basic events, the limit. "
            "Leave out the highest levels, or use a beta factor."
        )

    def probabilities(self, reader: ExpressionReader) -> dict[str, Expression]:
        total = reader.read(self._total, self._definition, "distribution")
        factors = {
            level: reader.read(element, self._definition, "factor")
            for level, element in self._factors.items()
        }
        if not all(0 <= _at_means(each) <= 1 for each in (total, *factors.values())):
            raise self._error("the probability and each factor must be from 0 to 1.")
        by_size = {k: applied("mul", share, total) for k, share in self._shares(factors).items()}
        return {name: by_size[size] for name, size in self._sizes.items()}

    def _shares(self, factors: Mapping[int, Expression]) -> Mapping[int, Expression]:
        """Of the total probability, for one set of each size."""
        count, whole = len(self._members), sum(map(_at_means, factors.values()))
        if self.model == "beta-factor":
            return {1: applied("sub", 1.0, factors[count]), count: factors[count]}
        if self.model == "phi-factor":
            if abs(whole - 1) > _PHI_TOLERANCE:
                raise self._error(f"phi factors must sum to 1, and these sum to {whole:.6g}.")
            return factors
        sizes = range(1, max(factors) + 1)
        if self.model == "MGL":
            parts = [
                applied(
                    "mul",
                    *(factors[level] for level in range(2, size + 1)),
                    applied("sub", 1.0, factors.get(size + 1, 0.0)),
                )
                for size in sizes
            ]
        else:
            if not whole:
                raise self._error("the alpha factors are all 0. They should sum to 1.")
            failures = [applied("mul", float(size), factors[size]) for size in sizes]
            parts = [applied("div", each, applied("add", *failures)) for each in failures]
        return {k: applied("mul", 1 / comb(count - 1, k - 1), parts[k - 1]) for k in sizes}


def _at_means(expression: Expression) -> float:
    """Unlike a probability's, this is not held within 0 and 1."""
    return float(evaluated(expression, lambda each: np.array([each.distribution.mean]))[0])
