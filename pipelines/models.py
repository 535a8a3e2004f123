"""Evaluate the models in a project's models/ folder, and keep their history."""

import hashlib
import json
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import duckdb

from orbitrel.errors import OrbitrelError
from orbitrel.fingerprints import digest, source_digest
from orbitrel.project import Project
from orbitrel.release import Release
from orbitrel.warehouse import durable
from orbitrel.warehouse.release_log import now
from orbitrel.warehouse.snapshot import Snapshot

if TYPE_CHECKING:
    from orbitrel.predictions.results import Prediction

_LATEST = """
SELECT evaluation, sha256, error, prediction FROM store.evaluations
WHERE release_id IS NOT DISTINCT FROM ? AND model = ? ORDER BY evaluation DESC LIMIT 1
"""
_OF_SPACECRAFT = """
INSERT INTO store.spacecraft_predictions BY NAME SELECT ? AS evaluation, * FROM incoming
"""
_UNMET = """
SELECT format('{} (it reaches {:.6g})', requirement, achieved) FROM store.requirements
WHERE evaluation = ? AND NOT met
"""


@dataclass(frozen=True)
class ModelResult:
    """One model on the current release. `error` says why it has no results."""

    name: str
    error: str | None
    unmet: tuple[str, ...]
    unmet_on_latest: tuple[str, ...] = ()  # On the release that the records give, if not current.

    @property
    def ok(self) -> bool:
        return self.error is None and not self.unmet


def model_files(project: Project) -> dict[str, Path]:
    """By name. Subfolders are left alone."""
    paths = sorted(
        path
        for path in project.models.glob("[!.~]*")
        if path.suffix.lower() in (".toml", ".xml") and path.is_file()
    )
    stems = [path.stem for path in paths]
    return {path.stem if stems.count(path.stem) == 1 else path.name: path for path in paths}


def _store_results(connection: duckdb.DuckDBPyConnection, number: int, found: "Prediction") -> None:
    for position, r in enumerate(found.results, 1):
        row: list[object] = [r.name, r.hours, r.value, r.lower, r.upper, r.unit, r.method]
        connection.execute(
            "INSERT INTO store.predictions VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            [number, position, *row, found.confidence],
        )
    for v in found.requirements:
        row = [v.requirement, v.result, v.hours, v.limit, v.confidence, v.achieved, v.met, v.note]
        connection.execute(
            "INSERT INTO store.requirements VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", [number, *row]
        )
    for table in (each for each in found.tables if each.name == "spacecraft_results" and each.rows):
        import pyarrow as pa

        rows = pa.table(dict(zip(table.columns, zip(*table.rows, strict=True), strict=True)))
        connection.register("incoming", rows)
        connection.execute(_OF_SPACECRAFT, [number])
        connection.unregister("incoming")


def _attempt(
    path: Path, project: Project, release: Release | None, reading: Callable[[str], object]
) -> "Prediction | str":
    from orbitrel.predictions.evaluation import predict  # It loads SciPy.

    try:
        return predict(
            path, lambda: release or Release.load(project.root), includes=True, reading=reading
        )
    except OrbitrelError as error:
        return str(error).replace(str(path), path.name)
    except Exception as error:  # One model's trouble must not keep the parameters from others.
        return f"{path.name}: {error!r}. This is a fault in orbitrel: please report it."


def _content(path: Path) -> bytes | None:
    try:
        return path.read_bytes() if path.is_file() else None
    except OSError:  # Evaluating it says so.
        return None


def _sha256(content: bytes | None) -> str:
    return "missing" if content is None else hashlib.sha256(content).hexdigest()


def _version(name: str, content: bytes, others: Mapping[str, bytes | None]) -> bytes:
    """What a model's hash is of: its file or, if it read others, a list of them all."""
    files = [(name, content), *sorted(others.items())]
    return "".join(f"{_sha256(c)}  {n}\n" for n, c in files).encode() if others else content


def _evaluate(snapshot: Snapshot, name: str, path: Path, release: Release | None) -> None:
    project, release_id, content = snapshot.project, release and release.id, _content(path) or b""
    code = source_digest("orbitrel", "orbitrel.catalogue", "orbitrel.predictions")
    stage, fingerprint = f"model {name} on {release_id}", digest([code, _sha256(content)])
    done = snapshot.result_of(stage, fingerprint)
    if isinstance(done, dict) and all(_sha256(_content(path.parent / n)) == done[n] for n in done):
        return
    others: dict[str, bytes | None] = {}
    outcome = _attempt(
        path,
        project,
        release,
        lambda other: others.setdefault(other, _content(path.parent / other)),
    )
    sha256 = _sha256(version := _version(path.name, content, others))
    error, found = (outcome, None) if isinstance(outcome, str) else (None, outcome)
    text = found and json.dumps(found.as_dict())
    snapshot.mark_done(stage, fingerprint, {n: _sha256(each) for n, each in others.items()})
    connection = snapshot.connection
    latest = connection.execute(_LATEST, [release_id, name]).fetchone()
    if latest and latest[1:] == (sha256, error, text):
        return
    for each in (version, content, *others.values()):
        if each is not None and not (kept := project.archive / _sha256(each)).exists():
            durable.write_whole(kept, each, project.staging)
    about = [found.kind, None, " ".join(found.warnings) or None] if found else [None, error, None]
    connection.begin()
    [(number,)] = connection.execute(
        "INSERT INTO store.evaluations SELECT count(*) + 1, ?, ?, ?, ?, ?, ?, ?, ? "
        "FROM store.evaluations RETURNING evaluation",
        [release_id, name, sha256, now(), *about, text],
    ).fetchall()
    if found:
        _store_results(connection, number, found)
    connection.commit()


def evaluate_model(
    snapshot: Snapshot, name: str, path: Path, current: Release | None, latest: Release | None
) -> ModelResult:
    """On the latest release too, if that is another, so that nobody overlooks what it does."""

    def on(release: Release | None) -> tuple[str | None, tuple[str, ...]]:
        _evaluate(snapshot, name, path, release)
        ask = snapshot.connection.execute
        [(number, _, error, _)] = ask(_LATEST, [release and release.id, name]).fetchall()
        return error, tuple(text for (text,) in ask(_UNMET, [number]).fetchall())

    error, unmet = on(current)
    is_behind = latest and current and latest.id != current.id
    return ModelResult(name, error, unmet, on(latest)[1] if is_behind else ())


def list_models(snapshot: Snapshot, names: Collection[str]) -> None:
    """A model whose file is gone stays in the history only."""
    if not snapshot.result_of("models", digest(names)):
        snapshot.mark_done("models", digest(names))
        snapshot.connection.execute(
            "CREATE OR REPLACE TABLE derived.models AS SELECT unnest(?::VARCHAR[]) AS model",
            [list(names)],
        )
