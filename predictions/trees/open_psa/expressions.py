"""Read the numerical expressions of an Open-PSA model."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element

from orbitrel.distributions import Distribution
from orbitrel.predictions.context import ModelError
from orbitrel.predictions.trees.expressions import Deviate, Expression, Operation, applied
from orbitrel.predictions.trees.open_psa.definitions import Definition, Definitions
from orbitrel.predictions.trees.open_psa.deviates import DEVIATES, distribution_of, histogram_of
from orbitrel.predictions.trees.open_psa.syntax import attribute, sole, truth, unsupported
from orbitrel.predictions.trees.structure import bottom_up

MOST_DEPTH = 50
MOST_TERMS = 500

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
# Tools differ on whether other units are converted.
_UNITS = ("hours", "hours-1", "float", "int", "bool", "demands")
_OF_MANY = ("add", "sub", "mul", "div", "min", "max", "mean", "and", "or")
_OF_ONE = (
    *("neg", "abs", "exp", "log", "log10", "sqrt", "ceil", "floor", "not"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
)
# The forms of each of the rest: what its arguments are.
_FORMS: dict[str, Sequence[tuple[str, ...]]] = {
    **dict.fromkeys(_OF_ONE, (("value",),)),
    **dict.fromkeys(("eq", "df", "lt", "gt", "leq", "geq"), (("left", "right"),)),
    "pow": [("base", "exponent")],
    "mod": [("dividend", "divisor")],
    "ite": [("condition", "then", "else")],
    "case": [("condition", "value")],
    "bin": [("upper edge", "weight")],
    "exponential": [("rate", "time")],
    "Weibull": [("scale", "shape", "time shift", "time")],
    "GLM": [("probability on demand", "failure rate", "repair rate", "time")],
    **DEVIATES,
}
_DOMAINS = {
    "Weibull": " Its scale and shape must be above 0, and its times not negative.",
    "GLM": " Its probability must be from 0 to 1, and its rates and time not negative.",
    "mod": " It takes whole numbers only, as tools differ on others.",
}


@dataclass(frozen=True)
class _Site:
    """Where an expression stands. `label` is what results call a deviate there."""

    owner: Definition
    place: str
    label: str
    depth: int = 0


class ExpressionReader:
    """A deviate is drawn once, so all events that read its parameter are in one lot."""

    def __init__(self, definitions: Definitions, hours: float, warn: Callable[[str], None]) -> None:
        self._definitions, self._hours, self._warn = definitions, hours, warn
        self._parameters: dict[Definition, Expression | ModelError] = {}
        self._deviates: Counter[str] = Counter()
        self.reads_time = False

    def read(self, element: Element, owner: Definition, part: str = "") -> Expression:
        label = f"parameter {owner.id}" if owner.kind == "parameter" else owner.id
        return self._read(element, _Site(owner, str(owner), f"{label}.{part}" if part else label))

    def _read(self, element: Element, site: _Site) -> Expression:
        tag, place = element.tag, site.place
        if site.depth > MOST_DEPTH:
            raise ModelError(place, f"an expression is nested over {MOST_DEPTH} deep, the limit.")
        _check_unit(element, place)
        if len(element) and tag in ("float", "int", "bool", "pi", "system-mission-time"):
            raise unsupported(element[0], place)
        match tag:
            case "float" | "int":
                value = attribute(element, "value", place)
                if not _NUMBER.fullmatch(value) or math.isinf(float(value)):
                    raise ModelError(place, f"<{tag}> needs a finite number, not '{value}'.")
                return float(value) + 0.0
            case "bool":
                return float(truth(element, place, tag))
            case "pi":
                return math.pi
            case "system-mission-time":
                self.reads_time = True
                return self._hours
            case "parameter":
                return self._parameter(self._definitions.referred(element, site.owner))
        return self._compound(element, replace(site, depth=site.depth + 1))

    def _parameter(self, parameter: Definition) -> Expression:
        # From the bottom up, so that a long chain of parameters needs no recursion.
        for each in bottom_up([parameter], self._unread_inputs):
            if each not in self._parameters:
                try:
                    _check_unit(self._definitions.checked(each).element, str(each))
                    self._parameters[each] = self.read(sole(each.element, str(each)), each)
                except ModelError as error:  # It may be needed only by a branch that is not taken.
                    self._parameters[each] = error
        if isinstance(found := self._parameters[parameter], ModelError):
            raise found.with_traceback(None)
        return found

    def _unread_inputs(self, parameter: Definition) -> Iterator[Definition]:
        if parameter not in self._parameters:
            for reference in parameter.element.iter("parameter"):
                name, prefix = reference.get("name", ""), parameter.scope.prefix
                yield from self._definitions.candidates(name, "parameter", prefix)[:1]

    def _compound(self, element: Element, site: _Site) -> Expression:
        tag, place = element.tag, site.place
        if tag == "histogram":
            return self._histogram(element, site)
        if tag == "switch":
            if not len(element) or any(case.tag != "case" for case in element[:-1]):
                raise ModelError(place, "<switch> takes any number of <case>, and then a default.")
            for case in element[:-1]:
                _form_of(case, place)
            return self._choice([(case[0], case[1]) for case in element[:-1]], element[-1], site)
        if tag in ("case", "bin") or (tag not in _FORMS and tag not in _OF_MANY):
            raise unsupported(element, place)
        form = _form_of(element, place)
        if tag == "ite":
            return self._choice([(element[0], element[1])], element[2], site)
        if tag not in DEVIATES:
            return _applied(tag, [self._read(child, site) for child in element], place)
        values = self._fixed(list(element), tag, site)
        if (distribution := distribution_of(tag, values)) is None:
            raise ModelError(place, f"<{tag}> cannot have {form} of {values}.")
        return self._deviate(distribution, site)

    def _choice(
        self, cases: Sequence[tuple[Element, Element]], default: Element, site: _Site
    ) -> Expression:
        """A branch that cannot be taken is not read: its condition may be what guards it."""
        uncertain = []
        for test, value in cases:
            if not isinstance(condition := self._read(test, site), float):
                uncertain.append((condition, self._read(value, site)))
            elif condition:
                default = value
                break
        result = self._read(default, site)
        for condition, then in reversed(uncertain):
            result = _applied("ite", [condition, then, result], site.place)
        return result

    def _histogram(self, element: Element, site: _Site) -> Deviate:
        if len(element) < 2 or any(each.tag != "bin" for each in element[1:]):
            raise ModelError(site.place, "<histogram> takes its lowest edge, and then each <bin>.")
        arguments = [element[0]]
        for each in element[1:]:
            _form_of(each, site.place)
            arguments += each
        histogram = histogram_of(self._fixed(arguments, element.tag, site), site.place)
        if not math.isclose(sum(histogram.weights), 1, rel_tol=1e-3):
            self._warn(
                f"{site.place}: the second numbers of the histogram's bins do not sum to 1. They "
                "are read as weights, as in SCRAM. The format's own text takes them for values."
            )
        return self._deviate(histogram, site)

    def _fixed(self, elements: Sequence[Element], tag: str, site: _Site) -> list[float]:
        arguments = [self._read(each, site) for each in elements]
        if len(values := [each for each in arguments if isinstance(each, float)]) < len(arguments):
            raise ModelError(site.place, f"<{tag}> with uncertain arguments is not supported.")
        return values

    def _deviate(self, distribution: Distribution, site: _Site) -> Deviate:
        self._deviates[site.label] += 1
        return Deviate(f"{site.label}[{self._deviates[site.label]}]", distribution, site.label)


def _form_of(element: Element, place: str) -> str:
    """Its arguments in words, if it has a right number of them."""
    tag, count = element.tag, len(element)
    if tag in _OF_MANY:
        forms = dict.fromkeys([min(max(count, 2), MOST_TERMS)], f"2 to {MOST_TERMS}")
    else:
        forms = {len(form): ", ".join(form) for form in _FORMS[tag]}
    if count not in forms:
        words = "; or ".join(forms.values())
        raise ModelError(place, f"<{tag}> takes the arguments {words}, and has {count}.")
    return forms[count]


def _applied(tag: str, arguments: Sequence[Expression], place: str) -> Expression:
    values = [each for each in arguments if isinstance(each, float)]
    if tag == "exponential" and any(value < 0 for value in values):
        raise ModelError(place, "<exponential> cannot have a negative rate or time.")
    terms, depth = _extent(result := applied(tag, *arguments))
    if terms > MOST_TERMS or depth > MOST_DEPTH:
        limits = f"{MOST_TERMS} terms or {MOST_DEPTH} levels"
        raise ModelError(place, f"an uncertain expression has over {limits}, the limit.")
    if isinstance(result, float) and not math.isfinite(result):
        raise ModelError(place, f"<{tag}> of {values} has no finite value.{_DOMAINS.get(tag, '')}")
    return result + 0.0 if isinstance(result, float) else result  # Without a negative zero.


def _extent(expression: Expression) -> tuple[int, int]:
    """Its terms and its depth, with parameters written out."""
    if not isinstance(expression, Operation):
        return 1, 1
    terms, depths = zip(*map(_extent, expression.arguments), strict=True)
    return 1 + sum(terms), 1 + max(depths)


def _check_unit(element: Element, owner: str) -> None:
    if (unit := element.get("unit", "float")) not in _UNITS:
        raise ModelError(owner, f'unit="{unit}" is not supported. Give times and rates in hours.')
