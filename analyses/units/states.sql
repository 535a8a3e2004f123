-- The units of operating spacecraft at the cut-off. It follows lives.sql and open_losses.sql.

CREATE OR REPLACE TABLE derived.unit_states AS
WITH units AS (
    SELECT spacecraft_id, component, unit_id, is_spare, count, attributes, duty, cycles_per_year, is_assumed,
        CASE WHEN report IS NOT NULL THEN 'lost' WHEN stop < age THEN 'left_service' WHEN arrives > age THEN 'not_yet_in_service'
            WHEN start > age THEN 'standby' ELSE 'running' END AS condition,
        greatest(least(age, stop, if(report IS NULL, NULL, lost_at)) - start, 0) AS service_hours,
        arrives AS arrives_hours, if(isinf(stop), NULL, stop) AS leaves_hours,
        coalesce(closes >= age - 24 AND (opens <= arrives + 24 OR state_known), false) AS state_is_known
    FROM spells WHERE state = 'operating'
    -- A unit has a row for each of its component's bases.
    QUALIFY basis = max(basis) OVER (PARTITION BY component)
), possible AS (
    SELECT spacecraft_id, component, max(count) AS possible_losses FROM (
        SELECT spacecraft_id, component, sum(count)::BIGINT AS count FROM derived.open_losses
        WHERE reason NOT IN ('not_measured', 'in_standby') GROUP BY spacecraft_id, component, basis
    ) GROUP BY ALL
)
SELECT spacecraft_id, component, unit_id, condition AS state, is_spare, arrives_hours, leaves_hours,
    service_hours, duty * service_hours AS age_hours,
    cycles_per_year / 8766 * service_hours AS age_cycles, duty AS duty_cycle, cycles_per_year / 8766 AS cycles_per_hour,
    state_is_known, coalesce(is_assumed, false) AS unit_is_assumed, coalesce(possible_losses, 0) AS possible_losses,
    if(cardinality(attributes) > 0, to_json(map_from_entries(list_sort(map_entries(attributes))))::VARCHAR, NULL) AS attributes,
    sum(count)::BIGINT AS count
FROM units LEFT JOIN possible USING (spacecraft_id, component) GROUP BY ALL
UNION ALL BY NAME
SELECT spacecraft_id, component, 'reported_lost' AS state, count(*) AS count
FROM derived.orbit_failures SEMI JOIN (FROM derived.lives WHERE state = 'operating') USING (spacecraft_id)
WHERE status = 'not_installed' GROUP BY ALL;
