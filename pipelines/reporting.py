"""The report after a release. Its writer is handed in, because it lives in a layer above."""

from collections.abc import Callable
from pathlib import Path

from orbitrel.errors import OrbitrelError
from orbitrel.project import Project
from orbitrel.settings import load_settings

WriteReport = Callable[[Project], Path]


def try_report(project: Project, write_report: WriteReport) -> tuple[Path | None, list[str]]:
    """Gives a warning if it fails: the release is out by now, and nothing may hide that."""
    try:
        is_wanted = load_settings(project.settings).report.automatic
        return write_report(project) if is_wanted and project.current_release_id() else None, []
    except Exception as error:
        why = str(error) if isinstance(error, OrbitrelError | OSError) else repr(error)
        return None, [
            f"The report was not written, so any earlier one is out of date: {why.rstrip('.')}. "
            "The release stands. Try `orbitrel report`."
        ]
