"""What the classifier knows of a project, as the warehouse keeps it: components and models."""

import re

import duckdb
import pyarrow as pa

from orbitrel.analyses.classifier.compilation import Compiled
from orbitrel.analyses.classifier.reading import Classifier
from orbitrel.analyses.classifier.spelling import stem
from orbitrel.analyses.classifier.text_model import TextModel

_TABLES = """
CREATE TABLE IF NOT EXISTS derived.component_phrases (phrase VARCHAR, component VARCHAR);
CREATE TABLE IF NOT EXISTS derived.text_weights (field VARCHAR, feature VARCHAR, weights DOUBLE[]);
CREATE TABLE IF NOT EXISTS derived.text_trials (
    field VARCHAR, coded VARCHAR, predicted VARCHAR, anomalies BIGINT
);
-- `labels` is null where no model is in use.
CREATE TABLE IF NOT EXISTS derived.text_models (
    field VARCHAR, fingerprint VARCHAR, note VARCHAR, labels VARCHAR[]
);
"""


def create_tables(connection: duckdb.DuckDBPyConnection) -> None:
    connection.execute(_TABLES)


def has_table(connection: duckdb.DuckDBPyConnection, name: str) -> bool:
    sql = "FROM duckdb_tables() WHERE schema_name = 'derived' AND table_name = ?"
    return bool(connection.execute(sql, [name]).fetchall())


def stored_phrases(connection: duckdb.DuckDBPyConnection) -> dict[str, str]:
    return dict(connection.execute("FROM derived.component_phrases ORDER BY phrase").fetchall())


def store_phrases(connection: duckdb.DuckDBPyConnection, phrases: dict[str, str]) -> None:
    connection.execute("DELETE FROM derived.component_phrases")
    if phrases:
        table = pa.table({"phrase": list(phrases), "component": list(phrases.values())})
        connection.from_arrow(table).insert_into("derived.component_phrases")


def stored_classifier(connection: duckdb.DuckDBPyConnection, compiled: Compiled) -> Classifier:
    models = {}
    in_use = "SELECT field, labels FROM derived.text_models WHERE labels IS NOT NULL"
    for field, labels in connection.execute(in_use).fetchall():
        sql = "SELECT feature, weights FROM derived.text_weights WHERE field = ?"
        models[field] = TextModel(field, labels, dict(connection.execute(sql, [field]).fetchall()))
    return Classifier(compiled, models)


def naming_pattern(phrases: set[str], compiled: Compiled) -> str:
    """Matches every lower-case narrative that could hold one of these phrases, and a few more."""
    spelling, parts = compiled.spelling, set()
    for word in (max(phrase.split(), key=len) for phrase in phrases):
        forms = {word, *spelling.abbreviations, *spelling.abbreviations.values()}
        same = [stem(form) for form in forms if spelling.key(form) == spelling.key(word)]
        parts |= {re.escape(form) if form.isascii() else "[^ -~]" for form in same}
    return "|".join(sorted(parts))
