"""Parse Open-PSA markup safely, and refuse what a reader of it would pass over."""

from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from orbitrel.errors import OrbitrelError
from orbitrel.predictions.context import ModelError

EVENTS = ("gate", "basic-event", "house-event")

# Any other attribute of these might change the result in another tool.
_ATTRIBUTES = {
    **dict.fromkeys(("and", "or", "not", "xor", "nand", "nor"), ()),
    **dict.fromkeys(("Weibull", "GLM", "log", "pi", "normal-deviate", "histogram", "bin"), ()),
    **dict.fromkeys(("members", "factors"), ()),
    **dict.fromkeys(EVENTS, ("name",)),
    "event": ("name", "type"),
    "atleast": ("min",),
    "constant": ("value",),
    "define-CCF-group": ("name", "model", "role"),
    "factor": ("level",),
}
# Text within these may be a name or a number that was meant to count.
_NO_TEXT = {*_ATTRIBUTES, *(f"define-{kind}" for kind in EVENTS)}


class _Parser(DefusedXMLParser):  # type: ignore[misc]
    def defused_start_doctype_decl(
        self, name: str, sysid: str | None, pubid: str | None, has_internal_subset: bool
    ) -> None:
        """A bare <!DOCTYPE opsa-mef> declares nothing."""
        if sysid is not None or pubid is not None or has_internal_subset:
            raise DefusedXmlException


def parsed(content: bytes) -> Element:
    """The root, with its own namespace taken off every tag, and padding off every attribute."""
    # The default builder makes elements that are walked by recursion.
    parser = _Parser(target=TreeBuilder(), forbid_dtd=True)
    try:
        parser.feed(content)
        root: Element = parser.close()
    except DefusedXmlException:
        raise OrbitrelError(
            "a DTD or an entity is not read, for safety. Remove <!DOCTYPE>."
        ) from None
    except (ParseError, ValueError, LookupError) as error:
        raise OrbitrelError(f"it is not well-formed XML: {error}.") from None
    namespace = root.tag[: root.tag.find("}") + 1]
    for element in root.iter():
        element.tag = element.tag.removeprefix(namespace)
        for name, value in element.items():
            element.set(name, value.strip())
    return root


def check_markup(definition: Element, owner: str) -> None:
    for element in definition.iter():
        tag = element.tag
        for name in element.attrib:
            if tag in _ATTRIBUTES and name not in _ATTRIBUTES[tag] and not name.startswith("{"):
                raise ModelError(owner, f"the attribute {name} of <{tag}> is not supported.")
        if tag in _NO_TEXT:
            for text in (element.text, *(child.tail for child in element)):
                if words := (text or "").strip():
                    problem = f"<{tag}> holds the text {words[:40]!r} outside a <label>."
                    raise ModelError(owner, problem)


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
    if not (value := element.get(name)):
        raise ModelError(owner, f"<{element.tag}> needs the attribute {name}.")
    return value


def whole_number(element: Element, name: str, allowed: range, owner: str) -> int:
    digits = (value := attribute(element, name, owner)).removeprefix("+")
    if not (digits.isdecimal() and len(digits) < 10 and int(digits) in allowed):
        span = f"from {allowed.start} to {allowed.stop - 1}"
        raise ModelError(owner, f"<{element.tag}> needs a {name} {span}, not '{value}'.")
    return int(digits)


def truth(element: Element, owner: str, tag: str) -> bool:
    if element.tag != tag:
        raise unsupported(element, owner)
    if (value := attribute(element, "value", owner)) not in ("true", "false", "1", "0"):
        raise ModelError(owner, f"<{tag}> must be true or false, not '{value}'.")
    return value in ("true", "1")
