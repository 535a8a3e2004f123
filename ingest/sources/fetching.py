"""Bring each source up to date before a run reads it. One that fails only gives a warning."""

import hashlib
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from orbitrel.fingerprints import digest
from orbitrel.ingest.sources.deliveries import copy_of, folder_of, source_paths
from orbitrel.ingest.sources.states import SourceFailed, SourceState, read_state, write_state
from orbitrel.project import Project
from orbitrel.settings import Source
from orbitrel.warehouse import durable

if TYPE_CHECKING:
    from orbitrel.ingest.sources.downloads import Download


@dataclass
class Visit:
    warnings: list[str] = field(default_factory=list)
    may_pass: bool = False  # Whether trying again soon could cure a failure.


def _copy_digest(url: str, content: bytes) -> str:
    parts = urlsplit(url)
    without_password = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
    return digest([without_password, hashlib.sha256(content).hexdigest()])


def _is_cut_short(new: "Download", before: bytes) -> bool:
    """The server's own copy may be half written, so a stated length is no proof."""
    if before.startswith(new.content) and before[len(new.content) :].strip():
        return True
    return not new.has_marked_end and before.endswith(b"\n") and not new.content.endswith(b"\n")


def _fetch(project: Project, source: Source, url: str, state: SourceState) -> SourceState:
    from orbitrel.ingest.sources.downloads import download

    path, before, conditions = copy_of(project, source), b"", {}
    with suppress(FileNotFoundError):
        before = path.read_bytes()
    if state.copy_digest == _copy_digest(url, before):
        known = {"If-None-Match": state.etag, "If-Modified-Since": state.last_modified}
        conditions = {header: value for header, value in known.items() if value}
    new = download(url, source, conditions)
    if new is None:
        return state.model_copy(update={"problem": None, "failing_since": None})
    if _is_cut_short(new, before):
        shown = path.relative_to(project.root)
        why = f"the file has lost its end. If that is meant, delete {shown} in the project."
        raise SourceFailed(why, may_pass=True)
    if new.content != before:
        durable.write_whole(path, new.content, project.staging)
    copy_digest = _copy_digest(url, new.content)
    return SourceState(etag=new.etag, last_modified=new.last_modified, copy_digest=copy_digest)


def _look_in_folder(project: Project, source: Source) -> list[str]:
    errors: list[OSError] = []
    for _, folders, _ in os.walk(folder_of(project, source), onerror=errors.append):
        folders[:] = [name for name in folders if not name.startswith((".", "lost+found"))]
    if errors:
        raise SourceFailed(
            f"a folder cannot be read ({errors[0].strerror}). Check its path and permissions, and "
            "that any share is mounted.",
            may_pass=True,
        )
    if source_paths(project, source):
        return []
    return [
        f"The source {source.name} has no file that matches '{source.match}'. If it should, check "
        "`folder` and `match`, and that any share is mounted."
    ]


def visit_sources(project: Project, sources: Sequence[Source], say: Callable[[str], None]) -> Visit:
    """The caller holds the project's lock."""
    visit = Visit()
    for source in sources:
        state = read_state(project, source)
        try:
            if source.url:
                say(f"Fetching {source.name}")
                state = _fetch(project, source, source.url.get_secret_value(), state)
            else:
                visit.warnings += _look_in_folder(project, source)
                state = SourceState()
        except SourceFailed as failure:
            since = state.failing_since or datetime.now(UTC)
            state = state.model_copy(update={"problem": str(failure), "failing_since": since})
            visit.warnings += state.warnings(source)
            visit.may_pass |= failure.may_pass
        write_state(project, source, state)
    return visit
