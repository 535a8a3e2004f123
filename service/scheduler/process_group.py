"""Run a command so that neither it nor its children outlive the process that asked for it.

A small process leads their group and waits on a pipe, which closes even if the asker is killed.
"""

import os
import select
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

_GRACE_SECONDS = 10


@contextmanager
def process_group(
    command: Sequence[str], folder: Path, environment: Mapping[str, str], log: Path, lock: int
) -> Iterator[subprocess.Popen[bytes]]:
    """The process ends when the command does. It keeps the descriptor `lock` open until then."""
    with log.open("wb") as output:
        guardian = subprocess.Popen(
            [sys.executable, "-I", __file__, *command],
            cwd=folder,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=subprocess.STDOUT,
            pass_fds=[lock],
            start_new_session=True,
        )
    try:
        yield guardian
    finally:
        with suppress(subprocess.TimeoutExpired):
            guardian.communicate(timeout=2 * _GRACE_SECONDS)  # Closes the pipe.
        with suppress(ProcessLookupError, PermissionError):  # In case it was killed itself.
            os.killpg(guardian.pid, signal.SIGKILL)
        guardian.wait()


def _guard(command: Sequence[str]) -> None:
    # Handlers rather than SIG_IGN, which the command would inherit.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: None)
    try:
        child = subprocess.Popen(command, stdin=subprocess.DEVNULL)
        while child.poll() is None and not select.select([sys.stdin], [], [], 0.5)[0]:
            pass
        os.killpg(os.getpid(), signal.SIGINT)
        child.wait(_GRACE_SECONDS)
    finally:
        os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    _guard(sys.argv[1:])
