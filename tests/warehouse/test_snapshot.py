import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import duckdb
import pytest

from orbitrel import OrbitrelError, Release
from orbitrel.warehouse import schema

TESTS = "component,failures,hours\nvalve,{},1000\n"
COMMAND = [sys.executable, "-c", "from orbitrel.service.cli import main; main()"]


def test_a_migration_keeps_the_data_and_a_failed_one_changes_nothing(project, monkeypatch):
    project.run(tests=TESTS.format(1))
    (project.root / "inbox" / "tests.csv").unlink()
    scripts = schema.migrations()
    add = "ALTER TABLE store.aliases ADD COLUMN lot VARCHAR"
    version = "SELECT max(version) FROM store.versions"

    monkeypatch.setattr(schema, "migrations", lambda: [*scripts, add, "DROP TABLE missing"])
    with pytest.raises(duckdb.CatalogException):
        project.run()
    assert project.rows(version) == [(len(scripts),)]

    monkeypatch.setattr(schema, "migrations", lambda: [*scripts, add])
    project.run()
    assert project.rows(version) == [(len(scripts) + 1,)]
    assert project.rows("SELECT lot FROM store.aliases") == []
    assert project.rows("SELECT failures FROM test_summaries") == [(1,)]

    monkeypatch.undo()
    with pytest.raises(OrbitrelError, match="Upgrade orbitrel"):
        project.run()


def test_a_foreign_or_damaged_file_is_left_alone(project):
    path = project.root / "warehouse.duckdb"
    with duckdb.connect(path) as connection:
        connection.execute("CREATE TABLE mine AS SELECT 1")
    with pytest.raises(OrbitrelError, match="not made by orbitrel"):
        project.run()
    path.write_bytes(b"damaged" * 999)
    with pytest.raises(OrbitrelError, match="cannot be opened"):
        project.run()
    assert path.read_bytes() == b"damaged" * 999


def test_a_reader_neither_blocks_a_run_nor_sees_it(project):
    project.run(tests=TESTS.format(1))
    path = project.root / "warehouse.duckdb"
    with duckdb.connect(path, read_only=True) as analyst:
        project.run(tests=TESTS.format(2))
        assert analyst.execute("SELECT failures FROM parameters").fetchall() == [(1,)]
        [(tags,)] = analyst.execute("SELECT tags FROM duckdb_databases() WHERE readonly").fetchall()
    assert tags["storage_version"].startswith("v1.0.0")
    assert project.rows("SELECT failures FROM parameters") == [(2,)]
    assert path.stat().st_mode & 0o222 == 0


def test_two_runs_at_once_both_count(project):
    paths = [project.write(f"{count}.csv", TESTS.format(count)) for count in (1, 2)]
    with ThreadPoolExecutor() as pool:
        runs = pool.map(
            lambda path: subprocess.run([*COMMAND, "run", path, "-p", project.root]), paths
        )
        assert [run.returncode for run in runs] == [0, 0]
    assert project.rows("SELECT failures FROM parameters") == [(3,)]


@pytest.mark.parametrize("target", ["warehouse.duckdb", "CURRENT"])
def test_a_killed_run_leaves_a_whole_release_and_the_next_completes(project, target):
    first = project.run(tests=TESTS.format(1))
    project.write("inbox/tests.csv", TESTS.format(2))
    script = f"""
import os, signal
from orbitrel.service import api
from orbitrel.warehouse import durable
move = durable.move_into_place
def die(staged, target):
    if target.name == {target!r}:
        os.kill(os.getpid(), signal.SIGKILL)
    move(staged, target)
durable.move_into_place = die
api.run({os.fspath(project.root)!r})
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGKILL
    assert Release.load(project.root).id == first.release_id
    assert project.rows("FROM parameter_history WHERE release_id = ?", first.release_id)
    second = project.run()
    assert Release.load(project.root).id == second.release_id != first.release_id
    assert project.rows("SELECT release_id, failures FROM parameters") == [(second.release_id, 2)]
