"""What a stage declares, and what it is given to work with."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from types import SimpleNamespace
from typing import TYPE_CHECKING, cast

from orbitrel.pipelines.samples import Samples
from orbitrel.settings import Settings
from orbitrel.warehouse.tables import Tables

if TYPE_CHECKING:
    from orbitrel.analyses.classifier.lexicon import Lexicon

LEXICON = "lexicon"  # A file of its own, declared like a section of the settings.


def store(*names: str) -> tuple[str, ...]:
    return tuple(f"store.{name}" for name in names)


def derived(*names: str) -> tuple[str, ...]:
    return tuple(f"derived.{name}" for name in names)


class Context:
    """Holds only what the stage has declared. Anything else raises."""

    def __init__(
        self,
        tables: Tables,
        sections: Mapping[str, object],
        today: date,
        say: Callable[[str], None],
    ) -> None:
        self.tables, self.today, self.say = tables, today, say
        self._sections = sections
        self.settings = cast(Settings, SimpleNamespace())
        for name, value in sections.items():
            section, _, key = name.partition(".")
            own = vars(self.settings)
            if key:
                setattr(own.setdefault(section, SimpleNamespace()), key, value)
            else:
                own[section] = value
        self.depends_on_today = False  # If the stage sets this, it runs again on another day.

    @property
    def samples(self) -> Samples:
        return Samples(self.tables.frame, self.settings)

    @property
    def lexicon(self) -> "Lexicon":
        return cast("Lexicon", self._sections[LEXICON])


@dataclass(frozen=True)
class Stage:
    """It runs again only if a table in `reads`, or a section or key in `settings`, has changed.

    `reads` includes what its checks read. The first of `writes` is its main table. `work` imports
    its analyses itself, since SciPy takes longer to load than a skipped run takes.
    """

    name: str
    about: str
    progress: str  # Shown when it starts, unless the stage before has shown the same.
    reads: tuple[str, ...]
    writes: tuple[str, ...]
    work: Callable[[Context], None]
    views: tuple[str, ...] = ()  # And macros: what it defines without storing rows.
    settings: tuple[str, ...] = ()
    subjects: tuple[str, ...] = ()  # While these of `reads` are empty, the rest cannot matter.

    @property
    def outputs(self) -> tuple[str, ...]:
        return (*self.writes, *self.views)
