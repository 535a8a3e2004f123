import socket

import pytest
from fastapi.testclient import TestClient

from orbitrel import OrbitrelError
from orbitrel.project import Project
from orbitrel.service import api
from orbitrel.service.server import listening
from orbitrel.service.server.access import Access
from orbitrel.service.server.app import create_app

TOKEN = "a-token:for-these-tests"
BEARER = {"Authorization": f"Bearer {TOKEN}"}


def client_of(root, *access):
    """It calls the application directly, and opens no socket."""
    return TestClient(create_app(Project(root), Access.of(*access)), base_url="http://localhost")


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    return client_of(tmp_path_factory.mktemp("local"), "127.0.0.1", None, ["Proxy.example:443"])


@pytest.fixture(scope="module")
def public(tmp_path_factory):
    return client_of(tmp_path_factory.mktemp("public"), "0.0.0.0", TOKEN, ["fleet.example"])


@pytest.mark.parametrize(
    ("host", "on_loopback", "in_public"),
    [
        ("localhost:8000", 200, 200),
        ("127.0.0.1", 200, 200),
        ("[::1]:8000", 200, 200),
        ("proxy.example", 200, 403),
        ("FLEET.example:8000", 403, 200),
        ("192.0.2.1:8000", 403, 200),
        ("localhost.other.example", 403, 403),
        ("127.0.0.1@other.example", 403, 403),
        ("", 403, 403),
    ],
)
def test_the_host_header_must_name_the_server(local, public, host, on_loopback, in_public):
    assert local.get("/health", headers={"Host": host}).status_code == on_loopback
    assert public.get("/health", headers={"Host": host, **BEARER}).status_code == in_public


def test_the_token_goes_as_a_bearer_or_as_a_browsers_password(public):
    assert public.get("/health", auth=("anyone", TOKEN)).status_code == 200
    assert public.get("/openapi.json", headers=BEARER).json()["security"]
    for offered in (
        "",
        TOKEN,
        f"Bearer {TOKEN[:-1]}",
        f"Bearer {TOKEN}x",
        "Basic =",
        b"Basic \xe9",
    ):
        for path in ("/", "/health", "/openapi.json", "/no-such-route", f"/health?token={TOKEN}"):
            response = public.get(path, headers={"Authorization": offered})
            assert response.status_code == 401
            assert response.headers["www-authenticate"].startswith("Basic")
            assert "orbitrel-release" not in response.headers
            assert TOKEN not in response.text


def test_other_sites_may_link_but_not_call(local):
    foreign = {"Origin": "https://other.example", "Sec-Fetch-Site": "cross-site"}
    link = local.get("/health", headers={**foreign, "Sec-Fetch-Dest": "document"})
    call = local.get("/health", headers={**foreign, "Sec-Fetch-Dest": "empty"})
    assert (link.status_code, call.status_code) == (200, 403)
    for response in (link, call, local.options("/query"), local.get("/nothing")):
        assert not [name for name in response.headers if name.startswith("access-control")]
        assert response.headers["x-content-type-options"] == "nosniff"
        assert "default-src 'none'" in response.headers["content-security-policy"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"host": "0.0.0.0"}, "needs a token"),
        ({"host": "::"}, "needs a token"),
        ({"host": "fleet.example"}, "needs a token"),
        ({"host": ""}, "not a name"),
        ({"host": "localhost:8000"}, "--port"),
        ({"host": "0.0.0.0", "token": ""}, "16 characters"),
        ({"token": "hunter2"}, "16 characters"),
        ({"token": "hunter2 hunter2 hunter2"}, "without spaces"),
        ({"allowed_hosts": ["*"]}, "takes a name"),
        ({}, "no project"),
    ],
)
def test_a_bad_start_is_refused_before_anything_is_bound(tmp_path, monkeypatch, options, words):
    monkeypatch.setattr(listening, "_listen", lambda *_: pytest.fail("It would have listened."))
    with pytest.raises(OrbitrelError, match=words) as refusal:
        api.serve(tmp_path, **options)
    assert "hunter2" not in str(refusal.value)


def test_a_taken_port_is_a_clear_error(tmp_path):
    (tmp_path / "inbox").mkdir()
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        pytest.raises(OrbitrelError, match="in use"),
    ):
        api.serve(tmp_path, port=taken.getsockname()[1])
