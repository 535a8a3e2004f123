-- The component that each critical anomaly counts against, and what is left unsettled.

CREATE OR REPLACE TEMP MACRO letters(name) AS regexp_replace(upper(name), '[^\pL\pN]+', '', 'g');

CREATE OR REPLACE TEMP TABLE installed AS
SELECT DISTINCT spacecraft_id, component AS installed, letters(component) AS letters FROM derived.installations;

CREATE OR REPLACE TEMP TABLE component_failures AS
WITH named AS MATERIALIZED (
    SELECT f.*, spelling FROM derived.named_failures f LEFT JOIN derived.spellings ON id = upper(component)
), units AS (
    -- A name that is no component's may be one unit of an installed one: Gyro 2, RWA-B, heat-pipe.
    SELECT spacecraft_id, component, any_value(installed) AS installed FROM (
        SELECT spacecraft_id, component, unnest([letters(component),
            letters(regexp_replace(component, '[ _#-]+(?:\d{1,2}|[A-Da-d])$|(\pL)\d$', '\1'))]) AS letters
        FROM (SELECT DISTINCT spacecraft_id, component FROM named SEMI JOIN installed USING (spacecraft_id)
            WHERE spelling IS NULL)
    ) JOIN installed USING (spacecraft_id, letters)
    WHERE letters <> '' GROUP BY ALL HAVING count(DISTINCT installed) = 1
)
SELECT coalesce(spelling, installed, component) AS component, * EXCLUDE (component, spelling, installed)
FROM named LEFT JOIN units USING (spacecraft_id, component);

-- Installed components that a critical anomaly of their spacecraft names, though it does not count against them.
CREATE OR REPLACE TABLE derived.possible_failures AS
WITH suspects AS MATERIALIZED (
    SELECT f.component, f.spacecraft_id, f.source_file, f.source_row,
        ' ' || regexp_replace(upper(if(f.component_method = 'text', description, f.component)), '[^\pL\pN]+', ' ', 'g') || ' ' AS words
    FROM (FROM component_failures SEMI JOIN installed USING (spacecraft_id) WHERE rate_status = 'counted') f
    JOIN store.anomalies USING (sheet_id, source_row)
    WHERE f.component_method = 'text' OR upper(f.component) NOT IN (SELECT id FROM derived.spellings)
), phrases AS (
    SELECT *, ' ' || trim(regexp_replace(upper(installed), '[^\pL\pN]+', ' ', 'g')) || ' ' AS phrase FROM installed
)
SELECT installed AS component, source_file, source_row FROM suspects JOIN phrases USING (spacecraft_id)
WHERE CASE WHEN installed = suspects.component
    -- Two units in one narrative: "wheel 2 and wheel 3", "both wheels".
    THEN len(string_split(words, phrase)) > 2 OR contains(words, ' BOTH' || rtrim(phrase))
    ELSE contains(words, phrase) AND (NOT contains(letters(suspects.component), letters)
        OR upper(suspects.component) NOT IN (SELECT id FROM derived.spellings)) END;

CREATE OR REPLACE TABLE derived.silent_fleets AS
SELECT source_file, spacecraft_id FROM derived.spacecraft SEMI JOIN derived.installations USING (spacecraft_id)
ANTI JOIN (FROM derived.spacecraft SEMI JOIN derived.anomaly_totals USING (spacecraft_id)) USING (source_file)
WHERE monitored;
