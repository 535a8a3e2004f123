"""Run other people's SQL against the warehouse: read-only, confined and bounded."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import duckdb

from orbitrel.errors import OrbitrelError
from orbitrel.project import Project

if TYPE_CHECKING:
    import pandas as pd

_OWN_QUERY_SECONDS = 300

Config = dict[str, str | bool | int | float | list[str]]

OFFLINE: Config = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
# read_only alone still allows COPY TO and reading any file.
CONFINED: Config = {
    **OFFLINE,
    "max_temp_directory_size": "0B",
    "enable_external_access": False,
    "memory_limit": "4GB",
    "lock_configuration": True,
}


@contextmanager
def time_limit(connection: duckdb.DuckDBPyConnection, seconds: float) -> Iterator[None]:
    timer = threading.Timer(seconds, connection.interrupt)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


@contextmanager
def run_query(
    project: Project,
    sql: str,
    parameters: Sequence[Any],
    timeout: float,
) -> Iterator[duckdb.DuckDBPyConnection]:
    """Yield a connection with the result of one SELECT ready to fetch."""
    if not project.warehouse.exists():
        raise OrbitrelError(
            f"There is no warehouse in {project.root.resolve()}. Run `orbitrel run` first, or "
            "name the project folder with -p."
        )
    try:
        with duckdb.connect(project.warehouse, read_only=True, config=CONFINED) as connection:
            statements = connection.extract_statements(sql)
            if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
                raise OrbitrelError(
                    "The warehouse is read-only: give one SELECT, DESCRIBE, SHOW or SUMMARIZE."
                )
            with time_limit(connection, timeout):
                yield connection.execute(sql, parameters)
    except duckdb.InterruptException:
        raise OrbitrelError(
            f"The query was stopped after {timeout:g} seconds. Narrow it, or raise the timeout."
        ) from None
    except duckdb.ConnectionException:
        raise OrbitrelError(
            "This process has its own connection to the warehouse open. Close it, or query "
            "through it."
        ) from None
    except duckdb.Error as error:
        raise OrbitrelError(str(error)) from None


def read_table(project: Project, sql: str, *parameters: object) -> "pd.DataFrame":
    with run_query(project, sql, parameters, _OWN_QUERY_SECONDS) as result:
        return result.df()
