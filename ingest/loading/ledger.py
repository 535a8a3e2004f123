"""The record of every version of every file offered, and of how each was read."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

from orbitrel.fingerprints import digest, source_digest
from orbitrel.ingest.kinds import kinds
from orbitrel.ingest.tables.profiles import Profile
from orbitrel.settings import Ingest
from orbitrel.warehouse.release_log import now
from orbitrel.warehouse.snapshot import Snapshot

Headers = Sequence[tuple[str, tuple[str, ...]]]  # Each table's profile and header.

_VERSIONS = """
SELECT file_id, name, sha256, precedence, reading, refusal, retracted_at IS NOT NULL, due, trouble,
    -- A new profile may make sense of what was rejected or passed over.
    if(bool_and(header IS NOT NULL AND notes = []
            AND sheet_id NOT IN (SELECT sheet_id FROM store.rejects)),
        list(struct_pack(profile, header)), NULL)
FROM store.files LEFT JOIN store.sheets USING (file_id)
WHERE file_id = coalesce(?, file_id) GROUP BY ALL ORDER BY file_id
"""


@dataclass(frozen=True)
class Version:
    file_id: int
    name: str
    sha256: str  # Empty if the bytes could not be had.
    precedence: int
    reading: str
    refusal: str | None
    retracted: bool
    due: date | None
    trouble: str | None
    headers: Headers | None  # None if any profile might read it.

    @property
    def stands(self) -> bool:
        return not self.refusal and not self.retracted


class Ledger:
    def __init__(self, snapshot: Snapshot, profiles: Mapping[str, Profile], settings: Ingest):
        self._snapshot, self._profiles, self._settings = snapshot, profiles, settings
        self._readers = lru_cache(maxsize=None)(self._find_readers)
        self._versions: dict[int, Version] = {}
        self._refresh(None)

    @property
    def versions(self) -> list[Version]:
        return list(self._versions.values())

    @property
    def next_id(self) -> int:
        return max(self._versions, default=0) + 1

    def in_use(self) -> dict[str, Version]:
        """The latest version of each name that was neither refused nor retracted."""
        return {version.name: version for version in self._versions.values() if version.stands}

    def last(self, name: str) -> Version | None:
        return next((v for v in reversed(self._versions.values()) if v.name == name), None)

    def _find_readers(self, used: str, header: tuple[str, ...]) -> set[str]:
        return {
            name
            for name, profile in self._profiles.items()
            if name == used or not profile.missing(header, kinds()[profile.kind].shared)
        }

    def reading(self, version: Version) -> str:
        """Fingerprint of the code, settings and profiles that decide how these bytes are read."""
        names = set(self._profiles)
        if version.headers is not None:
            names = set().union(*(self._readers(*table) for table in version.headers))
        code = source_digest("orbitrel", "orbitrel.ingest")
        profiles = [(name, self._profiles[name].model_dump_json()) for name in sorted(names)]
        return digest([code, self._settings.for_file(version.name), profiles])

    def _refresh(self, file_id: int | None) -> None:
        for *facts, tables in self._snapshot.connection.execute(_VERSIONS, [file_id]).fetchall():
            facts.append(tables and [(t["profile"], tuple(t["header"])) for t in tables])
            self._versions[facts[0]] = Version(*facts)

    def add(self, name: str, sha256: str, precedence: int, refusal: str | None) -> int:
        file_id = self.next_id
        self._snapshot.edit().execute(
            "INSERT INTO store.files VALUES (?, ?, ?, ?, '', ?, ?, NULL, NULL, NULL)",
            [file_id, name, sha256, precedence, now(), refusal],
        )
        return file_id

    def mark_read(self, file_id: int, due: date | None = None, trouble: str | None = None) -> None:
        self._refresh(file_id)
        self._snapshot.edit().execute(
            "UPDATE store.files SET reading = ?, due = ?, trouble = ? WHERE file_id = ?",
            [self.reading(self._versions[file_id]), due, trouble, file_id],
        )
        self._refresh(file_id)

    def forget_refusals(self, name: str, after: int) -> None:
        self._snapshot.edit().execute(
            "DELETE FROM store.files WHERE name = ? AND file_id > ? AND refusal IS NOT NULL",
            [name, after],
        )
        self._versions.clear()
        self._refresh(None)

    def retract(self, names: Collection[str]) -> None:
        self._snapshot.edit().execute(
            "UPDATE store.files SET retracted_at = ? "
            "WHERE list_contains(?, name) AND retracted_at IS NULL",
            [now(), list(names)],
        )
        self._refresh(None)
