"""Load the files of one model, and put what they include in its place."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from orbitrel.errors import OrbitrelError
from orbitrel.predictions.context import ModelError
from orbitrel.predictions.trees.open_psa.syntax import parsed

MOST_BYTES = 16 << 20
MOST_FILES = 1_000
MOST_NESTED = 20

# Each way to include, and its attribute that names the file.
_INCLUDES = {"include": "file", "{http://www.w3.org/2001/XInclude}include": "href"}
_BASE = "{http://www.w3.org/XML/1998/namespace}base"
_WHOLE_CONTENTS = "xpointer(/opsa-mef/*)"


class _FileError(ModelError):
    """It names its file already."""


class Files:
    """`origins` names the file of each element that starts a part from any but the first."""

    def __init__(
        self, paths: Sequence[Path], includes: bool, reading: Callable[[str], object] | None = None
    ) -> None:
        self._reading = reading
        self.origins: dict[Element, str] = {}
        self._includes, self._bytes, self._count = includes, 0, 0
        self._models: set[Path] = set()
        self.roots = [
            self._load(path, str(path) if number else "", _real(path.parent), ())
            for number, path in enumerate(paths)
        ]

    def _load(self, path: Path, name: str, folder: Path, above: tuple[Path, ...]) -> Element:
        """`above` are the files that include it."""
        try:
            root = self._parse(path)
            if not above and root.tag != "opsa-mef":
                raise OrbitrelError(f"an Open-PSA file starts with <opsa-mef>, not <{root.tag}>.")
            if root.tag == "opsa-mef":
                if _real(path) in self._models:  # Two parts of a model may include the same data.
                    return Element(root.tag)
                self._models.add(_real(path))
            self._expand(root, path, folder, (*above, _real(path)))
        except OrbitrelError as error:
            if not name or isinstance(error, _FileError):
                raise
            raise _FileError(name, str(error)) from None
        self.origins[root] = name
        return root

    def _parse(self, path: Path) -> Element:
        try:
            if not path.is_file():
                raise OrbitrelError("there is no such file.")
            with path.open("rb") as file:
                content = file.read(MOST_BYTES + 1 - self._bytes)
        except OSError as error:
            raise OrbitrelError(f"it cannot be read: {error.strerror}.") from None
        self._bytes, self._count = self._bytes + len(content), self._count + 1
        if self._bytes > MOST_BYTES or self._count > MOST_FILES:
            limit = f"{MOST_FILES:,} files"
            limit = f"{MOST_BYTES >> 20} MiB" if self._bytes > MOST_BYTES else limit
            raise OrbitrelError(f"the model is too large: it is over {limit}, the limit.")
        return parsed(content)

    def _expand(self, root: Element, path: Path, folder: Path, above: tuple[Path, ...]) -> None:
        parents = [each for each in root.iter() if any(child.tag in _INCLUDES for child in each)]
        if parents and not self._includes:
            raise OrbitrelError(
                "this way of evaluating a model follows no <include>. "
                "Join the files, or evaluate the model with `orbitrel predict`."
            )
        if parents and any(_BASE in each.attrib for each in root.iter()):
            raise OrbitrelError("xml:base is not supported. Give paths from the including file.")
        for parent in parents:
            children = []
            for child in parent:
                is_include = child.tag in _INCLUDES
                children += self._included(child, path, folder, above) if is_include else [child]
            parent[:] = children

    def _included(
        self, include: Element, path: Path, folder: Path, above: tuple[Path, ...]
    ) -> list[Element]:
        key = _INCLUDES[include.tag]
        if not (given := include.get(key)):
            raise OrbitrelError(f"<include> needs the attribute {key}.")
        place = f"<include> of {given}"
        for option, value in include.items():
            if (option, value) not in (
                (key, given),
                ("parse", "xml"),
                ("xpointer", _WHOLE_CONTENTS),
            ):
                raise ModelError(place, f'{option}="{value}" is not supported. Include all of it.')
        relative = unquote(given) if key == "href" else given
        is_local = ":" not in relative and relative.isprintable()
        if not is_local or not (target := _real(path.parent / relative)).is_relative_to(folder):
            raise ModelError(
                place,
                "only a file within the model's folder can be included. Move it there, or name it "
                "after the model on the command line.",
            )
        if self._reading:  # By the name given, so that a link that is moved shows as a change.
            self._reading(os.path.relpath(_real(path.parent) / relative, folder))
        if target in above:
            raise ModelError(place, "that file includes itself by way of this. Remove the loop.")
        if len(above) > MOST_NESTED:
            raise ModelError(place, f"includes are nested over {MOST_NESTED} deep, the limit.")
        if "xpointer" in include.attrib:  # Its contents belong to the container that they land in.
            self._models.discard(target)
        root = self._load(target, name := str(target.relative_to(folder)), folder, above)
        if "xpointer" not in include.attrib:
            root.tail = include.tail
            return [root]
        if root.tag != "opsa-mef":
            raise ModelError(place, f"the xpointer finds nothing, as it starts with <{root.tag}>.")
        for child in root:
            self.origins.setdefault(child, name)
        return list(root)


def _real(path: Path) -> Path:
    """Unlike `Path.resolve`, this leaves a loop of links to be refused as no file."""
    return Path(os.path.realpath(path))
