"""Runs the manual's examples, and compares what they print with what the page shows.

An example is a `console` block: commands after `$ `, each followed by its stdout. A command goes on
over several lines while a quotation is open. A line of `...` stands for any lines.
"""

import re
import shlex
from pathlib import Path

from typer.testing import CliRunner

from orbitrel.service import cli

DOCS = Path(__file__).parents[2] / "docs"
STEP = re.compile(r"(?:Save\s+this\s+as\s+`([^`]+)`[^`]*)?```(\w+)\n(.*?)```", re.DOTALL)
COMMAND = re.compile(r"""^\$ ((?:"[^"]*"|'[^']*'|[^"'\n])*)\n""", re.MULTILINE)
RELEASE_ID_OR_TIME = re.compile(r"\b[0-9a-f]{12}\b|\d{4}-\d\d-\d\d \d\d:\d\d:\d\d")


def blocks(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)
    assert found
    return found


def run_command(line):
    """Gives its stdout."""
    done = CliRunner().invoke(cli.app, shlex.split(line, comments=True)[1:])
    assert done.exit_code == 0, (line, done.output, done.exception)
    return done.stdout


def commands_and_output(block):
    _, *parts = COMMAND.split(block)
    assert parts, block
    return zip(parts[::2], parts[1::2], strict=True)


def is_excerpt(shown, printed):
    """Spacing, rules, release ids and time stamps may differ."""

    def plain(text):
        words = re.sub("--+", "--", RELEASE_ID_OR_TIME.sub("*", text)).split()
        return "".join(f"{word} " for word in words)

    parts = re.split(r"^\.\.\.$", shown, flags=re.MULTILINE)
    return bool(re.fullmatch(".*".join(re.escape(plain(part)) for part in parts), plain(printed)))


def check_output(block, run=run_command):
    for command, shown in commands_and_output(block):
        printed = run(command)
        assert is_excerpt(shown, printed), f"$ {command}\nnow prints:\n{printed}"


def follow(page, save):
    """Does what a page says, in the current folder. `save` is called with each file to write."""
    for name, language, text in STEP.findall((DOCS / page).read_text("utf-8")):
        if name:
            save(name, text)
        elif language == "console":
            check_output(text)
        elif language == "sh":
            for line in text.splitlines():
                run_command(line)
