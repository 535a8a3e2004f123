"""Progress and warnings, which never go to stdout."""

import sys


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    from orbitrel.service.formatting import printable

    say(printable(f"Warning: {message}"))
