"""A life law from a release's rows."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from orbitrel.errors import OrbitrelError, did_you_mean, first_few
from orbitrel.life_law import ALL, JOINT, Curves, LifeLaw

Row = Mapping[str, Any]


def _folded(value: object) -> str:
    return " ".join(str(value).casefold().split())


def _group(laws: Sequence[Row], dimension: str, name: str) -> Row:
    component = laws[0]["component"]
    rows = {_folded(row["group_name"]): row for row in laws if row["dimension"] == dimension}
    if name in rows and dimension != ALL:
        return rows[name]
    if rows and dimension != ALL:
        names = [row["group_name"] for row in rows.values()]
        raise OrbitrelError(
            f"'{component}' has no units whose {dimension} is '{name}'; it has "
            f"{first_few(names)}.{did_you_mean(name, names)}"
        )
    known = sorted({row["dimension"] for row in laws if JOINT not in row["dimension"]} - {ALL})
    only = f", only by {first_few(known)}" if known else ""
    raise OrbitrelError(
        f"'{component}' has no groups by {dimension}{only}. "
        "Name the attribute in analysis.group_by, give it as a column of the installations or "
        "tests, and run again."
    )


def stored_law(laws: Sequence[Row], curves: Sequence[Row], where: Mapping[str, object]) -> LifeLaw:
    """From the rows of one component and basis."""
    wanted = sorted((_folded(name), _folded(value)) for name, value in where.items())
    wanted = [each for each in wanted if not _group(laws, *each)["is_all_units"]]
    if wanted:
        about = _group(laws, *(JOINT.join(parts) for parts in zip(*wanted, strict=True)))
    else:
        [about] = [row for row in laws if row["dimension"] == ALL]
    key = about["dimension"], about["group_name"]
    return LifeLaw(
        about, Curves.of_rows([c for c in curves if (c["dimension"], c["group_name"]) == key])
    )


def constant_law(parameter: Row) -> LifeLaw:
    percentiles = np.array([parameter[name] for name in ("p05", "median", "p95")])
    about = {name: parameter.get(name) for name in ("component", "basis", "failures", "caution")}
    about |= {"dimension": ALL, "group_name": ALL, "form": "constant", "is_parameter": True}
    return LifeLaw(about, Curves.of_rates(percentiles, parameter["basis"] == "demands"))
