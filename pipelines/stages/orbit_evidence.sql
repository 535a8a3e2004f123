-- What each installation and each anomaly adds to a parameter, and what is unsure about that.

CREATE OR REPLACE TABLE derived.orbit_evidence AS
SELECT component, basis, 'installations' AS kind, 0::BIGINT AS failures,
    -- In order, so that the sum is the same on every run.
    list_sum(list_sort(list(count * (exit_age - entry_age)))) AS exposure, sheet_id, source_row
FROM derived.unit_lives WHERE exit_age IS NOT NULL GROUP BY ALL
UNION ALL
SELECT component, basis, 'anomalies', sum(count)::BIGINT, 0, anomaly_sheet, anomaly_row
FROM derived.unit_lives WHERE outcome = 'failed' GROUP BY ALL;

CREATE OR REPLACE TABLE derived.orbit_totals AS
SELECT component, basis, sum(failures)::BIGINT AS failures, list_sum(list_sort(list(exposure))) AS exposure
FROM derived.orbit_evidence GROUP BY component, basis;

CREATE OR REPLACE TABLE derived.silent_fleets AS
SELECT source_file, spacecraft_id FROM derived.spacecraft SEMI JOIN derived.installations USING (spacecraft_id)
ANTI JOIN (FROM derived.spacecraft SEMI JOIN derived.anomaly_totals USING (spacecraft_id)) USING (source_file)
WHERE monitored;

-- Units that were already in service when their log began.
CREATE OR REPLACE TABLE derived.unknown_states AS
SELECT component, basis, entry_age, exit_age, outcome = 'failed' AS has_failed, sum(count)::BIGINT AS count
FROM derived.unit_lives WHERE NOT entry_is_known GROUP BY ALL;

CREATE OR REPLACE TABLE derived.orbit_cautions AS
SELECT component, basis, coalesce(sum(COLUMNS(* EXCLUDE (component, basis, possible_exposure))), 0)::BIGINT,
    coalesce(list_sum(list_sort(list(possible_exposure) FILTER (possible_exposure > 0))), 0) AS possible_exposure
FROM (
    SELECT component, basis, count * (component_method = 'text')::INTEGER AS failures_from_text,
        (criticality IS NULL AND loss_method = 'criticality')::INTEGER AS ungraded_failures,
        (doubt = getvariable('repeat'))::INTEGER AS possible_repeats
    FROM (SELECT component, basis, failures AS count, sheet_id, source_row FROM derived.orbit_evidence WHERE kind = 'anomalies')
    JOIN derived.orbit_failures USING (component, sheet_id, source_row)
    UNION ALL BY NAME
    SELECT component, basis, count AS possible_failures, exposure AS possible_exposure,
        count * (reason = 'no_component')::INTEGER AS unnamed_losses,
        count * (reason = 'unexplained_end')::INTEGER AS unexplained_ends,
        count * (reason = 'not_measured')::INTEGER AS unmeasured_losses,
        count - unnamed_losses - unexplained_ends - unmeasured_losses AS other_losses
    FROM derived.open_losses
    UNION ALL BY NAME
    SELECT component, basis, 1 AS without_log
    FROM derived.unit_lives SEMI JOIN derived.silent_fleets USING (spacecraft_id) WHERE exit_age IS NOT NULL
)
GROUP BY component, basis;
