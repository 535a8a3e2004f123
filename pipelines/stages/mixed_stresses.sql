-- The stresses of which each component's tests pool several levels. It follows stresses.sql.

CREATE OR REPLACE TABLE derived.mixed_stresses AS
SELECT component, basis, concat_ws(', ', min(declared), min(undeclared)) AS stresses, min(undeclared) AS undeclared
FROM (
    SELECT component, basis, stresses AS undeclared FROM derived.stressed_results
    UNION ALL BY NAME
    SELECT component, basis, string_agg(DISTINCT name, ', ' ORDER BY name) AS declared
    FROM settings_of_tests JOIN results USING (sheet_id, source_row, component) WHERE is_declared GROUP BY ALL
) GROUP BY ALL;
