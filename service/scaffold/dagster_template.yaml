# Dagster's settings. `orbitrel schedule` reads them when it starts, and so does `dagster dev`.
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
