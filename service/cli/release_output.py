"""Releases, their differences and a parameter's trace, as text."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from orbitrel.predictions.requirements import time_in_words
from orbitrel.release import Release
from orbitrel.service.formatting import aligned, plain, printable, without_empty_columns
from orbitrel.service.records import records, with_records
from orbitrel.warehouse.release_diff import Diff
from orbitrel.warehouse.release_trace import Trace

_PARAMETERS_SHOWN = 20
_RECORDS_SHOWN = 10
Row = dict[Any, Any]


def as_json(content: object) -> str:
    """Tables become arrays of objects."""
    if isinstance(content, pd.DataFrame):
        return json.dumps(plain(records(content)), indent=2)
    parts = vars(content) if isinstance(content, Diff | Trace) else content
    assert isinstance(parts, dict)
    return json.dumps(plain(with_records(parts)), indent=2)


def _rate(value: float | None) -> str | None:
    return None if value is None else f"{value:.3e}"


def _place(row: Row) -> str:
    return " ".join(
        filter(None, (row["source_file"], row["source_sheet"], f"row {row['source_row']}"))
    )


def _table(names: Sequence[str], rows: Sequence[Sequence[Any]], most: int | None) -> Iterator[str]:
    """Indented, and without its empty columns."""
    shown = rows[:most]
    yield from (f"  {line}" for line in aligned(*without_empty_columns(names, shown)))
    if len(rows) > len(shown):
        yield f"  and {len(rows) - len(shown):,} more; --all shows them"


def _joined(sections: Iterator[Sequence[str]]) -> str:
    return "\n\n".join("\n".join(map(printable, lines)) for lines in sections if lines)


def release_list(table: pd.DataFrame) -> str:
    names = ["release_id", "published_at", "status", "approved_by", "approved_at"]
    rows = [[row[name] for name in names] for row in records(table)]
    return "\n".join(aligned(*without_empty_columns(names, rows))) if rows else "No release yet."


def _parameter_lines(parameters: pd.DataFrame, most: int | None) -> Iterator[str]:
    names = ["component", "basis", "failures", "exposure", "mean", "p05", "p95", "prior_source"]
    rows = [
        [*(row[n] for n in names[:4]), *(_rate(row[n]) for n in names[4:7]), row[names[7]]]
        for row in records(parameters[names])
    ]
    return _table([*names[:7], "prior"], rows, most)


def release_text(release: Release, everything: bool) -> str:
    def sections() -> Iterator[Sequence[str]]:
        manifest = release.manifest
        cutoff = max((entry["latest"] for entry in manifest["cutoffs"]), default=manifest["as_of"])
        yield [
            f"Release {release.id}, written {manifest['published_at']}: {release.path}",
            *([f"Cut-off {cutoff}."] if cutoff else []),
            *(["SIMULATED DATA."] if manifest["simulated"] else []),
        ]
        most = None if everything else _PARAMETERS_SHOWN
        names = ["source_file", "source_sheet", "kind", "rows_loaded", "rows_rejected"]
        inputs = [[*(e[name] for name in names), e["sha256"][:12]] for e in manifest["inputs"]]
        yield ["Inputs:", *_table([*names, "sha256"], inputs, most)] if inputs else []
        if len(parameters := release.parameters):
            yield ["Failures per hour, cycle or demand:", *_parameter_lines(parameters, most)]
        if manifest["cutoffs"] and "mission_factors" in manifest["tables"]:
            names = ["mission_type", "source", "b", "share", "early_share", "events"]
            factors = [[row[name] for name in names] for row in release.rows("mission_factors")]
            yield ["Mission factors:", *_table(names, factors, None)]
        yield [f"Warning: {text}" for text in manifest["warnings"]]

    return _joined(sections())


def _estimates(row: Row) -> Iterator[str]:
    names = ("mean", "p05", "median", "p95")
    lines: list[list[Any]] = [["posterior", *(row[name] for name in names)]]
    if row["prior_mean"] is not None:
        lines.append(["prior", *(row[f"prior_{name}"] for name in names)])
    if row["excluded_failures"]:
        lines.append(["unscreened", *(row.get(f"unscreened_{name}") for name in names)])
    if row["status"] == "ok":
        yield from _table(["", *names], [[a, *map(_rate, rest)] for a, *rest in lines], None)
    else:
        yield "  No estimate: it has neither exposure nor a prior."
    yield f"  Prior: {row['prior_source']}; {row['prior_distribution'].replace('_', '-')}."
    counts = f"{row['failures']:,} failed in {row['exposure']:,.7g} {row['basis']}"
    if row["orbit_exposure"]:
        counts += f"; in orbit, {row['orbit_failures']:,} in {row['orbit_exposure']:,.7g}"
    if row["failures_from_text"]:
        counts += f"; {row['failures_from_text']:,} attributed from their text"
    yield f"  Evidence: {counts}."
    weighted = row["effective_failures"], row["effective_exposure"]
    if weighted != (row["failures"], row["exposure"]):
        yield "  After weights and factors: {:,.6g} in {:,.7g}.".format(*weighted)
    classical = {
        "k/n" if row["basis"] == "demands" else "r/T": row["classical"],
        "(r+1)/T": row["classical_plus_one"],
        "unscreened": row["unscreened_classical"] if row["excluded_failures"] else None,
    }
    if given := [f"{name} {_rate(v)}" for name, v in classical.items() if v is not None]:
        yield f"  Classical: {', '.join(given)}."
    if row["weibull_shape"]:
        shape, scale = row["weibull_shape"], row["weibull_scale"]
        yield f"  Weibull: shape {shape:.3g}, scale {scale:,.6g} {row['basis']}."
    for name, words in (
        ("conflict_p", "evidence fits the prior"),
        ("agreement_p", "sources agree"),
    ):
        if row[name] is not None:
            value = f"= {row[name]:.2g}" if row[name] >= 1e-6 else "< 1e-06"
            yield f"  Test that the {words}: p {value}."
    if row["caution"]:
        yield f"  Caution: {row['caution']}"
    if row["rejected_rows"]:
        yield f"  Rows rejected: {row['rejected_rows']:,}. The rejects view has them, by component."


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _sources(evidence: pd.DataFrame) -> Iterator[str]:
    key = ["source_file", "kind", "test_type", "weight", "environment_factor"]
    groups = evidence[evidence["origin"] != "prior"].groupby(key, dropna=False)
    amounts = groups[["failures", "excluded_failures", "exposure"]].sum()
    totals = amounts.assign(rows=groups.size()).reset_index()
    rows = [
        [
            *(row[name] for name in ("source_file", "test_type", "rows", "failures")),
            *(row["excluded_failures"] or None, row["exposure"]),
            *(None if row[name] == 1 else row[name] for name in key[3:]),
        ]
        for row in records(totals)
    ]
    names = ["file", "test type", "rows", "failures", "excluded", "exposure", "weight", "factor"]
    return _table(names, rows, None) if rows else iter(())


def _source_rows(evidence: pd.DataFrame, most: int | None) -> Iterator[str]:
    rank = evidence.assign(prior=evidence["origin"] == "prior").sort_values(
        ["prior", "excluded_failures", "failures"], ascending=False, kind="stable"
    )
    rows = [
        [
            *(_place(row), row["record"], row["date"], row["failures"] or None),
            row["exposure"] or None,
            row["detail"]
            or (row["exclusion"] and f"{row['excluded_failures']} excluded: {row['exclusion']}"),
        ]
        for row in records(rank)
    ]
    return _table(["source", "record", "date", "failures", "exposure", "detail"], rows, most)


def trace_text(trace: Trace, everything: bool) -> str:
    def sections() -> Iterator[Sequence[str]]:
        most = None if everything else _PARAMETERS_SHOWN
        for row in records(trace.parameters):
            title = f"{trace.component}, failures per {row['basis'][:-1]}"
            yield [f"{title}, in release {trace.release_id}:", *_estimates(row)]
            if len(evidence := trace.evidence[trace.evidence["basis"] == row["basis"]]):
                yield list(_sources(evidence))
                yield list(_source_rows(evidence, most))
        lost = [
            [_place(row), row["spacecraft_id"], row["anomaly_id"], row["status"].replace("_", " ")]
            for row in records(trace.orbit_failures[trace.orbit_failures["status"] != "counted"])
        ]
        if lost:
            names = ["source", "spacecraft", "anomaly", "why"]
            yield ["Failures in orbit that are not counted:", *_table(names, lost, most)]

    return _joined(sections())


def _move(row: Row) -> str:
    title = f"{row['component']}, per {row['basis'][:-1]}"
    if row["ratio"] is not None:
        p95 = f"p95 {_rate(row['old_p95'])} to {_rate(row['new_p95'])}"
        move = f"{_rate(row['old_mean'])} to {_rate(row['new_mean'])} ({row['ratio'] - 1:+.1%})"
        return f"{title}: mean {move}, {p95}"
    was, now = (_rate(row[f"{side}_mean"]) or "no estimate" for side in ("old", "new"))
    words = {"new": f"new, {now}", "removed": f"removed; it was {was}"}
    return f"{title}: {words.get(row['change'], f'{was} to {now}')}"


def _changed_records(changes: pd.DataFrame, everything: bool) -> Iterator[str]:
    is_routine = (changes["change"] == "exposure") & (changes["kind"] == "installations")
    is_routine &= not everything
    order = changes[~is_routine].assign(size=changes["failures"].abs())
    rows = [
        [
            *(row["change"], _place(row), row["record"]),
            f"{row['failures']:+}" if row["failures"] else None,
            "+" * (row["exposure"] > 0) + _amount(row["exposure"]) if row["exposure"] else None,
            " -> ".join(filter(None, (row["was"], row["now"]))),
        ]
        for row in records(order.sort_values("size", ascending=False, kind="stable"))
    ]
    if is_routine.any():
        hours = f"{changes['exposure'][is_routine].sum():+,.0f}"
        rows.insert(0, ["exposure", f"{is_routine.sum():,} installations", None, None, hours, None])
    names = ["change", "source", "record", "failures", "exposure", "detail"]
    return _table(names, rows, None if everything else _RECORDS_SHOWN) if rows else iter(())


def diff_text(diff: Diff, everything: bool) -> str:
    def sections() -> Iterator[Sequence[str]]:
        yield [f"From release {diff.old} to {diff.new}.", *diff.notes]
        shown = records(diff.parameters[: None if everything else _PARAMETERS_SHOWN])
        groups = diff.records.groupby([diff.records["component"].str.upper(), "basis"]).indices
        for row in shown:
            own = diff.records.iloc[groups.get((row["component"].upper(), row["basis"]), [])]
            yield [_move(row), f"  Why: {row['why']}.", *_changed_records(own, everything)]
        if more := len(diff.parameters) - len(shown):
            yield [f"Parameters that moved less, or came or went: {more:,}. --all shows them."]
        if not shown:
            yield ["No parameter moved."]
        if results := [
            [
                *(row["model"], row["result"], row["hours"] and time_in_words(row["hours"])),
                *(row["old_value"], row["new_value"]),
            ]
            for row in records(diff.predictions)
        ]:
            names = ["model", "result", "at", "was", "now"]
            most = None if everything else _PARAMETERS_SHOWN
            yield ["Predictions that moved:", *_table(names, results, most)]

    return _joined(sections())
