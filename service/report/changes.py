"""The section on what changed since the last release, and what a waiting one would change."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd
from pyarrow import compute, parquet

from orbitrel.errors import OrbitrelError
from orbitrel.release import Release
from orbitrel.service.report.laws import FORMS, law_name
from orbitrel.service.report.lives import EVENTS
from orbitrel.service.report.number_formats import (
    PER,
    change,
    counted,
    estimate,
    events,
    is_known,
    left_out,
    number,
    rate,
)
from orbitrel.service.report.page_elements import (
    Block,
    Bullets,
    Cell,
    Heading,
    Paragraph,
    Section,
    Table,
)
from orbitrel.service.report.predictions import in_full, result_name
from orbitrel.service.report.release_comparison import compare
from orbitrel.service.report.report_data import ReportData
from orbitrel.units import age_in_words
from orbitrel.warehouse.release_diff import Diff

_LISTED = 15
_HEADLINES = {
    **dict.fromkeys(["weibull", "power_law"], ("shape", "scale")),
    **dict.fromkeys(["exponential", "constant"], ("rate",)),
}
_TERMS = {"shape": "shape", "scale": "scale, years", "rate": "constant rate, per year"}


def _whole_fleet(release: Release, table: str) -> list[dict[Any, Any]]:
    """From Parquet where it is sound, because the CSV of 10,000 components is slow to read."""
    try:
        path = release.file(f"{table}.parquet")
    except OrbitrelError:
        return [row for row in release.rows(table) if row["dimension"] == "all"]
    with parquet.ParquetFile(path) as file:
        rows = file.read(use_threads=False)
    return list(rows.filter(compute.equal(rows["dimension"], "all")).to_pylist())


def _fleet_estimates(release: Release) -> dict[tuple[str, str], tuple[Any, Cell]]:
    found = {}
    for table, count in (("life_fits", "failures"), ("intensity_fits", "events")):
        for fit in _whole_fleet(release, table):
            name = EVENTS.get(fit["event"]) if "event" in fit else "Anomalies"
            if not (name and fit["exposure"]):
                continue
            found[name, "events"] = fit[count], Cell(events(fit[count]))
            for term in _HEADLINES.get(fit["model"], ()):
                found[name, _TERMS[term]] = fit[term], estimate(fit, term)
    return found


def _fleet_table(name: str, old: Release, new: Release) -> Table:
    was, now, rows = _fleet_estimates(old), _fleet_estimates(new), []
    for key in now | was:
        (before, first), (after, second) = (side.get(key, (None, Cell(""))) for side in (was, now))
        if first != second:
            cells = (cell if cell.text else Cell("no estimate") for cell in (first, second))
            rows.append([Cell(*key), *cells, Cell(change(before, after))])
    return Table(f"{name}-fleet", ["Fleet estimate", "#Before", "#After", "#Change"], rows)


def _side(row: dict[Any, Any], side: str) -> Cell:
    mean, low, high = (row[f"{side}_{name}"] for name in ("mean", "p05", "p95"))
    return (
        Cell(rate(mean), f"{rate(low)} to {rate(high)}") if is_known(mean) else Cell("no estimate")
    )


def _failures(row: dict[Any, Any]) -> str:
    counts = (row[f"{side}_failures"] for side in ("old", "new"))
    return " to ".join(dict.fromkeys(events(int(n)) for n in counts if is_known(n)))


def _prediction_name(row: dict[Any, Any]) -> Cell:
    return Cell(result_name(row).text, f"{row['model']}, {row['unit']}")


def _predicted(row: dict[Any, Any], side: str) -> Cell:
    ends = {f"value{end}": row[side + (end or "_value")] for end in ("", "_lower", "_upper")}
    return estimate(ends, "value", in_full)


def _used_first(table: pd.DataFrame, used: list[str]) -> list[dict[Any, Any]]:
    order = (~table["component"].isin(used)).sort_values(kind="stable").index
    return table.loc[order].head(_LISTED).to_dict("records")


def _law_cells(row: dict[Any, Any]) -> list[Cell | str]:
    if row["change"] != "moved":
        return [law_name(row), "", "", "", Cell(row["change"], is_strong=True), ""]
    sides = ("old", "new")
    chances = (Cell(number(row[f"{s}_mean"]), f"p95 {number(row[f'{s}_p95'])}") for s in sides)
    forms = " to ".join(dict.fromkeys(FORMS[row[f"{side}_form"]] for side in sides))
    shapes = " to ".join(dict.fromkeys(number(row[f"{side}_shape"]) for side in sides))
    of_p95 = f"p95 {change(row['old_p95'], row['new_p95'])}"
    return [
        law_name(row),
        age_in_words(row["age"], row["basis"]),
        *chances,
        Cell(change(row["old_mean"], row["new_mean"]), of_p95, is_strong=True),
        Cell(forms, f"shape {shapes}"),
    ]


def _tables(
    name: str, moved: Diff, old: Release, new: Release, used: list[str], law_count: int
) -> list[Table]:
    where = f"`orbitrel releases diff {moved.old} {moved.new}`"
    parameters: list[list[Cell | str]] = [
        [
            Cell(row["component"], PER[row["basis"]]),
            *(_side(row, "old"), _side(row, "new")),
            Cell(change(row["old_mean"], row["new_mean"]) or row["change"], is_strong=True),
            *(_failures(row), row["why"]),
        ]
        for row in _used_first(moved.parameters, used)
    ]
    laws = [_law_cells(row) for row in _used_first(moved.laws, used)]
    results = moved.predictions.to_dict("records")
    main = {row["model"]: row["result"] for row in reversed(results)}
    results.sort(key=lambda row: row["result"] != main[row["model"]])
    predictions = [
        [_prediction_name(row), _predicted(row, "old"), _predicted(row, "new")]
        for row in results[:_LISTED]
    ]
    return [
        Table(
            f"{name}-parameters",
            ["Component", "#Mean before", "#Mean after", "#Change", "#Failures", "Reason"],
            parameters,
            left_out(len(parameters), len(moved.parameters), where),
        ),
        Table(
            f"{name}-laws",
            [
                *("Life law", "#Age where it moved most", "#Chance of failure before"),
                *("#Chance of failure after", "#Change", "Form"),
            ],
            laws,
            left_out(len(laws), law_count, where),
        ),
        Table(
            f"{name}-predictions",
            ["Prediction", "#Before", "#After"],
            predictions,
            left_out(len(predictions), len(moved.predictions), where),
        ),
        _fleet_table(name, old, new),
    ]


def _is_larger(law: "pd.Series[Any]", parameters: pd.DataFrame) -> bool:
    """Whether it moved more than any constant rate, which would then understate the change."""
    moves = [abs(math.log(ratio)) for ratio in parameters["ratio"].dropna() if ratio > 0]
    return is_known(law["ratio"]) and abs(math.log(law["ratio"])) > max(moves, default=0)


def _compare(
    data: ReportData, name: str, old: Release, new: Release, used: list[str]
) -> tuple[list[Block], str, list[str]]:
    """The blocks, the same in a sentence, and the components that moved most."""
    moved, uncompared = compare(data, old, new, used)
    law_count = len(moved.laws) + uncompared
    tables = _tables(name, moved, old, new, used, law_count)
    counts = {
        "parameter": len(moved.parameters),
        "life law": law_count,
        "prediction": len(moved.predictions),
    }
    parts = [counted(count, what) for what, count in counts.items() if count]
    parts += ["the fleet's fits"] * bool(tables[-1].rows)
    listed = " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
    words = f"{listed[:1].upper()}{listed[1:]} changed." if parts else "No main estimate changed."
    if len(moved.parameters) and is_known((most := moved.parameters.iloc[0])["ratio"]):
        by = change(most["old_mean"], most["new_mean"])
        words += f" Largest change: {most['component']:.60}, {by}."
    if (
        len(moved.laws)
        and not uncompared
        and _is_larger(law := moved.laws.iloc[0], moved.parameters)
    ):
        age, by = age_in_words(law["age"], law["basis"]), change(1, law["ratio"])
        words += f" Largest change of a life law: {law['component']:.60}, {by} at {age}."
    more = left_out(_LISTED, len(moved.notes), "`orbitrel releases diff`")
    blocks: list[Block] = [Bullets(moved.notes[:_LISTED], more), *tables]
    return blocks, words, moved.parameters["component"].head(_LISTED).tolist()


def _decision(data: ReportData) -> Iterator[Block]:
    step = data.decision
    if step and step["decided_by"]:
        reason = f" Reason: {step['reason']}" if step["reason"] else ""
        yield Paragraph(
            f"{step['decided_by']} {step['action']} release {step['release_id']} on "
            f"{step['decided_at']:%Y-%m-%d}.{reason}"
        )


def what_changed(data: ReportData, used: list[str]) -> tuple[Section, list[str]]:
    """With the components that moved most. `used` names those that models read."""
    release, previous, pending = data.release, data.previous_id, data.pending
    moved: list[str] = []
    blocks = list(_decision(data))
    if release and previous:
        try:
            old = Release.load(data.project.root, previous)
            found, summary, moved = _compare(data, "changed", old, release, used)
        except OrbitrelError as error:  # An old folder may have been pruned.
            found, summary = [Paragraph(str(error), True)], "The releases cannot be compared."
        blocks += [Paragraph(f"From release {previous} to {release.id}. {summary}"), *found]
    else:
        summary = "This is the first release." if release else "There is no release yet."
        blocks.append(Paragraph(f"{summary} There is nothing to compare."))
    if release and pending:
        found, _, _ = _compare(data, "pending", release, pending, used)
        summary = f"Release {pending.id} waits for approval. Of the current one: {summary}"
        words = (
            f"{data.held_because} Release {release.id} stays current until someone runs "
            f"`orbitrel releases approve {pending.id}`. This is what approval would change."
        )
        blocks += [Heading(f"Waiting for approval: {pending.id}"), Paragraph(words, True), *found]
    return Section("changes", "What changed", blocks, summary, bool(pending)), moved
