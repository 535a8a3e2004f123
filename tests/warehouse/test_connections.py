import pytest

from orbitrel.project import Project
from orbitrel.warehouse import connections, reading
from orbitrel.warehouse.snapshot import open_snapshot

# DuckDB 2.0.1 gives 94 rows for the LIMIT, and false for EXISTS, unless an optimiser is off.
TABLES = "CREATE TABLE a AS SELECT range i FROM range(100); CREATE TABLE b (i BIGINT)"
JOINED = "SELECT i FROM a LEFT JOIN b USING (i) WHERE i > 5"


def answers(connection):
    limited = connection.execute(f"{JOINED} LIMIT 2").fetchall()
    return len(limited), connection.execute(f"SELECT EXISTS ({JOINED})").fetchall()


@pytest.mark.parametrize("kind", ["memory", "run", "stage", "reader"])
def test_every_connection_keeps_a_limit_and_judges_exists(tmp_path, kind):
    project = Project(tmp_path)
    with open_snapshot(project, print) as snapshot, connections.connect() as memory:
        for connection in (snapshot.edit(), memory):
            connection.execute(TABLES)
        if kind == "reader":
            snapshot.seal()
            snapshot.swap()
        opened = {
            "memory": lambda: memory,
            "run": snapshot.edit,
            "stage": snapshot.session,
            "reader": lambda: reading.connect(project),
        }
        with opened[kind]() as connection:
            assert answers(connection) == (2, [(True,)])
