"""A release's folder: its tables as CSV, Parquet and JSON, and its manifest."""

import json
from pathlib import Path
from typing import Any

import duckdb

from orbitrel.fingerprints import file_sha256
from orbitrel.release import FORMAT_VERSION, FORMULA_STARTS, MANIFEST, manifest_hash
from orbitrel.warehouse import durable
from orbitrel.warehouse.snapshot import Snapshot
from orbitrel.warehouse.views import Column, View, views

# The results, which make the id.
TABLES = (
    *("parameters", "parameter_quantiles", "component_rates", "mission_factors", "life_fits"),
    *("life_reliability", "survival_curves", "accelerated_fits", "intensity_fits"),
    *("failure_ratios", "smoothed_ratios", "rate_ratios"),
)
# These name files and rows, which must not change an id.
SOURCES = ("evidence", "orbit_failures")
# What predictions need of the fleet and its components, each with the rows to take.
_IN_JSON = {
    "parameters": "true",
    "parameter_quantiles": "true",
    "mission_factors": "true",
    "life_fits": "population = 'fleet'",
    "intensity_fits": "true",
}
_JSON, _SCHEMA = "parameters.json", "parameters.schema.json"
_JSON_TYPES = {"DOUBLE": "number", "BIGINT": "integer", "BOOLEAN": "boolean"}


def _view(table: str) -> View:
    return views()["latest_parameters" if table == "parameters" else table]


def _spreadsheet_cell(column: Column) -> str:
    value = f'"{column.name}"'
    if column.type == "DOUBLE":
        return f"printf('%.12g', {value})"
    if column.type != "VARCHAR":
        return value
    starts = ", ".join(str(ord(start)) for start in FORMULA_STARTS)
    return f"if(unicode({value}) IN ({starts}), chr(39) || {value}, {value})"


def _copy(snapshot: Snapshot, table: str, release_id: str, path: Path, where: str = "true") -> None:
    def cell(column: Column) -> str:
        if column.name == "release_id":
            return f"nullif({duckdb.ConstantExpression(release_id)}, '')"
        return _spreadsheet_cell(column) if path.suffix == ".csv" else f'"{column.name}"'

    view = _view(table)
    cells = ", ".join(f'{cell(column)} AS "{column.name}"' for column in view.columns)
    order = ", ".join(f"{view.name}.{column}" for column in view.key or view.names)
    options = {
        ".csv": "HEADER, NEW_LINE '\\r\\n'",
        ".parquet": "FORMAT parquet",
        ".json": "FORMAT json, ARRAY true",
    }
    snapshot.connection.execute(
        f"COPY (SELECT {cells} FROM {view.name} WHERE {where} ORDER BY {order}) "
        f"TO ? ({options[path.suffix]})",
        [str(path)],
    )


def table_hashes(snapshot: Snapshot) -> list[str]:
    """Write each result to staging, with release_id blank, and hash it."""
    paths = [snapshot.project.staging / f"{table}.csv" for table in TABLES]
    for table, path in zip(TABLES, paths, strict=True):
        _copy(snapshot, table, "", path)
    return list(map(file_sha256, paths))


def _schema() -> dict[str, Any]:
    def rows(view: View) -> dict[str, Any]:
        properties = {
            column.name: {
                "type": kind if column.name in view.key else [kind, "null"],
                "description": column.about,
            }
            for column in view.columns
            for kind in [_JSON_TYPES.get(column.type, "string")]
        }
        items = {"type": "object", "properties": properties, "required": view.names}
        return {"type": "array", "description": view.about, "items": items}

    properties = {
        "format_version": {"const": FORMAT_VERSION},
        "release_id": {"type": "string"},
        "simulated": {"type": "boolean"},
        **{table: rows(views()[table]) for table in _IN_JSON},
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "An orbitrel release",
        "type": "object",
        "properties": properties,
        "required": list(properties),
    }


def _write_json(snapshot: Snapshot, folder: Path, manifest: dict[str, Any]) -> None:
    about = {name: manifest[name] for name in ("format_version", "release_id", "simulated")}
    part = snapshot.project.staging / "part.json"
    with (folder / _JSON).open("wb") as file:
        file.write(json.dumps(about).removesuffix("}").encode())
        for table, where in _IN_JSON.items():
            _copy(snapshot, table, manifest["release_id"], part, where)
            file.write(f',\n"{table}": '.encode() + part.read_bytes().strip())
        file.write(b"}\n")
    (folder / _SCHEMA).write_text(json.dumps(_schema(), indent=2) + "\n", "utf-8")


def write_folder(snapshot: Snapshot, manifest: dict[str, Any]) -> Path:
    """In staging, after `table_hashes`."""
    release_id, staging = manifest["release_id"], snapshot.project.staging
    folder: Path = staging / release_id
    folder.mkdir()
    for table in (*TABLES, *SOURCES):
        name = f"{table}.csv"
        if table in SOURCES or "release_id" in _view(table).names:
            _copy(snapshot, table, release_id, folder / name)
        else:
            (staging / name).rename(folder / name)
        _copy(snapshot, table, release_id, folder / f"{table}.parquet")
    _write_json(snapshot, folder, manifest)
    hashes = {path.name: file_sha256(path) for path in sorted(folder.iterdir())}
    tables = {
        table: {
            "file": f"{table}.csv",
            "sha256": hashes.pop(f"{table}.csv"),
            "columns": {column.name: column.type for column in _view(table).columns},
        }
        for table in (*TABLES, *SOURCES)
    }
    manifest = manifest | {"tables": tables, "files": hashes}
    text = json.dumps(manifest | {"sha256": manifest_hash(manifest)}, indent=2, ensure_ascii=False)
    (folder / MANIFEST).write_text(f"{text}\n", "utf-8")
    for path in folder.iterdir():
        durable.seal(path)
    durable.sync(folder)
    return folder
