-- For each component, the records that its parameters may miss or count wrongly.

SELECT component, sum(from_text)::BIGINT AS failures_from_text, sum(ungraded)::BIGINT AS ungraded_from_text,
    sum(uncounted)::BIGINT AS uncounted_failures, sum(possible)::BIGINT AS possible_failures,
    sum(rejected)::BIGINT AS rejected_rows
FROM (
    SELECT component, (status = 'counted' AND component_method = 'text')::INTEGER AS from_text,
        (from_text = 1 AND criticality IS NULL)::INTEGER AS ungraded,
        (status IN ('not_installed', 'more_than_installed', 'no_exposure', 'unknown_spacecraft'))::INTEGER AS uncounted,
        0 AS possible, 0 AS rejected
    FROM component_failures JOIN derived.failure_statuses USING (sheet_id, source_row)
    UNION ALL
    SELECT component, 0, 0, 0, 1, 0 FROM derived.possible_failures
    UNION ALL
    SELECT spelling, 0, 0, 0, 0, 1 FROM derived.rejects JOIN derived.spellings ON id = upper(component)
)
GROUP BY component
