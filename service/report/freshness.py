"""Keep report/index.html up to date."""

from pathlib import Path

from orbitrel.project import Project


def refresh_report(project: Project) -> Path:
    return project.report
