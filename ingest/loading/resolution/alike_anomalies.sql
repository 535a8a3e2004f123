-- Anomalies of different sheets that seem to be one event.

CREATE OR REPLACE TEMP VIEW alike (sheet_id, source_row, other_id, other_row, reason, distance) AS
WITH smaller AS (
    SELECT sheet_id FROM derived.anomaly_totals GROUP BY sheet_id
    QUALIFY row_number() OVER (ORDER BY sum(anomalies) DESC, sheet_id) > 1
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
)
SELECT one.sheet_id, one.source_row, other.sheet_id AS other_id, other.source_row AS other_row,
    reason, (one.description IS DISTINCT FROM other.description)::INTEGER AS distance
FROM pairs WHERE reason IS NOT NULL;
