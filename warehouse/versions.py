"""A table's version: a hash that changes when its rows do, whatever their order."""

from collections.abc import Iterable
from dataclasses import dataclass

import duckdb

from orbitrel.fingerprints import digest

# The type is there because a term is hashed by its number.
_CONTENT = """
SELECT '{0}', count(*), sum(hash(hash(_row))), typeof(first(_row)) FROM {0} _row
"""
# A sheet's rows never change: a file that is read again gets new sheets.
_SHEETS = """
SELECT kind, sum(rows_read), sum(hash(hash(sheet_id, sha256, reading)))
FROM store.sheets JOIN store.files USING (file_id) GROUP BY kind
"""


@dataclass(frozen=True)
class Version:
    hash: str
    rows: int | None = None  # None for a view.


def content_versions(
    connection: duckdb.DuckDBPyConnection, tables: Iterable[str]
) -> dict[str, Version]:
    sql = "UNION ALL".join(map(_CONTENT.format, tables))
    rows = connection.execute(sql).fetchall() if sql else []
    return {name: Version(digest([count, *rest]), count) for name, count, *rest in rows}


def stored_versions(
    connection: duckdb.DuckDBPyConnection, kinds: Iterable[str]
) -> dict[str, Version]:
    """Of the tables that loading writes, without reading the records. Rows include the rejected."""
    found = {kind: rest for kind, *rest in connection.execute(_SHEETS).fetchall()}
    return {
        f"store.{kind}": Version(digest([mark]), rows)
        for kind in kinds
        for rows, mark in [found.get(kind, (0, None))]
    } | content_versions(connection, ["store.files", "store.sheets", "store.rejects"])
