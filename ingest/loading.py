"""Decide what each delivered file adds to the warehouse, and load it."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from importlib.resources import files
from typing import Literal

from orbitrel.errors import FileRefused
from orbitrel.ingest.deliveries import Delivery
from orbitrel.ingest.profiles import Profile
from orbitrel.ingest.reader import Reader, Sheet
from orbitrel.ingest.storage import replace_sheets
from orbitrel.settings import Ingest
from orbitrel.warehouse import durable
from orbitrel.warehouse.snapshot import Snapshot

Action = Literal[
    "loaded", "replaced", "reread", "duplicate", "unchanged", "refused", "still_refused"
]


@dataclass(frozen=True)
class Outcome:
    name: str
    action: Action
    refusal: str | None = None


@dataclass(frozen=True)
class _Version:
    file_id: int
    name: str
    sha256: str
    precedence: int
    reading: str
    refusal: str | None


@dataclass(frozen=True)
class Loader:
    """`reading` is a fingerprint of all that decides how bytes are read."""

    snapshot: Snapshot
    profiles: Mapping[str, Profile]
    settings: Ingest
    reading: str
    today: date
    say: Callable[[str], None]

    def load(self, deliveries: Sequence[Delivery]) -> list[Outcome]:
        reread = self._reread_outdated()
        offered: dict[str, tuple[str, Delivery]] = {}
        outcomes = []
        for delivery in deliveries:
            try:
                content = delivery.path.read_bytes()
            except OSError as error:
                why = f"{delivery.path} cannot be read ({error.strerror}). Check the path."
                outcomes.append(Outcome(delivery.name, "refused", why))
                continue
            sha256 = hashlib.sha256(content).hexdigest()
            first_sha256, first = offered.setdefault(delivery.name, (sha256, delivery))
            if first_sha256 != sha256:
                why = (
                    f"{delivery.path} and {first.path} differ but share a name, so one would "
                    "replace the other. Rename one."
                )
                outcomes.append(Outcome(delivery.name, "refused", why))
            elif first is delivery:
                outcome = self._load_one(delivery, content, sha256)
                earlier = reread.pop(delivery.name, outcome)
                outcomes.append(earlier if outcome.action == "unchanged" else outcome)
        return outcomes + list(reread.values())

    def _versions(self) -> list[_Version]:
        rows = self.snapshot.connection.execute(
            "SELECT file_id, name, sha256, precedence, reading, refusal "
            "FROM store.files ORDER BY file_id"
        ).fetchall()
        return [_Version(*row) for row in rows]

    def _read(self, name: str, content: bytes) -> list[Sheet]:
        self.say(f"Reading {name}")
        return Reader(self.profiles, self.settings.for_file(name), self.today).read(content)

    def _reread_outdated(self) -> dict[str, Outcome]:
        """A changed profile, setting or reader applies to files loaded before it, too."""
        connection = self.snapshot.connection
        outcomes = {}
        for version in self._versions():
            if version.refusal or version.reading == self.reading:
                continue
            try:
                content = (self.snapshot.project.archive / version.sha256).read_bytes()
                replace_sheets(connection, version.file_id, self._read(version.name, content))
                outcomes[version.name] = Outcome(version.name, "reread")
            except (FileRefused, FileNotFoundError) as error:
                why = f"its rows stay as they were, for it cannot be read again: {error}"
                outcomes[version.name] = Outcome(version.name, "refused", why)
            connection.execute(
                "UPDATE store.files SET reading = ? WHERE file_id = ?",
                [self.reading, version.file_id],
            )
            self.snapshot.changed = True
        return outcomes

    def _load_one(self, delivery: Delivery, content: bytes, sha256: str) -> Outcome:
        name, versions = delivery.name, self._versions()
        current = {version.name: version for version in versions if not version.refusal}
        last = next((version for version in reversed(versions) if version.name == name), None)
        if name in current and current[name].sha256 == sha256:
            if last and last.refusal:  # The bad version has been withdrawn.
                self.snapshot.connection.execute(
                    "DELETE FROM store.files WHERE name = ? AND file_id > ?",
                    [name, current[name].file_id],
                )
                self.snapshot.changed = True
            return Outcome(name, "unchanged")
        if last and (last.sha256, last.reading) == (sha256, self.reading):
            action: Action = "refused" if delivery.named_by_user else "still_refused"
            return Outcome(name, action, last.refusal)

        file_id = versions[-1].file_id + 1 if versions else 1
        copies = [v.precedence for v in versions if v.sha256 == sha256 and not v.refusal]
        precedence = copies[0] if copies and name not in current else file_id
        refusal = None
        try:
            replace_sheets(self.snapshot.connection, file_id, self._read(name, content))
            self._archive(sha256, content)
        except FileRefused as error:
            refusal = str(error)
        now = datetime.now(UTC).replace(tzinfo=None, microsecond=0)
        self.snapshot.connection.execute(
            "INSERT INTO store.files VALUES (?, ?, ?, ?, ?, ?, ?)",
            [file_id, name, sha256, precedence, self.reading, now, refusal],
        )
        self.snapshot.changed = True
        if refusal:
            return Outcome(name, "refused", refusal)
        if name in current:
            return Outcome(name, "replaced")
        is_copy = any(version.sha256 == sha256 for version in current.values())
        return Outcome(name, "duplicate" if is_copy else "loaded")

    def _archive(self, sha256: str, content: bytes) -> None:
        project = self.snapshot.project
        if not (project.archive / sha256).exists():
            durable.write_whole(project.archive / sha256, content, project.staging)


def resolve_records(snapshot: Snapshot, today: date) -> None:
    """Work out, from everything stored, which records are in force and what they refer to."""
    script = files("orbitrel.ingest").joinpath("resolve.sql").read_text("utf-8")
    snapshot.connection.execute("SET VARIABLE today = ?", [today])
    snapshot.connection.execute(script)
