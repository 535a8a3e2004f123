"""Where things are in a project folder."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Project:
    root: Path

    @property
    def settings(self) -> Path:
        return self.root / "orbitrel.toml"

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def profiles(self) -> Path:
        return self.root / "profiles"

    @property
    def archive(self) -> Path:
        return self.root / "archive"

    @property
    def warehouse(self) -> Path:
        return self.root / "warehouse.duckdb"

    @property
    def releases(self) -> Path:
        return self.root / "releases"

    @property
    def current_release(self) -> Path:
        return self.releases / "CURRENT"

    @property
    def lock(self) -> Path:
        return self.root / ".orbitrel" / "lock"

    @property
    def staging(self) -> Path:
        """Work in progress. On the project's file system, so that renaming out of it is atomic."""
        return self.root / ".orbitrel" / "staging"
