"""The classifier's words and phrases. A project's `lexicon.toml` has the same tables."""

import tomllib
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from orbitrel.errors import did_you_mean
from orbitrel.settings import Strict
from orbitrel.toml_files import read_toml
from orbitrel.vocabulary import terms

FORMAT_VERSION = 1
IGNORE = "ignore"

Phrases = dict[str, list[str]]
SubsystemTier = Literal["equipment", "general", "weak"]
# What a phrase of each table is worth, before its place in the sentence is considered.
SUBSYSTEM_TIERS = {"equipment": 3.0, "general": 1.5, "weak": 0.75}
CAUSE_TIERS = {"stated_cause": 4.5, "mechanism": 3.0, "hint": 1.5, "part": 0.85, "trace": 0.8}


class ByMission(Strict):
    """Phrases that mean `usually`, except on the mission types of `on`."""

    phrases: list[str]
    tier: SubsystemTier = "equipment"
    usually: str
    on: dict[str, str]


def _check_terms(table: str, labels: set[str], vocabulary: str) -> None:
    for label in sorted(labels - {*terms(vocabulary), IGNORE}):
        hint = did_you_mean(label, terms(vocabulary)) or f" Use {', '.join(terms(vocabulary))}."
        raise ValueError(f"'{label}' in [{table}] is not a {vocabulary}.{hint}")


class Lexicon(Strict):
    """See docs/reference/classification.md. Bars separate synonyms: "gyro | gyroscope"."""

    format_version: int = FORMAT_VERSION
    equipment: Phrases = Field(default_factory=dict)
    general: Phrases = Field(default_factory=dict)
    weak: Phrases = Field(default_factory=dict)
    by_mission: list[ByMission] = Field(default_factory=list)
    stated_cause: Phrases = Field(default_factory=dict)
    mechanism: Phrases = Field(default_factory=dict)
    hint: Phrases = Field(default_factory=dict)
    trace: Phrases = Field(default_factory=dict)
    part: Phrases = Field(default_factory=dict)
    components: Phrases = Field(default_factory=dict)
    abbreviations: dict[str, str] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_known_labels(self) -> Self:
        for tiers, vocabulary in ((SUBSYSTEM_TIERS, "subsystem"), (CAUSE_TIERS, "cause")):
            for tier in tiers:
                _check_terms(tier, set(getattr(self, tier)), vocabulary)
        for entry in self.by_mission:
            _check_terms("by_mission", {entry.usually, *entry.on.values()}, "subsystem")
            _check_terms("by_mission", set(entry.on), "mission_type")
        for pair in self.abbreviations.items():
            if not all(word.isalnum() for word in pair):
                raise ValueError(
                    f"'{pair[0]}' in [abbreviations] must be one word for one word. List longer "
                    "forms as phrases."
                )
        return self


class Language(Strict):
    """How English says what failed, what followed, and what is ruled out."""

    skipped: list[str]
    exact: list[str]
    real_words: str
    contractions: dict[str, str]
    classes: dict[str, str]
    leads: Phrases
    trails: Phrases


class LossLanguage(Strict):
    """How English says that a unit was lost, and which. See loss*.toml and hardware.toml."""

    outcomes: dict[str, str]
    modifiers: dict[str, str]
    grammar: dict[str, str]
    equipment: list[str]
    accessories: list[str]
    nouns: dict[str, str]
    roles: dict[str, str]
    axes: dict[str, str]
    numbers: dict[str, str]
    short_names: Phrases


def _read(name: str) -> dict[str, object]:
    return tomllib.loads(files(__name__).joinpath(f"{name}.toml").read_text("utf-8"))


@cache
def shipped() -> Lexicon:
    return Lexicon.model_validate(_read("subsystems") | _read("causes") | _read("abbreviations"))


@cache
def language() -> Language:
    return Language.model_validate(_read("language") | _read("real_words"))


@cache
def loss_language() -> LossLanguage:
    return LossLanguage.model_validate(_read("losses") | _read("loss_context") | _read("hardware"))


def spellings(entry: str) -> list[str]:
    return [phrase.strip() for phrase in entry.split("|") if phrase.strip()]


def load_lexicon(path: Path) -> Lexicon:
    """A project's own, which is empty if it has no such file."""
    return read_toml(path, Lexicon, FORMAT_VERSION) if path.exists() else Lexicon()
