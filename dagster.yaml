# Dagster's settings. `orbitrel schedule` reads them when it starts. For a Dagster deployment of
# your own, copy them into its DAGSTER_HOME.
telemetry:
  enabled: false
nux:
  enabled: false

# A project has one writer at a time.
concurrency:
  runs:
    max_concurrent_runs: 1

# Most looks at the inbox find nothing.
retention:
  sensor:
    purge_after_days:
      skipped: 1
