-- Records in force that seem to report what another file, sheet or version of a file reports.

-- What a spreadsheet leaves of an id: 001 and 1 are alike.
CREATE OR REPLACE TEMP MACRO bare(id) AS coalesce(try_cast(id AS DOUBLE)::VARCHAR, upper(id));

CREATE OR REPLACE TABLE derived.likely_duplicates AS
WITH smaller AS (
    SELECT sheet_id FROM derived.files WHERE kind = 'anomalies' AND rows_loaded > 0
    QUALIFY row_number() OVER (ORDER BY rows_loaded DESC, sheet_id) > 1
), events AS NOT MATERIALIZED (
    SELECT record_id, sheet_id, file_id, source_file, source_sheet, source_row, anomaly_id, description,
        upper(spacecraft_id) AS spacecraft, occurred_at,
        -- A date and an age of the same spacecraft meet as days since launch.
        coalesce(floor(age_hours / 24)::BIGINT, epoch(date::DATE)::BIGINT) AS day
    FROM derived.anomalies
), suspects AS (
    SELECT *, words_of(description) AS words,
        dense_rank() OVER (ORDER BY source_file, file_id DESC, source_sheet) AS place
    FROM events SEMI JOIN (FROM events SEMI JOIN smaller USING (sheet_id)) USING (spacecraft, day)
    QUALIFY min(sheet_id) OVER (PARTITION BY spacecraft, day) < max(sheet_id) OVER (PARTITION BY spacecraft, day)
), few AS (
    -- A storm can give one spacecraft thousands of events in a day, and pairs grow as their square.
    FROM suspects QUALIFY row_number() OVER (PARTITION BY spacecraft, day, place ORDER BY record_id) <= 25
), pairs AS (
    SELECT one, other, CASE
        WHEN bare(one.anomaly_id) = bare(other.anomaly_id) THEN 'same spacecraft, day and id'
        WHEN one.occurred_at = other.occurred_at THEN 'same spacecraft and time'
        WHEN one.description IS NULL OR other.description IS NULL THEN 'same spacecraft and day'
        WHEN 2 * len(list_intersect(one.words, other.words)) >= least(len(one.words), len(other.words))
            THEN 'same spacecraft and day, and similar text' END AS reason
    FROM suspects one JOIN few other ON one.spacecraft = other.spacecraft AND one.day = other.day
        AND one.place > other.place
), tests AS (
    SELECT 'life_tests' AS kind, sheet_id, source_file, source_sheet, source_row, state,
        bare(test_id) AS test, bare(unit_id) AS unit,
        hash(component, hours, cycles, outcome, count) AS result,
        hash(result, unit, if(unit_id IS NULL, hash(test, date), 0)) AS content
    FROM derived.life_tests
    UNION ALL
    SELECT 'test_summaries', sheet_id, source_file, source_sheet, source_row, state,
        bare(test_id) AS test, NULL, hash(component, failures, hours, cycles, demands) AS result,
        hash(result, test, date)
    FROM derived.test_summaries
), latest_tests AS (
    FROM tests WHERE state = 'current' QUALIFY row_number()
        OVER (PARTITION BY kind, source_file, result, test, unit ORDER BY sheet_id, source_row) = 1
), left_behind AS (
    -- The latest version may have lost either id, as when its header is renamed.
    SELECT * REPLACE (if(keeps_test, test, NULL) AS test, if(keeps_unit, unit, NULL) AS unit)
    FROM tests, (VALUES (true), (false)) t(keeps_test), (VALUES (true), (false)) u(keeps_unit)
    WHERE state = 'replaced'
), same_id AS (
    SELECT kind, id, subject, sheet_id, source_row, source_file, description,
        if(kind = 'anomalies', moment_of(date, age_hours), facts) AS content
    FROM (
        FROM contested JOIN sources_in_force USING (sheet_id)
        ANTI JOIN derived.set_aside USING (sheet_id, source_row)
        QUALIFY min(source_file) OVER (PARTITION BY kind, id) < max(source_file) OVER (PARTITION BY kind, id)
    ) LEFT JOIN store.anomalies USING (sheet_id, source_row)
), found AS (
    SELECT one.sheet_id, one.source_row, other.sheet_id AS other_id, other.source_row AS other_row,
        reason, (one.description IS DISTINCT FROM other.description)::INTEGER AS distance
    FROM pairs WHERE reason IS NOT NULL
    UNION ALL
    SELECT sheet_id, source_row, first(sheet_id) OVER copies, first(source_row) OVER copies, 'same values', 1
    FROM tests WINDOW copies AS (PARTITION BY kind, content ORDER BY source_file, source_sheet, state, source_row, sheet_id)
    QUALIFY source_file <> first(source_file) OVER copies
        OR source_sheet IS DISTINCT FROM first(source_sheet) OVER copies
    UNION ALL
    SELECT one.sheet_id, one.source_row, other.sheet_id, other.source_row, 'same values', 0
    FROM left_behind one JOIN latest_tests other ON one.kind = other.kind
        AND one.source_file = other.source_file AND one.result = other.result
        AND one.test IS NOT DISTINCT FROM other.test AND one.unit IS NOT DISTINCT FROM other.unit
    UNION ALL
    -- The spacecraft or component is part of a record's identity, so another file cannot correct it.
    SELECT one.sheet_id, one.source_row, other.sheet_id, other.source_row,
        if(one.kind = 'anomalies', 'same id and day, but another spacecraft', 'same id and values, but another component'), 2
    FROM same_id one JOIN (
        FROM same_id QUALIFY row_number()
            OVER (PARTITION BY kind, id, content ORDER BY source_file, sheet_id, source_row) <= 25
    ) other USING (kind, id, content)
    WHERE one.source_file > other.source_file AND one.subject <> other.subject
        AND same_story(one.description, other.description) IS NOT FALSE
)
SELECT one.kind, one.source_file, one.source_sheet, source_row, other.source_file AS other_file,
    other.source_sheet AS other_sheet, other_row, reason, one.sha256, other.sha256 AS other_sha256,
    one.source_file = other.source_file AND one.file_id <> other.file_id AS is_between_versions
FROM found JOIN derived.sources one USING (sheet_id) JOIN derived.sources other ON other.sheet_id = other_id
QUALIFY row_number() OVER (PARTITION BY one.source_file, one.sha256, one.source_sheet, source_row
    ORDER BY distance, reason, other.source_file, other.file_id DESC, other.source_sheet, other_row) = 1;
