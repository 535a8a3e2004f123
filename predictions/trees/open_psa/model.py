"""An Open-PSA model as a tree to solve. What the top rests on is honoured, or refused."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from pydantic import PrivateAttr

from orbitrel.errors import first_few
from orbitrel.predictions.context import Context, ModelError
from orbitrel.predictions.model import Model
from orbitrel.predictions.trees.analysis import Study
from orbitrel.predictions.trees.engine import TreeModel
from orbitrel.predictions.trees.expressions import Expression
from orbitrel.predictions.trees.open_psa.definitions import Definition, Definitions
from orbitrel.predictions.trees.open_psa.expressions import ExpressionReader
from orbitrel.predictions.trees.open_psa.files import Files
from orbitrel.predictions.trees.open_psa.formulas import Logic, named_top, only_top
from orbitrel.predictions.trees.open_psa.syntax import contents, sole

DEFAULT_HOURS = 8760.0  # As in other tools that read the format.


@dataclass(frozen=True)
class _Document:
    definitions: Definitions
    logic: Logic
    mentions_time: bool  # Anywhere, even where the top does not rest on it.
    warnings: Sequence[str]

    def expressions(self, reader: ExpressionReader) -> dict[str, Expression]:
        events = [e for e in self.logic.used if e.kind == "basic-event" and not e.group]
        if missing := [each for each in events if not contents(each.element)]:
            raise ModelError(first_few(missing), 'give a probability, as <float value="0.01"/>.')
        found = {each.id: reader.read(sole(each.element, str(each)), each) for each in events}
        for group in self.logic.groups.values():
            found |= group.probabilities(reader)
        return {name: found[name] for name in self.logic.tree.events}

    @property
    def labels(self) -> dict[str, str]:
        texts = {
            each.id: (each.element.findtext("label") or "").strip() for each in self.logic.used
        }
        return {name: text for name, text in texts.items() if text}

    @property
    def notes(self) -> list[str]:
        notes = []
        if any(group.model == "alpha-factor" for group in self.logic.groups.values()):
            notes.append("Alpha factors are applied as for non-staggered testing.")
        if self.definitions.has_event_trees:
            notes.append(
                "Event trees are not evaluated. House events and parameters have the values that "
                "define them, not those that a sequence sets."
            )
        return notes

    def require_unaffected_by(self, alignment: Definition, reads_time: bool) -> None:
        """Each phase has its share of the mission time, and its own house events."""
        effects = ["shortens the mission time"] * reads_time
        used = {each.name.rpartition(".")[2] for each in self.logic.used}
        for phase in contents(alignment.element):
            for step in contents(phase) if phase.tag == "define-phase" else [phase]:
                if step.tag != "set-house-event":
                    effects.append(f"holds <{step.tag}>")
                elif (name := step.get("name", "")).rpartition(".")[2] in used:
                    effects.append(f"sets the house event {name}")
        if effects:
            raise ModelError(
                str(alignment),
                f"<{alignment.element.tag}> is not supported, and can change the top event's "
                f"probability, as a phase {effects[-1]}. Remove it, and evaluate each phase with "
                "its own house events and --at.",
            )


class OpenPsaModel(TreeModel):
    _document: _Document = PrivateAttr()

    def study(self, context: Context) -> Study:
        document, times = self._document, context.times or (DEFAULT_HOURS,)
        tree, labels, notes = document.logic.tree, document.labels, document.notes
        for warning in document.warnings:
            context.warn(warning)

        def reader(hours: float | None) -> ExpressionReader:
            return ExpressionReader(document.definitions, hours or 0.0, context.warn)

        fixed = document.expressions(first := reader(times[-1]))
        for alignment in document.definitions.alignments:
            document.require_unaffected_by(alignment, first.reads_time)
        if not first.reads_time:
            if not context.times:
                return Study(tree, lambda _: fixed, [None], None, labels, notes=notes)
            if not document.mentions_time:
                raise ModelError("--at", "no event in the file depends on <system-mission-time/>.")
            context.warn(f"{tree.top} has the same probability at every time.")
        if not context.times:
            context.warn("The file gives no mission time, so 8760 hours is used. Set it with --at.")
        return Study(
            tree,
            lambda hours: document.expressions(reader(hours)),
            times,
            times[-1],
            labels,
            notes=notes,
        )


def read_open_psa(
    paths: Sequence[Path],
    top: str | None,
    includes: bool,
    reading: Callable[[str], object] | None = None,
) -> Model:
    """The files make one model. Unless `includes`, they may not name others."""
    files, warnings = Files(paths, includes, reading), list[str]()
    definitions = Definitions(files)
    gate = only_top(definitions, warnings.append) if top is None else named_top(definitions, top)
    mentions_time = any(True for root in files.roots for _ in root.iter("system-mission-time"))
    model = OpenPsaModel(kind="fault_tree")
    model._document = _Document(definitions, Logic(definitions, gate), mentions_time, warnings)
    return model
