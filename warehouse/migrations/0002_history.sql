ALTER TABLE store.files ADD COLUMN retracted_at TIMESTAMP;
-- When a row that was dated in the future could be accepted, so that the file is read again.
ALTER TABLE store.files ADD COLUMN due DATE;
-- Why it could not be read again. Its rows are then those of the last reading that worked.
ALTER TABLE store.files ADD COLUMN trouble VARCHAR;

-- As a setting or profile states it; null for the default.
ALTER TABLE store.sheets ADD COLUMN stated_scope VARCHAR;
-- Tells which profiles could read the sheet.
ALTER TABLE store.sheets ADD COLUMN header VARCHAR[];

-- The anomaly lies this far before age_hours, or less. Null if the age is exact.
ALTER TABLE store.anomalies ADD COLUMN age_span_hours DOUBLE;

CREATE TABLE store.programs (
    sheet_id INTEGER NOT NULL,
    source_row BIGINT NOT NULL,
    program VARCHAR NOT NULL,
    program_name VARCHAR,
    mission_type VARCHAR,
    attributes MAP(VARCHAR, VARCHAR)
);

DROP SCHEMA derived CASCADE;
CREATE SCHEMA derived;
CREATE TABLE derived.stages (stage VARCHAR NOT NULL, fingerprint VARCHAR NOT NULL);
