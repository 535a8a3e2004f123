"""The `orbitrel` command: its subcommands, and how each prints."""

from orbitrel.service.cli.commands import app, main

__all__ = ["app", "main"]
