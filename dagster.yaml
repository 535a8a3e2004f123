# Instance settings for Dagster's own tools: point DAGSTER_HOME at a folder holding this file.
telemetry:
  enabled: false

# A project has one writer at a time.
concurrency:
  runs:
    max_concurrent_runs: 1
