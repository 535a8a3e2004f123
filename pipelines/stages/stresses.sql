-- The test results that an undeclared stress could explain, and their other columns.

CREATE OR REPLACE TEMP TABLE results AS
FROM (
    SELECT sheet_id, source_row, component, attributes, date, date_days, true AS is_aged, count,
        unnest(['hours', 'cycles']) AS basis, coalesce(unnest([entry_hours, entry_cycles]), 0) AS entry,
        unnest([(coalesce(last_good_hours, hours) + hours) / 2, (coalesce(last_good_cycles, cycles) + cycles) / 2]) AS age,
        if(outcome = 'failed' AND exclusion IS NULL, count, 0) AS failures
    FROM derived.life_tests
    UNION ALL BY NAME
    SELECT sheet_id, source_row, component, attributes, date, date_days, false AS is_aged, 1 AS count,
        unnest(['hours', 'cycles', 'demands']) AS basis, 0 AS entry, unnest([hours, cycles, demands]) AS age,
        if(exclusion IS NULL, failures, 0) AS failures
    FROM derived.test_summaries
) WHERE age > entry AND coalesce(date::DATE + greatest(date_days - 1, 0)::INTEGER <= getvariable('as_of'), true)
QUALIFY sum(failures) OVER (PARTITION BY component, basis, is_aged) > 2;

CREATE OR REPLACE TEMP TABLE settings_of_tests AS
SELECT *, list_contains(getvariable('declared'), upper(component) || '/' || name) AS is_declared FROM (
    SELECT DISTINCT sheet_id, source_row, component, unnest(map_keys(attributes)) AS name, unnest(map_values(attributes)) AS value
    FROM results
) WHERE is_declared OR NOT list_contains(getvariable('grouped'), name)
QUALIFY count(DISTINCT value) OVER (PARTITION BY component, name) > 1;
