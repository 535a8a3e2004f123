"""For Dagster's own tools, without the report: `orbitrel.service.definitions` adds that."""

from orbitrel.pipelines.automation import definitions_from_environment

defs = definitions_from_environment()
