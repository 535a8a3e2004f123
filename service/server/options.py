"""Query parameters, read strictly: one that was ignored would give plausible wrong rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal
from urllib.parse import parse_qsl

from pydantic import TypeAdapter, ValidationError

from orbitrel.service.server.answers import MEDIA_TYPES, Format
from orbitrel.service.server.problems import Problem, choose_from


@dataclass(frozen=True)
class Option:
    name: str
    about: str
    type: Any = str
    repeats: bool = False
    required: bool = False

    @cached_property
    def _adapter(self) -> TypeAdapter[Any]:
        return TypeAdapter(self.type)

    def read(self, text: str) -> Any:
        if not text.strip():
            raise Problem("bad_request", f"{self.name} is empty.", "Fill it in or leave it out.")
        try:
            return self._adapter.validate_python(text)
        except ValidationError as error:
            schema = self._adapter.json_schema()
            if "enum" in schema:
                remedy = choose_from(text, schema["enum"])
            elif schema.get("format") == "date":
                remedy = "Give a date such as 2013-12-31."
            else:
                remedy = f"{error.errors()[0]['msg']}."
            raise Problem("bad_request", f"{self.name} cannot be '{text}'.", remedy) from None

    def described(self) -> dict[str, Any]:
        schema = self._adapter.json_schema()
        return {
            "name": self.name,
            "in": "query",
            "description": self.about + " Repeat it to match any of several." * self.repeats,
            "required": self.required,
            "schema": {"type": "array", "items": schema} if self.repeats else schema,
        }


FORMAT = Option("format", "Overrides the Accept header.", Format)
JSON_ONLY = Option("format", "This is not one table, so it has no CSV.", Literal["json"])


def _pairs(query: bytes) -> list[tuple[str, str]]:
    try:
        return parse_qsl(query.decode(), keep_blank_values=True, errors="strict")
    except UnicodeError:
        raise Problem("bad_request", "The URL is not UTF-8.", "Encode it as UTF-8.") from None


def read_options(query: bytes, options: Sequence[Option]) -> dict[str, Any]:
    known, given = {option.name: option for option in options}, dict[str, Any]()
    for name, text in _pairs(query):
        if not (option := known.get(name)):
            raise Problem(
                "bad_request", f"There is no parameter '{name}' here.", choose_from(name, known)
            )
        if option.repeats:
            given.setdefault(name, []).append(option.read(text))
        elif name in given:
            raise Problem("bad_request", f"{name} is given twice.", "Give it once.")
        else:
            given[name] = option.read(text)
    for option in options:
        if option.required and option.name not in given:
            raise Problem("bad_request", f"{option.name} is missing.", f"Add ?{option.name}=...")
    return given


def _qualities(accept: str) -> dict[str, float]:
    qualities = {}
    for entry in accept.lower().replace(" ", "").split(","):
        kind, *details = entry.split(";")
        quality = next((detail[2:] for detail in details if detail.startswith("q=")), "1")
        try:
            qualities[kind] = float(quality)
        except ValueError:
            qualities[kind] = 0
    return qualities


def negotiate(accept: str | None) -> Format:
    """The better liked, then the more exactly named, then JSON."""
    qualities = _qualities(accept or "*/*")

    def liking(form: Format) -> tuple[float, int]:
        kind = MEDIA_TYPES[form]
        names = enumerate((kind, f"{kind.split('/')[0]}/*", "*/*"))
        return next(((qualities[name], -at) for at, name in names if name in qualities), (0, 0))

    best = max(MEDIA_TYPES, key=liking)
    if not liking(best)[0] > 0:
        message = "Only application/json and text/csv are offered."
        raise Problem("not_acceptable", message, "Add ?format=json or ?format=csv.")
    return best
