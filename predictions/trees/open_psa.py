"""Read a fault tree in the Open-PSA Model Exchange Format. What is not supported is refused."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

from pydantic import PrivateAttr

from orbitrel.errors import OrbitrelError, did_you_mean, first_few
from orbitrel.predictions.context import Context, ModelError
from orbitrel.predictions.model import Model
from orbitrel.predictions.trees.analysis import Study
from orbitrel.predictions.trees.engine import TreeModel
from orbitrel.predictions.trees.expressions import Expression, applied
from orbitrel.predictions.trees.open_psa_expressions import (
    ExpressionReader,
    attribute,
    contents,
    sole,
    truth,
    unsupported,
)
from orbitrel.predictions.trees.open_psa_syntax import parsed
from orbitrel.predictions.trees.structure import (
    MOST_GATES,
    Gate,
    Tree,
    at_least,
    require_at_most,
    roots_of,
    with_common_causes,
)

MOST_BYTES = 16 << 20
DEFAULT_HOURS = 8760.0  # As in other tools that read the format.

_LONGEST_PATH = 1_000
_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_EVENTS = ("gate", "basic-event", "house-event")
_DEFINITIONS = (*_EVENTS, "parameter", "CCF-group")


class _Document:
    """`kinds` has every name that a formula can read, and what it is."""

    def __init__(self, root: Element, top: str | None) -> None:
        self.kinds: dict[str, str] = {}
        self.labels: dict[str, str] = {}
        self.defined: dict[str, dict[str, Element]] = {kind: {} for kind in _DEFINITIONS}
        self._paths: dict[str, str] = {}  # From "tree.component.name" to the name.
        for path, element in _definitions(root):
            self._define(element)
            if element.tag.removeprefix("define-") in _EVENTS:
                self._paths[path] = attribute(element, "name", path)
        self.causes: dict[str, str] = {}
        self.groups = {n: self._group(n, e) for n, e in self.defined["CCF-group"].items()}
        self.gates: dict[str, Gate] = {}
        for name, element in self.defined["gate"].items():
            self._add_formula(name, sole(element, name))
        if top is not None and top not in self.defined["gate"]:
            hint = did_you_mean(top, self.defined["gate"])
            raise ModelError("--top", f"the file has no gate '{top}'.{hint}")
        if len(roots := [top] if top else roots_of(self.gates)) != 1:
            raise OrbitrelError(
                f"it has {len(roots)} top gates ({first_few(sorted(roots))}), which no other "
                "gate reads. Choose one with --top, or join them under a new gate."
                if roots
                else "it has no <define-gate>, so there is no top event."
            )
        for name, element in self.defined["house-event"].items():
            is_true = bool(contents(element)) and truth(sole(element, name), name, "constant")
            self.gates[name] = Gate("and" if is_true else "or", ())
        self.tree = Tree.below(roots[0], with_common_causes(self.gates, self.causes))

    def _claim(self, name: str, kind: str) -> None:
        if name in self.kinds:
            raise ModelError(name, "it is defined twice.")
        if not name.isprintable() or "[" in name:
            raise ModelError(
                repr(name), "a name cannot hold square brackets or control characters."
            )
        self.kinds[name] = kind

    def _define(self, element: Element) -> None:
        kind, name = element.tag.removeprefix("define-"), attribute(element, "name", "the file")
        if kind in _EVENTS:
            self._claim(name, kind)
            if label := (element.findtext("label") or "").strip():
                self.labels[name] = label
        if self.defined[kind].setdefault(name, element) is not element:
            raise ModelError(name, "it is defined twice.")

    def _group(self, name: str, element: Element) -> tuple[Element, Element]:
        """The members' total probability, and the beta factor."""
        if (model := attribute(element, "model", name)) != "beta-factor":
            raise ModelError(
                name, f"the common-cause model '{model}' is not supported; beta-factor is."
            )
        parts = contents(element)
        if parts and parts[-1].tag == "factors":
            parts[-1:] = contents(parts[-1])
        if [part.tag for part in parts] != ["members", "distribution", "factor"]:
            raise ModelError(name, "a group needs <members>, <distribution> and one <factor>.")
        members, distribution, factor = parts
        if len(members) < 2 or factor.get("level", str(len(members))) != str(len(members)):
            raise ModelError(
                name, "a group needs two or more members, and a factor for all of them."
            )
        for member in members:
            if member.tag != "basic-event":
                raise unsupported(member, name)
            self._claim(each := attribute(member, "name", name), "basic-event")
            self.causes[each] = f"{name}[common cause]"
        return sole(distribution, name), sole(factor, name)

    def _referred(self, element: Element, owner: str) -> str:
        name = attribute(element, "name", owner)
        name = name if name in self.kinds else self._paths.get(name, name)
        kind = element.get("type") if element.tag == "event" else element.tag
        if name not in self.kinds:
            hint = did_you_mean(name, self.kinds)
            raise ModelError(owner, f"the {kind or 'event'} '{name}' is not defined.{hint}")
        if kind not in (None, self.kinds[name]) or len(element):
            raise ModelError(owner, f"refer to '{name}' as an empty <{self.kinds[name]}>.")
        return name

    def _add_formula(self, owner: str, formula: Element) -> None:
        """A nested formula becomes a gate of its own."""
        waiting = [(owner, formula)]

        def name_for(element: Element) -> str:
            if element.tag in (*_EVENTS, "event"):
                return self._referred(element, owner)
            waiting.append((f"{owner}[{len(waiting)}]", element))
            require_at_most(len(self.gates) + len(waiting), 2 * MOST_GATES, "formulas")
            return waiting[-1][0]

        for name, element in waiting:
            if element.tag in (*_EVENTS, "event"):
                self.gates[name] = Gate("or", (name_for(element),))
            elif element.tag == "constant":
                self.gates[name] = Gate("and" if truth(element, owner, "constant") else "or", ())
            elif element.tag in ("nand", "nor"):
                opposite = Element(element.tag[1:])
                opposite.extend(element)
                self.gates[name] = Gate("not", (name_for(opposite),))
            elif element.tag in ("and", "or", "not", "xor", "atleast"):
                self.gates[name] = _gate(element, tuple(map(name_for, element)), owner)
            else:
                raise unsupported(element, owner)

    def expressions(self, reader: ExpressionReader) -> dict[str, Expression]:
        found = {
            name: reader.read(sole(element, name), name)
            for name, element in self.defined["basic-event"].items()
            if contents(element)
        }
        own = {}
        for name, (distribution, factor) in self.groups.items():
            total = reader.read(distribution, f"{name}.distribution")
            beta = reader.read(factor, f"{name}.factor")
            if any(isinstance(each, float) and not 0 <= each <= 1 for each in (total, beta)):
                raise ModelError(name, "the probability and the factor must be from 0 to 1.")
            found[cause := f"{name}[common cause]"] = applied("mul", beta, total)
            own[cause] = applied("mul", applied("sub", 1.0, beta), total)
        found |= {member: own[cause] for member, cause in self.causes.items()}
        if missing := [name for name in self.tree.events if name not in found]:
            raise ModelError(first_few(missing), 'give a probability, as <float value="0.01"/>.')
        return {name: found[name] for name in self.tree.events}


def _gate(element: Element, inputs: tuple[str, ...], owner: str) -> Gate:
    tag = element.tag
    if not inputs or (tag == "not" and len(inputs) > 1):
        raise ModelError(owner, f"<{tag}> cannot have {len(inputs)} arguments.")
    if tag in ("and", "or"):
        return Gate("and" if tag == "and" else "or", tuple(dict.fromkeys(inputs)))
    [(commonest, times)] = Counter(inputs).most_common(1)
    if times > 1:
        raise ModelError(owner, f"<{tag}> has '{commonest}' twice, which tools count differently.")
    if tag != "atleast":
        return Gate("not" if tag == "not" else "xor", inputs)
    least = attribute(element, "min", owner)
    if not (least.isdecimal() and len(least) < 10 and 1 <= int(least) <= len(inputs)):
        raise ModelError(owner, f"<atleast> needs a min from 1 to {len(inputs)}, not '{least}'.")
    return at_least(int(least), inputs)


def _definitions(root: Element) -> Iterator[tuple[str, Element]]:
    """Each with its full name, which starts with those of its containers."""
    containers = [("", root)]
    for prefix, container in containers:
        for element in contents(container):
            path = prefix + element.get("name", "").strip()
            place = element.get("name") or container.get("name") or container.tag
            if element.get("role", "public") != "public":
                raise ModelError(place, f'role="{element.get("role")}" is not supported.')
            if element.tag in _CONTAINERS:
                if len(path) > _LONGEST_PATH:
                    raise ModelError(place, "its containers are nested too deep.")
                containers.append((f"{path}." if element.get("name") else prefix, element))
            elif element.tag in [f"define-{kind}" for kind in _DEFINITIONS]:
                yield path, element
            else:
                raise unsupported(element, place)


class OpenPsaModel(TreeModel):
    _document: _Document = PrivateAttr()

    def study(self, context: Context) -> Study:
        document = self._document
        parameters = document.defined["parameter"]
        first = ExpressionReader(parameters, DEFAULT_HOURS)
        fixed = document.expressions(first)
        if not first.reads_time:
            if context.times:
                raise ModelError("--at", "no event in the file depends on <system-mission-time/>.")
            return Study(document.tree, lambda _: fixed, [None], None, document.labels)
        if not context.times:
            context.warn("The file gives no mission time, so 8760 hours is used. Set it with --at.")
        times = context.times or (DEFAULT_HOURS,)
        return Study(
            document.tree,
            lambda hours: document.expressions(ExpressionReader(parameters, hours or 0.0)),
            times,
            times[-1],
            document.labels,
        )


def read_open_psa(path: Path, top: str | None = None) -> Model:
    try:
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise OrbitrelError(f"it cannot be read: {error.strerror}.") from None
    if len(content) > MOST_BYTES:
        raise OrbitrelError(f"the file is too large: it is over {MOST_BYTES >> 20} MiB, the limit.")
    model = OpenPsaModel(kind="fault_tree")
    model._document = _Document(parsed(content), top)
    return model
