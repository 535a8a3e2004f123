"""`orbitrel schedule`: Dagster's daemon and web UI for one project, on loopback."""

import fcntl
import os
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TextIO

from orbitrel.errors import OrbitrelError
from orbitrel.ingest.sources.deliveries import folder_of
from orbitrel.pipelines.scheduling.history import History
from orbitrel.pipelines.scheduling.instance import open_instance
from orbitrel.pipelines.scheduling.triggers import TICK_SECONDS, build_schedules
from orbitrel.project import Project
from orbitrel.service.formatting import printable
from orbitrel.service.scaffold import dagster_settings, write_missing
from orbitrel.service.scheduler.deployment import HOST, Deployment, prepare_deployment
from orbitrel.service.scheduler.process_group import ProcessGroup, process_group
from orbitrel.settings import Schedule, load_settings

_START_SECONDS = 300
_START_LOOK_SECONDS = 0.1
_LOOK_SECONDS = 1.0


def _checked_schedule(project: Project) -> Schedule:
    settings = load_settings(project.settings)
    for source in settings.sources:
        if source.folder:
            folder_of(project, source)
    build_schedules(project, settings.schedule)
    return settings.schedule


@contextmanager
def _only_scheduler(project: Project) -> Iterator[TextIO]:
    """The lock's file holds the address. Closed and never unlocked, as the process group has it."""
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
        with socket.create_server((HOST, port)) as probe:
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


def _timetable(settings: Schedule) -> str:
    times = f"at '{settings.cron}' ({settings.timezone})" if settings.cron else "at no set time"
    seconds = max(settings.poll_seconds, TICK_SECONDS)
    return f"Looking for changed files every {seconds} s, and running {times}."


def _start(deployment: Deployment, group: ProcessGroup) -> Iterator[None]:
    """Yields while there is something to wait for."""
    group.start(deployment.code_server())
    while not deployment.socket.exists():  # Started sooner, the others would log it as lost.
        yield
    group.start(deployment.daemon())
    group.start(deployment.web_server())
    while (has_loaded := deployment.has_loaded()) is None:
        yield
    if not has_loaded:
        raise _not_started(deployment)


def _not_started(deployment: Deployment) -> OrbitrelError:
    return OrbitrelError(f"Dagster could not start. {deployment.log} says why.")


def _watch(deployment: Deployment, history: History, loaded: str) -> Iterator[list[str]]:
    """Each look's lines to show. Has Dagster load its definitions again when the times change."""
    shown = loaded
    while True:
        try:
            line = _timetable(_checked_schedule(deployment.project))
        except (OrbitrelError, OSError) as error:
            line = f"Warning: {error}"
        else:
            if line != loaded:
                deployment.reload()
                loaded = line
        yield [*history.news(), *([line] if line != shown else [])]
        shown = line


def _pauses(
    deployment: Deployment, group: ProcessGroup, history: History, say: Callable[[str], None]
) -> Iterator[float]:
    """Start Dagster, then tell its news for ever. Yields the seconds to wait between steps."""
    timetable = _timetable(_checked_schedule(deployment.project))
    deadline = time.monotonic() + _START_SECONDS
    for _ in _start(deployment, group):
        if time.monotonic() > deadline:
            raise _not_started(deployment)
        yield _START_LOOK_SECONDS
    say(f"Dagster's web UI is at {deployment.address}")
    say(f"Put files in {deployment.project.inbox}")
    say(f"{timetable} Ctrl-C stops.")
    for lines in _watch(deployment, history, timetable):
        for line in lines:
            say(line)
        yield _LOOK_SECONDS


def _supervise(deployment: Deployment, lock: TextIO, say: Callable[[str], None]) -> None:
    project, log = deployment.project, deployment.log
    lock.write(f"{deployment.address}, process {os.getpid()}")
    lock.flush()
    say("Starting Dagster")
    with (
        _stop_requests() as stop,
        open_instance(project) as instance,
        process_group(project.dagster_home, deployment.environment(), log, lock.fileno()) as group,
    ):
        pauses = _pauses(deployment, group, History(project, instance), say)
        while not stop:
            if group.has_ended():
                raise OrbitrelError(f"Dagster has stopped. {log} says why.")
            time.sleep(next(pauses))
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
        with (
            _only_scheduler(project) as lock,
            prepare_deployment(project, _free_port(port)) as deployment,
        ):
            _supervise(deployment, lock, say)
    except OSError as error:
        raise OrbitrelError(
            f"The scheduler cannot work in {project.root}: {error}. Check the permissions and the "
            "free disk space."
        ) from None
