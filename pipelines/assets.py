"""The Dagster graph. The command line, the tests and Dagster's own tools all run this one."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import Any

import dagster as dg

from orbitrel.pipelines import stages
from orbitrel.pipelines.run import Run
from orbitrel.warehouse.checks import Findings, checks, require_sound

JOB = "publish"


def _metadata(counts: dict[str, int]) -> dict[str, int]:
    return {"dagster/row_count": counts.pop("rows"), **counts}


def _check_specs(asset: str) -> list[dg.AssetCheckSpec]:
    return [
        dg.AssetCheckSpec(
            check.name,
            asset=asset,
            description=f"Fails when: {check.problem}.",
            blocking=check.blocking,
        )
        for check in checks()
        if check.stage == asset
    ]


def _check_results(findings: Findings) -> Iterator[dg.AssetCheckResult]:
    for check, finding in findings.items():
        severity = dg.AssetCheckSeverity.ERROR if check.blocking else dg.AssetCheckSeverity.WARN
        yield dg.AssetCheckResult(
            check_name=check.name, passed=not finding, description=finding, severity=severity
        )


@dg.asset(
    description="Read new and changed files.",
    required_resource_keys={"run"},
    check_specs=[dg.AssetCheckSpec("no_file_refused", asset="source_files")],
)
def source_files(context: dg.AssetExecutionContext) -> Iterator[Any]:
    run: Run = context.resources.run
    yield dg.Output(None, metadata=_metadata(stages.load_files(run)))
    refused = [f"{file.name}: {file.refusal}" for file in run.outcomes if file.action == "refused"]
    yield dg.AssetCheckResult(passed=not refused, description=" ".join(refused) or None)


def _stage_asset(stage: stages.Stage) -> dg.AssetsDefinition:
    @dg.asset(
        name=stage.name,
        description=f"{stage.about}.",
        deps=stage.needs,
        required_resource_keys={"run"},
        check_specs=_check_specs(stage.name),
    )
    def asset(context: dg.AssetExecutionContext) -> Iterator[Any]:
        run: Run = context.resources.run
        yield dg.Output(None, metadata=_metadata(stages.compute(run, stage)))
        findings = stages.check(run, stage.name)
        yield from _check_results(findings)
        require_sound(findings)

    return asset


@dg.asset(
    description="Publish the release and swap the warehouse in.",
    deps=["life_fits", "intensity_fits", "failure_ratios", "parameters"],
    required_resource_keys={"run"},
    check_specs=_check_specs("release"),
)
def release(context: dg.AssetExecutionContext) -> Iterator[Any]:
    result, findings = stages.publish(context.resources.run)
    counts = _metadata({"rows": len(result.parameters)})
    yield dg.Output(result, metadata={**counts, "release_id": result.release_id})
    yield from _check_results(findings)


def build_definitions(start: Callable[[], AbstractContextManager[Run]]) -> dg.Definitions:
    """`start` opens the run that all the assets share, which is why they run in one process."""

    @dg.resource(description="The project's lock and a private copy of its warehouse.")
    def run() -> Iterator[Run]:
        with start() as opened:
            yield opened

    return dg.Definitions(
        assets=[source_files, *map(_stage_asset, stages.STAGES), release],
        jobs=[dg.define_asset_job(JOB)],
        resources={"run": run, "io_manager": dg.mem_io_manager},
        executor=dg.in_process_executor,
    )
