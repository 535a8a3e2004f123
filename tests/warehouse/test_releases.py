import csv
import hashlib
import json
import subprocess
import sys

import jsonschema
import pandas as pd
import pytest

from orbitrel import OrbitrelError, Release

NAMES = ["=1+1", "'quoted", "007", "NA", "O'Brien; DROP TABLE x"]
TESTS = "component,failures,hours\n" + "".join(f"{name},1,1000\n" for name in NAMES)


def test_a_release_holds_its_tables_and_says_where_they_came_from(project):
    result = project.run(as_of="2020-01-01", tests=TESTS)
    release = Release.load(project.root)
    assert release.path == project.root / "releases" / result.release_id
    assert release.manifest["as_of"] == "2020-01-01"
    assert release.manifest["inputs"][0]["sha256"] == hashlib.sha256(TESTS.encode()).hexdigest()
    assert release.table("life_fits").empty
    assert set(release.parameters["release_id"]) == {result.release_id}
    assert release.parameters["mean"].tolist() == pytest.approx([1.5e-3] * len(NAMES))

    assert sorted(release.parameters["component"]) == sorted(NAMES)
    with (release.path / "parameters.csv").open() as file:
        assert "'=1+1" in [row["component"] for row in csv.DictReader(file)]

    content = json.loads((release.path / "parameters.json").read_text())
    schema = json.loads((release.path / "parameters.schema.json").read_text())
    jsonschema.validate(content, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(content | {"parameters": [{"component": "x"}]}, schema)
    for table in (
        pd.DataFrame(content["parameters"]),
        pd.read_parquet(release.path / "parameters.parquet"),
    ):
        assert table["component"].tolist() == sorted(NAMES)
        assert table["p95"].tolist() == pytest.approx(release.parameters["p95"].tolist(), 1e-11)
        assert set(table["release_id"]) == {result.release_id}
    assert [(r["source"], r["b"]) for r in content["mission_factors"]][1] == ("report", 0.12)

    script = (
        f"import sys, orbitrel; orbitrel.Release.load({str(project.root)!r}).parameter('007'); "
        "sys.exit('dagster' in sys.modules or 'duckdb' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_an_edited_release_is_refused(project):
    project.run(tests=TESTS)
    release = Release.load(project.root)
    path = release.path / "parameters.csv"
    path.chmod(0o644)
    path.write_bytes(path.read_bytes().replace(b"0.0015", b"0.0001"))
    for use in (lambda: release.parameters, project.run):
        with pytest.raises(OrbitrelError, match="was changed"):
            use()
    manifest = release.path / "manifest.json"
    manifest.chmod(0o644)
    for text in (manifest.read_text().replace('"simulated": false', '"simulated": true'), "{}"):
        manifest.write_text(text)
        with pytest.raises(OrbitrelError, match="Restore it"):
            Release.load(project.root)
