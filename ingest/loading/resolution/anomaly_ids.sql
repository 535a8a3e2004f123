-- What identifies an anomaly, and what it says.

CREATE OR REPLACE TEMP VIEW identified AS
SELECT 'anomalies' AS kind, 'anomaly_id' AS id_column, sheet_id, source_row,
    upper(anomaly_id) AS id, upper(n.spacecraft_id) AS subject,
    hash(date, age_hours, description, subsystem, cause, cause2, cause3, criticality, component,
        unit_id, units_lost) AS facts,
    hash(date_days, age_span_hours, in_any_order(attributes)) AS details,
    moment_of(date, age_hours) AS moment, description
FROM store.anomalies a JOIN derived.spacecraft_names n ON n.reported_id = a.spacecraft_id;
