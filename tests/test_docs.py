import contextlib
import json
import re
import runpy
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
import requests
from fastapi.testclient import TestClient
from typer.testing import CliRunner

from orbitrel.project import Project
from orbitrel.service import api, cli
from orbitrel.service.server.access import Access
from orbitrel.service.server.app import create_app
from orbitrel.settings import Analysis, Settings, load_settings

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)
    assert found
    return found


def test_the_generated_pages_are_current():
    for path, text in runpy.run_path(ROOT / "docs" / "generate.py")["pages"]().items():
        assert path.read_text("utf-8") == text, "run `make docs`"


def run_commands(text):
    for line in text.splitlines():
        done = CliRunner().invoke(cli.app, shlex.split(line, comments=True)[1:])
        assert done.exit_code == 0, (line, done.output, done.exception)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """Made by the manual's own Python, whose first page runs the demo."""
    with contextlib.chdir(tmp_path_factory.mktemp("manual")):
        for page in ("interface", "releases", "warehouse"):
            for code in blocks(f"docs/{page}.md", "python"):
                exec(code, {})
        return Path("orbitrel-demo").resolve()


def test_the_manuals_queries_and_commands_work(demo, monkeypatch):
    monkeypatch.chdir(demo)
    for page in ROOT.glob("docs/*.md"):
        for sql in re.findall(r"```sql\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
            assert not api.query(sql).empty, sql
    for page in ("releases", "classification", "report"):
        for text in blocks(f"docs/{page}.md", "sh"):
            run_commands(text)
    Path("model.toml").write_text(*blocks("docs/predictions.md", "toml"))
    assert api.predict("model.toml").ok
    api.init()
    assert api.predict("template.toml.example").parameters[0].component == "reaction wheel"


def test_the_manuals_requests_work(demo, monkeypatch):
    [commands] = [text for text in blocks("docs/http-api.md", "sh") if text.startswith("curl")]
    app = create_app(Project(demo), Access.of("127.0.0.1", None, ()))
    with TestClient(app, base_url="http://127.0.0.1") as client:
        for line in commands.replace("\\\n", "").splitlines():
            _, url, *options = shlex.split(line)
            answer = client.post(url, json=json.loads(options[-1])) if options else client.get(url)
            assert answer.status_code == 200, line
            assert len(answer.text.splitlines()) > 1 if "csv" in url else answer.json()["rows"]
        monkeypatch.setattr(requests, "get", lambda url, timeout: client.get(url))
        exec(*blocks("docs/http-api.md", "python"), names := {})
    assert len(names["rows"]) == len(api.query("FROM anomalies WHERE subsystem = 'power'", demo))


@pytest.mark.skipif(not shutil.which("flock"), reason="the backup command needs flock")
def test_the_manuals_backup_restores(demo, tmp_path, monkeypatch):
    backup, restore = (text for text in blocks("docs/operations.md", "sh") if "tar -" in text)
    unpack, run = restore.splitlines()
    shutil.copytree(demo, tmp_path / "fleet")
    monkeypatch.chdir(tmp_path)
    subprocess.run(shlex.split(backup), check=True)
    shutil.rmtree("fleet")
    subprocess.run(shlex.split(unpack), check=True)
    run_commands(run)
    assert api.releases("fleet").equals(api.releases(demo))


def test_the_tutorial(project, monkeypatch):
    monkeypatch.chdir(project.root)
    steps = r"(?:Save this as `([^`]+)`[^`]*)?```(\w+)\n(.*?)```"
    for name, language, text in re.findall(
        steps, (ROOT / "docs/tutorial.md").read_text(), re.DOTALL
    ):
        run_commands(text) if language == "sh" else project.write(name, text)
    assert project.rows("SELECT component, failures FROM parameters ORDER BY 1") == [
        ("receiver", 2),
        ("wheel", 1),
    ]
    assert project.rows("SELECT met FROM requirements WHERE is_current") == [(True,)]


def test_every_link_leads_somewhere():
    def anchors(page):
        titles = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}

    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text("utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            assert not anchor or anchor in anchors(target), (page.name, path, anchor)


def test_the_manuals_lexicon_and_report(project, read):
    project.write("lexicon.toml", *blocks("docs/classification.md", "toml"))
    found = api.classify("SUA glt on the small wheel, lot 41", project.root)
    assert (found.subsystem.evidence, found.cause.label) == ("SUA", "quality")
    assert read(*blocks("docs/inputs.md", "text"))[0].rows["hours"].tolist() == [1200.5, 5000]


def test_the_manuals_priors(project, read):
    [sheet] = read(*blocks("docs/parameters.md", "text"))
    assert (len(sheet.rows), len(sheet.rejects)) == (5, 0)
    for text in (*blocks("docs/parameters.md", "toml"), *blocks("docs/releases.md", "toml")):
        assert load_settings(project.write("orbitrel.toml", text)) != Settings()


def test_the_example_profile(project):
    example = ROOT / "examples" / "lab-profile"
    assert blocks("docs/profiles.md", "toml") == [(example / "profiles/bench.toml").read_text()]
    for folder in ("inbox", "profiles"):
        shutil.copytree(example / folder, project.root / folder)
    project.run()
    assert project.one("FROM parameters")["mean"] == pytest.approx(3.5 / (690_000 / 60))
    assert project.rows(
        "SELECT unit_id, date::VARCHAR, attributes['rig'] FROM life_tests WHERE source_row = 2"
    ) == [("001", "2024-02-03", "A")]


def test_the_jira_example(project):
    shutil.copytree(ROOT / "examples" / "jira-export", project.root, dirs_exist_ok=True)
    project.run()
    assert project.rows(
        "SELECT anomaly_id, occurred_at::VARCHAR, subsystem, cause, criticality, id_scope "
        "FROM anomalies ORDER BY ALL"
    ) == [
        ("OPS-101", "2021-03-08 23:42:00", "guidance", "environment", 6, "jira"),
        ("OPS-107", "2021-06-20 04:30:00", "thermal", "operational", 5, "jira"),
        ("OPS-112", "2022-01-02 12:10:00", "telemetry", "unknown", None, "jira"),
    ]


def test_the_settings_of_the_manual_and_the_template_are_valid(project):
    api.init(project.root)
    template = (project.root / "orbitrel.toml").read_text()
    examples = [re.sub(r"^# (?=\[\[|\w+ = )", "", template, flags=re.MULTILINE)]
    for text in [*examples, *blocks("docs/life-fits.md", "toml")]:
        assert load_settings(project.write("orbitrel.toml", text)).analysis != Analysis()
