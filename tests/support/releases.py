"""A release folder written directly, for tests of models that need no pipeline."""

import csv
import hashlib
import io
import json

from scipy import stats

from orbitrel.release import as_csv_text

_TYPES = {bool: "BOOLEAN", int: "BIGINT", float: "DOUBLE"}


def _parameter(component, basis, alpha, beta, columns=None):
    family = "beta" if basis == "demands" else "gamma"
    law = stats.beta(alpha, beta) if family == "beta" else stats.gamma(alpha, scale=1 / beta)
    numbers = [alpha, beta, law.mean(), *law.ppf([0.05, 0.5, 0.95])]
    names = ["alpha", "beta", "mean", "p05", "median", "p95"]
    return {
        "component": component,
        "basis": basis,
        "distribution": family,
        "status": "ok",
        "prior_source": "jeffreys",
        **dict(zip(names, map(float, numbers), strict=True)),
        **(columns or {}),
    }


def _cell(value):
    if isinstance(value, bool):
        return str(value).lower()
    return as_csv_text(value) if isinstance(value, str) else value


def write_release(root, parameters=(), release_id="0123456789ab", **tables):
    """`parameters` are (component, basis, alpha, beta), and perhaps a dict of further columns.

    Other tables are lists of dicts.
    """
    folder = root / "releases" / release_id
    folder.mkdir(parents=True)
    entries = {}
    for name, rows in {"parameters": [_parameter(*p) for p in parameters], **tables}.items():
        columns = dict.fromkeys(rows[0] if rows else ["component"], "VARCHAR")
        for row in rows:
            columns |= {c: _TYPES[type(v)] for c, v in row.items() if type(v) in _TYPES}
        text = io.StringIO()
        csv.writer(text).writerows([columns, *([_cell(row[c]) for c in columns] for row in rows)])
        content = text.getvalue().encode()
        (folder / f"{name}.csv").write_bytes(content)
        sha256 = hashlib.sha256(content).hexdigest()
        entries[name] = {"file": f"{name}.csv", "sha256": sha256, "columns": columns}
    manifest = {"format_version": 1, "release_id": release_id, "simulated": False}
    (folder / "manifest.json").write_text(json.dumps(manifest | {"tables": entries}))
    (root / "releases" / "CURRENT").write_text(release_id)
