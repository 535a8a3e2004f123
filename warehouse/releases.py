"""Publish a snapshot: write its release folder, and swap the warehouse and the pointer as one."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

import duckdb

from orbitrel import __version__
from orbitrel.project import PENDING, Project
from orbitrel.release import FORMAT_VERSION, FORMULA_STARTS, MANIFEST, Release
from orbitrel.settings import Settings
from orbitrel.warehouse import durable
from orbitrel.warehouse.snapshot import Snapshot
from orbitrel.warehouse.views import Column, row_count, views

TABLES = (
    *("parameters", "component_rates", "life_fits", "life_reliability", "survival_curves"),
    *("accelerated_fits", "intensity_fits", "failure_ratios", "smoothed_ratios", "rate_ratios"),
)
_LIBRARIES = ("duckdb", "lifelines", "numpy", "pandas", "scikit-learn", "scipy", "statsmodels")

_INPUTS = """
SELECT source_file, source_sheet, sha256, kind, profile, credit, rows_loaded, rows_rejected
FROM files WHERE state = 'current' OR rows_loaded > 0 ORDER BY ALL
"""
_CUTOFFS = """
SELECT source_file, min(cutoff)::VARCHAR AS earliest, max(cutoff)::VARCHAR AS latest
FROM lives JOIN spacecraft USING (spacecraft_id) GROUP BY source_file ORDER BY ALL
"""


@dataclass(frozen=True)
class Publication:
    release_id: str
    is_new: bool


def _records(connection: duckdb.DuckDBPyConnection, sql: str) -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = connection.sql(sql).to_arrow_table().to_pylist()
    return rows


def _as_csv(snapshot: Snapshot, name: str, release_id: str) -> bytes:
    def cell(column: Column) -> str:
        value = f'"{column.name}"'
        if column.name == "release_id":
            return f"nullif({duckdb.ConstantExpression(release_id)}, '')"
        if column.type == "DOUBLE":
            return f"printf('%.12g', {value})"
        if column.type != "VARCHAR":
            return value
        starts = ", ".join(str(ord(start)) for start in FORMULA_STARTS)
        return f"if(unicode({value}) IN ({starts}), chr(39) || {value}, {value})"

    view, path = views()[name], snapshot.project.staging / f"{name}.csv"
    cells = ", ".join(f'{cell(column)} AS "{column.name}"' for column in view.columns)
    order = ", ".join(f"{name}.{column}" for column in view.key)
    snapshot.connection.execute(
        f"COPY (SELECT {cells} FROM {name} ORDER BY {order}) TO ? (HEADER, NEW_LINE '\\r\\n')",
        [str(path)],
    )
    return path.read_bytes()


def _write_folder(
    snapshot: Snapshot, release_id: str, unstamped: dict[str, bytes], manifest: dict[str, Any]
) -> None:
    """`unstamped` holds the tables as they were hashed for the id, with release_id blank."""
    contents = {
        f"{name}.csv": _as_csv(snapshot, name, release_id)
        if "release_id" in views()[name].names
        else content
        for name, content in unstamped.items()
    }
    tables = {
        name: {
            "file": f"{name}.csv",
            "sha256": hashlib.sha256(contents[f"{name}.csv"]).hexdigest(),
            "columns": {column.name: column.type for column in views()[name].columns},
        }
        for name in TABLES
    }
    text = json.dumps({**manifest, "tables": tables}, indent=2, ensure_ascii=False)
    contents[MANIFEST] = f"{text}\n".encode()
    staged = snapshot.project.staging / release_id
    staged.mkdir()
    for name, content in contents.items():
        (staged / name).write_bytes(content)
        durable.seal(staged / name)
    durable.sync(staged)


def _make_current(snapshot: Snapshot, release_id: str, now: datetime) -> bool:
    """Record the release in the warehouse. False if it was current already."""
    connection = snapshot.connection
    known = dict(connection.execute("SELECT release_id, is_current FROM store.releases").fetchall())
    if known.get(release_id) and not snapshot.changed:
        return False
    connection = snapshot.edit()
    connection.execute("UPDATE derived.parameters SET release_id = ?", [release_id])
    if release_id not in known:
        connection.execute(
            "INSERT INTO store.releases VALUES (?, ?, true)", [release_id, now.replace(tzinfo=None)]
        )
        connection.execute("INSERT INTO store.parameters BY NAME FROM derived.parameters")
    connection.execute("UPDATE store.releases SET is_current = (release_id = ?)", [release_id])
    return not known.get(release_id, False)


def stage_release(
    snapshot: Snapshot, settings: Settings, warnings: Sequence[str]
) -> Publication | None:
    """Write the release folder and record it in the snapshot. None if there never was any data."""
    connection = snapshot.connection
    inputs = _records(connection, _INPUTS)
    has_records = any(entry["rows_loaded"] for entry in inputs)
    if not has_records and not row_count(connection, "store.releases"):
        return None
    stated = settings.model_dump(mode="json")
    unstamped = {name: _as_csv(snapshot, name, "") for name in TABLES}
    # The id depends on content alone: not on file names, their order or the clock.
    identity = {
        "format_version": FORMAT_VERSION,
        "inputs": sorted({entry["sha256"] for entry in inputs}),
        # Only those that are set, so that a new kind of setting changes no id.
        "settings": settings.model_dump(
            mode="json", exclude_defaults=True, exclude={"ingest": {"settle_seconds"}}
        ),
        "tables": [hashlib.sha256(content).hexdigest() for content in unstamped.values()],
    }
    release_id = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:12]
    now = datetime.now(UTC).replace(microsecond=0)
    if (snapshot.project.releases / release_id).exists():
        Release.load(snapshot.project.root, release_id).verify()
    else:
        manifest = {
            "format_version": FORMAT_VERSION,
            "release_id": release_id,
            "published_at": now.isoformat(),
            "simulated": settings.simulated,
            "as_of": stated["as_of"],
            "cutoffs": _records(connection, _CUTOFFS),
            "settings": stated,
            "inputs": inputs,
            "warnings": list(warnings),
            "versions": {"orbitrel": __version__, **{name: version(name) for name in _LIBRARIES}},
        }
        _write_folder(snapshot, release_id, unstamped, manifest)
    return Publication(release_id, _make_current(snapshot, release_id, now))


def _keep_pointer(project: Project) -> None:
    """Finish or undo what a run left that was stopped while publishing."""
    for pending in project.releases.glob(f"{PENDING}*"):
        if project.warehouse.exists() and pending == project.pending_release(project.warehouse):
            durable.move_into_place(pending, project.current_release)
        else:
            pending.unlink()


def commit(snapshot: Snapshot, publication: Publication | None) -> None:
    """Renaming the warehouse is the one step that publishes; all that needs space comes before.

    The new pointer waits under a name that ties it to the new warehouse file, where `Release`
    finds it from the moment of the swap.
    """
    project = snapshot.project
    snapshot.seal()
    _keep_pointer(project)
    if publication is not None:
        pointer, staged = project.staging / "pointer", project.staging / publication.release_id
        pointer.write_text(f"{publication.release_id}\n")
        durable.seal(pointer)
        if staged.exists():
            durable.move_into_place(staged, project.releases / publication.release_id)
        if project.current_release_id() != publication.release_id:
            warehouse = snapshot.path if snapshot.changed else project.warehouse
            durable.move_into_place(pointer, project.pending_release(warehouse))
    snapshot.swap()
    _keep_pointer(project)
