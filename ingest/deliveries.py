"""Which files a run is offered, the name that each is known by, and whether it is complete."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from orbitrel.errors import FileRefused
from orbitrel.ingest import limits
from orbitrel.project import Project

_LITTER_STARTS = (".", "~$")
_LITTER_ENDS = (".tmp", ".part", ".partial", ".crdownload", "~", "thumbs.db", "desktop.ini")

_Stamp = tuple[int, int]  # Size, and time of the last change in nanoseconds.


class StillGrowing(Exception):
    """The file changed while the run was watching it."""


def _stamp(path: Path) -> _Stamp | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


@dataclass(frozen=True)
class Delivery:
    name: str
    path: Path
    named_by_user: bool
    stamp: _Stamp | None

    def read(self) -> bytes:
        try:
            limits.FILE_BYTES.check(self.path.stat().st_size)
            with self.path.open("rb") as file:
                is_file = self.path.is_file()  # A pipe has no size to check beforehand.
                content = file.read() if is_file else file.read(limits.FILE_BYTES.most + 1)
        except OSError as error:
            raise FileRefused(
                f"it cannot be read ({error.strerror}). Check its path and permissions."
            ) from None
        if is_file and _stamp(self.path) != self.stamp:
            raise StillGrowing
        return content


def name_of(path: Path, project: Project) -> str:
    path, inbox = path.parent.resolve() / path.name, project.inbox.resolve()
    name = path.relative_to(inbox).as_posix() if path.is_relative_to(inbox) else path.name
    return name.encode(errors="backslashreplace").decode()


def _is_litter(relative: Path) -> bool:
    hidden = any(part.startswith(_LITTER_STARTS) for part in relative.parts)
    return hidden or relative.name.lower().endswith(_LITTER_ENDS)


def list_deliveries(project: Project, paths: Sequence[Path], settle: float) -> list[Delivery]:
    """The inbox in order of name, then the given files in their order. Later records win.

    Waits until the newest has had `settle` seconds in which to change again.
    """
    inbox = project.inbox.resolve()
    named = dict.fromkeys(path.parent.resolve() / path.name for path in paths)
    waiting = [
        path
        for path in sorted(inbox.rglob("*"))
        if path.is_file() and path not in named and not _is_litter(path.relative_to(inbox))
    ]
    deliveries = [
        Delivery(name_of(path, project), path, path in named, _stamp(path))
        for path in (*waiting, *named)
    ]
    newest = max((delivery.stamp[1] for delivery in deliveries if delivery.stamp), default=0)
    time.sleep(min(max(settle - (time.time_ns() - newest) / 1e9, 0), settle))
    return deliveries
