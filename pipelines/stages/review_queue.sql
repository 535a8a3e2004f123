-- The anomalies whose labels are uncertain, with those that may move a parameter first.

CREATE OR REPLACE TABLE derived.observed_units AS
SELECT DISTINCT spacecraft_id, component FROM derived.unit_lives WHERE exit_age IS NOT NULL;

-- The reports about which an analyst's word would move a parameter.
CREATE OR REPLACE TABLE derived.doubtful_losses AS
WITH questions AS (
    SELECT record_id, 0.9 AS loss_doubt, CASE reason WHEN 'no_component' THEN 'a loss that names no component'
        WHEN 'other_name' THEN 'it may be a loss of ' || component ELSE 'a loss that is not counted (' || replace(reason, '_', ' ') || ')' END AS question
    FROM derived.open_losses WHERE record_id IS NOT NULL
    UNION ALL
    SELECT record_id, 0.8, doubt FROM derived.orbit_failures WHERE status IN ('counted', 'follow_up') AND doubt IS NOT NULL
    UNION ALL
    SELECT record_id, 0.5, 'a loss that a later report undoes' FROM derived.orbit_failures
    WHERE status = 'recovered_later' AND sequel IS DISTINCT FROM 'follow_up'
    UNION ALL
    SELECT record_id, 0.3, 'which unit was lost' FROM derived.orbit_failures WHERE status = 'counted' AND is_assumed
    UNION ALL
    SELECT record_id, if(loss_read = 'recovered', 0.8, 0.5), 'a loss by its criticality alone' FROM derived.orbit_failures
    WHERE status = 'counted' AND loss_method = 'criticality' AND loss_read IS DISTINCT FROM 'lost'
    UNION ALL
    SELECT record_id, 0.6, if(reported = 0, 'critical, but no loss by its text', 'a loss by its text, but not critical')
    FROM derived.orbit_failures SEMI JOIN derived.observed_units USING (spacecraft_id, component)
    WHERE rate_status = 'counted' AND sequel IS DISTINCT FROM 'follow_up' AND loss_method = 'text'
        AND NOT loss_is_explicit AND is_critical <> (reported <> 0) AND criticality IS NOT NULL
)
SELECT record_id, max(loss_doubt)::DOUBLE AS loss_doubt, arg_max(question, (loss_doubt, question)) AS loss_question
FROM questions GROUP BY record_id;

-- An analyst's word settles a label. A code does too, unless the text plainly says otherwise.
CREATE OR REPLACE VIEW derived.review_queue AS
WITH hints AS (
    SELECT DISTINCT record_id, 0.6 AS loss_doubt, 'the text suggests a loss' AS loss_question
    FROM derived.labelled_anomalies a ANTI JOIN derived.orbit_failures USING (record_id)
    JOIN derived.observed_units u USING (spacecraft_id)
    WHERE loss = 'lost' AND units_lost_method = 'none' AND rate_status = 'counted'
        AND contains(upper(concat_ws(' ', a.component, component_read)), upper(u.component))
), doubts AS (
    SELECT *,
        subsystem_method = 'source' AND subsystem_read <> subsystem AND subsystem_read <> 'unknown'
            AND subsystem_percent >= 80 AS subsystem_disputed,
        cause_method = 'source' AND cause_read <> cause AND cause_read <> 'unknown'
            AND cause_percent >= 80 AS cause_disputed,
        CASE WHEN subsystem_disputed THEN 0.5 ELSE 1 - subsystem_confidence END AS subsystem_doubt,
        CASE WHEN cause_disputed THEN 0.5 ELSE 1 - cause_confidence END AS cause_doubt
    FROM derived.labelled_anomalies LEFT JOIN (FROM derived.doubtful_losses UNION ALL FROM hints) USING (record_id)
)
SELECT *, round(coalesce(loss_doubt, (subsystem_doubt + cause_doubt) / 2), 3) AS doubt,
    round((8 - coalesce(criticality, 4.5)) / 7 * CASE WHEN rate_status = 'counted' THEN 1 ELSE 0.6 END
        * CASE WHEN description IS NULL THEN 0.2 ELSE 1 END, 3) AS consequence,
    round((loss_doubt IS NOT NULL)::INTEGER + doubt * consequence, 4) AS priority,
    concat_ws('; ', loss_question,
        CASE WHEN subsystem_disputed THEN 'the text suggests subsystem ' || subsystem_read
            WHEN subsystem_method = 'none' THEN 'no subsystem'
            WHEN subsystem_method = 'text' THEN 'subsystem from text' END,
        CASE WHEN cause_disputed THEN 'the text suggests cause ' || cause_read
            WHEN cause_method = 'none' THEN 'no cause'
            WHEN cause_method = 'text' THEN 'cause from text' END) AS why
FROM doubts WHERE subsystem_doubt + cause_doubt > 0 OR loss_doubt IS NOT NULL;
