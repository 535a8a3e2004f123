"""Train the project's text models again when its labelled rows have changed."""

from collections.abc import Callable

import pyarrow as pa

from orbitrel.analyses.classifier.compilation import Compiled
from orbitrel.analyses.classifier.training import MOST_EXAMPLES, Trial, train
from orbitrel.fingerprints import digest
from orbitrel.warehouse.tables import Tables

# Only an analyst's or a source's label is ever an example. The order is arbitrary but fixed.
_EXAMPLES = """
WITH labelled AS NOT MATERIALIZED (
    SELECT text_key, description, mission_type, {field}::VARCHAR AS label FROM derived.given_labels
    WHERE {field} IS NOT NULL AND description IS NOT NULL
), chosen AS (
    SELECT text_key, label, count(*) AS anomalies FROM labelled
    GROUP BY ALL ORDER BY text_key, label LIMIT {limit}
)
SELECT DISTINCT * FROM chosen JOIN labelled USING (text_key, label) ORDER BY text_key, label
"""


def _store(tables: Tables, field: str, trial: Trial, examples: pa.Table, mark: str) -> None:
    for table in ("text_models", "text_weights", "text_trials"):
        tables.execute(f"DELETE FROM derived.{table} WHERE field = ?", [field])
    model = trial.model
    tables.execute(
        "INSERT INTO derived.text_models VALUES (?, ?, ?, ?)",
        [field, mark, trial.note, model.labels if model else None],
    )
    if model:
        fields = pa.repeat(field, len(model.weights))
        weights = pa.table(
            [fields, list(model.weights), list(model.weights.values())],
            ["field", "feature", "weights"],
        )
        tables.append("text_weights", weights)
    if trial.predicted:
        columns = [examples["label"], trial.predicted, examples["anomalies"]]
        tried = pa.table(
            [pa.repeat(field, len(examples)), *columns],
            ["field", "coded", "predicted", "anomalies"],
        )
        tables.append("text_trials", tried)


def update_model(
    tables: Tables,
    compiled: Callable[[], Compiled],
    field: str,
    rules: str,
    enabled: bool,
) -> str | None:
    """The fingerprint of the model in use, if any. `rules` is that of the lexicon."""
    [(has_labels,)] = tables.execute(
        "SELECT EXISTS (FROM derived.code_terms) OR EXISTS (FROM derived.analyst_labels)"
    ).fetchall()
    limit = MOST_EXAMPLES if enabled and has_labels else 0
    examples = tables.arrow(_EXAMPLES.format(field=field, limit=limit))
    seen = [examples[column].to_pylist() for column in ("text_key", "label", "anomalies")]
    mark = digest([rules, enabled, *seen])
    sql = "SELECT labels IS NOT NULL FROM derived.text_models WHERE field = ? AND fingerprint = ?"
    if not tables.execute(sql, [field, mark]).fetchall():
        trial = train(compiled, field, examples) if enabled else Trial("It is off in the settings.")
        _store(tables, field, trial, examples, mark)
    [(in_use,)] = tables.execute(sql, [field, mark]).fetchall()
    return digest([rules, *seen[:2]]) if in_use else None
