"""Read narratives with the lexicon and, where a project has them, its models and components."""

import os
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from orbitrel.analyses.classifier.compilation import Compiled
from orbitrel.analyses.classifier.components import ComponentFinder
from orbitrel.analyses.classifier.labels import NONE, Verdicts
from orbitrel.analyses.classifier.losses.columns import CATEGORIES, TEXTS, LossReader
from orbitrel.analyses.classifier.parsing import FIELDS, RANKS, Parsed, parse
from orbitrel.analyses.classifier.text_model import TextModel
from orbitrel.analyses.classifier.tokens import Places
from orbitrel.vocabulary import terms

_BATCH = 8192  # Small enough for the processor's cache.
_MOST_THREADS = 4

Columns = dict[str, NDArray[Any]]


def _columns(name: str, verdicts: Verdicts, parsed: Parsed) -> Columns:
    start, length = parsed.tokens.span(verdicts.first, verdicts.last)
    given = verdicts.labels != NONE
    return {
        name: verdicts.labels.astype(np.int32),
        f"{name}_percent": np.rint(100 * verdicts.confidence).clip(max=99).astype(np.uint8),
        f"{name}_start": (start * given).astype(np.int32),
        f"{name}_length": (length * given).astype(np.int32),
    }


def _further_causes(first: Places, ranked: list[Verdicts], parsed: Parsed) -> Columns:
    """The lexicon's other causes go with its own first cause only, and none goes with unknown."""
    unknown = terms("cause").index("unknown")
    stands = (first == ranked[0].labels) & (first != unknown)
    columns: Columns = {}
    for name, verdicts in zip(RANKS["cause"][1:], ranked[1:], strict=True):
        stands = stands & (verdicts.labels != unknown)
        labels = np.where(stands, verdicts.labels, NONE)
        columns |= _columns(
            name,
            Verdicts(labels, verdicts.confidence * stands, verdicts.first, verdicts.last),
            parsed,
        )
    return columns


class Classifier:
    def __init__(self, compiled: Compiled, models: Mapping[str, TextModel]) -> None:
        self.compiled, self._models = compiled, models
        self._components = ComponentFinder(compiled)
        self._losses = LossReader(compiled.spelling.abbreviations, self._components.names)

    def _read_batch(self, batch: pa.RecordBatch) -> Columns:
        parsed = parse(self.compiled, batch["description"], batch["mission_type"])
        columns: Columns = {}
        for field in FIELDS:
            ranked = parsed.verdicts(field)
            first, by_model = ranked[0], np.zeros(len(batch), bool)
            if field in self._models:
                first, by_model = self._models[field].revise(parsed, first)
            columns |= _columns(field, first, parsed)
            columns[f"{field}_by_model"] = by_model
            columns[f"{field}_lexicon"] = ranked[0].labels.astype(np.int8)
        columns |= _further_causes(first.labels, ranked, parsed)
        nothing = np.zeros(len(batch), np.intp)
        found = Verdicts(nothing + NONE, nothing.astype(np.float32), nothing, nothing)
        named = self._components.named(parsed.tokens) if self._components.names else None
        if named is not None:
            found = self._components.find(parsed, named, columns["subsystem_lexicon"])
        losses, found = self._losses.read(parsed.tokens, named, found)
        return columns | _columns("component", found, parsed) | losses

    def read(self, narratives: pa.Table) -> pd.DataFrame:
        """From description and mission_type, to each label with its confidence and evidence.

        `*_percent` is the confidence; `*_start` and `*_length` place the evidence in the narrative.

        `loss` is lost or recovered, and only a hint below 60%. `loss_count` is the units lost, or
        -1 for all. `units` names them, with | between units and = between the names of one.
        `sequel` is follow_up or another. `also_lost` has other components, parted by chr(31).
        """
        table = narratives.select(["description", "mission_type"])
        batches = table.to_batches(_BATCH) if len(table) else []
        blank = pa.record_batch({"description": [""], "mission_type": pa.nulls(1, pa.string())})
        with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
            parts = list(pool.map(self._read_batch, batches or [blank]))
        columns: dict[str, Any] = {
            name: np.concatenate([part[name] for part in parts])[: len(table)] for name in parts[0]
        }
        for field, ranks in RANKS.items():
            for name in (*ranks, f"{field}_lexicon"):
                columns[name] = pd.Categorical.from_codes(columns[name], pd.Index(terms(field)))
        names = pa.array(self._components.names, pa.large_string())
        named = names.take(pa.array(columns["component"], mask=columns["component"] == NONE))
        columns["component"] = pd.arrays.ArrowExtensionArray(named)
        for name, labels in CATEGORIES.items():
            columns[name] = pd.Categorical.from_codes(columns[name], pd.Index(labels))
        for name in TEXTS:
            columns[name] = pd.arrays.ArrowExtensionArray(
                pa.array(columns[name], pa.large_string())
            )
        return pd.DataFrame(columns, copy=False)
