"""Parse an Open-PSA file safely, and refuse markup that the reader would pass over."""

from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from orbitrel.errors import OrbitrelError
from orbitrel.predictions.context import ModelError

# The attributes of formulas and references. Any other might change the logic in another tool.
_ATTRIBUTES = {
    **dict.fromkeys(("and", "or", "not", "xor", "nand", "nor"), ()),
    **dict.fromkeys(("gate", "basic-event", "house-event"), ("name",)),
    "event": ("name", "type"),
    "atleast": ("min",),
    "constant": ("value",),
}
# Text within these may be a name or a number that was meant to count.
_NO_TEXT = {*_ATTRIBUTES, "define-gate", "define-basic-event", "define-house-event"}


class _Parser(DefusedXMLParser):  # type: ignore[misc]
    def defused_start_doctype_decl(
        self, name: str, sysid: str | None, pubid: str | None, has_internal_subset: bool
    ) -> None:
        """A bare <!DOCTYPE opsa-mef> declares nothing."""
        if sysid is not None or pubid is not None or has_internal_subset:
            raise DefusedXmlException


def parsed(content: bytes) -> Element:
    """The root, with its own namespace taken off every tag."""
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
    if root.tag != f"{namespace}opsa-mef":
        raise OrbitrelError(f"an Open-PSA file starts with <opsa-mef>, not <{root.tag}>.")
    owner = "the file"
    for element in root.iter():
        element.tag = element.tag.removeprefix(namespace)
        if element.tag.startswith("define-"):
            owner = element.get("name", owner)
        _check(element, owner)
    return root


def _check(element: Element, owner: str) -> None:
    tag = element.tag
    for name in element.attrib:
        if tag in _ATTRIBUTES and name not in _ATTRIBUTES[tag] and not name.startswith("{"):
            raise ModelError(owner, f"the attribute {name} of <{tag}> is not supported.")
    if tag in _NO_TEXT:
        for text in (element.text, *(child.tail for child in element)):
            if words := (text or "").strip():
                raise ModelError(owner, f"<{tag}> holds the text {words[:40]!r} outside a <label>.")
