"""Fit the rate of anomalies by age, and compare kinds of spacecraft."""

from orbitrel.pipelines.stage import Context, Stage, derived

_COUNTED = """
SELECT spacecraft, cause, subsystem, cause_from_text, subsystem_from_text,
    coalesce(criticality, 0)::TINYINT AS criticality, age_lower_hours, age_upper_hours
FROM derived.labels JOIN (
    SELECT spacecraft_id, (row_number() OVER (ORDER BY spacecraft_id) - 1)::INTEGER AS spacecraft
    FROM derived.lives
) USING (spacecraft_id)
WHERE record_id NOT IN (SELECT record_id FROM derived.uncounted)
"""
_SHARES = """
SELECT launch_year, cause, subsystem, criticality, sum(anomalies)::BIGINT AS anomalies
FROM derived.label_counts GROUP BY ALL
"""
_SMOOTHED = "FROM derived.smoothed_ratios ORDER BY ALL"


def work(context: Context) -> None:
    import pandas as pd

    from orbitrel.analyses.anomalies import shares
    from orbitrel.analyses.anomalies.events import Events
    from orbitrel.analyses.anomalies.failure_ratios import failure_ratios
    from orbitrel.analyses.anomalies.intensity import fit_intensities
    from orbitrel.analyses.anomalies.log_log import log_log_fits
    from orbitrel.analyses.anomalies.mission_factors import mission_factors
    from orbitrel.analyses.anomalies.rate_ratios import rate_ratios

    tables, analysis = context.tables, context.settings.analysis
    events = Events(tables.frame(_COUNTED), context.samples.spacecraft(), analysis)
    plain, smoothed = failure_ratios(events)
    tables.write("failure_ratios", plain)
    tables.write("smoothed_ratios", smoothed)
    fits, smoothed = fit_intensities(events), tables.frame(_SMOOTHED)
    regressions = log_log_fits(smoothed, fits, analysis.confidence)
    tables.write("intensity_fits", pd.concat([fits, regressions.dropna(axis="columns", how="all")]))
    tables.write("rate_ratios", rate_ratios(events))
    tables.write("mission_factors", mission_factors(events))
    tables.write("anomaly_shares", shares.anomaly_shares(tables.frame(_SHARES), analysis))
    tables.write("low_criticality_shares", shares.low_criticality_shares(events))
    tables.write("underreporting", shares.underreporting(events))


STAGE = Stage(
    name="anomaly_rates",
    about=__doc__,
    progress="Fitting anomalies",
    reads=derived("lives", "spacecraft", "labels", "label_counts", "uncounted", "counted_total"),
    settings=("analysis",),
    writes=derived(
        "intensity_fits",
        "failure_ratios",
        "smoothed_ratios",
        "rate_ratios",
        "mission_factors",
        "anomaly_shares",
        "low_criticality_shares",
        "underreporting",
    ),
    work=work,
)
