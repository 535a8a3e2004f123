"""One module for each stage, in the order in which they run."""

from orbitrel.pipelines.stages import (
    accelerated_fits,
    anomaly_rates,
    classified_anomalies,
    component_records,
    critical_anomalies,
    exposure,
    file_versions,
    fleet_fits,
    given_labels,
    life_fits,
    orbit_evidence,
    orbit_records,
    parameters,
    records,
    test_fits,
    text_readings,
)

STAGES = (
    file_versions.STAGE,
    orbit_records.STAGE,
    component_records.STAGE,
    records.STAGE,
    given_labels.STAGE,
    exposure.STAGE,
    text_readings.STAGE,
    classified_anomalies.STAGE,
    anomaly_rates.STAGE,
    fleet_fits.STAGE,
    test_fits.STAGE,
    life_fits.STAGE,
    accelerated_fits.STAGE,
    critical_anomalies.STAGE,
    orbit_evidence.STAGE,
    parameters.STAGE,
)
