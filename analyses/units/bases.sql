-- The bases on which each installed component's lives are measured.

-- Time in orbit is always known, but it means nothing to a device that is known only per demand,
-- and adds nothing where every row gives another measure and no test or prior is in hours.
CREATE OR REPLACE TEMP TABLE bases AS
WITH uses AS (
    SELECT component, bool_or(cycles_per_year IS NOT NULL) AS has_cycles, bool_or(demands IS NOT NULL) AS has_demands,
        bool_or(coalesce(cycles_per_year, demands) IS NULL AND duty_cycle > 0 AND coalesce(standby, 0) < quantity) AS lacks_both
    FROM derived.installations GROUP BY component
), stated AS (
    SELECT component, basis FROM derived.component_bases
    UNION SELECT component, 'cycles' FROM uses WHERE has_cycles
    UNION SELECT component, 'demands' FROM uses WHERE has_demands
)
FROM stated
UNION
SELECT component, 'hours' FROM uses WHERE (lacks_both OR NOT (has_cycles OR has_demands))
    AND component NOT IN (SELECT component FROM stated GROUP BY component HAVING bool_and(basis = 'demands'));
