-- The standing of each file and sheet, and the spacecraft that each name in a log means.

CREATE OR REPLACE TEMP TABLE file_states AS
WITH versions AS (
    SELECT *,
        file_id = max(file_id) OVER (PARTITION BY name) AS is_last,
        file_id = max(file_id) FILTER (refusal IS NULL AND retracted_at IS NULL)
            OVER (PARTITION BY name) AS is_in_use
    FROM store.files
)
SELECT *, CASE
    WHEN retracted_at IS NOT NULL THEN 'retracted'
    WHEN refusal IS NOT NULL AND is_last THEN 'refused'
    WHEN is_in_use IS NOT TRUE THEN 'replaced'
    WHEN file_id > min(file_id) FILTER (is_in_use) OVER (PARTITION BY sha256) THEN 'duplicate'
    ELSE 'current' END AS state
FROM versions;

-- Of two records with one id, the higher rank wins: a user's file over a catalogue, then the later.
CREATE OR REPLACE TABLE derived.sources AS
SELECT sheet_id, file_id, name AS source_file, sheet AS source_sheet, state, kind, profile,
    tells_failure, sha256, loaded_at,
    coalesce(stated_scope, if(contains(name, '/'), split_part(name, '/', 1), 'project')) AS id_scope,
    stated_scope IS NOT NULL AS scope_is_stated, false AS scope_is_split,
    dense_rank() OVER (ORDER BY NOT catalogue, precedence, -file_id, sheet_id) AS rank
FROM store.sheets JOIN file_states USING (file_id)
WHERE state <> 'duplicate';

CREATE OR REPLACE TEMP VIEW sources_in_force AS
SELECT sheet_id, file_id, source_file, source_sheet, state, profile, tells_failure, id_scope, rank
FROM derived.sources WHERE state <> 'retracted';

-- Of the claims on each `topic`, the one that stands. A file's claim dates from the `turn` at which
-- its `content` last changed, so that adding to a file does not undo another file's correction.
CREATE OR REPLACE TEMP MACRO last_word(claims) AS TABLE
WITH final AS (
    FROM query_table(claims) QUALIFY turn = max(turn) OVER (PARTITION BY topic, file_id)
), compared AS (
    SELECT *, content IS DISTINCT FROM
        lag(content) OVER (PARTITION BY topic, source_file ORDER BY turn) AS is_news
    FROM final
), dated AS (
    SELECT *, max(turn) FILTER (is_news) OVER (PARTITION BY topic, source_file) AS since FROM compared
)
FROM dated QUALIFY row_number() OVER (PARTITION BY topic ORDER BY since DESC, turn DESC) = 1;

CREATE OR REPLACE TEMP MACRO in_any_order(attributes) AS list_sort(map_entries(attributes));

CREATE OR REPLACE TABLE derived.aliases AS
WITH claims AS (
    SELECT *, upper(alias) AS topic, rank AS turn, upper(spacecraft_id) AS content
    FROM store.aliases JOIN sources_in_force USING (sheet_id)
)
SELECT * EXCLUDE (topic, turn, content, is_news, since) FROM last_word(claims);

CREATE OR REPLACE TABLE derived.programs AS
WITH claims AS (
    SELECT *, upper(program) AS topic, rank AS turn,
        hash(program_name, mission_type, in_any_order(attributes)) AS content
    FROM store.programs JOIN sources_in_force USING (sheet_id)
)
SELECT * EXCLUDE (topic, turn, content, is_news, since) FROM last_word(claims);

-- Sound rows that are not in force. One without a fault has given way to a later one.
CREATE OR REPLACE TABLE derived.set_aside (
    sheet_id INTEGER, source_row BIGINT, column_name VARCHAR, value VARCHAR, fault VARCHAR
);

CREATE OR REPLACE TEMP MACRO contradiction() AS
    'Another table of this file has this id with other values. Keep one, or give them different ids.';

INSERT INTO derived.set_aside
SELECT sheet_id, source_row, 'spacecraft_id', spacecraft_id, contradiction()
FROM store.spacecraft JOIN sources_in_force USING (sheet_id)
QUALIFY count(DISTINCT hash(launch_date, end_date, end_reason, observed_from, observed_to,
    monitored, mission_type, orbit)) OVER (PARTITION BY file_id, upper(spacecraft_id)) > 1;

CREATE OR REPLACE TEMP TABLE listings AS
FROM store.spacecraft JOIN sources_in_force USING (sheet_id)
ANTI JOIN derived.set_aside USING (sheet_id, source_row);

CREATE OR REPLACE TEMP TABLE spacecraft_in_force AS
WITH claims AS (
    SELECT *, upper(spacecraft_id) AS topic, rank AS turn,
        hash(launch_date, launch_date_days, end_date, end_date_days, end_reason, observed_from,
            observed_to, monitored, mission_type, orbit, program, in_any_order(attributes)) AS content
    FROM listings
)
SELECT * EXCLUDE (topic, turn, content, is_news, since) FROM last_word(claims);

INSERT INTO derived.set_aside (sheet_id, source_row)
SELECT sheet_id, source_row FROM listings ANTI JOIN spacecraft_in_force USING (sheet_id, source_row)
UNION ALL
SELECT sheet_id, source_row FROM store.aliases SEMI JOIN sources_in_force USING (sheet_id)
ANTI JOIN derived.aliases USING (sheet_id, source_row)
UNION ALL
SELECT sheet_id, source_row FROM store.programs SEMI JOIN sources_in_force USING (sheet_id)
ANTI JOIN derived.programs USING (sheet_id, source_row);

-- A spacecraft's own id comes before an alias of the same spelling.
CREATE OR REPLACE TABLE derived.spacecraft_names AS
SELECT reported_id, coalesce(c.spacecraft_id, known.spacecraft_id, reported_id) AS spacecraft_id,
    c.spacecraft_id IS NOT NULL AS is_known, c.launch_date, c.launch_date_days,
    c.end_date, c.end_date_days
FROM (SELECT DISTINCT spacecraft_id AS reported_id FROM store.anomalies)
LEFT JOIN spacecraft_in_force own ON upper(own.spacecraft_id) = upper(reported_id)
LEFT JOIN derived.aliases known ON upper(known.alias) = upper(reported_id)
LEFT JOIN spacecraft_in_force c ON upper(c.spacecraft_id) = upper(coalesce(own.spacecraft_id, known.spacecraft_id));
