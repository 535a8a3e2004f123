-- The labelled anomalies, with what the spacecraft's observed time makes of them.

CREATE OR REPLACE VIEW derived.labelled_anomalies AS
SELECT l.*, s.subsystem_group, c.cause_group, coalesce(u.rate_status::VARCHAR, 'counted') AS rate_status
FROM derived.labels l
JOIN derived.subsystem_terms s ON s.term = l.subsystem
JOIN derived.cause_terms c ON c.term = l.cause
LEFT JOIN derived.uncounted u USING (record_id);

CREATE OR REPLACE VIEW derived.counted_total AS
SELECT (SELECT count(*) FROM derived.text_readings) - (SELECT count(*) FROM derived.uncounted);

-- An analyst's word settles a label. A code does too, unless the text plainly says otherwise.
CREATE OR REPLACE VIEW derived.review_queue AS
WITH doubts AS (
    SELECT *,
        subsystem_method = 'source' AND subsystem_read <> subsystem AND subsystem_read <> 'unknown'
            AND subsystem_percent >= 80 AS subsystem_disputed,
        cause_method = 'source' AND cause_read <> cause AND cause_read <> 'unknown'
            AND cause_percent >= 80 AS cause_disputed,
        CASE WHEN subsystem_disputed THEN 0.5 ELSE 1 - subsystem_confidence END AS subsystem_doubt,
        CASE WHEN cause_disputed THEN 0.5 ELSE 1 - cause_confidence END AS cause_doubt
    FROM derived.labelled_anomalies
)
SELECT *, round((subsystem_doubt + cause_doubt) / 2, 3) AS doubt,
    round((8 - coalesce(criticality, 4.5)) / 7 * CASE WHEN rate_status = 'counted' THEN 1 ELSE 0.6 END
        * CASE WHEN description IS NULL THEN 0.2 ELSE 1 END, 3) AS consequence,
    round(doubt * consequence, 4) AS priority,
    concat_ws('; ',
        CASE WHEN subsystem_disputed THEN 'the text suggests subsystem ' || subsystem_read
            WHEN subsystem_method = 'none' THEN 'no subsystem'
            WHEN subsystem_method = 'text' THEN 'subsystem from text' END,
        CASE WHEN cause_disputed THEN 'the text suggests cause ' || cause_read
            WHEN cause_method = 'none' THEN 'no cause'
            WHEN cause_method = 'text' THEN 'cause from text' END) AS why
FROM doubts WHERE subsystem_doubt + cause_doubt > 0;
