-- `store` holds what cannot be recomputed, and changes only through migrations.
-- `derived` is rebuilt from it. A date is the start of an interval of `*_days` days:
-- 0 for an instant, 1 for a day, 31 for January.
CREATE SCHEMA derived;

CREATE TABLE store.files (
    file_id INTEGER NOT NULL,
    name VARCHAR NOT NULL,
    sha256 VARCHAR NOT NULL,
    -- Whose records win. A late copy of an old file keeps the original's place.
    precedence INTEGER NOT NULL,
    -- Fingerprint of the reader, profiles and settings that it was last read with.
    reading VARCHAR NOT NULL,
    loaded_at TIMESTAMP NOT NULL,
    refusal VARCHAR
);

CREATE TABLE store.sheets (
    sheet_id INTEGER NOT NULL,
    file_id INTEGER NOT NULL,
    sheet VARCHAR,
    kind VARCHAR NOT NULL,
    profile VARCHAR NOT NULL,
    credit VARCHAR,
    catalogue BOOLEAN NOT NULL,
    tells_failure BOOLEAN NOT NULL,
    rows_read BIGINT NOT NULL,
    notes VARCHAR[] NOT NULL
);

CREATE TABLE store.spacecraft (
    sheet_id INTEGER NOT NULL,
    source_row BIGINT NOT NULL,
    spacecraft_id VARCHAR NOT NULL,
    launch_date TIMESTAMP NOT NULL,
    launch_date_days DOUBLE NOT NULL,
    program VARCHAR,
    mission_type VARCHAR,
    orbit VARCHAR,
    end_date TIMESTAMP,
    end_date_days DOUBLE,
    end_reason VARCHAR NOT NULL,
    observed_from TIMESTAMP,
    observed_from_days DOUBLE,
    observed_to TIMESTAMP,
    observed_to_days DOUBLE,
    monitored BOOLEAN NOT NULL,
    attributes MAP(VARCHAR, VARCHAR)
);

CREATE TABLE store.anomalies (
    sheet_id INTEGER NOT NULL,
    source_row BIGINT NOT NULL,
    anomaly_id VARCHAR,
    spacecraft_id VARCHAR NOT NULL,
    date TIMESTAMP,
    date_days DOUBLE,
    age_hours DOUBLE,
    age_resolution_hours DOUBLE,
    description VARCHAR,
    -- After the profile's value map; `*_code` is as the source wrote it.
    subsystem VARCHAR,
    subsystem_code VARCHAR,
    cause VARCHAR,
    cause_code VARCHAR,
    cause2 VARCHAR,
    cause2_code VARCHAR,
    cause3 VARCHAR,
    cause3_code VARCHAR,
    criticality INTEGER,
    component VARCHAR,
    attributes MAP(VARCHAR, VARCHAR)
);

CREATE TABLE store.life_tests (
    sheet_id INTEGER NOT NULL,
    source_row BIGINT NOT NULL,
    test_id VARCHAR,
    unit_id VARCHAR,
    component VARCHAR NOT NULL,
    hours DOUBLE,
    cycles DOUBLE,
    outcome VARCHAR NOT NULL,
    count BIGINT NOT NULL,
    entry_hours DOUBLE,
    last_good_hours DOUBLE,
    resolution_hours DOUBLE,
    entry_cycles DOUBLE,
    last_good_cycles DOUBLE,
    resolution_cycles DOUBLE,
    failure_mode VARCHAR,
    test_type VARCHAR,
    date TIMESTAMP,
    date_days DOUBLE,
    exclusion VARCHAR,
    attributes MAP(VARCHAR, VARCHAR)
);

CREATE TABLE store.test_summaries (
    sheet_id INTEGER NOT NULL,
    source_row BIGINT NOT NULL,
    test_id VARCHAR,
    component VARCHAR NOT NULL,
    failures BIGINT NOT NULL,
    hours DOUBLE,
    cycles DOUBLE,
    demands BIGINT,
    test_type VARCHAR,
    date TIMESTAMP,
    date_days DOUBLE,
    exclusion VARCHAR,
    attributes MAP(VARCHAR, VARCHAR)
);

CREATE TABLE store.aliases (
    sheet_id INTEGER NOT NULL,
    source_row BIGINT NOT NULL,
    alias VARCHAR NOT NULL,
    spacecraft_id VARCHAR NOT NULL,
    attributes MAP(VARCHAR, VARCHAR)
);

CREATE TABLE store.rejects (
    sheet_id INTEGER NOT NULL,
    source_row BIGINT NOT NULL,
    column_name VARCHAR,
    value VARCHAR,
    reason VARCHAR NOT NULL
);

CREATE TABLE store.releases (
    release_id VARCHAR NOT NULL,
    published_at TIMESTAMP NOT NULL,
    is_current BOOLEAN NOT NULL
);

CREATE TABLE store.parameters (
    release_id VARCHAR NOT NULL,
    component VARCHAR NOT NULL,
    basis VARCHAR NOT NULL,
    mean DOUBLE,
    p05 DOUBLE,
    median DOUBLE,
    p95 DOUBLE,
    failures BIGINT,
    exposure DOUBLE,
    excluded_failures BIGINT,
    prior_source VARCHAR,
    distribution VARCHAR,
    alpha DOUBLE,
    beta DOUBLE,
    status VARCHAR
);

-- The inputs that each stage last ran on, so that stale results are never published.
CREATE TABLE derived.stages (stage VARCHAR NOT NULL, fingerprint VARCHAR NOT NULL);
