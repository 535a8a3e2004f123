"""Profiles: data files that say how one source's columns and codes become a kind's."""

from collections.abc import Collection, Sequence
from functools import cached_property
from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from orbitrel.errors import OrbitrelError, did_you_mean
from orbitrel.ingest.kinds import kinds
from orbitrel.ingest.tables.headings import Heading, named_heading, read_heading
from orbitrel.settings import Reading
from orbitrel.toml_files import read_toml
from orbitrel.vocabulary import fold, index_spellings

FORMAT_VERSION = 1


class Profile(Reading):
    """See docs/reference/profiles.md. A kind in its own columns is a profile that maps nothing."""

    format_version: int = FORMAT_VERSION
    kind: str
    credit: str | None = None
    recognise: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    catalogue: bool = False
    tells_failure: bool = True
    quotes: bool = True
    comment: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    derived: dict[str, str] = Field(default_factory=dict)
    defaults: dict[str, str] = Field(default_factory=dict)
    values: dict[str, dict[str, list[str]]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.kind not in kinds():
            raise ValueError(f"kind must be one of {', '.join(kinds())}.")
        fields = kinds()[self.kind].fields
        for column in (*self.columns, *self.derived, *self.defaults, *self.values):
            if column not in fields:
                raise ValueError(
                    f"{self.kind} has no column '{column}'.{did_you_mean(column, fields)}"
                )
        if both := self.columns.keys() & self.derived.keys():
            raise ValueError(f"'{min(both)}' is in both [columns] and [derived]. Keep one.")
        for spellings in self.values.values():
            index_spellings(spellings)
        return self

    @cached_property
    def signature(self) -> list[str]:
        """The headers that a file must have for this profile to read it."""
        optional = set(map(fold, self.optional))
        named = dict.fromkeys([*self.recognise, *self.columns.values()])
        return [name for name in named if fold(name) not in optional]

    def headings(self, header: Sequence[str]) -> dict[str, dict[int, Heading]]:
        """Where each of the kind's columns stands in a header. More than one place is a clash."""
        mapped = {column: fold(source) for column, source in self.columns.items()}
        found: dict[str, dict[int, Heading]] = {}
        for place, cell in enumerate(header):
            meant = [named_heading(c, cell) for c, source in mapped.items() if source == fold(cell)]
            if not meant and (usual := read_heading(self.kind, cell)):
                meant = [] if usual.column in self.derived else [usual]
            for heading in meant:
                found.setdefault(heading.column, {})[place] = heading
        for column, others in kinds()[self.kind].beside.items():
            if column not in mapped and {*found, *self.derived, *self.defaults}.isdisjoint(others):
                found.pop(column, None)
        return {
            column: {place: h for place, h in spots.items() if h.distance == least}
            for column, spots in found.items()
            for least in [min(heading.distance for heading in spots.values())]
        }

    def missing(self, header: Sequence[str], given: Collection[str] = ()) -> list[str]:
        """`given` names the columns that come from above the table."""
        folded = {fold(name) for name in header}
        absent = [name for name in self.signature if fold(name) not in folded]
        supplied, headings = {*self.derived, *self.defaults, *given}, self.headings(header)
        if any(heading.is_hourly for spots in headings.values() for heading in spots.values()):
            supplied.add("basis")
        return absent or kinds()[self.kind].missing({*headings, *supplied})


def load_profiles(project_folder: Path) -> dict[str, Profile]:
    """The plain kinds, the built-in profiles, and the project's, which replace those by name."""
    profiles = {name: Profile(kind=name) for name in kinds()}
    for folder in (Path(__file__).with_name("builtin_profiles"), project_folder):
        for path in sorted(folder.glob("[!.]*.toml")):
            profile = read_toml(path, Profile, FORMAT_VERSION)
            if not profile.signature and path.stem != profile.kind:
                raise OrbitrelError(
                    f"{path} would match every {profile.kind} file. List headers that mark its "
                    f"source in `recognise`, or name it {profile.kind}.toml to apply it to all."
                )
            profiles[path.stem] = profile
    return profiles
