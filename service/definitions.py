"""Entry point for Dagster's own tools. ORBITREL_PROJECT names the project folder."""

from orbitrel.pipelines.automation import definitions_from_environment
from orbitrel.service.report.freshness import refresh_report

defs = definitions_from_environment(refresh_report)
