import functools
import gc
import os
import shutil
import textwrap
from datetime import date
from pathlib import Path

import pytest
from hypothesis import settings

from orbitrel.ingest.reader import Reader
from orbitrel.ingest.tables.profiles import load_profiles
from orbitrel.service import api
from orbitrel.service.report import freshness
from orbitrel.settings import FileReading

ROOT = Path(__file__).parents[1]

gc.set_threshold(500_000)  # As the command line does: it saves a fifth of each run.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the third-party data in ../shared/data is not here")
    return folder


@pytest.fixture(scope="session", autouse=True)
def no_reports():
    """A report costs seconds, so runs in this process write none. Gives the real function.

    A test that wants one asks for `real_reports`, or calls `api.report`. A run in another process
    writes one unless its settings have `[report] automatic = false`.
    """
    real = freshness.refresh_report
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(freshness, "refresh_report", lambda project: None)
        yield real


@pytest.fixture
def real_reports(no_reports, monkeypatch):
    """Runs in this test write their report. Gives the real `refresh_report`."""
    monkeypatch.setattr(freshness, "refresh_report", no_reports)
    return no_reports


def tidy(text):
    return textwrap.dedent(text).lstrip("\n")


class Workspace:
    """A project folder, driven through the public API."""

    def __init__(self, root, empty_warehouse):
        self.root, self._empty_warehouse = root, empty_warehouse

    def write(self, name, text):
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(tidy(text).encode() if isinstance(text, str) else text)
        os.utime(path, (0, 0))  # Long settled, so that no run waits for it.
        return path

    def run(self, as_of=None, files=(), **inbox):
        for name, text in inbox.items():
            self.write(f"inbox/{name}.csv", text)
        if not (self.root / "warehouse.duckdb").exists():
            shutil.copy(self._empty_warehouse(), self.root)
        return api.run(self.root, files=files, as_of=as_of)

    def table(self, sql, *parameters):
        return api.query(sql, self.root, parameters=parameters)

    def rows(self, sql, *parameters):
        table = self.table(sql, *parameters).astype(object)
        return list(table.where(table.notna(), None).itertuples(index=False, name=None))

    def one(self, sql, *parameters):
        table = self.table(sql, *parameters)
        assert len(table) == 1
        return table.iloc[0]


@pytest.fixture(scope="session")
def new_project(tmp_path_factory):
    @functools.cache
    def empty_warehouse():
        """Of a run without files. Starting from it, a test pays only for the stages it reaches."""
        api.run(root := tmp_path_factory.mktemp("empty"))
        return root / "warehouse.duckdb"

    def new_project(like=None):
        root = tmp_path_factory.mktemp("project")
        if like:
            shutil.copytree(like.root, root, dirs_exist_ok=True)
        return Workspace(root, empty_warehouse)

    return new_project


@pytest.fixture
def project(new_project):
    return new_project()


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file, with any profiles in tmp_path, and give its sheets."""

    def read(content, **reading):
        reader = Reader(load_profiles(tmp_path), FileReading(**reading), date(2026, 1, 1))
        return reader.read(tidy(content).encode() if isinstance(content, str) else content)

    return read
