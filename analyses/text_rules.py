"""Read a subsystem and a cause from a narrative, by the phrases of `text_rules.toml`."""

import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from itertools import pairwise

_CLAUSE_END = re.compile(r"[.;!?](?:\s|$)|\n| - |\bbut\b")
_WORD = re.compile(r"[a-z0-9&]+")
_DENIED_BEFORE = re.compile(
    r"\b(?:no (?:evidence|sign|indication|trace)s? of|not (?:due to|caused by|related to"
    r"|attribut\w+ to|the result of|an?|the)|unrelated to|rul(?:es?|ed) out|rather than|neither)\b"
)
_DENIED_AFTER = re.compile(
    r"\b(?:ruled out|excluded|exonerated|discounted|unlikely|unaffected|not (?:the cause|a factor"
    r"|at fault|involved|affected|suspected)|(?:is|are|was|were) (?:nominal|normal|healthy))\b"
)


@dataclass(frozen=True)
class Finding:
    label: str
    phrase: str


def _words(text: str) -> tuple[str, ...]:
    """Lower-case words with plural endings removed."""
    return tuple(
        re.sub(r"(?<=\w{3})(?:(?<=[^s])s|(?<=ch)es)$", "", re.sub(r"ies$", "y", word))
        if word[-1] == "s"
        else word
        for word in _WORD.findall(text.lower())
    )


class _Phrases:
    def __init__(self, by_label: dict[str, list[str]]) -> None:
        self._labels = {
            _words(phrase): Finding(label, phrase)
            for label, phrases in by_label.items()
            for phrase in phrases
        }
        self._starts = {words[0] for words in self._labels}
        self._longest = max(map(len, self._labels))

    def find(self, words: tuple[str, ...]) -> Iterator[Finding]:
        """From left to right; the longest phrase at a place uses up its words."""
        place = 0
        while place < len(words):
            step = 1
            if words[place] in self._starts:
                for length in range(min(self._longest, len(words) - place), 0, -1):
                    if finding := self._labels.get(words[place : place + length]):
                        step = length
                        yield finding
                        break
            place += step


@cache
def _rules() -> dict[str, _Phrases]:
    text = files("orbitrel.analyses").joinpath("text_rules.toml").read_text("utf-8")
    return {name: _Phrases(by_label) for name, by_label in tomllib.loads(text).items()}


def _asserted(text: str) -> tuple[str, ...]:
    """The narrative's words, without what it denies. An empty word ends each clause."""
    words: list[str] = []
    for clause in _CLAUSE_END.split(text.lower()):
        for part in clause.split(","):
            if after := _DENIED_AFTER.search(part):
                part = part[after.start() :]
            before = _DENIED_BEFORE.search(part)
            words += [*_words(part[: before.start()] if before else part), ""]
            if before:  # "no sign of ESD, SEU or latch-up" denies the whole list.
                break
    return tuple(words)


def _subsystem(words: tuple[str, ...]) -> Finding | None:
    """The first equipment named; a general word only where no equipment is."""
    for tier in ("equipment", "general"):
        for finding in _rules()[tier].find(words):
            if finding.label != "ignore":
                return finding
    return None


def _cause(words: tuple[str, ...]) -> Finding | None:
    """A stated cause before a mechanism, and that before a failed part. A conflict abstains."""
    # "No SEU" denies a cause, whereas "no beacon" is a symptom that names its equipment.
    words = tuple(
        "" if before in ("no", "not") else word for before, word in pairwise(("", *words))
    )
    for tier in ("stated_cause", "mechanism", "part"):
        findings = [f for f in _rules()[tier].find(words) if f.label != "ignore"]
        if findings:
            return findings[0] if len({finding.label for finding in findings}) == 1 else None
    return None


def read_narrative(text: str) -> tuple[Finding | None, Finding | None]:
    """The subsystem and the cause, each None where the text does not settle it."""
    words = _asserted(text)
    return _subsystem(words), _cause(words)
