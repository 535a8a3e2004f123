-- The anomalies that are critical enough to be a component's failure.

CREATE OR REPLACE TEMP VIEW critical_anomalies AS
FROM derived.labelled_anomalies
WHERE rate_status <> 'after_cutoff'
    AND coalesce(list_contains(getvariable('criticalities'), criticality), getvariable('count_ungraded'));

CREATE OR REPLACE TABLE derived.named_failures AS
SELECT component, spacecraft_id, anomaly_id,
    -- The view's own column would be worked out for every anomaly, before the filter.
    derived.record_key(id_scope, anomaly_id, reported_id, date, stated_hours, description) AS record_key,
    earliest::DATE AS date, age_hours,
    criticality, component_method, rate_status, sheet_id, source_file, source_sheet, source_row, sha256
FROM critical_anomalies WHERE component IS NOT NULL;

CREATE OR REPLACE TABLE derived.unattributed AS
SELECT source_file, spacecraft_id, count(*) AS anomalies
FROM critical_anomalies SEMI JOIN derived.installations USING (spacecraft_id)
WHERE component IS NULL AND rate_status = 'counted' GROUP BY source_file, spacecraft_id;
