"""The Dagster graph that takes files through to a release."""
