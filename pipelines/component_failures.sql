-- The anomalies that are grave enough to be a component's failure.

CREATE OR REPLACE TEMP VIEW grave_anomalies AS
FROM derived.labelled_anomalies
WHERE rate_status <> 'after_cutoff'
    AND coalesce(list_contains(getvariable('criticalities'), criticality), getvariable('count_ungraded'));

CREATE OR REPLACE TEMP TABLE component_failures AS
SELECT coalesce(spelling, component) AS component, spacecraft_id, anomaly_id, record_key, earliest::DATE AS date,
    age_hours, criticality, component_method, criticality_method, rate_status, sheet_id, source_file,
    source_sheet, source_row
FROM grave_anomalies LEFT JOIN derived.spellings ON id = upper(component)
WHERE component IS NOT NULL;

CREATE OR REPLACE TABLE derived.unattributed AS
SELECT source_file, count(*) AS anomalies
FROM grave_anomalies SEMI JOIN derived.installations USING (spacecraft_id)
WHERE component IS NULL AND rate_status = 'counted' GROUP BY source_file;

CREATE OR REPLACE TABLE derived.silent_fleets AS
SELECT DISTINCT source_file FROM derived.spacecraft SEMI JOIN derived.installations USING (spacecraft_id)
ANTI JOIN (FROM derived.spacecraft SEMI JOIN derived.anomalies USING (spacecraft_id)) USING (source_file)
WHERE monitored;
