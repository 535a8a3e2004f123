-- For each component, the records that none of its parameters count.

CREATE OR REPLACE TEMP VIEW uncounted_records AS
SELECT component, coalesce(sum(COLUMNS(* EXCLUDE (component))), 0)::BIGINT FROM (
    SELECT component, 1 AS uncounted_failures FROM derived.orbit_failures
    WHERE status IN ('not_installed', 'more_than_installed', 'no_exposure', 'unknown_spacecraft')
        OR verdict = 'more_than_installed' AND status = 'counted'
    UNION ALL BY NAME
    SELECT spelling AS component, 1 AS rejected_rows FROM derived.rejects JOIN derived.spellings ON id = upper(component)
)
GROUP BY component;
