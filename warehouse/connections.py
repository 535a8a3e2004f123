"""Every DuckDB connection of ours is opened here."""

from pathlib import Path

import duckdb

Setting = str | bool | int | float | list[str]

_ALWAYS: dict[str, Setting] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    # With this optimiser, DuckDB 2.0.1 can drop a LIMIT and answer EXISTS wrongly after a
    # filtered LEFT JOIN to an empty table.
    "disabled_optimizers": "statistics_propagation",
}
# read_only alone still allows COPY TO and reading any file. These are set after connecting,
# because DuckDB takes a config in no fixed order.
_CONFINE = "SET enable_external_access = false; SET lock_configuration = true"


def connect(read_only: Path | None = None, **settings: Setting) -> duckdb.DuckDBPyConnection:
    """To this file, or else to a new database in memory."""
    config = _ALWAYS | settings
    return duckdb.connect(read_only or ":memory:", bool(read_only), config)  # noqa: TID251


def hide_progress(connection: duckdb.DuckDBPyConnection) -> None:
    connection.execute("SET enable_progress_bar = false")


def attach(connection: duckdb.DuckDBPyConnection, path: Path, name: str, options: str) -> None:
    """Connecting instead would share this process's other, perhaps older, view of the file."""
    quoted = duckdb.ConstantExpression(str(path.resolve()))
    connection.execute(f"ATTACH {quoted} AS {name} (TYPE duckdb, {options}); USE {name}")
    hide_progress(connection)


def confine(connection: duckdb.DuckDBPyConnection) -> None:
    """For other people's SQL: no files, and no change of settings."""
    if connection.execute("SELECT current_setting('lock_configuration')").fetchall() != [(True,)]:
        hide_progress(connection)
        connection.execute(_CONFINE)
