"""The processes of a Dagster deployment: one code server, which the daemon and web server share."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import requests

from orbitrel.project import Project

HOST = "127.0.0.1"

# Also the location's name, under which Dagster remembers a sensor that was switched off.
_MODULE = "orbitrel.service.definitions"
# Runs an installed command with this interpreter, wherever its script is and whatever PATH holds.
_RUN_SCRIPT = (
    "import sys, importlib.metadata as m; del sys.argv[0]; "
    "sys.exit(m.entry_points(group='console_scripts')[sys.argv[0]].load()())"
)
_RELOAD = "mutation { reloadWorkspace { __typename } }"
_LOCATIONS = """
{ workspaceOrError { ... on Workspace { locationEntries { locationOrLoadError { __typename } } } } }
"""


def _command(*words: object) -> list[str]:
    return [sys.executable, "-c", _RUN_SCRIPT, *map(str, words), "--log-level", "warning"]


@dataclass(frozen=True)
class Deployment:
    project: Project
    port: int
    socket: Path  # The code server's. It appears once the definitions are loaded.

    @property
    def address(self) -> str:
        return f"http://{HOST}:{self.port}"

    @property
    def workspace(self) -> Path:
        return self.project.dagster_home / "workspace.yaml"

    @property
    def log(self) -> Path:
        return self.project.dagster_home / "dagster.log"

    def environment(self) -> dict[str, str]:
        return {
            **os.environ,
            "ORBITREL_PROJECT": str(self.project.root),
            "DAGSTER_HOME": str(self.project.dagster_home),
            "DAGSTER_DISABLE_TELEMETRY": "1",  # Even if dagster.yaml has lost that setting.
        }

    def code_server(self) -> list[str]:
        """Unlike `dagster api grpc`, this one can load the definitions again."""
        names = ("--module-name", _MODULE, "--location-name", _MODULE)
        return _command("dagster", "code-server", "start", "--socket", self.socket, *names)

    def daemon(self) -> list[str]:
        return _command("dagster-daemon", "run", "--workspace", self.workspace)

    def web_server(self) -> list[str]:
        return _command(
            *("dagster-webserver", "--workspace", self.workspace),
            *("--host", HOST, "--port", self.port, "--dagster-log-level", "warning"),
        )

    def _ask(self, query: str) -> str:
        """The web server's answer to a GraphQL query, or nothing."""
        with suppress(requests.RequestException), requests.Session() as session:
            session.trust_env = False  # No proxy.
            return session.post(f"{self.address}/graphql", json={"query": query}, timeout=5).text
        return ""

    def has_loaded(self) -> bool | None:
        """Whether the definitions loaded, or None while the web server cannot say."""
        answer = self._ask(_LOCATIONS)
        if "RepositoryLocation" in answer:
            return True
        return False if "PythonError" in answer else None

    def reload(self) -> None:
        """The daemon follows, because it watches the same code server."""
        self._ask(_RELOAD)


@contextmanager
def prepare_deployment(project: Project, port: int) -> Iterator[Deployment]:
    # A socket's path is limited to about 100 bytes, which one in the project could exceed.
    with TemporaryDirectory(prefix="orbitrel-") as folder:
        deployment = Deployment(project, port, Path(folder, "code"))
        server = {"socket": str(deployment.socket), "location_name": _MODULE}
        workspace = {"load_from": [{"grpc_server": server}]}
        deployment.workspace.write_text(json.dumps(workspace, ensure_ascii=False), "utf-8")
        yield deployment
