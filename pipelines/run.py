"""One run: what it was asked to do, its private warehouse, and what it has found."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from pathlib import Path

import duckdb
import pandas as pd

from orbitrel.analyses.anomalies.events import Events
from orbitrel.analyses.classifier.lexicon import Lexicon, load_lexicon
from orbitrel.fingerprints import digest, source_digest
from orbitrel.ingest.loading.loader import Outcome
from orbitrel.ingest.sources.fetching import Visit
from orbitrel.ingest.tables.profiles import Profile, load_profiles
from orbitrel.pipelines.models import ModelResult, model_files
from orbitrel.project import Project
from orbitrel.settings import OPERATIONS, Settings, load_settings
from orbitrel.warehouse.checks import Findings
from orbitrel.warehouse.releases import Publication
from orbitrel.warehouse.snapshot import Snapshot, open_snapshot
from orbitrel.warehouse.views import write_derived

_FOLDERS = ("analyses", "catalogue", "ingest", "pipelines", "warehouse")


def silent(_message: str) -> None:
    return None


@dataclass(frozen=True)
class Request:
    project: Project
    files: tuple[Path, ...] = ()
    as_of: date | None = None
    say: Callable[[str], None] = silent
    retract: tuple[str, ...] = ()


@dataclass
class Run:
    request: Request
    settings: Settings
    profiles: dict[str, Profile]
    lexicon: Lexicon
    snapshot: Snapshot
    today: date
    models: dict[str, Path]
    outcomes: list[Outcome] = field(default_factory=list)
    visit: Visit = field(default_factory=Visit)
    findings: dict[str, Findings] = field(default_factory=dict)  # By stage, as this run found them.
    events: Events | None = None  # The counted anomalies, which several stages fit.
    publication: Publication | None = None
    model_results: dict[str, ModelResult] = field(default_factory=dict)
    report: Path | None = None
    # These depend on the clock or the machine, so they enter no release.
    service_warnings: list[str] = field(default_factory=list)

    @property
    def connection(self) -> duckdb.DuckDBPyConnection:
        return self.snapshot.connection

    def table(self, sql: str, *parameters: object) -> pd.DataFrame:
        return self.connection.execute(sql, parameters).df()

    def write(self, **tables: pd.DataFrame) -> None:
        for name, table in tables.items():
            write_derived(self.connection, name, table)

    def _fingerprint(self) -> str:
        code = source_digest("orbitrel", *(f"orbitrel.{folder}" for folder in _FOLDERS))
        files = self.connection.execute("FROM store.files ORDER BY file_id").fetchall()
        settings = [value for name, value in self.settings if name not in OPERATIONS]
        return digest([code, settings, self.lexicon, files])

    def is_fresh(self, stage: str, fingerprint: str | None = None) -> bool:
        """Whether the stage last ran on this; by default, on today's files, settings and code."""
        return self.snapshot.has_done(stage, fingerprint or self._fingerprint())

    def mark_fresh(self, stage: str, fingerprint: str | None = None) -> None:
        self.snapshot.mark_done(stage, fingerprint or self._fingerprint())


@contextmanager
def start_run(request: Request) -> Iterator[Run]:
    project = request.project
    settings = load_settings(project.settings)
    if request.as_of:
        settings = settings.model_copy(update={"as_of": request.as_of})
    profiles, lexicon = load_profiles(project.profiles), load_lexicon(project.lexicon)
    project.inbox.mkdir(parents=True, exist_ok=True)
    with open_snapshot(project, request.say) as snapshot:
        today = datetime.now(UTC).date()
        yield Run(request, settings, profiles, lexicon, snapshot, today, model_files(project))
