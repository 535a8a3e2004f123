-- An evaluation's results for each spacecraft that its model applies to.
CREATE TABLE store.spacecraft_predictions (
    evaluation INTEGER NOT NULL,
    spacecraft_id VARCHAR NOT NULL,
    rank BIGINT NOT NULL,
    age_years DOUBLE,
    lost_units BIGINT,
    result VARCHAR,
    asked VARCHAR,
    hours DOUBLE,
    date DATE,
    value DOUBLE,
    lower DOUBLE,
    upper DOUBLE,
    unit VARCHAR,
    required DOUBLE,
    achieved DOUBLE,
    met BOOLEAN,
    is_limiting BOOLEAN,
    error VARCHAR,
    warnings VARCHAR
);
