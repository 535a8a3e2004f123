"""File operations that leave either the old content or the new, whenever the machine stops."""

import os
import stat
from pathlib import Path

READ_ONLY = stat.S_IRUSR | stat.S_IRGRP | stat.S_IROTH


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def seal(path: Path) -> None:
    """Flush a finished file and make it read-only, for no more readers than it had."""
    sync(path)
    path.chmod(path.stat().st_mode & READ_ONLY)


def move_into_place(staged: Path, target: Path) -> None:
    target.parent.mkdir(exist_ok=True)
    staged.replace(target)
    sync(target.parent)


def write_whole(target: Path, content: bytes, staging: Path) -> None:
    staged = staging / target.name
    staged.write_bytes(content)
    seal(staged)
    move_into_place(staged, target)
