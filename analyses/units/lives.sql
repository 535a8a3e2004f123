-- Each unit's ages at entry and exit, and what became of each report.
-- `changes` and `verdicts` are the two results of tracking.py.

CREATE OR REPLACE TEMP TABLE spells AS
WITH units AS (
    SELECT c.* REPLACE (c.count - coalesce(taken, 0)::BIGINT AS count), duty_cycle AS duty, arrives AS role_arrives, stop AS role_stop
    FROM cohorts c LEFT JOIN (SELECT cohort, sum(count) AS taken FROM changes GROUP BY cohort) USING (cohort)
    UNION ALL BY NAME
    -- A spare does the work of the unit that it replaces.
    SELECT c.* REPLACE (x.count AS count, x.start AS start, coalesce(c.unit_id, called) AS unit_id,
            coalesce(role.cycles_per_year, c.cycles_per_year) AS cycles_per_year, coalesce(role.demands, c.demands) AS demands),
        role.duty_cycle AS duty, role.arrives AS role_arrives, role.stop AS role_stop, report, is_assumed
    FROM changes x JOIN cohorts c USING (cohort) JOIN cohorts role ON role.cohort = x.role
), timed AS (
    SELECT u.*, row_number() OVER () AS spell, record_id, lost_at, age_lower_hours, age_upper_hours, rate_status,
        -- A loss after the log has closed leaves the unit's observed life as it was.
        report IS NOT NULL AND NOT coalesce(rate_status = 'outside_window' AND lost_at > closes, false) AS is_lost,
        greatest(opens, start) AS since,
        least(closes, stop, if(is_lost, greatest(lost_at, start), NULL)) AS until,
        if(is_lost, rate_status = 'counted' AND until >= since, until > since) AND closes IS NOT NULL AS is_observed
    FROM units u LEFT JOIN reports USING (report) WHERE count > 0
)
-- `pace` is the age that a unit gains in an hour of service. Demands are spread evenly over it.
SELECT *, CASE basis WHEN 'hours' THEN if(demands = 1, NULL, duty) WHEN 'cycles' THEN cycles_per_year / 8766
        ELSE demands / greatest(least(role_stop, age) - role_arrives, 1e-9) END AS pace,
    basis = 'demands' AND coalesce(demands = 1, false) AS is_one_shot,
    -- A one-shot device may have fired before the log began.
    coalesce(is_observed AND pace > 0 AND NOT (is_one_shot AND opens > start + 24), false) AS counts
FROM timed JOIN bases USING (component);

CREATE OR REPLACE TEMP TABLE lives_of_units AS
WITH measured AS (
    -- A unit has a row on each basis that its installation gives, and at least one.
    FROM spells WHERE pace IS NOT NULL
    UNION ALL
    FROM spells ANTI JOIN (FROM spells WHERE pace IS NOT NULL) USING (spell)
    QUALIFY basis = max(basis) OVER (PARTITION BY spell)
), aged AS (
    SELECT *, pace * (since - start) AS first, pace * (until - start) AS last,
        CASE WHEN NOT counts THEN NULL WHEN is_one_shot THEN 0 WHEN basis = 'demands' THEN floor(first + 1e-6) ELSE first END AS entry_age,
        CASE WHEN NOT counts THEN NULL WHEN is_one_shot THEN 1 WHEN basis <> 'demands' THEN last
            WHEN is_lost THEN greatest(ceil(last - 1e-6), entry_age + 1) ELSE floor(last + 1e-6) END AS exit_age
    FROM measured
)
SELECT *, CASE
        WHEN is_lost THEN CASE WHEN counts THEN 'failed' WHEN isinf(start) THEN 'lost_in_standby' ELSE 'lost_unobserved' END
        WHEN counts THEN 'survived' WHEN is_spare AND (isinf(start) OR start >= age) THEN 'standby' ELSE 'unobserved' END AS outcome,
    CASE WHEN is_lost THEN 'loss' WHEN stop < least(closes, age) THEN 'left_service' WHEN closes < age THEN 'log_end'
        WHEN state = 'operating' THEN 'cut_off' WHEN state <> 'not_launched' THEN 'spacecraft_end' END AS ended_by,
    -- A loss at the age of entry lies between that and a day later.
    CASE WHEN outcome = 'failed' AND basis <> 'demands'
        THEN greatest(least(pace * (age_lower_hours - start), exit_age), entry_age) END AS earliest_failure_age,
    CASE WHEN outcome = 'failed' AND basis <> 'demands' THEN CASE WHEN exit_age > entry_age
        THEN greatest(pace * (least(age_upper_hours, closes, stop) - start), exit_age) ELSE entry_age + pace * 24 END END AS latest_failure_age
FROM aged;

CREATE OR REPLACE TABLE derived.orbit_failures AS
WITH taken AS (
    SELECT report, sum(count)::BIGINT AS units_lost, bool_or(is_assumed) AS is_assumed, bool_or(isinf(start)) AS is_in_standby,
        string_agg(DISTINCT coalesce(unit_id, called), ', ' ORDER BY coalesce(unit_id, called)) AS unit_id
    FROM changes JOIN (SELECT cohort, unit_id FROM cohorts) USING (cohort) WHERE report IS NOT NULL GROUP BY report
), described AS (
    SELECT u.*, report, fitting FROM derived.unit_reports u JOIN reports ON report = u.rowid
), firsts AS (
    SELECT rowid AS first, record_key AS first_key, anomaly_id AS joined_to_anomaly_id FROM derived.unit_reports
), counted AS (
    SELECT report, bool_or(counts AND is_lost) AS counts, bool_and(pace IS NULL) AS lacks_measure,
        bool_and(basis = 'demands') AS is_on_demand
    FROM spells WHERE report IS NOT NULL GROUP BY report
)
SELECT r.* EXCLUDE (report, fitting, wording, refers_to, follows), coalesce(taken.unit_id, stated_units, replace(replace(read_units, '|', ', '), '=', '/')) AS unit_id,
    coalesce(units_lost, 0) AS units_lost, is_assumed, verdict, doubt, first_key AS joined_to, joined_to_anomaly_id, CASE
        WHEN units_lost IS NULL AND (verdict IN ('follow_up', 'recovered_later') OR reported = 0 OR verdict = 'no_loss')
            THEN CASE WHEN verdict IN ('follow_up', 'recovered_later') THEN verdict WHEN loss_read = 'recovered' THEN 'recovered' ELSE 'no_loss' END
        WHEN rate_status <> 'counted' THEN rate_status
        WHEN fitting IS NULL THEN 'not_installed'
        WHEN counts THEN 'counted'
        WHEN units_lost IS NULL THEN verdict
        WHEN is_in_standby THEN 'in_standby'
        WHEN lacks_measure THEN 'not_measured'
        ELSE 'no_exposure' END AS status,
    -- Losses of one day are one event, unless each may have had a demand of its own.
    coalesce(units_lost > 1 OR (units_lost > 0 AND NOT is_on_demand AND sum(units_lost)
        FILTER (age_upper_hours - age_lower_hours <= 24) OVER (PARTITION BY fitting, date) > 1), false) AS is_common_cause
FROM described r LEFT JOIN verdicts USING (report) LEFT JOIN taken USING (report) LEFT JOIN counted USING (report)
LEFT JOIN firsts ON first = verdicts.joined_to
WHERE is_critical OR reported <> 0 OR first IS NOT NULL;

CREATE OR REPLACE TABLE derived.unit_lives AS
SELECT l.spacecraft_id, l.component, l.unit_id, basis, entry_age, exit_age, outcome, count,
    earliest_failure_age, latest_failure_age, ended_by, is_spare, duty AS duty_cycle,
    if(isinf(start), NULL, start) AS started_hours, if(is_lost, l.lost_at, NULL) AS lost_hours,
    NOT (counts AND opens > start AND NOT state_known AND NOT is_one_shot) AS entry_is_known,
    j.anomaly_id, j.record_key, j.date, j.loss_method, j.loss_evidence, j.is_common_cause,
    if(is_lost, l.is_assumed, NULL) AS unit_is_assumed, attributes, l.sheet_id, l.source_file, l.source_sheet, l.source_row,
    j.sheet_id AS anomaly_sheet, j.source_row AS anomaly_row, pace, until, is_one_shot
FROM lives_of_units l LEFT JOIN derived.orbit_failures j ON j.record_id = if(is_lost, l.record_id, NULL) AND j.component = l.component;

-- Units lost while observed that a basis cannot count, because their installation does not give its measure.
CREATE OR REPLACE TABLE derived.unmeasured_losses AS
SELECT component, basis, spacecraft_id, s.count, j.anomaly_id, j.record_key, j.date, j.source_file, j.source_sheet, j.source_row
FROM spells s JOIN derived.orbit_failures j USING (record_id, component, spacecraft_id)
WHERE is_lost AND is_observed AND pace IS NULL AND basis <> 'hours';
