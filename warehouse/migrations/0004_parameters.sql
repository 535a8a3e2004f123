CREATE TABLE store.installations (
    sheet_id INTEGER NOT NULL,
    source_row BIGINT NOT NULL,
    spacecraft_id VARCHAR NOT NULL,
    component VARCHAR NOT NULL,
    quantity BIGINT NOT NULL,
    duty_cycle DOUBLE NOT NULL,
    attributes MAP(VARCHAR, VARCHAR)
);

CREATE TABLE store.priors (
    sheet_id INTEGER NOT NULL,
    source_row BIGINT NOT NULL,
    component VARCHAR NOT NULL,
    basis VARCHAR,
    median DOUBLE,
    p95 DOUBLE,
    mean DOUBLE,
    error_factor DOUBLE,
    alpha DOUBLE,
    beta DOUBLE,
    distribution VARCHAR,
    catalogue_code VARCHAR,
    family VARCHAR,
    source VARCHAR,
    attributes MAP(VARCHAR, VARCHAR)
);

ALTER TABLE store.rejects ADD COLUMN component VARCHAR;

-- Null in releases from before these columns.
CREATE OR REPLACE TABLE store.parameters AS
SELECT *,
    NULL::VARCHAR AS caution,
    NULL::VARCHAR AS prior_kind,
    NULL::VARCHAR AS prior_distribution,
    NULL::DOUBLE AS prior_mean,
    NULL::DOUBLE AS prior_p05,
    NULL::DOUBLE AS prior_median,
    NULL::DOUBLE AS prior_p95,
    NULL::VARCHAR AS family,
    NULL::BIGINT AS orbit_failures,
    NULL::DOUBLE AS orbit_exposure,
    NULL::BIGINT AS failures_from_text,
    NULL::BIGINT AS uncounted_failures,
    NULL::BIGINT AS possible_failures,
    NULL::BIGINT AS rejected_rows,
    NULL::DOUBLE AS effective_failures,
    NULL::DOUBLE AS effective_exposure,
    NULL::DOUBLE AS classical,
    NULL::DOUBLE AS classical_plus_one,
    NULL::DOUBLE AS unscreened_mean,
    NULL::DOUBLE AS unscreened_p05,
    NULL::DOUBLE AS unscreened_p95,
    NULL::DOUBLE AS unscreened_classical,
    NULL::DOUBLE AS conflict_p,
    NULL::BOOLEAN AS prior_conflict,
    NULL::DOUBLE AS agreement_p,
    NULL::BOOLEAN AS sources_disagree,
    NULL::DOUBLE AS weibull_shape,
    NULL::DOUBLE AS weibull_scale
FROM store.parameters;

-- A run writes 'published' or 'held'; a person writes 'approved' or 'restored'.
CREATE TABLE store.release_log (
    step INTEGER NOT NULL,
    release_id VARCHAR NOT NULL,
    action VARCHAR NOT NULL,
    decided_at TIMESTAMP NOT NULL,
    decided_by VARCHAR,
    reason VARCHAR
);

INSERT INTO store.release_log
SELECT row_number() OVER (ORDER BY is_current, published_at, rowid), release_id, 'published',
    published_at, NULL, NULL
FROM store.releases;

-- One evaluation of one version of a model on one release. `prediction` is its JSON.
CREATE TABLE store.evaluations (
    evaluation INTEGER NOT NULL,
    release_id VARCHAR,
    model VARCHAR NOT NULL,
    sha256 VARCHAR NOT NULL,
    evaluated_at TIMESTAMP NOT NULL,
    kind VARCHAR,
    error VARCHAR,
    warnings VARCHAR,
    prediction VARCHAR
);

CREATE TABLE store.predictions (
    evaluation INTEGER NOT NULL,
    position INTEGER NOT NULL,
    result VARCHAR NOT NULL,
    hours DOUBLE,
    value DOUBLE,
    lower DOUBLE,
    upper DOUBLE,
    unit VARCHAR NOT NULL,
    method VARCHAR NOT NULL,
    confidence DOUBLE NOT NULL
);

CREATE TABLE store.requirements (
    evaluation INTEGER NOT NULL,
    requirement VARCHAR NOT NULL,
    result VARCHAR NOT NULL,
    hours DOUBLE,
    required DOUBLE NOT NULL,
    confidence DOUBLE,
    achieved DOUBLE,
    met BOOLEAN NOT NULL,
    note VARCHAR
);
