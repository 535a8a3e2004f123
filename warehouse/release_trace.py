"""One component's numbers, back to its prior and its source rows."""

from dataclasses import dataclass

import pandas as pd

from orbitrel.errors import OrbitrelError
from orbitrel.release import Release


@dataclass(frozen=True)
class Trace:
    """The component's rows of the release's `parameters`, `evidence` and `orbit_failures`."""

    release_id: str
    component: str
    parameters: pd.DataFrame
    evidence: pd.DataFrame
    orbit_failures: pd.DataFrame


def trace(release: Release, component: str) -> Trace:
    name = release.rows_of(component)[0]["component"]
    if "evidence" not in release.manifest["tables"]:
        raise OrbitrelError(
            f"Release {release.id} is from an earlier orbitrel, and holds no evidence. Use "
            "`orbitrel run` to publish one that does."
        )
    tables = (release.table(table) for table in ("parameters", "evidence", "orbit_failures"))
    own = (table[table["component"] == name].reset_index(drop=True) for table in tables)
    return Trace(release.id, name, *own)
