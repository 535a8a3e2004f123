"""Run commands so that neither they nor their children outlive the process that asked for them.

A small process leads their group and reads the commands from a pipe, which closes even if the
asker is killed.
"""

import json
import os
import select
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from io import FileIO
from pathlib import Path

_GRACE_SECONDS = 10


class ProcessGroup:
    """All of its commands end when any one does."""

    def __init__(self, leader: subprocess.Popen[bytes]) -> None:
        self._leader = leader

    def start(self, command: Sequence[str]) -> None:
        assert self._leader.stdin
        with suppress(BrokenPipeError):  # It has ended, as `has_ended` will say.
            self._leader.stdin.write(json.dumps(command).encode() + b"\n")

    def has_ended(self) -> bool:
        return self._leader.poll() is not None


@contextmanager
def process_group(
    folder: Path, environment: Mapping[str, str], log: Path, lock: int
) -> Iterator[ProcessGroup]:
    """The group keeps the descriptor `lock` open until it has ended."""
    with log.open("wb") as output:
        leader = subprocess.Popen(
            [sys.executable, "-I", __file__],
            bufsize=0,
            cwd=folder,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=subprocess.STDOUT,
            pass_fds=[lock],
            start_new_session=True,
        )
    try:
        yield ProcessGroup(leader)
    finally:
        with suppress(subprocess.TimeoutExpired):
            leader.communicate(timeout=2 * _GRACE_SECONDS)  # Closes the pipe.
        with suppress(ProcessLookupError, PermissionError):  # In case it was killed itself.
            os.killpg(leader.pid, signal.SIGKILL)
        leader.wait()


def _start_commands(pipe: FileIO) -> list[subprocess.Popen[bytes]]:
    """Returns once the pipe closes or a command ends."""
    children: list[subprocess.Popen[bytes]] = []
    while not (ended := [child for child in children if child.poll() is not None]):
        if select.select([pipe], [], [], 0.5)[0]:
            if not (line := pipe.readline()):
                return children
            children.append(subprocess.Popen(json.loads(line), stdin=subprocess.DEVNULL))
    print(f"Ended with status {ended[0].returncode}: {ended[0].args!r}", flush=True)
    return children


def _lead() -> None:
    # Handlers rather than SIG_IGN, which the commands would inherit.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: None)
    try:
        # Unbuffered, or `select` would miss a line that came with the one before it.
        children = _start_commands(FileIO(sys.stdin.fileno()))
        os.killpg(os.getpid(), signal.SIGINT)
        deadline = time.monotonic() + _GRACE_SECONDS
        with suppress(subprocess.TimeoutExpired):
            for child in children:
                child.wait(max(deadline - time.monotonic(), 0))
    finally:
        os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    _lead()
