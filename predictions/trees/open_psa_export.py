"""Write a tree in the Open-PSA Model Exchange Format, as it stands at the headline's time."""

import math
import re
from collections import Counter
from collections.abc import Hashable
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np
from scipy.special import ndtr

from orbitrel.distributions import Z95, Beta, Distribution, Gamma, Lognormal
from orbitrel.errors import first_few
from orbitrel.predictions.betas import ReliabilityBeta
from orbitrel.predictions.context import Context
from orbitrel.predictions.laws import MeanRate
from orbitrel.predictions.requirements import time_in_words
from orbitrel.predictions.trees.analysis import Study
from orbitrel.predictions.trees.expressions import (
    Deviate,
    Expression,
    Histogram,
    Normal,
    Operation,
    Uniform,
)
from orbitrel.predictions.trees.structure import Gate
from orbitrel.predictions.trees.uncertainty import EventChances

_EDGES = ndtr(np.linspace(-4, 4, 81))  # Of the bins of a life law.
_AT_MOST_ONE = ("exponential", "min")


class _Writer:
    """`losses` say what the format could not hold."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._names: dict[Hashable, str] = {}
        self._taken: set[str] = set()
        self.data = Element("model-data")
        self.deviates: list[Deviate] = []
        self.losses: list[str] = []
        self._histograms: dict[MeanRate, Histogram] = {}
        # Names that need no change are served first, so that they are kept.
        for name in sorted((*study.tree.gates, *study.tree.events), key=lambda n: _safe(n) != n):
            self._identifier(name, name)

    def _identifier(self, thing: Hashable, name: str) -> str:
        if thing not in self._names:
            found, number = _safe(name), 1
            while found.casefold() in self._taken:
                found = f"{_safe(name)}_{(number := number + 1)}"
            self._taken.add(found.casefold())
            self._names[thing] = found
        return self._names[thing]

    def defined(self, kind: str, name: str) -> Element:
        element = Element(f"define-{kind}", name=self._names[name])
        if label := self._study.labels.get(name, name if self._names[name] != name else ""):
            _label(element, label)
        return element

    def formula(self, parent: Element, gate: Gate) -> None:
        if not gate.inputs:
            SubElement(parent, "constant", value=str(gate.logic == "and").lower())
        if len(gate.inputs) > 1 or gate.logic == "not":
            parent = SubElement(parent, gate.logic, {"min": str(gate.least)} if gate.least else {})
        for name in gate.inputs:
            kind = "gate" if name in self._study.tree.gates else "basic-event"
            SubElement(parent, kind, name=self._names[name])

    def expression(self, parent: Element, expression: Expression) -> None:
        match expression:
            case Operation("demands", (chance, count)):
                survival = Operation("pow", (Operation("sub", (1.0, chance)), count))
                self.expression(parent, Operation("sub", (1.0, survival)))
            case Operation(name, arguments):
                element = SubElement(parent, name)
                for argument in arguments:
                    self.expression(element, argument)
            case Deviate(stream, MeanRate() as rate, label):
                self.expression(parent, self._of_law(stream, rate, label))
            case Deviate(_, distribution, label):
                if expression not in self._names:
                    self.deviates.append(expression)
                    name = self._identifier(expression, label.removeprefix("parameter "))
                    element = SubElement(self.data, "define-parameter", name=name)
                    self.expression(element, self._deviate(distribution, label))
                SubElement(parent, "parameter", name=self._names[expression])
            case _:
                SubElement(parent, "float", value=repr(float(expression)))

    def _of_law(self, stream: str, rate: MeanRate, label: str) -> Expression:
        """From a histogram of one unit's chance of failure, so that its mean is kept too."""
        if not rate.age:
            return 0.0
        if rate not in self._histograms:
            hazards = rate.read.law.curves.hazard_quantile(_EDGES, rate.age)
            edges, places = np.unique(-np.expm1(-hazards.clip(max=27)), return_index=True)
            weights = np.diff([0, *_EDGES[places[1:-1]], 1])
            edges = np.append(edges, edges * (1 + 1e-13)) if len(edges) == 1 else edges
            self._histograms[rate] = Histogram(tuple(edges.tolist()), tuple(weights.tolist()))
            loss = f"{label} is a histogram of its life law at that time, and holds for no other"
            self.losses += [loss] * (loss not in self.losses)
        chance = Deviate(stream, self._histograms[rate], label)
        if rate.read.published.basis == "demands":
            return chance
        hazard = Operation("neg", (Operation("log", (Operation("sub", (1.0, chance)),)),))
        return Operation("div", (hazard, rate.age))

    def _deviate(self, distribution: Distribution, label: str) -> Operation:
        match distribution:
            case Beta(a, b) | ReliabilityBeta(a, b):
                return Operation("beta-deviate", (a, b))
            case Gamma(shape, rate):
                return Operation("gamma-deviate", (shape, 1 / rate))
            case Uniform(low, high):
                return Operation("uniform-deviate", (low, high))
            case Normal(mean, deviation):
                return Operation("normal-deviate", (mean, deviation))
            case Histogram(edges, weights):
                bins = (Operation("bin", each) for each in zip(edges[1:], weights, strict=True))
                return Operation("histogram", (edges[0], *bins))
            case Lognormal(_, sigma):
                factor = math.exp(Z95 * sigma)
            case _:
                factor = float(distribution.quantile(0.95) / distribution.quantile(0.5))
                self.losses.append(f"{label} is a lognormal with its mean and error factor")
        return Operation("lognormal-deviate", (distribution.mean, factor, 0.95))


def _safe(name: str) -> str:
    name = re.sub(r"[^A-Za-z0-9_-]+|--+", "_", name.removesuffix("]")).strip("-")
    return name if re.match("[A-Za-z_]", name) else f"_{name}"


def _label(element: Element, text: str) -> None:
    """First among its children, as the format requires."""
    element.insert(0, label := Element("label"))
    label.text = "".join(each if each.isprintable() else " " for each in text)


def written(study: Study, context: Context, name: str | None) -> str:
    events, writer = EventChances(study.expressions(study.hours), context), _Writer(study)
    root = Element("opsa-mef")
    tree = SubElement(root, "define-fault-tree", name=_safe(name or study.tree.top))
    for each, gate in reversed(list(study.tree.gates.items())):
        tree.append(element := writer.defined("gate", each))
        writer.formula(element, gate)
    for each, expression in events.expressions.items():
        if isinstance(expression, Operation) and expression.name.endswith("standby"):
            expression = events.means[each]
            writer.losses.append(f"{each} is fixed at its mean, as the format has no cold standby")
        elif each in events.deviates and getattr(expression, "name", "") not in _AT_MOST_ONE:
            # SCRAM refuses a deviate that it thinks could pass 1, even a beta.
            expression = Operation("min", (expression, 1.0))
        writer.expression(element := writer.defined("basic-event", each), expression)
        writer.data.append(element)
    streams = Counter(deviate.stream for deviate in writer.deviates)
    if parted := dict.fromkeys(each.label for each in writer.deviates if streams[each.stream] > 1):
        writer.losses.append(f"unlike events of {first_few(parted)} are drawn apart")
    about = [name or study.tree.top]
    if study.hours is not None:
        about.append(f"Probabilities are those at {time_in_words(study.hours)}")
    if context.release_read:
        about.append(f"Parameters are from release {context.release_read.id}")
    if writer.losses:
        about.append(f"Changed in export: {'; '.join(writer.losses)}")
        context.warn(f"{about[-1]}.")
    _label(tree, ". ".join(about) + ".")
    root.append(writer.data)
    indent(root)
    return f'<?xml version="1.0"?>\n{tostring(root, encoding="us-ascii").decode()}'
