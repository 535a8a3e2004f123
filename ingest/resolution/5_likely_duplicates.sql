-- Records in force that seem to report what another file, or another sheet, reports.

CREATE OR REPLACE TEMP MACRO words_of(text) AS
    list_distinct(regexp_extract_all(lower(text[:1000]), '[\pL\pN]{3,}'));

CREATE OR REPLACE TABLE derived.likely_duplicates AS
WITH smaller AS (
    SELECT sheet_id FROM derived.files WHERE kind = 'anomalies' AND rows_loaded > 0
    QUALIFY row_number() OVER (ORDER BY rows_loaded DESC, sheet_id) > 1
), events AS NOT MATERIALIZED (
    SELECT record_id, sheet_id, source_file, source_sheet, source_row, anomaly_id, description,
        upper(spacecraft_id) AS craft, occurred_at,
        -- A date and an age of the same craft meet as days since launch.
        coalesce(floor(age_hours / 24)::BIGINT, epoch(date::DATE)::BIGINT) AS day
    FROM derived.anomalies
), suspects AS (
    SELECT *, words_of(description) AS words,
        dense_rank() OVER (ORDER BY source_file, source_sheet) AS place
    FROM events SEMI JOIN (FROM events SEMI JOIN smaller USING (sheet_id)) USING (craft, day)
    QUALIFY min(sheet_id) OVER (PARTITION BY craft, day) < max(sheet_id) OVER (PARTITION BY craft, day)
), few AS (
    -- A storm can give one craft thousands of events in a day, and pairs grow as their square.
    FROM suspects QUALIFY row_number() OVER (PARTITION BY craft, day, place ORDER BY record_id) <= 25
), pairs AS (
    SELECT one, other, CASE
        WHEN upper(one.anomaly_id) = upper(other.anomaly_id) THEN 'same craft, day and id'
        WHEN one.occurred_at = other.occurred_at THEN 'same craft and time'
        WHEN one.description IS NULL OR other.description IS NULL THEN 'same craft and day'
        WHEN 2 * len(list_intersect(one.words, other.words)) >= least(len(one.words), len(other.words))
            THEN 'same craft and day, and similar text' END AS reason
    FROM suspects one JOIN few other ON one.craft = other.craft AND one.day = other.day
        AND one.place > other.place
), tests AS (
    SELECT 'life_tests' AS kind, source_file, source_sheet, source_row,
        hash(component, upper(unit_id), hours, cycles, outcome, count,
            if(unit_id IS NULL, hash(upper(test_id), date), 0)) AS content
    FROM derived.life_tests
    UNION ALL
    SELECT 'test_summaries', source_file, source_sheet, source_row,
        hash(component, upper(test_id), failures, hours, cycles, demands, date)
    FROM derived.test_summaries
)
SELECT 'anomalies' AS kind, one.source_file, one.source_sheet, one.source_row,
    other.source_file AS other_file, other.source_sheet AS other_sheet, other.source_row AS other_row,
    reason
FROM pairs WHERE reason IS NOT NULL
QUALIFY row_number() OVER (PARTITION BY one.record_id ORDER BY
    one.description IS DISTINCT FROM other.description, reason, other.place, other.source_row) = 1
UNION ALL
SELECT kind, source_file, source_sheet, source_row, first(source_file) OVER copies AS other_file,
    first(source_sheet) OVER copies AS other_sheet, first(source_row) OVER copies, 'same values'
FROM tests WINDOW copies AS (PARTITION BY kind, content ORDER BY source_file, source_sheet, source_row)
QUALIFY source_file <> other_file OR source_sheet IS DISTINCT FROM other_sheet;
