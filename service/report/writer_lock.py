"""One writer of a project's report at a time."""

import shutil
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from filelock import FileLock, Timeout

from orbitrel.errors import OrbitrelError
from orbitrel.project import Project

_WAIT_SECONDS = 600
_IN_THIS_PROCESS = threading.Lock()  # matplotlib's settings are shared by all threads.


@contextmanager
def writer_lock(project: Project) -> Iterator[Path]:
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
