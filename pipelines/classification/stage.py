"""The classification stage: codes, models, the narratives that need reading, and the views."""

from functools import cache

import duckdb
import pandas as pd
import pyarrow as pa

from orbitrel.analyses.classifier.compilation import Compiled, component_phrases
from orbitrel.analyses.classifier.parsing import FIELDS
from orbitrel.fingerprints import digest, source_digest
from orbitrel.pipelines.classification import stored_classifier as stored
from orbitrel.pipelines.classification.model_updates import update_model
from orbitrel.pipelines.run import Run
from orbitrel.vocabulary import term_for, terms
from orbitrel.warehouse.views import in_any_order, run_script, write_derived

_CODES = """
SELECT 'subsystem' AS vocabulary, subsystem_mapped AS code, count(*) AS uses
FROM derived.anomalies WHERE code IS NOT NULL GROUP BY code
UNION ALL
SELECT 'cause', code, sum(uses)::BIGINT FROM (
    SELECT unnest([cause_mapped, cause2_mapped, cause3_mapped]) AS code, uses FROM (
        SELECT cause_mapped, cause2_mapped, cause3_mapped, count(*) AS uses FROM derived.anomalies
        WHERE coalesce(cause_mapped, cause2_mapped, cause3_mapped) IS NOT NULL GROUP BY ALL
    )
) WHERE code IS NOT NULL GROUP BY code
"""
_COMPONENTS = """
SELECT first(component ORDER BY is_listed DESC, component) FROM (
    SELECT spelling AS component, true AS is_listed FROM derived.spellings
    UNION SELECT component, false FROM derived.anomalies WHERE component IS NOT NULL
    UNION SELECT component, false FROM derived.analyst_labels WHERE component IS NOT NULL
) GROUP BY upper(component) ORDER BY ALL
"""
_KEPT = """
CREATE OR REPLACE TEMP TABLE kept_readings AS
SELECT n.record_id, r.* EXCLUDE (record_id) FROM derived.narratives n
JOIN (FROM derived.text_readings
    WHERE record_id IN (SELECT min(record_id) FROM derived.text_readings GROUP BY text_key)) r
USING (text_key)
WHERE $names = '' OR NOT coalesce(regexp_matches(lower(description), $names), false)
"""
_PACKAGE = "orbitrel.pipelines.classification"
_MOST_PATTERNS = 500


def _write_vocabulary(connection: duckdb.DuckDBPyConnection) -> None:
    codes = connection.execute(_CODES).df()
    found = list(map(term_for, codes["vocabulary"], codes["code"]))
    codes["term"] = pd.array(found, dtype="string")
    for field in FIELDS:
        own = codes["term"].where(codes["vocabulary"] == field)
        codes[field] = pd.Categorical(own, terms(field))
        groups = [term_for(f"{field}_group", term) for term in terms(field)]
        table = {"term": pd.Categorical(terms(field), terms(field)), f"{field}_group": groups}
        write_derived(connection, f"{field}_terms", pd.DataFrame(table))
    text = dict.fromkeys(["vocabulary", "code", "term"], "string")
    write_derived(connection, "code_terms", codes.astype(text))


def classify(run: Run) -> None:
    connection = run.connection
    stored.create_tables(connection)
    _write_vocabulary(connection)
    run_script(connection, _PACKAGE, "given_labels.sql")

    names = [name for (name,) in connection.execute(_COMPONENTS).fetchall()]
    phrases, before = component_phrases(names, run.lexicon), stored.stored_phrases(connection)
    stored.store_phrases(connection, phrases)
    compiled = cache(lambda: Compiled(run.lexicon, phrases))
    code = source_digest("orbitrel", "orbitrel.analyses.classifier")
    rules = digest([code, duckdb.__version__, run.lexicon.model_dump(exclude={"components"})])
    enabled = run.settings.classifier.model
    mark = digest([rules, *(update_model(connection, compiled, f, rules, enabled) for f in FIELDS)])

    # A narrative that has been read keeps its reading, unless it may name a changed component.
    changed = {phrase for phrase, _ in phrases.items() ^ before.items()}
    keeps = run.is_fresh("text_readings", mark) and len(changed) <= _MOST_PATTERNS
    sql = "SELECT record_id, text_key, description, mission_type FROM derived.narratives"
    if keeps:
        pattern = stored.naming_pattern(changed, compiled()) if changed else ""
        connection.execute(_KEPT, {"names": pattern})
        sql += " ANTI JOIN kept_readings USING (record_id)"
    unread = connection.sql(sql).to_arrow_table()
    if len(unread) or not keeps:
        _read(run, unread, compiled())
    else:
        connection.execute("DELETE FROM derived.text_readings")
    if keeps:
        connection.execute("INSERT INTO derived.text_readings BY NAME FROM kept_readings")
    run.mark_fresh("text_readings", mark)
    run_script(connection, _PACKAGE, "labels.sql")


def _read(run: Run, unread: pa.Table, compiled: Compiled) -> None:
    if len(unread):
        run.request.say(f"Narratives to read: {len(unread):,}")
    readings = stored.stored_classifier(run.connection, compiled).read(unread)
    for column in ("record_id", "text_key"):
        readings[column] = unread[column].to_numpy()
    with in_any_order(run.connection):
        write_derived(run.connection, "text_readings", readings)
