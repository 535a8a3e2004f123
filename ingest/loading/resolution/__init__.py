"""From every stored version of every file to the records in force. Ids match in any case."""

from datetime import date
from importlib.resources import files

import duckdb


def resolve_records(connection: duckdb.DuckDBPyConnection, today: date) -> None:
    """Run this folder's scripts in order."""
    connection.execute("SET VARIABLE today = ?", [today])
    for script in sorted(files(__name__).iterdir(), key=lambda entry: entry.name):
        if script.name.endswith(".sql"):
            connection.execute(script.read_text("utf-8"))
