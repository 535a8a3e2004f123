"""List what a model defines, and find what a name refers to.

A definition is judged only when it is used, so a faulty one that the top does not rest on is
harmless.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from orbitrel.errors import did_you_mean, first_few
from orbitrel.predictions.context import ModelError
from orbitrel.predictions.trees.open_psa.files import Files
from orbitrel.predictions.trees.open_psa.syntax import (
    EVENTS,
    attribute,
    check_markup,
    contents,
    unsupported,
)

_LONGEST_PATH = 1_000
_CONTAINERS = ("opsa-mef", "define-fault-tree", "define-component", "model-data")
_DEFINITIONS = [f"define-{kind}" for kind in (*EVENTS, "parameter", "CCF-group")]
_ALIGNMENTS = ("define-alignment", "define-mission")
# These act on the sequences of event trees, or only where an expression calls them.
_BESIDE_THE_TREE = (
    *("define-event-tree", "define-initiating-event", "define-initiating-event-group"),
    *("define-rule", "define-consequence", "define-consequence-group"),
    *("define-extern-library", "define-extern-function"),
)


@dataclass(frozen=True)
class _Scope:
    prefix: str = ""  # The containers' names, each with a dot after it.
    role: str = "public"
    origin: str = ""  # The file, unless it is the first.


@dataclass(frozen=True, eq=False)
class Definition:
    """A member of a common-cause group is defined by being listed in it."""

    kind: str
    element: Element
    scope: _Scope
    group: "Definition | None" = None

    @property
    def name(self) -> str:
        return self.element.get("name", "")

    @property
    def path(self) -> str:
        return self.scope.prefix + self.name

    @property
    def id(self) -> str:
        """What results call it."""
        return self.path if self.scope.role == "private" else self.name

    def __str__(self) -> str:
        """Its place, for messages."""
        words = f"parameter {self.id}" if self.kind == "parameter" else self.id
        return _placed(words if self.name else f"a {self.kind} without a name", self.scope)


def _placed(words: str, scope: _Scope) -> str:
    return f"{words} (in {scope.origin})" if scope.origin else words


def _family(kind: str) -> str:
    """All events share one set of names."""
    return "event" if kind in EVENTS else kind


class Definitions:
    def __init__(self, files: Files) -> None:
        self.gates: list[Definition] = []
        self.alignments: list[Definition] = []
        self.has_event_trees = False
        self._origins = files.origins
        # By family, then by full path and, unless private, by name.
        self._index: dict[str, dict[str, list[Definition]]] = defaultdict(dict)
        self._sound: set[Definition] = set()
        containers = [(root, self._scope_of(root, _Scope())) for root in files.roots]
        for container, outer in containers:
            for element in contents(container):
                scope = self._scope_of(element, outer)
                if element.tag in _CONTAINERS:
                    containers.append((element, scope))
                else:
                    place = element.get("name") or container.get("name") or container.tag
                    self._list(element, scope, _placed(place, scope))

    def _scope_of(self, element: Element, outer: _Scope) -> _Scope:
        origin, prefix = self._origins.get(element, outer.origin), outer.prefix
        if element.tag == "opsa-mef":
            return _Scope(origin=origin)
        if element.tag in _CONTAINERS and (name := element.get("name")):
            prefix += f"{name}."
            if len(prefix) > _LONGEST_PATH:
                raise ModelError(_placed(name, outer), "its containers are nested too deep.")
        return _Scope(prefix, element.get("role", outer.role), origin)

    def _list(self, element: Element, scope: _Scope, place: str) -> None:
        definition = Definition(element.tag.removeprefix("define-"), element, scope)
        if element.tag in _DEFINITIONS:
            self._add(definition)
        elif element.tag in _ALIGNMENTS:
            self.alignments.append(definition)
        elif element.tag in _BESIDE_THE_TREE:
            self.has_event_trees |= element.tag == "define-event-tree"
        elif element.tag == "define-substitution":
            # SCRAM applies one to every top, even if they have no event in common.
            raise ModelError(
                place,
                "<define-substitution> is not supported, and can change any top event's "
                "probability. Remove it, and write its rule into the gates.",
            )
        else:
            raise unsupported(element, place)

    def _add(self, definition: Definition) -> None:
        index = self._index[_family(definition.kind)]
        for key in {definition.path, definition.id}:
            index.setdefault(key, []).append(definition)
        if definition.kind == "gate":
            self.gates.append(definition)
        if definition.kind == "CCF-group":
            # Wherever they stand, so that a malformed group cannot lose its members unnoticed.
            for member in definition.element.iter():
                if member.tag in (*EVENTS, "event"):
                    self._add(Definition("basic-event", member, definition.scope, definition))

    def candidates(self, name: str, kind: str, prefix: str = "") -> Sequence[Definition]:
        """The container's own come first, then public names and full paths. `kind` may be event."""
        index = self._index[_family(kind)]
        for key in (prefix + name, name):
            if found := [each for each in index.get(key, ()) if kind in ("event", each.kind)]:
                return found
        return ()

    def referred(self, reference: Element, owner: Definition) -> Definition:
        kind = reference.get("type", "event") if reference.tag == "event" else reference.tag
        name, prefix = attribute(reference, "name", str(owner)), owner.scope.prefix
        family = "parameter" if reference.tag == "parameter" else "event"
        if not (of_family := self.candidates(name, family, prefix)):
            hint = self._hint(name, family)
            raise ModelError(str(owner), f"the {kind} '{name}' is not defined.{hint}")
        found = self.candidates(name, kind, prefix) if _family(kind) == family else ()
        if not found or len(reference):
            raise ModelError(str(owner), f"refer to '{name}' as an empty <{of_family[0].kind}>.")
        return self.checked(found[0])

    def _hint(self, name: str, family: str) -> str:
        index = self._index[family]
        if paths := [key for key in index if key.endswith(f".{name}")]:
            return f" From here, give its full path: {first_few(paths)}."
        return did_you_mean(name, index) or " If another file defines it, give that file too."

    def checked(self, definition: Definition) -> Definition:
        if definition in self._sound:
            return definition
        place, index = str(definition), self._index[_family(definition.kind)]
        name = attribute(definition.element, "name", place)
        if not definition.path.isprintable() or "[" in definition.id:
            raise ModelError(
                repr(name), "a name cannot hold square brackets or control characters."
            )
        if (role := definition.scope.role) not in ("public", "private"):
            raise ModelError(place, f'role="{role}" must be public or private.')
        for other in (*index[definition.id], *index[definition.path]):
            if other is not definition:
                both = " and ".join(_where(each) for each in (definition, other))
                raise ModelError(definition.id, f"it is defined twice, {both}. Rename or drop one.")
        check_markup(definition.element, place)
        self._sound.add(definition)
        return definition


def _where(definition: Definition) -> str:
    words = f"in the group {definition.group.id}" if definition.group else f"as {definition.path}"
    return _placed(words, definition.scope)
