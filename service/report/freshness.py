"""Keep report/index.html up to date. Finding that it is so loads no plotting library."""

from pathlib import Path

from orbitrel.project import Project
from orbitrel.service.report.page_fingerprint import page_fingerprint, state_digest
from orbitrel.service.report.writer_lock import writer_lock

_HEAD_BYTES = 1024


def _is_fresh(project: Project) -> bool:
    try:
        with project.report.open("rb") as page:
            head = page.read(_HEAD_BYTES)
    except OSError:
        return False
    # The first test is the cheaper, and fails after every run that changed something.
    return state_digest(project).encode() in head and page_fingerprint(project)[0].encode() in head


def refresh_report(project: Project) -> Path:
    """Rewrite the report unless it is up to date. Safe from many threads and processes at once."""
    if not _is_fresh(project):
        with writer_lock(project) as scratch:
            if not _is_fresh(project):  # Whoever held the lock before may have written it.
                from orbitrel.service.report.page import write_page

                write_page(project, project.report, scratch)
    return project.report
