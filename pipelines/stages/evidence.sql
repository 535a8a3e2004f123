-- Each amount of evidence, with the record that it came from.

CREATE OR REPLACE TEMP VIEW described AS
SELECT sheet_id, source_row, component, 'life_tests' AS kind, nullif(concat_ws(' ', test_id, unit_id), '') AS record,
    upper(id_scope || '/' || test_id || '/' || unit_id) AS record_key, test_id, date, exclusion
FROM derived.life_tests
UNION ALL BY NAME
SELECT sheet_id, source_row, component, 'test_summaries' AS kind, test_id AS record,
    upper(id_scope || '/' || test_id) AS record_key, test_id, date, exclusion
FROM derived.test_summaries
UNION ALL BY NAME
SELECT sheet_id, source_row, component, 'installations' AS kind, spacecraft_id AS record, spacecraft_id,
    upper(spacecraft_id) AS record_key,
    concat_ws(', ', format('{:,} at duty {:g}', quantity, duty_cycle), 'unit ' || unit_id, nullif(standby, 0) || ' in standby',
        format('{:g} cycles a year', cycles_per_year), 'demands ' || demands,
        'from ' || in_service_from::DATE, 'to ' || in_service_to::DATE) AS detail
FROM derived.installations
UNION ALL BY NAME
SELECT sheet_id, source_row, component, 'anomalies' AS kind, concat_ws(' ', spacecraft_id, anomaly_id) AS record,
    spacecraft_id, split_part(record_key, '-', 1) AS record_key, date,
    concat_ws(', ', 'component by ' || component_method, 'criticality ' || coalesce(criticality::VARCHAR, 'not given'),
        'loss by ' || nullif(loss_method, 'criticality'), 'unit ' || unit_id) AS detail
FROM derived.orbit_failures WHERE status = 'counted';

CREATE OR REPLACE TABLE derived.evidence AS
FROM (
    FROM (
        FROM derived.evidence_places WHERE origin <> 'orbit'
        UNION ALL BY NAME
        SELECT own.* EXCLUDE (kind), origin, test_type, excluded_failures, failure_interval, weight, environment_factor
        FROM derived.orbit_evidence own JOIN (FROM derived.evidence_places WHERE origin = 'orbit') USING (component, basis)
    ) JOIN described USING (sheet_id, source_row, component)
    UNION ALL BY NAME
    SELECT sheet_id, source_row, component, p.basis, 'prior' AS origin, 'priors' AS kind, source AS record,
        coalesce(given.basis, 'any') || if(topic = 'ageing', ' ageing', '') AS record_key,
        0 AS failures, 0 AS excluded_failures, 0 AS exposure,
        concat_ws(', ', given.distribution, 'median ' || given.median, 'p95 ' || given.p95, 'mean ' || given.mean,
            'error factor ' || error_factor, 'alpha ' || given.alpha, 'beta ' || given.beta,
            'code ' || catalogue_code, 'family ' || given.family,
            '60% bound ' || upper_60, 'point estimate ' || point_estimate,
            'Weibull shape ' || given.weibull_shape, 'shape error factor ' || shape_error_factor,
            format('Weibull scale {:.7g} {}', given.weibull_scale, given.basis), 'scale error factor ' || scale_error_factor,
            format('qualified life {:.7g} {}', qualified_life, given.basis), 'margin ' || margin,
            'variation ' || variation) AS detail
    FROM derived.priors given JOIN derived.latest_parameters p USING (component)
    WHERE coalesce(given.basis = p.basis, catalogue_code IS NULL OR given.family IS NOT NULL OR prior_kind = 'catalogue')
) JOIN (
    SELECT sheet_id, source_file, source_sheet, sha256 FROM derived.component_sheets
    UNION SELECT sheet_id, source_file, source_sheet, sha256 FROM derived.orbit_failures
) USING (sheet_id);
