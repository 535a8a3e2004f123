"""A published release, and the text encoding of its CSV files."""

from __future__ import annotations

import hashlib
import io
import json
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orbitrel.errors import OrbitrelError, did_you_mean
from orbitrel.project import Project

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
MANIFEST = "manifest.json"

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
_DTYPES = {"VARCHAR": "string", "BIGINT": "Int64", "DOUBLE": "float64", "BOOLEAN": "boolean"}


def as_csv_text(text: str) -> str:
    """Stop a spreadsheet from running text as a formula. Dropping one apostrophe undoes it."""
    return f"'{text}" if text.startswith(FORMULA_STARTS) else text


@dataclass(frozen=True)
class Release:
    """An immutable set of parameters and fits. Reading one needs neither Dagster nor DuckDB."""

    id: str
    path: Path
    manifest: dict[str, Any]

    @classmethod
    def load(cls, project: str | PathLike[str] = ".", release_id: str | None = None) -> Release:
        """The project's current release, or the one with this id."""
        folder = Project(Path(project))
        release_id = release_id or folder.current_release_id()
        if release_id is None:
            raise OrbitrelError(f"{folder.root} has no release yet. Run `orbitrel run` first.")
        path = folder.releases / release_id
        try:
            manifest = json.loads((path / MANIFEST).read_text("utf-8"))
        except (OSError, ValueError):
            raise OrbitrelError(
                f"{path} holds no readable {MANIFEST}. Check the id against {folder.releases}."
            ) from None
        if manifest["format_version"] > FORMAT_VERSION:
            raise OrbitrelError(f"{path} was written by a newer orbitrel. Upgrade orbitrel.")
        return cls(manifest["release_id"], path, manifest)

    @property
    def parameters(self) -> pd.DataFrame:
        return self.table("parameters")

    def table(self, name: str) -> pd.DataFrame:
        """One of the release's tables, with the columns of the warehouse view of that name."""
        import pandas as pd

        entry = self._entry(name)
        dtypes = {column: _DTYPES[kind] for column, kind in entry["columns"].items()}
        table = pd.read_csv(
            io.BytesIO(self._verified_bytes(name)),
            dtype=dtypes,
            keep_default_na=False,
            na_values=[""],
            float_precision="round_trip",
        )
        for column in [column for column, dtype in dtypes.items() if dtype == "string"]:
            table[column] = table[column].str.removeprefix("'")
        return table

    def verify(self) -> None:
        """Raise OrbitrelError if any table differs from what was published."""
        for name in self.manifest["tables"]:
            self._verified_bytes(name)

    def _entry(self, name: str) -> dict[str, Any]:
        tables: dict[str, dict[str, Any]] = self.manifest["tables"]
        if name not in tables:
            raise OrbitrelError(f"Release {self.id} has no '{name}'.{did_you_mean(name, tables)}")
        return tables[name]

    def _verified_bytes(self, name: str) -> bytes:
        entry = self._entry(name)
        path = self.path / entry["file"]
        content = path.read_bytes() if path.exists() else b""
        if hashlib.sha256(content).hexdigest() != entry["sha256"]:
            raise OrbitrelError(
                f"{path} was changed or removed after it was published. Restore it from a backup, "
                "or move the release's folder away and publish again with `orbitrel run`."
            )
        return content
