"""Reading the package's data files."""

import tomllib
from importlib.resources import files
from typing import Any


def read_table(name: str) -> dict[str, Any]:
    return tomllib.loads(files("orbitrel.catalogue").joinpath(f"{name}.toml").read_text("utf-8"))
