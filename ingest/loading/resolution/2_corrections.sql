-- Which records give way to another with the same id.

-- Only an id that stands in two sheets can be contested, so the largest sheet is merely searched.
CREATE OR REPLACE TEMP TABLE contested AS
WITH identified AS NOT MATERIALIZED (
    SELECT 'anomalies' AS kind, 'anomaly_id' AS id_column, sheet_id, source_row,
        upper(anomaly_id) AS id, upper(n.spacecraft_id) AS subject,
        hash(date, age_hours, description, subsystem, cause, cause2, cause3, criticality, component) AS facts
    FROM store.anomalies a JOIN derived.spacecraft_names n ON n.reported_id = a.spacecraft_id
    UNION ALL
    SELECT 'life_tests', 'unit_id', sheet_id, source_row, upper(test_id || chr(31) || unit_id),
        upper(component),
        hash(hours, cycles, outcome, count, entry_hours, last_good_hours, entry_cycles,
            last_good_cycles, exclusion)
    FROM store.life_tests
    UNION ALL
    SELECT 'test_summaries', 'test_id', sheet_id, source_row, upper(test_id), upper(component),
        hash(failures, hours, cycles, demands, exclusion)
    FROM store.test_summaries
), smaller AS (
    SELECT sheet_id FROM store.sheets SEMI JOIN sources_in_force USING (sheet_id)
    QUALIFY row_number() OVER (PARTITION BY kind ORDER BY rows_read DESC, sheet_id) > 1
), shared_ids AS (
    SELECT kind, id FROM identified SEMI JOIN smaller USING (sheet_id) WHERE id IS NOT NULL
)
SELECT *, count(*) OVER (PARTITION BY sheet_id, id) = 1 AS is_unique
FROM identified SEMI JOIN shared_ids USING (kind, id) SEMI JOIN sources_in_force USING (sheet_id);

CREATE OR REPLACE TEMP MACRO words_of(text) AS
    list_distinct(regexp_extract_all(lower(text[:1000]), '[\pL\pN]{3,}'));

CREATE OR REPLACE TEMP MACRO telling_words(text) AS
    words_of(regexp_replace(text[:1000], '(?i)\b(the|and|was|were|for|with|from|has|had)\b', '', 'g'));

-- Nearly the same letters, or most words of the shorter text. Null if either has no text.
CREATE OR REPLACE TEMP MACRO same_story(one, other) AS CASE
    WHEN one IS NULL OR other IS NULL THEN NULL
    WHEN one = other THEN true
    WHEN jaro_similarity(lower(one[:200]), lower(other[:200])) >= 0.9 THEN true
    ELSE 2 * len(list_intersect(telling_words(one), telling_words(other)))
        > least(len(telling_words(one)), len(telling_words(other))) END;

CREATE OR REPLACE TEMP MACRO moment_of(date, age_hours) AS
    hash(date::DATE, if(date IS NULL, age_hours, NULL));

-- Two logs that both count from 1: most of their shared ids agree on neither the time nor the story.
-- The later log gets a scope of its own, unless a scope is stated.
UPDATE derived.sources s
SET id_scope = concat_ws(' ', s.source_file, s.source_sheet), scope_is_split = true
FROM (
    WITH logs AS (
        SELECT sheet_id, source_file, source_sheet, id_scope,
            min(file_id::BIGINT << 32 | sheet_id) OVER (PARTITION BY source_file, source_sheet) AS arrival
        FROM derived.sources WHERE kind = 'anomalies' AND NOT scope_is_stated
    ), rivals AS (
        FROM logs QUALIFY min(arrival) OVER (PARTITION BY id_scope) < max(arrival) OVER (PARTITION BY id_scope)
    ), entries AS (
        SELECT source_file, source_sheet, id_scope, arrival, id, subject, description,
            moment_of(date, age_hours) AS moment
        FROM contested JOIN rivals USING (sheet_id) JOIN store.anomalies USING (sheet_id, source_row)
    ), shared AS (
        SELECT earlier.arrival, later.source_file, later.source_sheet, id,
            bool_and(CASE WHEN earlier.moment = later.moment THEN false
                ELSE same_story(earlier.description, later.description) IS FALSE END) AS is_strange
        FROM entries earlier JOIN entries later USING (id_scope, id, subject)
        WHERE earlier.arrival < later.arrival
        GROUP BY earlier.arrival, later.source_file, later.source_sheet, id, subject
    )
    SELECT DISTINCT source_file, source_sheet FROM shared GROUP BY arrival, source_file, source_sheet
    HAVING count(DISTINCT id) FILTER (is_strange) >= 2 AND 2 * count_if(is_strange) > count(*)
) stranger
WHERE s.source_file = stranger.source_file AND s.source_sheet IS NOT DISTINCT FROM stranger.source_sheet
    AND s.kind = 'anomalies' AND NOT s.scope_is_stated;

INSERT INTO derived.set_aside
SELECT sheet_id, source_row, id_column, replace(id, chr(31), ' '), contradiction()
FROM contested JOIN (FROM sources_in_force QUALIFY count(*) OVER (PARTITION BY file_id) > 1) USING (sheet_id)
QUALIFY count(DISTINCT facts)
    OVER (PARTITION BY file_id, kind, id_scope, id, subject) > 1;

-- Records that several files give, each with the row that stands.
CREATE OR REPLACE TEMP TABLE disputed AS
WITH shared_ids AS (
    -- The largest file is merely searched, however many versions it has.
    SELECT kind, id FROM contested JOIN sources_in_force USING (sheet_id)
    WHERE source_file <> (
        SELECT arg_max(source_file, rows_read) FROM store.sheets JOIN sources_in_force USING (sheet_id))
), shared AS MATERIALIZED (
    SELECT sheet_id, source_row, file_id, source_file, kind, facts, rank AS turn,
        (kind, id_scope, id, subject) AS topic
    FROM contested JOIN sources_in_force USING (sheet_id)
    ANTI JOIN derived.set_aside USING (sheet_id, source_row)
    SEMI JOIN shared_ids USING (kind, id)
    QUALIFY min(source_file) OVER (PARTITION BY topic) < max(source_file) OVER (PARTITION BY topic)
), claims AS (
    SELECT shared.*, hash(facts, details, in_any_order(attributes)) AS content
    FROM shared JOIN (
        SELECT sheet_id, source_row, attributes, hash(date_days, age_span_hours) AS details
        FROM store.anomalies
        UNION ALL
        SELECT sheet_id, source_row, attributes, hash(failure_mode, test_type, date) FROM store.life_tests
        UNION ALL
        SELECT sheet_id, source_row, attributes, hash(test_type, date) FROM store.test_summaries
    ) USING (sheet_id, source_row)
)
SELECT s.kind, s.sheet_id, s.source_row, w.sheet_id AS winning_sheet, w.source_row AS winning_row,
    s.facts <> w.facts AS differs
FROM shared s JOIN last_word(claims) w USING (topic);

-- A record gives way to a later one of its scope about the same subject. Within versions of one
-- file the id alone is enough where it is unique, so that the subject too can be corrected.
INSERT INTO derived.set_aside (sheet_id, source_row)
SELECT sheet_id, source_row
FROM contested JOIN sources_in_force USING (sheet_id)
LEFT JOIN (SELECT sheet_id, source_row, winning_sheet FROM disputed) USING (sheet_id, source_row)
ANTI JOIN derived.set_aside USING (sheet_id, source_row)
QUALIFY coalesce(sheet_id <> winning_sheet, rank < max(rank) OVER (PARTITION BY kind, id_scope, id, subject))
    OR (state = 'replaced' AND is_unique AND file_id < max(file_id) FILTER (is_unique)
        OVER (PARTITION BY kind, source_file, source_sheet, id_scope, id));
