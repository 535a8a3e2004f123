ALTER TABLE store.installations ADD COLUMN unit_id VARCHAR;
ALTER TABLE store.installations ADD COLUMN standby BIGINT;
ALTER TABLE store.installations ADD COLUMN cycles_per_year DOUBLE;
ALTER TABLE store.installations ADD COLUMN demands BIGINT;
ALTER TABLE store.installations ADD COLUMN in_service_from TIMESTAMP;
ALTER TABLE store.installations ADD COLUMN in_service_from_days DOUBLE;
ALTER TABLE store.installations ADD COLUMN in_service_to TIMESTAMP;
ALTER TABLE store.installations ADD COLUMN in_service_to_days DOUBLE;
ALTER TABLE store.installations ADD COLUMN state_known BOOLEAN;

ALTER TABLE store.anomalies ADD COLUMN unit_id VARCHAR;
ALTER TABLE store.anomalies ADD COLUMN units_lost BIGINT;

ALTER TABLE store.overrides ADD COLUMN unit_id VARCHAR;
ALTER TABLE store.overrides ADD COLUMN units_lost BIGINT;

-- Null in releases from before these columns.
ALTER TABLE store.parameters ADD COLUMN unknown_units BIGINT;
ALTER TABLE store.parameters ADD COLUMN highest_mean DOUBLE;
ALTER TABLE store.parameters ADD COLUMN highest_p95 DOUBLE;
ALTER TABLE store.parameters ADD COLUMN averaged_mean DOUBLE;
ALTER TABLE store.parameters ADD COLUMN averaged_p05 DOUBLE;
ALTER TABLE store.parameters ADD COLUMN averaged_p95 DOUBLE;
