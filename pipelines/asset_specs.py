"""The graph as Dagster's assets and asset checks."""

import re
from collections import Counter
from collections.abc import Collection, Iterator

import dagster as dg

from orbitrel.fingerprints import digest
from orbitrel.pipelines import graph
from orbitrel.pipelines.stages import STAGES
from orbitrel.warehouse.checks import checks

_ABOUT = {
    graph.SOURCE_FILES: "Fetch the sources, and read new and changed files.",
    **{stage.name: stage.about for stage in STAGES},
    graph.CANDIDATE: "Write the release, and settle whether it becomes current.",
    graph.RELEASE: "Swap the warehouse in, with the release and the models' results.",
    graph.REPORT: "Bring report/index.html up to date. A failure leaves the release standing.",
}
# Those that are no query of the warehouse. A model's do not block: bad news about a system is no
# reason to hide new parameters.
_OF_MODELS = ("evaluates", "meets_requirements")
_OF_THE_RUN = {
    graph.SOURCE_FILES: ("no_file_refused", "sources_are_available"),
    graph.CANDIDATE: ("needs_no_approval",),
    graph.RELEASE: ("data_is_fresh",),
    graph.REPORT: ("is_written",),
}


def model_keys(names: Collection[str]) -> dict[str, dg.AssetKey]:
    """Dagster's names hold only letters, digits and underscores."""
    plain = {name: re.sub(r"\W", "_", name, flags=re.ASCII) for name in names}
    uses = Counter(plain.values())
    return {
        name: dg.AssetKey(["models", word if uses[word] == 1 else f"{word}_{digest([name])[:6]}"])
        for name, word in plain.items()
    }


def asset_specs(models: Collection[str], has_report: bool) -> Iterator[dg.AssetSpec]:
    def spec(
        key: str | dg.AssetKey, deps: Collection[str | dg.AssetKey], about: str = ""
    ) -> dg.AssetSpec:
        return dg.AssetSpec(key, deps=deps, description=about or _ABOUT[str(key)], skippable=True)

    keys = model_keys(models)
    yield from (spec(name, deps) for name, deps in graph.dependencies().items())
    for name, key in keys.items():
        yield spec(key, [graph.CANDIDATE], f"Evaluate the model {name}.")
    yield spec(graph.RELEASE, [graph.CANDIDATE, *keys.values()])
    if has_report:
        yield spec(graph.REPORT, [graph.RELEASE])


def check_specs(assets: Collection[dg.AssetSpec]) -> Iterator[dg.AssetCheckSpec]:
    for check in checks():
        about = f"Fails when: {check.problem}."
        yield dg.AssetCheckSpec(
            check.name, asset=check.stage, description=about, blocking=check.blocking
        )
    for asset in assets:
        names = _OF_MODELS if len(asset.key.path) > 1 else _OF_THE_RUN.get(asset.key.path[0], ())
        yield from (dg.AssetCheckSpec(name, asset=asset.key) for name in names)
