-- From every stored version of every file to the records in force. Ids match in any case.

CREATE OR REPLACE TEMP TABLE file_states AS
WITH versions AS (
    SELECT *,
        file_id = max(file_id) OVER (PARTITION BY name) AS is_last,
        file_id = max(file_id) FILTER (refusal IS NULL) OVER (PARTITION BY name) AS is_in_use
    FROM store.files
)
SELECT *, CASE
    WHEN refusal IS NOT NULL AND is_last THEN 'refused'
    WHEN is_in_use IS NOT TRUE THEN 'replaced'
    WHEN file_id > min(file_id) FILTER (is_in_use) OVER (PARTITION BY sha256) THEN 'duplicate'
    ELSE 'current' END AS state
FROM versions;

-- Of two records with one id, the higher rank wins: a user's file over a catalogue, then the later.
CREATE OR REPLACE TEMP TABLE sources AS
SELECT sheet_id, name AS source_file, sheet AS source_sheet, state, profile, tells_failure,
    dense_rank() OVER (ORDER BY NOT catalogue, precedence, -file_id, sheet_id) AS rank
FROM store.sheets JOIN file_states USING (file_id)
WHERE state <> 'duplicate';

CREATE OR REPLACE TABLE derived.aliases AS
FROM store.aliases JOIN sources USING (sheet_id)
QUALIFY rank = max(rank) OVER (PARTITION BY upper(alias));

CREATE OR REPLACE TEMP TABLE listings AS
FROM store.spacecraft JOIN sources USING (sheet_id);

CREATE OR REPLACE TEMP TABLE craft AS
FROM listings QUALIFY rank = max(rank) OVER (PARTITION BY upper(spacecraft_id));

-- Anomalies meet their spacecraft. A craft's own id comes before an alias of the same spelling.
CREATE OR REPLACE TEMP TABLE named_anomalies AS
SELECT a.* REPLACE (
        coalesce(own.spacecraft_id, other.spacecraft_id, known.spacecraft_id, a.spacecraft_id)
        AS spacecraft_id),
    s.* EXCLUDE (sheet_id),
    a.spacecraft_id AS reported_id,
    (a.sheet_id::BIGINT << 32) + a.source_row AS record_id
FROM store.anomalies a
JOIN sources s USING (sheet_id)
LEFT JOIN craft own ON upper(own.spacecraft_id) = upper(a.spacecraft_id)
LEFT JOIN derived.aliases known ON upper(known.alias) = upper(a.spacecraft_id)
LEFT JOIN craft other ON upper(other.spacecraft_id) = upper(known.spacecraft_id)
WHERE s.state = 'current' OR a.anomaly_id IS NOT NULL;

-- A record with an id gives way to a later one about the same subject. Within versions of one
-- file the id alone is enough where it is unique, so that the subject too can be corrected.
CREATE OR REPLACE TEMP TABLE superseded AS
WITH identified AS (
    SELECT 'anomalies' AS kind, sheet_id, source_row, upper(anomaly_id) AS id,
        upper(spacecraft_id) AS subject
    FROM named_anomalies
    UNION ALL
    SELECT 'life_tests', sheet_id, source_row, upper(test_id || chr(31) || unit_id), upper(component)
    FROM store.life_tests
    UNION ALL
    SELECT 'test_summaries', sheet_id, source_row, upper(test_id), upper(component)
    FROM store.test_summaries
), ranked AS (
    SELECT *, count(*) OVER (PARTITION BY sheet_id, id) = 1 AS is_unique
    FROM identified JOIN sources USING (sheet_id) WHERE id IS NOT NULL
)
SELECT sheet_id, source_row FROM ranked
QUALIFY rank < max(rank) OVER (PARTITION BY kind, id, subject)
    OR (state = 'replaced' AND is_unique AND rank < max(rank) FILTER (is_unique)
        OVER (PARTITION BY kind, id, source_file, source_sheet));

CREATE OR REPLACE TEMP MACRO hours_between(earlier, later) AS
    (epoch_us(later) - epoch_us(earlier)) / 3.6e9;
CREATE OR REPLACE TEMP MACRO plus_hours(moment, hours) AS
    moment + to_microseconds((hours * 3.6e9)::BIGINT);
-- A day counts as a point in time; anything coarser is an interval.
CREATE OR REPLACE TEMP MACRO doubt_hours(days) AS if(days > 1, days * 24, 0);
CREATE OR REPLACE TEMP MACRO precedes(one, one_days, other) AS
    one < other AND hours_between(one, other) >= one_days * 24;

CREATE OR REPLACE TEMP TABLE aged_anomalies AS
WITH gaps AS (
    SELECT a.*, c.spacecraft_id IS NOT NULL AS is_known,
        c.launch_date, c.launch_date_days, c.end_date, c.end_date_days,
        hours_between(c.launch_date, a.date) - doubt_hours(c.launch_date_days) AS least_gap,
        hours_between(c.launch_date, a.date) + doubt_hours(a.date_days) AS most_gap,
        coalesce(a.date, plus_hours(c.launch_date, a.age_hours)) AS earliest
    FROM named_anomalies a
    ANTI JOIN superseded USING (sheet_id, source_row)
    LEFT JOIN craft c USING (spacecraft_id)
)
SELECT *,
    coalesce(age_hours, if(is_known, greatest(least_gap, 0), NULL)) AS age_lower_hours,
    -- An event at age 0 lies between 0 and the record's resolution.
    CASE WHEN age_hours > 0 THEN age_hours
         WHEN age_hours = 0 THEN age_resolution_hours
         WHEN most_gap > 0 THEN most_gap
         WHEN is_known THEN 24 END AS age_upper_hours,
    CASE
        WHEN precedes(date, date_days, launch_date) THEN
            format('This is before the launch of {} on {}. Correct the date, the spacecraft or its launch_date.',
                spacecraft_id, launch_date::DATE)
        WHEN age_hours NOT BETWEEN least_gap - age_resolution_hours - 48
                AND most_gap + age_resolution_hours + 48 THEN
            format('The date gives an age of {:.0f} hours and the row says {:.0f}. Keep the right one.',
                least_gap, age_hours)
        WHEN precedes(end_date, end_date_days,
                if(date IS NULL, plus_hours(earliest, -age_resolution_hours), date)) THEN
            format('This is after the end of {} on {}. Correct the time, the spacecraft or its end_date.',
                spacecraft_id, end_date::DATE)
        WHEN earliest::DATE > getvariable('today') + 1 THEN
            'This age lies in the future. Check it and its unit.'
    END AS fault
FROM gaps;

CREATE OR REPLACE TABLE derived.anomalies AS
SELECT * EXCLUDE (launch_date, launch_date_days, end_date, end_date_days, least_gap, most_gap,
        fault, subsystem, cause, cause2, cause3)
    REPLACE (coalesce(age_hours, if(most_gap <= 0, 0, (age_lower_hours + age_upper_hours) / 2))
        AS age_hours),
    if(date_days = 0, date, NULL) AS occurred_at,
    subsystem AS subsystem_mapped, cause AS cause_mapped,
    cause2 AS cause2_mapped, cause3 AS cause3_mapped
FROM aged_anomalies WHERE fault IS NULL;

-- A fleet is the craft that one file lists. Its latest date comes from that file and those
-- craft's anomalies. A craft corrected by a second file of the same profile keeps its fleet's date.
CREATE OR REPLACE TABLE derived.spacecraft AS
WITH last_anomalies AS (
    SELECT upper(spacecraft_id) AS id, max(earliest) AS latest FROM derived.anomalies GROUP BY id
), fleets AS (
    SELECT upper(l.spacecraft_id) AS id, l.profile, l.source_file,
        max(greatest(l.launch_date, l.end_date, l.observed_from, l.observed_to, a.latest))
            OVER (PARTITION BY l.source_file, l.profile) AS latest
    FROM listings l LEFT JOIN last_anomalies a ON a.id = upper(l.spacecraft_id)
), latest AS (
    SELECT id, profile, max(latest) AS latest_date FROM fleets GROUP BY ALL
)
SELECT c.*, latest_date
FROM craft c JOIN latest l ON l.id = upper(c.spacecraft_id) AND l.profile = c.profile;

CREATE OR REPLACE TEMP TABLE life_tests_in_force AS
FROM store.life_tests JOIN sources USING (sheet_id) ANTI JOIN superseded USING (sheet_id, source_row)
WHERE state = 'current' OR (test_id IS NOT NULL AND unit_id IS NOT NULL);

CREATE OR REPLACE TEMP TABLE summaries_in_force AS
FROM store.test_summaries JOIN sources USING (sheet_id) ANTI JOIN superseded USING (sheet_id, source_row)
WHERE state = 'current' OR test_id IS NOT NULL;

CREATE OR REPLACE TEMP TABLE spellings AS
SELECT upper(component) AS id, first(component ORDER BY uses DESC, component) AS spelling
FROM (
    SELECT component, count(*) AS uses
    FROM (SELECT component FROM life_tests_in_force UNION ALL SELECT component FROM summaries_in_force)
    GROUP BY component
)
GROUP BY id;

CREATE OR REPLACE TABLE derived.life_tests AS
SELECT t.* REPLACE (spelling AS component)
FROM life_tests_in_force t JOIN spellings ON id = upper(component);

CREATE OR REPLACE TABLE derived.test_summaries AS
SELECT t.* REPLACE (spelling AS component)
FROM summaries_in_force t JOIN spellings ON id = upper(component);

CREATE OR REPLACE TABLE derived.rejects AS
SELECT sheet_id, source_file, source_sheet, source_row, column_name, value, reason
FROM store.rejects JOIN sources USING (sheet_id) WHERE state = 'current'
UNION ALL
SELECT sheet_id, source_file, source_sheet, source_row, if(date IS NULL, 'age_hours', 'date'),
    coalesce(if(date_days = 0, date::VARCHAR, date::DATE::VARCHAR), age_hours::VARCHAR), fault
FROM aged_anomalies WHERE fault IS NOT NULL AND state = 'current';

-- Each count has its own origin, so that a check can see whether they add up.
CREATE OR REPLACE TABLE derived.files AS
WITH stored AS (
    SELECT sheet_id FROM store.spacecraft UNION ALL SELECT sheet_id FROM store.anomalies
    UNION ALL SELECT sheet_id FROM store.life_tests UNION ALL SELECT sheet_id FROM store.aliases
    UNION ALL SELECT sheet_id FROM store.test_summaries
), loaded AS (
    SELECT sheet_id FROM derived.spacecraft UNION ALL SELECT sheet_id FROM derived.anomalies
    UNION ALL SELECT sheet_id FROM derived.life_tests UNION ALL SELECT sheet_id FROM derived.aliases
    UNION ALL SELECT sheet_id FROM derived.test_summaries
), counts AS (
    SELECT sheet_id,
        (SELECT count(*) FROM stored r WHERE r.sheet_id = s.sheet_id) AS rows_stored,
        (SELECT count(*) FROM loaded r WHERE r.sheet_id = s.sheet_id) AS rows_loaded,
        (SELECT count(*) FROM store.rejects r WHERE r.sheet_id = s.sheet_id) AS unreadable,
        (SELECT count(fault) FROM aged_anomalies r WHERE r.sheet_id = s.sheet_id) AS impossible,
        (SELECT count(*) FROM superseded r WHERE r.sheet_id = s.sheet_id)
            + (SELECT count(*) FROM (FROM listings ANTI JOIN craft USING (sheet_id, source_row)) r
               WHERE r.sheet_id = s.sheet_id)
            + (SELECT count(*) FROM (FROM store.aliases ANTI JOIN derived.aliases USING (sheet_id, source_row)) r
               WHERE r.sheet_id = s.sheet_id) AS overridden
    FROM store.sheets s
)
SELECT file_id, sheet_id, name AS source_file, sheet AS source_sheet, state, kind, profile, credit,
    sha256, loaded_at, rows_read, rows_loaded,
    unreadable + impossible AS rows_rejected,
    if(state = 'current', overridden, rows_stored - rows_loaded - impossible) AS rows_superseded,
    coalesce(refusal, nullif(array_to_string(notes, ' '), '')) AS note
FROM file_states LEFT JOIN store.sheets USING (file_id) LEFT JOIN counts USING (sheet_id)
ORDER BY file_id, sheet_id;
