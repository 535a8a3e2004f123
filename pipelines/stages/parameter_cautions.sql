-- For each component, the records that its parameters may miss or count wrongly.

CREATE OR REPLACE TEMP VIEW cautions AS
SELECT component, coalesce(sum(COLUMNS(* EXCLUDE (component))), 0)::BIGINT FROM (
    SELECT component, (status = 'counted' AND component_method = 'text')::INTEGER AS failures_from_text,
        (status = 'counted' AND criticality IS NULL)::INTEGER AS ungraded_failures,
        (status IN ('not_installed', 'more_than_installed', 'no_exposure', 'unknown_spacecraft'))::INTEGER
            AS uncounted_failures
    FROM derived.orbit_failures
    UNION ALL BY NAME
    SELECT component, 1 AS possible_failures FROM derived.possible_failures
    UNION ALL BY NAME
    SELECT spelling AS component, 1 AS rejected_rows FROM derived.rejects JOIN derived.spellings ON id = upper(component)
    UNION ALL BY NAME
    SELECT component, anomalies AS beside_unattributed
    FROM (SELECT DISTINCT component, spacecraft_id FROM derived.installations) JOIN derived.unattributed USING (spacecraft_id)
    UNION ALL BY NAME
    SELECT component, 1 AS without_log FROM derived.installations SEMI JOIN derived.silent_fleets USING (spacecraft_id)
)
GROUP BY component;
