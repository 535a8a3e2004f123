"""Hashes that show whether work must be done again."""

import hashlib
from collections.abc import Iterable
from functools import cache
from importlib import import_module
from pathlib import Path

_LIBRARIES = ("duckdb", "lifelines", "numpy", "pandas", "scikit-learn", "scipy", "statsmodels")


def digest(parts: Iterable[object]) -> str:
    return hashlib.sha256(repr(list(parts)).encode()).hexdigest()


def file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def source_digest(*packages: str) -> str:
    """Changes with the code and data of these packages, so that an upgrade redoes their work."""
    paths = []
    for package in packages:
        folder = Path(import_module(package).__path__[0])
        # Once installed, the top package holds all the others.
        paths += sorted(folder.glob("*.*") if package == "orbitrel" else folder.rglob("*.*"))
    sources = (path for path in paths if path.suffix in (".py", ".sql", ".toml"))
    return digest(hashlib.sha256(path.read_bytes()).hexdigest() for path in sources)


@cache
def library_versions() -> dict[str, str]:
    """Of the libraries that results depend on."""
    from importlib.metadata import version

    return {name: version(name) for name in _LIBRARIES}
