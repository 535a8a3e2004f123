-- Each spacecraft at the cut-off, as a release holds it.

CREATE OR REPLACE TABLE derived.spacecraft_states AS
SELECT spacecraft_id, program, s.mission_type, s.orbit, launch_date::DATE AS launch_date, cutoff::DATE AS cutoff,
    l.state, l.end_reason, if(l.state = 'dated', end_date::DATE, NULL) AS end_date, age_years * 8766 AS age_hours,
    coalesce(watch_known AND watch_to_years >= age_years - 1 / 365.25, false) AS is_watched,
    if(cardinality(attributes) > 0, to_json(map_from_entries(list_sort(map_entries(attributes))))::VARCHAR, NULL) AS attributes
FROM derived.lives l JOIN derived.spacecraft s USING (spacecraft_id);
