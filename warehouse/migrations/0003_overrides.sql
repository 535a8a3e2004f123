CREATE TABLE store.overrides (
    sheet_id INTEGER NOT NULL,
    source_row BIGINT NOT NULL,
    record VARCHAR,
    anomaly_id VARCHAR,
    spacecraft_id VARCHAR,
    subsystem VARCHAR,
    cause VARCHAR,
    cause2 VARCHAR,
    cause3 VARCHAR,
    criticality INTEGER,
    component VARCHAR,
    reviewer VARCHAR NOT NULL,
    reason VARCHAR NOT NULL,
    attributes MAP(VARCHAR, VARCHAR)
);
