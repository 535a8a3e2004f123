"""Print a narrative's classification, for people or as JSON."""

import json
from collections.abc import Iterator
from dataclasses import asdict, astuple

from orbitrel.analyses.classifier.losses.sequels import ANOTHER, FOLLOW_UP
from orbitrel.analyses.classifier.losses.statements import LEAST_PLAIN
from orbitrel.pipelines.classification.explanation import NO_LABEL, Explanation, Label
from orbitrel.service.formatting import aligned

_SEQUELS = {
    FOLLOW_UP: "It follows up an earlier report.",
    ANOTHER: "It tells of a further unit, and not of one already reported.",
}


def _labels(explanation: Explanation) -> dict[str, Label]:
    causes = dict(zip(("cause", "cause2", "cause3"), explanation.causes, strict=False))
    return {
        "subsystem": explanation.subsystem,
        **causes,
        "component": explanation.component,
        "unit_id": explanation.unit_id,
        "units_lost": explanation.units_lost,
    }


def as_json(explanation: Explanation) -> str:
    """One object, with the column names of the anomalies view."""
    labels, flat = _labels(explanation), dict[str, object]()
    for name in ("subsystem", "cause", "cause2", "cause3", "component", "unit_id", "units_lost"):
        found = labels.get(name, NO_LABEL)
        flat[name] = found.label
        flat |= {f"{name}_{key}": value for key, value in asdict(found).items() if key != "label"}
    flat |= {"sequel": explanation.sequel, "also_lost": explanation.also_lost}
    return json.dumps(flat | {"clues": list(map(asdict, explanation.clues))}, indent=2)


def _notes(explanation: Explanation) -> Iterator[str]:
    lost = explanation.units_lost
    if lost.label and lost.confidence < LEAST_PLAIN / 100:
        yield "units_lost is only a hint, which decides nothing."
    if explanation.also_lost:
        yield f"Also lost: {', '.join(explanation.also_lost)}."
    if explanation.sequel:
        yield _SEQUELS[explanation.sequel]


def as_text(explanation: Explanation) -> str:
    rows = [(name, *astuple(found)) for name, found in _labels(explanation).items() if found.label]
    lines = aligned(["field", "label", "method", "confidence", "evidence"], rows)
    if notes := list(_notes(explanation)):
        lines += ["", *notes]
    if not explanation.clues:
        return "\n".join(
            [*lines, "", "It has no phrase of the lexicon. lexicon.toml can add some."]
        )
    clues = [(clue.phrase, clue.label, clue.role, clue.weight) for clue in explanation.clues]
    return "\n".join([*lines, "", *aligned(["phrase", "points to", "as", "weight"], clues)])
