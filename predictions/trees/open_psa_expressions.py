"""Read the numerical expressions of an Open-PSA file."""

import math
import re
from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element

from scipy.special import ndtri

from orbitrel.distributions import Beta, Distribution, Gamma, Lognormal
from orbitrel.errors import did_you_mean
from orbitrel.predictions.context import ModelError
from orbitrel.predictions.trees.expressions import Deviate, Expression, Operation, Uniform, applied

MOST_DEPTH = 50
MOST_TERMS = 500

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
# Tools differ on whether other units are converted.
_UNITS = ("hours", "hours-1", "float", "int", "bool", "demands")
# What the arguments are. None is for any number of them.
_ARGUMENTS: dict[str, tuple[str, ...] | None] = {
    **dict.fromkeys(("add", "sub", "mul", "div", "min", "max")),
    "neg": ("value",),
    "pow": ("base", "exponent"),
    "exponential": ("rate", "time"),
    "lognormal-deviate": ("mean", "error factor", "level"),
    "beta-deviate": ("alpha", "beta"),
    "gamma-deviate": ("shape", "scale"),
    "uniform-deviate": ("least", "greatest"),
}


def unsupported(element: Element, owner: str) -> ModelError:
    return ModelError(
        owner, f"<{element.tag}> is not supported here. See docs/reference/fault-trees.md."
    )


def contents(element: Element) -> list[Element]:
    return [child for child in element if child.tag not in ("label", "attributes")]


def sole(element: Element, owner: str) -> Element:
    if len(found := contents(element)) != 1:
        tags = "".join(f" <{child.tag}>" for child in found[:5]) or " nothing"
        raise ModelError(owner, f"<{element.tag}> must hold one element, and holds{tags}.")
    return found[0]


def attribute(element: Element, name: str, owner: str) -> str:
    if not (value := element.get(name, "").strip()):
        raise ModelError(owner, f"<{element.tag}> needs the attribute {name}.")
    return value


def truth(element: Element, owner: str, tag: str) -> bool:
    if element.tag != tag:
        raise unsupported(element, owner)
    if (value := attribute(element, "value", owner)) not in ("true", "false", "1", "0"):
        raise ModelError(owner, f"<{tag}> must be true or false, not '{value}'.")
    return value in ("true", "1")


def _distribution(tag: str, values: Sequence[float]) -> Distribution | None:
    """None if the values are impossible."""
    match tag, values:
        case "lognormal-deviate", [mean, factor, level] if mean > 0 and factor > 1 > level > 0.5:
            sigma = math.log(factor) / float(ndtri(level))
            return Lognormal(mean * math.exp(-(sigma**2) / 2), sigma) if sigma < 20 else None
        case "beta-deviate", [alpha, beta] if min(values) > 0:
            return Beta(alpha, beta)
        case "gamma-deviate", [shape, scale] if min(values) > 0:
            return Gamma(shape, 1 / scale)
        case "uniform-deviate", [low, high] if low < high:
            return Uniform(low, high)
    return None


def _extent(expression: Expression) -> tuple[int, int]:
    """Its terms and its depth, with parameters written out."""
    if not isinstance(expression, Operation):
        return 1, 1
    terms, depths = zip(*map(_extent, expression.arguments), strict=True)
    return 1 + sum(terms), 1 + max(depths)


class ExpressionReader:
    """A deviate is drawn once, so all events that read its parameter are in one lot."""

    def __init__(self, parameters: Mapping[str, Element], hours: float) -> None:
        self._elements, self._hours = parameters, hours
        self._parameters: dict[str, Expression | None] = {}
        self._deviates: dict[str, int] = {}
        self.reads_time = False
        for name in parameters:
            self._parameter(name, name, 0)

    def read(self, element: Element, owner: str, depth: int = 0) -> Expression:
        tag = element.tag
        if depth > MOST_DEPTH:
            raise ModelError(owner, f"an expression is nested over {MOST_DEPTH} deep, the limit.")
        _check_unit(element, owner)
        if tag in _ARGUMENTS:
            return self._operation(element, owner, depth)
        if len(element) and tag in ("float", "int", "parameter", "system-mission-time"):
            raise unsupported(element[0], owner)
        if tag in ("float", "int"):
            value = attribute(element, "value", owner)
            if not _NUMBER.fullmatch(value) or math.isinf(float(value)):
                raise ModelError(owner, f"<{tag}> needs a finite number, not '{value}'.")
            return float(value) + 0.0
        if tag == "parameter":
            return self._parameter(attribute(element, "name", owner), owner, depth)
        if tag == "system-mission-time":
            self.reads_time = True
            return self._hours
        return float(truth(element, owner, "bool"))

    def _parameter(self, name: str, owner: str, depth: int) -> Expression:
        if name not in self._elements:
            hint = did_you_mean(name, self._elements)
            raise ModelError(owner, f"the parameter '{name}' is not defined.{hint}")
        if name not in self._parameters:
            self._parameters[name] = None
            _check_unit(element := self._elements[name], own := f"parameter {name}")
            self._parameters[name] = self.read(sole(element, own), own, depth + 1)
        if (found := self._parameters[name]) is None:
            raise ModelError(owner, f"the parameter '{name}' is defined in terms of itself.")
        return found

    def _operation(self, element: Element, owner: str, depth: int) -> Expression:
        tag, wanted = element.tag, _ARGUMENTS[element.tag]
        words = ", ".join(wanted) if wanted else f"2 to {MOST_TERMS}"
        if not (len(element) == len(wanted) if wanted else 2 <= len(element) <= MOST_TERMS):
            raise ModelError(owner, f"<{tag}> takes the arguments {words}, and has {len(element)}.")
        arguments = [self.read(child, owner, depth + 1) for child in element]
        values = [each for each in arguments if isinstance(each, float)]
        if tag.endswith("-deviate"):
            if len(values) < len(arguments):
                raise ModelError(owner, f"<{tag}> with uncertain arguments is not supported.")
            if (distribution := _distribution(tag, values)) is None:
                raise ModelError(owner, f"<{tag}> cannot have {words} of {values}.")
            self._deviates[owner] = number = self._deviates.get(owner, 0) + 1
            return Deviate(f"{owner}[{number}]", distribution, owner)
        if tag == "exponential" and any(value < 0 for value in values):
            raise ModelError(owner, "<exponential> cannot have a negative rate or time.")
        terms, depth = _extent(result := applied(tag, *arguments))
        if terms > MOST_TERMS or depth > MOST_DEPTH:
            limits = f"{MOST_TERMS} terms or {MOST_DEPTH} levels"
            raise ModelError(owner, f"an uncertain expression has over {limits}, the limit.")
        if isinstance(result, float) and not math.isfinite(result):
            raise ModelError(owner, f"<{tag}> of {values} has no finite value.")
        return result


def _check_unit(element: Element, owner: str) -> None:
    if (unit := element.get("unit", "float")) not in _UNITS:
        raise ModelError(owner, f'unit="{unit}" is not supported. Give times and rates in hours.')
