"""`orbitrel schedule`: Dagster's daemon and web UI for one project, on loopback."""

import fcntl
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TextIO

import requests

from orbitrel.errors import OrbitrelError
from orbitrel.ingest.sources.deliveries import folder_of
from orbitrel.pipelines.history import History, open_history
from orbitrel.pipelines.triggers import build_schedules
from orbitrel.project import Project
from orbitrel.service.formatting import printable
from orbitrel.service.scaffold import dagster_settings, write_missing
from orbitrel.service.scheduler.process_group import process_group
from orbitrel.settings import Schedule, load_settings

_HOST = "127.0.0.1"
_START_SECONDS = 300
_LOOK_SECONDS = 1.0
_RELOAD = "mutation { reloadWorkspace { __typename } }"
_LOCATIONS = """
{ workspaceOrError { ... on Workspace { locationEntries { locationOrLoadError { __typename } } } } }
"""


def _checked_schedule(project: Project) -> Schedule:
    settings = load_settings(project.settings)
    for source in settings.sources:
        if source.folder:
            folder_of(project, source)
    build_schedules(project, settings.schedule)
    return settings.schedule


@contextmanager
def _only_scheduler(project: Project) -> Iterator[TextIO]:
    """The lock's file holds the address. Closed and never unlocked, as the guardian shares it."""
    project.dagster_home.mkdir(parents=True, exist_ok=True)
    with project.scheduler_lock.open("a+") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            lock.seek(0)
            raise OrbitrelError(
                f"A scheduler already runs for {project.root} ({lock.read() or 'starting'}). Use "
                "that one, or stop it first."
            ) from None
        lock.truncate(0)
        yield lock


def _free_port(port: int) -> int:
    try:
        with socket.create_server((_HOST, port)) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        raise OrbitrelError(
            f"Port {port} cannot be used: {os.strerror(error.errno or 0).lower()}. Choose another "
            "with --port; 0 picks a free one."
        ) from None


@contextmanager
def _stop_requests() -> Iterator[list[int]]:
    """The signals that have come. A second one must not interrupt the stopping."""
    received: list[int] = []
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                before = signal.signal(number, lambda number, _: received.append(number))
                stack.callback(signal.signal, number, before)
        yield received


def _ask(address: str, query: str) -> str:
    """The web server's answer to a GraphQL query, or nothing."""
    with suppress(requests.RequestException), requests.Session() as session:
        session.trust_env = False  # No proxy.
        return session.post(f"{address}/graphql", json={"query": query}, timeout=5).text
    return ""


def _command(port: int) -> list[str]:
    return [
        *(sys.executable, "-m", "dagster", "dev", "--module-name", "orbitrel.service.definitions"),
        *("--host", _HOST, "--port", str(port), "--log-level", "warning"),
    ]


def _timetable(settings: Schedule) -> str:
    times = f"at '{settings.cron}' ({settings.timezone})" if settings.cron else "at no set time"
    return f"Looking for changed files every {settings.poll_seconds} s, and running {times}."


def _watch(project: Project, history: History, address: str, loaded: str) -> Iterator[list[str]]:
    """Each look's lines to show. Has Dagster load its definitions again when the times change."""
    shown = loaded
    while True:
        try:
            line = _timetable(_checked_schedule(project))
        except (OrbitrelError, OSError) as error:
            line = f"Warning: {error}"
        else:
            if line != loaded:
                _ask(address, _RELOAD)
                loaded = line
        yield [*history.news(), *([line] if line != shown else [])]
        shown = line


def _supervise(project: Project, port: int, lock: TextIO, say: Callable[[str], None]) -> None:
    address, log = f"http://{_HOST}:{port}", project.dagster_home / "dagster.log"
    lock.write(f"{address}, process {os.getpid()}")
    lock.flush()
    timetable = _timetable(_checked_schedule(project))
    environment = {
        **os.environ,
        "ORBITREL_PROJECT": str(project.root),
        "DAGSTER_HOME": str(project.dagster_home),
        "DAGSTER_DISABLE_TELEMETRY": "1",  # Even if dagster.yaml has lost that setting.
    }
    say("Starting Dagster")
    with (
        _stop_requests() as stop,
        open_history(project) as history,
        process_group(
            _command(port), project.dagster_home, environment, log, lock.fileno()
        ) as dagster,
    ):
        is_up, deadline = False, time.monotonic() + _START_SECONDS
        looks = _watch(project, history, address, timetable)
        while not stop:
            if dagster.poll() is not None:
                raise OrbitrelError(f"Dagster has stopped. {log} says why.")
            if is_up:
                for line in next(looks):
                    say(line)
            elif "RepositoryLocation" in (answer := _ask(address, _LOCATIONS)):
                is_up = True
                say(f"Dagster's web UI is at {address}")
                say(f"Put files in {project.inbox}")
                say(f"{timetable} Ctrl-C stops.")
            elif "PythonError" in answer or time.monotonic() > deadline:
                raise OrbitrelError(f"Dagster could not start. {log} says why.")
            time.sleep(_LOOK_SECONDS)
        say("Stopping")


def schedule(project: Project, port: int, progress: Callable[[str], None] | None) -> None:
    """Returns after SIGINT or SIGTERM, once every process that it started has ended."""

    def say(line: str) -> None:
        if progress:
            progress(printable(line))

    project = Project(project.root.resolve())
    try:
        _checked_schedule(project)
        write_missing(project, dagster_settings(project))
        with _only_scheduler(project) as lock:
            _supervise(project, _free_port(port), lock, say)
    except OSError as error:
        raise OrbitrelError(
            f"The scheduler cannot work in {project.root}: {error}. Check the permissions and the "
            "free disk space."
        ) from None
