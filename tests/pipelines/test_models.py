"""Models in a project's folder, through releases."""

import json

import pandas as pd
import pytest
from typer.testing import CliRunner

from orbitrel.pipelines.assets import JOB, build_definitions
from orbitrel.pipelines.request import Request
from orbitrel.project import Project
from orbitrel.service import api, cli

MODEL = """
kind = "mission"
procedure = "handbook"
[[parts]]
name = "valve"
rate = {{ parameter = "{}" }}
[[requirements]]
at_least = 0.9
at = "1000 hours"
confidence = 0.9
"""
TESTS = "component,failures,hours\nvalve,{},100000\n"
HISTORY = "SELECT value FROM prediction_history WHERE result = 'reliability' ORDER BY value DESC"


def reliability(failures):
    """The mean of exp(-rate t) under Gamma(failures + 1/2, 100,000)."""
    return (pytest.approx(1.01 ** -(failures + 0.5), 1e-4),)


def test_models_follow_each_release_and_keep_their_history(project):
    project.write("models/my model.toml", MODEL.format("valve"))
    first = project.run(tests=TESTS.format(1))
    assert first.ok
    assert project.rows(HISTORY) == [reliability(1)]
    before = (project.root / "warehouse.duckdb").stat().st_mtime_ns
    project.run()
    assert (project.root / "warehouse.duckdb").stat().st_mtime_ns == before

    project.write("inbox/tests.csv", TESTS.format(9))
    project.write("models/broken.toml", MODEL.format("valv"))
    done = CliRunner().invoke(cli.app, ["run", "-p", str(project.root)])
    assert done.exit_code == 1
    assert "published" in done.stdout
    assert "Requirement not met: my model: reliability at least 0.9 at 1000 hours" in done.stderr
    assert "Did you mean 'valve'" in project.one("FROM models WHERE model = 'broken'").error
    assert project.rows(HISTORY) == [reliability(1), reliability(9)]
    assert project.rows("SELECT met FROM requirements WHERE is_current") == [(False,)]
    stored = project.one("FROM models WHERE model = 'my model' AND is_current").prediction
    assert json.loads(stored) == api.predict("my model", project.root).as_dict()

    names = ["broken", "my model"]
    definitions = build_definitions(lambda: Request(Project(project.root)), names)
    checks = definitions.resolve_job_def(JOB).execute_in_process().get_asset_check_evaluations()
    assert {(*c.asset_key.path, c.check_name) for c in checks if not c.passed} == {
        ("models", "broken", "evaluates"),
        ("models", "broken", "meets_requirements"),
        ("models", "my_model", "meets_requirements"),
    }

    (project.root / "models" / "broken.toml").unlink()
    api.approve(project.root, release=first.release_id)
    assert project.rows(HISTORY.replace("prediction_history", "predictions")) == [reliability(1)]
    assert project.rows("SELECT model FROM models WHERE is_current") == [("my model",)]
    assert project.run().models[0].unmet_on_latest
    assert "On it, a requirement is NOT MET" in api.predict("my model", project.root).warnings[-1]


def test_growth_is_tracked_from_the_projects_own_dated_tests(project, shared):
    expected = json.loads((shared / "life" / "expected.json").read_text())["growth22"]
    ages = pd.read_csv(shared / "life" / "growth22.csv")["hours"]
    tests = pd.DataFrame({"component": "reactor", "hours": ages.diff().fillna(ages[0])}).assign(
        outcome="failed", exclusion="corrected", date=pd.date_range("2020-01-01", periods=len(ages))
    )
    model = 'kind = "growth"\n[tracking]\ncomponent = "reactor"\nconsecutive = true\n'
    project.write("models/growth.toml", model)
    project.run(tests=tests.to_csv(index=False))
    shape = project.one("FROM predictions WHERE result = 'growth_shape'").value
    assert shape == pytest.approx(expected["beta"], 1e-6)
