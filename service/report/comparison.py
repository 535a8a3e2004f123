"""What moved between two releases, at a cost that does not grow with their records."""

import pandas as pd

from orbitrel.errors import first_few
from orbitrel.release import Release
from orbitrel.service.report.edition import Edition
from orbitrel.warehouse.release_diff import Diff, diff

MOST_TRACED_BYTES = 20_000_000  # Tracing loads both releases' records, at about 10 MB a second.

_PARAMETERS = """
WITH stored AS (
    SELECT release_id, upper(component) AS id, basis, component, mean, p05, p95, failures
    FROM parameter_history
),
old AS (SELECT id, basis, COLUMNS(*) AS 'old_\\0' FROM stored WHERE release_id = ?),
new AS (SELECT id, basis, COLUMNS(*) AS 'new_\\0' FROM stored WHERE release_id = ?)
SELECT *, coalesce(new_component, old_component) AS component, new_mean / old_mean AS ratio,
    '' AS why,
    CASE WHEN old_component IS NULL THEN 'new' WHEN new_component IS NULL THEN 'removed'
        ELSE 'moved' END AS change
FROM old FULL JOIN new USING (id, basis)
WHERE change <> 'moved' OR (old_mean IS NULL) <> (new_mean IS NULL)
    OR greatest(abs(ratio - 1), abs(new_p05 / old_p05 - 1), abs(new_p95 / old_p95 - 1)) > 1e-9
ORDER BY abs(ln(nullif(ratio, 0))) DESC NULLS LAST, id, basis
"""
_PREDICTIONS = """
WITH versions AS (
    SELECT DISTINCT ON (release_id, model, sha256, result, hours) * FROM prediction_history
    ORDER BY evaluated_at DESC
)
SELECT b.model, b.result, b.hours, b.unit, a.value AS old_value, b.value AS new_value,
    a.lower AS old_lower, b.lower AS new_lower, a.upper AS old_upper, b.upper AS new_upper
FROM versions a JOIN versions b USING (model, sha256, result)
WHERE a.release_id = ? AND b.release_id = ? AND a.hours IS NOT DISTINCT FROM b.hours
QUALIFY b.evaluated_at = max(b.evaluated_at) OVER (PARTITION BY model) AND a.value <> b.value
ORDER BY model, b.position
"""


def _record_bytes(release: Release) -> int:
    paths = (release.path / name for name in ("evidence.csv", "orbit_failures.csv"))
    return sum(path.stat().st_size for path in paths if path.exists())


def compare(edition: Edition, old: Release, new: Release) -> Diff:
    """As `orbitrel releases diff` gives it, but without the reasons where records are many."""
    if _record_bytes(old) + _record_bytes(new) <= MOST_TRACED_BYTES:
        return diff(edition.project, old.id, new.id)
    was, now = ({(e["source_file"], e["sha256"]) for e in r.manifest["inputs"]} for r in (old, new))
    files = sorted({name for name, _ in was ^ now})
    notes = [f"Files added, changed or withdrawn: {first_few(files, 20)}."] * bool(files)
    notes.append(
        "The records are too many to trace here. For why each parameter moved, and for changes of "
        f"settings, use `orbitrel releases diff {old.id} {new.id}`."
    )
    moved, predictions = (edition.table(sql, old.id, new.id) for sql in (_PARAMETERS, _PREDICTIONS))
    return Diff(old.id, new.id, moved, pd.DataFrame(), predictions, tuple(notes))
