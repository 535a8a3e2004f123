-- The installed units, and the reports of them, on the clock of their spacecraft's age in hours.

CREATE OR REPLACE TEMP MACRO middle(day, days) AS epoch_us(day) / 3.6e9 + if(days > 1, 12 * days, 0);

CREATE OR REPLACE TEMP TABLE clocks AS
SELECT spacecraft_id, l.state, middle(launch_date, launch_date_days) AS birth, age_years * 8766 AS age,
    if(watch_known, watch_from_years * 8766, NULL) AS opens, if(watch_known, watch_to_years * 8766, NULL) AS closes
FROM derived.lives l JOIN derived.spacecraft USING (spacecraft_id) SEMI JOIN derived.installations USING (spacecraft_id);

-- A fitting is one spacecraft's units of one component.
CREATE OR REPLACE TEMP TABLE fittings AS
SELECT row_number() OVER () AS fitting, spacecraft_id, component, bool_or(duty_cycle > 0) AS has_duty,
    bool_or(standby > 0 OR duty_cycle = 0) AND bool_or(in_service_to IS NOT NULL) AS may_hand_over
FROM derived.installations GROUP BY spacecraft_id, component;

CREATE OR REPLACE TEMP TABLE cohorts AS
WITH parts AS (
    SELECT *, CASE WHEN duty_cycle = 0 AND has_duty THEN quantity ELSE coalesce(standby, 0) END AS spares,
        if(is_spare, spares, quantity - spares) AS count
    FROM derived.installations JOIN fittings USING (spacecraft_id, component)
    LEFT JOIN clocks USING (spacecraft_id), (VALUES (false), (true)) AS roles (is_spare)
)
SELECT (sheet_id::BIGINT << 33) + (source_row << 1) + is_spare::INTEGER AS cohort, fitting, spacecraft_id, component,
    unit_id, count, is_spare, duty_cycle, cycles_per_year, demands, coalesce(state_known, false) AS state_known,
    greatest(middle(in_service_from, in_service_from_days) - birth, 0) AS arrives,
    if(is_spare, 'inf'::DOUBLE, arrives) AS start,
    coalesce(middle(in_service_to, in_service_to_days) - birth, 'inf'::DOUBLE) AS stop,
    if(in_service_from_days > 1, 12 * in_service_from_days, 0) AS arrival_reach, if(in_service_to_days > 1, 12 * in_service_to_days, 0) AS stop_reach,
    state, age, opens, closes, attributes, sheet_id, source_file, source_sheet, source_row
FROM parts WHERE count > 0;

-- An imprecise date that counts may have its middle outside the observed time.
CREATE OR REPLACE TEMP TABLE reports AS
SELECT r.rowid AS report, fitting, rate_status, age_lower_hours, age_upper_hours, reported, record_id,
    coalesce(CASE WHEN rate_status = 'counted' THEN greatest(least(age_hours, closes), opens) END, age_hours, 0) AS lost_at
FROM derived.unit_reports r LEFT JOIN fittings USING (spacecraft_id, component) LEFT JOIN clocks USING (spacecraft_id)
WHERE component IS NOT NULL;

CREATE OR REPLACE TEMP TABLE eventful AS
SELECT fitting FROM reports WHERE reported <> 0 UNION SELECT fitting FROM fittings WHERE may_hand_over;

-- In an order that rests on what the rows say, and not on which file came first.
CREATE OR REPLACE TEMP VIEW cohorts_to_track AS
SELECT fitting, component, unit_id,
    demands IS NOT NULL OR component IN (SELECT component FROM bases GROUP BY ALL HAVING bool_and(basis = 'demands')),
    cohort, cohort AS role, count, arrives, start, stop, arrives - arrival_reach, stop + stop_reach, duty_cycle, is_spare
FROM cohorts SEMI JOIN eventful USING (fitting)
ORDER BY fitting, arrives, unit_id, duty_cycle, count, stop, cycles_per_year, demands, source_file, source_row, is_spare;

CREATE OR REPLACE TEMP VIEW reports_to_track AS
SELECT r.fitting, r.report, r.lost_at, coalesce(r.age_upper_hours - r.age_lower_hours, 0) / 2, r.reported,
    loss_method, loss_method = 'text' AND loss_is_explicit,
    r.reported = 0 AND coalesce(loss_read = 'recovered' AND loss_is_explicit, false),
    sequel, stated_units, has_unit_id, read_units, first.report
FROM reports r SEMI JOIN eventful USING (fitting) JOIN derived.unit_reports u ON u.rowid = r.report
LEFT JOIN reports first ON first.record_id = refers_to AND first.fitting = r.fitting
ORDER BY r.fitting, r.age_lower_hours, r.lost_at, r.reported = 0, sequel IS NOT NULL, anomaly_id, record_key, source_file, source_row;
