"""The Dagster graph. The command line, the tests and Dagster's own tools all run this one."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import AbstractContextManager
from typing import Any

import dagster as dg

from orbitrel.fingerprints import digest
from orbitrel.ingest.sources.staleness import age_warnings
from orbitrel.pipelines import messages, publishing, retries, stages
from orbitrel.pipelines.models import ModelResult
from orbitrel.pipelines.reporting import WriteReport, try_report
from orbitrel.pipelines.result import with_service_news
from orbitrel.pipelines.run import Run
from orbitrel.pipelines.triggers import JOB
from orbitrel.warehouse.checks import Findings, checks, require_sound

_GONE = "Its file is gone. To drop the asset, reload the definitions or restart the scheduler."


def console_level(level: str) -> dict[str, Any]:
    """Run configuration. Dagster's usual level writes a line for every step and check."""
    return {"loggers": {"console": {"config": {"log_level": level}}}}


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


def _warning(check: str, problems: Collection[str]) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        check_name=check,
        passed=not problems,
        description=" ".join(problems) or None,
        severity=dg.AssetCheckSeverity.WARN,
    )


@dg.asset(
    description="Fetch the sources, and read new and changed files.",
    required_resource_keys={"run"},
    check_specs=[
        dg.AssetCheckSpec(name, asset="source_files")
        for name in ("no_file_refused", "sources_are_available")
    ],
)
def source_files(context: dg.AssetExecutionContext) -> Iterator[Any]:
    run: Run = context.resources.run
    yield dg.Output(None, metadata=_metadata(stages.load_files(run)))
    refused = [f"{file.name}: {file.refusal}" for file in run.outcomes if file.action == "refused"]
    yield dg.AssetCheckResult(
        check_name="no_file_refused", passed=not refused, description=" ".join(refused) or None
    )
    yield _warning("sources_are_available", run.visit.warnings)
    if run.visit.may_pass:
        context.instance.add_run_tags(context.run.run_id, {retries.SOURCE_TAG: retries.TRANSIENT})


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
    description="Write the release, and settle whether it becomes current. Nobody sees it yet.",
    deps=["life_fits", "intensity_fits", "failure_ratios", "parameters"],
    required_resource_keys={"run"},
    check_specs=[dg.AssetCheckSpec("needs_no_approval", asset="candidate_release")],
)
def candidate_release(context: dg.AssetExecutionContext) -> Iterator[Any]:
    publication = publishing.candidate(context.resources.run)
    latest, held = publication.latest, publication.held_because
    yield dg.Output(None, metadata={"release_id": latest.id if latest else None})
    yield _warning("needs_no_approval", [held] if held else [])


def _model_keys(names: Collection[str]) -> dict[str, dg.AssetKey]:
    """Dagster's names hold only letters, digits and underscores."""
    plain = {name: re.sub(r"\W", "_", name, flags=re.ASCII) for name in names}
    uses = Counter(plain.values())
    return {
        name: dg.AssetKey(["models", word if uses[word] == 1 else f"{word}_{digest([name])[:6]}"])
        for name, word in plain.items()
    }


def _model_asset(name: str, key: dg.AssetKey) -> dg.AssetsDefinition:
    """Its checks do not block: bad news about a system is no reason to hide new parameters."""

    @dg.asset(
        key=key,
        description=f"Evaluate the model {name}.",
        deps=[candidate_release],
        required_resource_keys={"run"},
        check_specs=[dg.AssetCheckSpec(n, asset=key) for n in ("evaluates", "meets_requirements")],
    )
    def asset(context: dg.AssetExecutionContext) -> Iterator[Any]:
        run: Run = context.resources.run
        is_there = name in run.models
        found = publishing.model_result(run, name) if is_there else ModelResult(name, _GONE, ())
        yield dg.Output(None)
        yield dg.AssetCheckResult(
            check_name="evaluates", passed=not found.error, description=found.error
        )
        unmet = "; ".join(found.unmet) or None
        yield dg.AssetCheckResult(
            check_name="meets_requirements", passed=found.ok, description=unmet
        )

    return asset


def _release_asset(models: Iterable[dg.AssetKey]) -> dg.AssetsDefinition:
    @dg.asset(
        description="Swap the warehouse in, with the release and the models' results.",
        deps=[candidate_release, *models],
        required_resource_keys={"run"},
        check_specs=[*_check_specs("release"), dg.AssetCheckSpec("data_is_fresh", asset="release")],
    )
    def release(context: dg.AssetExecutionContext) -> Iterator[Any]:
        run: Run = context.resources.run
        publishing.candidate(run)
        stale = age_warnings(run.connection, run.settings)  # Publishing closes the connection.
        run.service_warnings += stale
        result, findings = publishing.publish(run)
        told = with_service_news(result, run)
        about: dict[str, Any] = {
            "release_id": result.release_id,
            "current_release_id": result.current_release_id,
            "is_new": result.is_new_release,
            "messages": [*messages.standing(result), *messages.problems(told)],
        }
        yield dg.Output(result, metadata={**_metadata({"rows": len(result.parameters)}), **about})
        yield from _check_results(findings)
        yield _warning("data_is_fresh", stale)

    return release


def _report_asset(write_report: WriteReport) -> dg.AssetsDefinition:
    @dg.asset(
        description="Bring report/index.html up to date. A failure leaves the release standing.",
        deps=["release"],
        required_resource_keys={"run"},
        check_specs=[dg.AssetCheckSpec("is_written", asset="report")],
    )
    def report(context: dg.AssetExecutionContext) -> Iterator[Any]:
        run: Run = context.resources.run
        trouble = try_report(run, write_report)
        yield dg.Output(None, metadata={"path": run.report and str(run.report)})
        yield _warning("is_written", trouble)

    return report


def build_definitions(
    start: Callable[[], AbstractContextManager[Run]],
    models: Collection[str] = (),
    write_report: WriteReport | None = None,
) -> dg.Definitions:
    """`start` opens the run that all the assets share, which is why they run in one process.

    `release` evaluates any model that is not among `models`, such as one added since.
    """

    @dg.resource(description="The project's lock and a private copy of its warehouse.")
    def run(context: dg.InitResourceContext) -> Iterator[Run]:
        try:
            with start() as opened:
                yield opened
        except Exception as error:
            if context.instance and context.run:
                retries.note_failure(context.instance, context.run.run_id, error)
            raise

    keys = _model_keys(models)
    job = dg.define_asset_job(
        JOB,
        description="Take the sources and the inbox through to a release.",
        config=console_level("WARNING"),
        hooks={retries.on_failure},
    )
    return dg.Definitions(
        assets=[
            *(source_files, *map(_stage_asset, stages.STAGES), candidate_release),
            *(_model_asset(name, key) for name, key in keys.items()),
            _release_asset(keys.values()),
            *([_report_asset(write_report)] if write_report else []),
        ],
        jobs=[job],
        resources={"run": run, "io_manager": dg.mem_io_manager},
        executor=dg.in_process_executor,
    )
