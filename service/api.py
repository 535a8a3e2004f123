"""The Python API: the same operations as the command line. Everything in `__all__` is public."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orbitrel.errors import OrbitrelError
from orbitrel.project import Project

if TYPE_CHECKING:
    import pandas as pd

    from orbitrel.pipelines.result import RunResult

__all__ = ["demo", "init", "query", "run"]

QUERY_SECONDS = 300.0

AnyPath = str | PathLike[str]
Progress = Callable[[str], None]


def init(project: AnyPath = ".") -> list[Path]:
    """Make a project with commented settings and blank templates. Gives the files it wrote."""
    from orbitrel.service.scaffold import create_project

    return create_project(Project(Path(project)))


def run(
    project: AnyPath = ".",
    *,
    files: AnyPath | Iterable[AnyPath] = (),
    as_of: date | str | None = None,
    progress: Progress | None = None,
) -> RunResult:
    """Take these files and the inbox through to a release, creating the project if need be.

    A refused file does not raise: see `RunResult.ok`. OrbitrelError means nothing was published.
    """
    from orbitrel.pipelines.execution import execute
    from orbitrel.pipelines.run import Request, silent

    if isinstance(as_of, str):
        try:
            as_of = date.fromisoformat(as_of)
        except ValueError:
            raise OrbitrelError(f"as_of '{as_of}' is not a date such as 2013-12-31.") from None
    if isinstance(as_of, datetime):
        as_of = as_of.date()
    paths = tuple(map(Path, [files] if isinstance(files, str | PathLike) else files))
    return execute(Request(Project(Path(project)), paths, as_of, progress or silent))


def query(
    sql: str,
    project: AnyPath = ".",
    *,
    parameters: Sequence[Any] = (),
    timeout: float = QUERY_SECONDS,
) -> pd.DataFrame:
    """The result of one read-only SELECT. `parameters` fill its ? marks."""
    from orbitrel.warehouse.reading import run_query

    with run_query(Project(Path(project)), sql, parameters, timeout) as result:
        return result.df()


def demo(project: AnyPath = "orbitrel-demo", *, progress: Progress | None = None) -> RunResult:
    """Write a simulated programme into a new project and run it."""
    from orbitrel.service.demo.project import create_demo

    create_demo(Project(Path(project)))
    return run(project, progress=progress)
