"""Print a narrative's classification, for people or as JSON."""

import json
from dataclasses import asdict, astuple

from orbitrel.pipelines.classification.explanation import Explanation, Label
from orbitrel.service.formatting import aligned


def _labels(explanation: Explanation) -> dict[str, Label]:
    causes = dict(zip(("cause", "cause2", "cause3"), explanation.causes, strict=False))
    return {"subsystem": explanation.subsystem, **causes, "component": explanation.component}


def as_json(explanation: Explanation) -> str:
    """One object, with the column names of the anomalies view."""
    labels, flat = _labels(explanation), dict[str, object]()
    for name in ("subsystem", "cause", "cause2", "cause3", "component"):
        found = labels.get(name, Label(None, "none", 0.0, None))
        flat[name] = found.label
        flat |= {f"{name}_{key}": value for key, value in asdict(found).items() if key != "label"}
    return json.dumps(flat | {"clues": list(map(asdict, explanation.clues))}, indent=2)


def as_text(explanation: Explanation) -> str:
    rows = [(name, *astuple(found)) for name, found in _labels(explanation).items() if found.label]
    lines = aligned(["field", "label", "method", "confidence", "evidence"], rows)
    if not explanation.clues:
        return "\n".join(
            [*lines, "", "It has no phrase of the lexicon. lexicon.toml can add some."]
        )
    clues = [(clue.phrase, clue.label, clue.role, clue.weight) for clue in explanation.clues]
    return "\n".join([*lines, "", *aligned(["phrase", "points to", "as", "weight"], clues)])
