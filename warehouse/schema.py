"""Bring a warehouse's storage tables up to date, one numbered migration at a time."""

from collections.abc import Sequence
from importlib.resources import files

import duckdb

from orbitrel.errors import OrbitrelError


def migrations() -> list[str]:
    """The scripts in order. A released script is never edited: add the next one."""
    folder = files("orbitrel.warehouse").joinpath("migrations")
    names = sorted(entry.name for entry in folder.iterdir() if entry.name.endswith(".sql"))
    return [folder.joinpath(name).read_text("utf-8") for name in names]


def stored_version(connection: duckdb.DuckDBPyConnection) -> int:
    try:
        [(version,)] = connection.execute("SELECT max(version) FROM store.versions").fetchall()
    except duckdb.CatalogException:
        return 0
    return int(version or 0)


def usable_version(connection: duckdb.DuckDBPyConnection, scripts: Sequence[str]) -> int:
    """The stored version. Raises if the scripts cannot bring it up to date."""
    version = stored_version(connection)
    if version > len(scripts):
        raise OrbitrelError(
            f"The warehouse has schema version {version}, and this orbitrel knows up to "
            f"{len(scripts)}. Upgrade orbitrel; the warehouse was not changed."
        )
    if version == 0 and connection.execute("FROM duckdb_tables()").fetchall():
        raise OrbitrelError(
            "warehouse.duckdb was not made by orbitrel. Move it away, or choose another project "
            "folder with -p."
        )
    return version


def migrate(connection: duckdb.DuckDBPyConnection, scripts: Sequence[str]) -> None:
    version = stored_version(connection)
    connection.execute("CREATE SCHEMA IF NOT EXISTS store")
    connection.execute("CREATE TABLE IF NOT EXISTS store.versions (version INTEGER NOT NULL)")
    for number, script in enumerate(scripts[version:], start=version + 1):
        connection.execute(script)
        connection.execute("INSERT INTO store.versions VALUES (?)", [number])
