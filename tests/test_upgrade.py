"""A project as a released version left it can be read before any run has upgraded it."""

import tarfile

from fastapi.testclient import TestClient

from orbitrel.project import Project
from orbitrel.service import api
from orbitrel.service.cli.trace_output import trace_text
from orbitrel.service.server.access import Access
from orbitrel.service.server.app import create_app


def test_its_anomalies_review_and_traces(shared, tmp_path):
    with tarfile.open(shared.parent / "released/7a559aa/project.tar.xz") as archive:
        archive.extractall(tmp_path, filter="tar")
    root = tmp_path / "project"
    app = create_app(Project(root), Access.of("127.0.0.1", None, ()))
    with TestClient(app, base_url="http://127.0.0.1") as client:
        first, *_ = client.get("/anomalies").json()["rows"]
    assert (first["units_lost"], bool(first["spacecraft_id"])) == (None, True)
    assert api.review(root, limit=3).rows == 3
    assert "posterior" in trace_text(api.trace("star tracker", root), False)
