"""The public views. `views.toml` gives each its columns, comments, checks and manual page."""

import re
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import duckdb

from orbitrel.fingerprints import digest
from orbitrel.warehouse.snapshot import Snapshot

_HISTORY = """(
    SELECT * EXCLUDE (state), rank AS version,
        CASE state WHEN 'retracted' THEN state ELSE coalesce(row_state, 'superseded') END AS state
    FROM {} LEFT JOIN derived.row_states USING (sheet_id, source_row)
)"""


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    about: str


@dataclass(frozen=True)
class View:
    name: str
    about: str
    stage: str
    source: str
    columns: tuple[Column, ...]
    key: tuple[str, ...]
    vocabularies: tuple[str, ...]
    signed: tuple[str, ...]

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def typed_columns(self) -> str:
        return ", ".join(f'CAST("{c.name}" AS {c.type}) AS "{c.name}"' for c in self.columns)


@cache
def views() -> dict[str, View]:
    text = files("orbitrel.warehouse").joinpath("views.toml").read_text("utf-8")
    content = tomllib.loads(text)
    shared = content.pop("shared")
    described = {}
    for name, entry in content.items():
        columns, source = (
            shared.get(entry.get("prepend"), {}) | entry.get("columns", {}),
            entry.get("source", f"derived.{name}"),
        )
        for group in entry.get("append", []):
            columns |= shared[group]
        if "history_of" in entry:
            like = content[entry["like"]]
            unwanted = re.compile(entry.get("without", ""))
            kept = {c: about for c, about in like["columns"].items() if not unwanted.fullmatch(c)}
            columns = kept | columns
            for group in (*like["append"], "version"):
                columns |= shared[group]
            source = _HISTORY.format(entry["history_of"])
        described[name] = View(
            name=name,
            about=entry["about"],
            stage=entry["stage"],
            source=source,
            columns=tuple(Column(column, *details) for column, details in columns.items()),
            key=tuple(entry.get("key", ())),
            signed=tuple(entry.get("signed", ())),
            vocabularies=tuple(entry.get("vocabularies", ())),
        )
    return described


def views_of(stage: str) -> list[View]:
    return [view for view in views().values() if view.stage == stage]


def with_columns(connection: duckdb.DuckDBPyConnection, source: str, names: Iterable[str]) -> str:
    """The source, with nulls for any of these that it lacks until a run upgrades the warehouse."""
    known = connection.sql(f"FROM {source}").columns
    lacking = "".join(f', NULL AS "{name}"' for name in names if name not in known)
    return f"(SELECT *{lacking} FROM {source})"


def _definition(view: View) -> Iterator[str]:
    yield f"CREATE OR REPLACE VIEW {view.name} AS SELECT {view.typed_columns} FROM {view.source}"
    # COMMENT takes no parameters, so DuckDB quotes the text.
    quoted = duckdb.ConstantExpression
    yield f"COMMENT ON VIEW {view.name} IS {quoted(view.about)}"
    for column in view.columns:
        yield f'COMMENT ON COLUMN {view.name}."{column.name}" IS {quoted(column.about)}'


def create_views(snapshot: Snapshot, stage: str, script: str | None = None) -> None:
    """Make the stage's views, after a script of this package that they rest on, if they changed."""
    sql = files("orbitrel.warehouse").joinpath(script).read_text("utf-8") if script else ""
    work, described = f"views of {stage}", digest([*views_of(stage), sql])
    if not snapshot.result_of(work, described):
        snapshot.mark_done(work, described)
        statements = (line for view in views_of(stage) for line in _definition(view))
        snapshot.connection.execute(";".join(["BEGIN", sql, *statements, "COMMIT"]))


@contextmanager
def in_any_order(connection: duckdb.DuckDBPyConnection) -> Iterator[None]:
    """Lets every core compress a large insert. A small one still keeps its order."""
    connection.execute("SET preserve_insertion_order = false")
    yield
    connection.execute("RESET preserve_insertion_order")
