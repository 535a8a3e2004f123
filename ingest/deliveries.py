"""Which files a run is offered, and the name that each is known by."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from orbitrel.project import Project

_LITTER_STARTS = (".", "~$")
_LITTER_ENDS = (".tmp", ".part", ".crdownload", "~", "thumbs.db", "desktop.ini")


@dataclass(frozen=True)
class Delivery:
    name: str
    path: Path
    named_by_user: bool


def _name_of(path: Path, inbox: Path) -> str:
    name = path.relative_to(inbox).as_posix() if path.is_relative_to(inbox) else path.name
    return name.encode(errors="backslashreplace").decode()


def _is_litter(relative: Path) -> bool:
    hidden = any(part.startswith(_LITTER_STARTS) for part in relative.parts)
    return hidden or relative.name.lower().endswith(_LITTER_ENDS)


def list_deliveries(project: Project, paths: Sequence[Path]) -> list[Delivery]:
    """The inbox in order of name, then the given files in their order. Later records win."""
    inbox = project.inbox.resolve()
    named = dict.fromkeys(path.parent.resolve() / path.name for path in paths)
    waiting = [
        path
        for path in sorted(inbox.rglob("*"))
        if path.is_file() and path not in named and not _is_litter(path.relative_to(inbox))
    ]
    return [Delivery(_name_of(path, inbox), path, path in named) for path in (*waiting, *named)]
