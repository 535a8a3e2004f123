"""One writer of a project's report at a time, and a page that appears whole or not at all."""

import shutil
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from uuid import uuid4

from filelock import FileLock, Timeout

from orbitrel.errors import OrbitrelError
from orbitrel.project import Project
from orbitrel.warehouse import durable

_WAIT_SECONDS = 600
_IN_THIS_PROCESS = threading.Lock()  # matplotlib's settings are shared by all threads.


@contextmanager
def turn(project: Project) -> Iterator[Path]:
    """Wait for other writers, but not for a run, and yield an empty scratch folder."""
    if not any(path.exists() for path in (project.warehouse, project.settings, project.inbox)):
        raise OrbitrelError(
            f"There is no project in {project.root.resolve()}. Run `orbitrel run` first, or name "
            "the project folder with -p."
        )
    lock, parent = project.lock.with_name("report.lock"), project.lock.with_name("report")
    with _IN_THIS_PROCESS, ExitStack() as held:
        try:
            lock.parent.mkdir(exist_ok=True)
            held.enter_context(FileLock(lock, timeout=_WAIT_SECONDS))
            shutil.rmtree(parent, ignore_errors=True)  # What a killed writer left.
            parent.mkdir(exist_ok=True)
            scratch = TemporaryDirectory(dir=parent)
        except Timeout:
            raise OrbitrelError(f"Another report still holds {lock}. Try later.") from None
        except OSError:  # One who may only read the project can still write a report elsewhere.
            scratch = TemporaryDirectory()
        yield Path(held.enter_context(scratch))


def replace_page(target: Path, text: str) -> None:
    draft = target.with_name(f".{uuid4().hex}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(text, "utf-8")
        durable.sync(draft)
        draft.replace(target)
    except OSError as error:
        raise OrbitrelError(
            f"{target} cannot be written: {error.strerror}. Name another file with --output."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()
