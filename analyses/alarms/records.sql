-- The records on the calendar's clock, in hours since 1970. `recent` is the longest window's start.

CREATE OR REPLACE TEMP TABLE observed AS
SELECT (row_number() OVER (ORDER BY spacecraft_id) - 1)::INTEGER AS spacecraft, spacecraft_id, l.mission_type,
    epoch_us(launch_date) / 3.6e9 + if(launch_date_days > 1, 12 * launch_date_days, 0) AS launch,
    watch_from_years * 8766 AS opens, watch_to_years * 8766 AS closes
FROM derived.lives l JOIN derived.spacecraft USING (spacecraft_id) WHERE watch_known AND watch_to_years IS NOT NULL;

-- An imprecise date takes its first moment, so that no window holds what may have come before it.
CREATE OR REPLACE TEMP TABLE reported AS
SELECT spacecraft, subsystem, component,
    least(greatest(epoch_us(earliest) / 3.6e9, launch + opens), launch + closes) AS time
FROM derived.labels JOIN observed USING (spacecraft_id)
WHERE sequel IS DISTINCT FROM 'follow_up' AND record_id NOT IN (SELECT record_id FROM derived.uncounted);

CREATE OR REPLACE TEMP TABLE subjects AS
SELECT row_number() OVER (ORDER BY is_component, key)::INTEGER AS subject, * FROM (
    SELECT true AS is_component, upper(component) AS key, min(component) AS name,
        count(*) FILTER (time >= getvariable('recent')) AS recent
    FROM reported WHERE component IS NOT NULL GROUP BY ALL
    UNION ALL
    SELECT false, subsystem::VARCHAR, subsystem::VARCHAR, count(*) FILTER (time >= getvariable('recent'))
    FROM reported WHERE subsystem <> 'unknown' GROUP BY subsystem
);

-- The weeks in which a spacecraft had an anomaly, for each subject with enough recent ones.
CREATE OR REPLACE TEMP VIEW weeks AS
WITH busy AS (FROM subjects WHERE recent >= getvariable('fewest'))
SELECT subject, spacecraft, min(time) AS time, count(*)::DOUBLE AS reports FROM (
    SELECT subject, spacecraft, time FROM reported JOIN busy ON is_component AND key = upper(component)
    UNION ALL
    SELECT subject, spacecraft, time FROM reported JOIN busy ON NOT is_component AND key = subsystem::VARCHAR
) GROUP BY subject, spacecraft, floor(time / 168) ORDER BY ALL;

-- A one-shot device's demand is put at the start of its service, whether or not it failed.
CREATE OR REPLACE TEMP VIEW timed_units AS
SELECT spacecraft_id, component, basis, unit_id, duty_cycle, attributes, count, spacecraft,
    launch + started_hours AS started, if(is_one_shot, 1e9, pace) AS speed, entry_age AS entry,
    CASE WHEN outcome <> 'failed' THEN exit_age WHEN basis = 'demands' THEN exit_age - 1 ELSE earliest_failure_age END AS lower,
    CASE WHEN outcome <> 'failed' OR basis = 'demands' THEN exit_age ELSE greatest(latest_failure_age, lower * (1 + 1e-6)) END AS upper,
    greatest(exit_age, (lower + upper) / 2) AS exit,
    CASE WHEN outcome <> 'failed' THEN 'inf'::DOUBLE WHEN is_one_shot THEN started
        ELSE greatest(coalesce(epoch(date) / 3600, launch + lost_hours), started + entry / speed) END AS lost_at,
    CASE WHEN outcome = 'failed' THEN spacecraft || '/' || if(is_common_cause, date::VARCHAR, record_key) END AS event
FROM derived.unit_lives JOIN observed USING (spacecraft_id) WHERE exit_age IS NOT NULL;
