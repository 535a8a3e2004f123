-- Each parameter, with its prior and the sizes of its losses in orbit.

CREATE OR REPLACE TEMP TABLE loss_events AS
WITH events AS (
    SELECT spacecraft_id, component, basis, if(is_common_cause, date::VARCHAR, record_key) AS event,
        sum(count) AS size, sum(count) FILTER (outcome = 'failed') AS counted, min(lost_hours) AS hours
    FROM derived.unit_lives WHERE outcome = 'failed' OR outcome = 'lost_in_standby' AND is_common_cause
    GROUP BY ALL HAVING counted > 0
)
SELECT e.*, greatest(size, coalesce(sum(u.count), 0)) AS running
FROM events e LEFT JOIN derived.unit_lives u
    ON u.spacecraft_id = e.spacecraft_id AND u.component = e.component AND u.basis = e.basis AND exit_age IS NOT NULL
    AND (started_hours < hours OR started_hours = hours AND NOT is_spare) AND (until >= hours OR u.lost_hours >= hours)
GROUP BY e.spacecraft_id, e.component, e.basis, event, size, counted, hours;

CREATE OR REPLACE TEMP VIEW given AS
SELECT component, basis, status, p05, median, p95, mean, alpha, beta, effective_failures, effective_exposure,
    prior_kind, prior_distribution, first, second, inherited,
    coalesce(prior_conflict, false) AS prior_conflict, coalesce(sources_disagree, false) AS sources_disagree,
    coalesce(multiple_losses, 0) AS multiple_losses, coalesce(single_losses, 0) AS single_losses,
    lost_together, running, coalesce(independence, 1) AS independence
FROM derived.latest_parameters JOIN derived.law_priors USING (component, basis) LEFT JOIN (
    SELECT component, basis, count(*) FILTER (size > 1) AS multiple_losses,
        count(*) FILTER (size = 1 AND running > 1) AS single_losses,
        coalesce(sum(size) FILTER (size > 1), 0)::DOUBLE AS lost_together,
        sum(running) FILTER (running > 1) / count(*) FILTER (running > 1) AS running,
        -- The mean of a compound Poisson count over its variance.
        sum(counted) / sum(counted * counted) AS independence
    FROM loss_events GROUP BY ALL
) USING (component, basis)
ORDER BY component, basis;
