"""The report after a release. Its writer is handed in, because it lives in a layer above."""

from collections.abc import Callable
from pathlib import Path

from orbitrel.errors import OrbitrelError
from orbitrel.pipelines.run import Run
from orbitrel.project import Project

WriteReport = Callable[[Project], Path]


def try_report(run: Run, write_report: WriteReport) -> list[str]:
    """Gives a warning if it fails: the release is out by now, and nothing may hide that."""
    project = run.request.project
    if not run.settings.report.automatic or project.current_release_id() is None:
        return []
    try:
        run.report = write_report(project)
    except Exception as error:
        why = str(error) if isinstance(error, OrbitrelError | OSError) else repr(error)
        run.service_warnings.append(
            f"The report was not written, so any earlier one is out of date: {why.rstrip('.')}. "
            "The release stands. Try `orbitrel report`."
        )
        return run.service_warnings[-1:]
    return []
