"""Strict reading of the TOML files that users write, with mistakes put in their own terms."""

import codecs
import re
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from orbitrel.errors import OrbitrelError, did_you_mean, first_few

Schema = dict[str, Any]
Model = TypeVar("Model", bound=BaseModel)


def parse_toml(path: Path, format_version: int) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
        is_wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # As PowerShell saves.
        content = tomllib.loads(raw.decode("utf-16" if is_wide else "utf-8-sig"))
    except OSError as error:
        raise OrbitrelError(f"{path} cannot be read: {error.strerror}.") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise OrbitrelError(
            f"{path} is not valid UTF-8 at line {line}. Save it as UTF-8."
        ) from None
    except tomllib.TOMLDecodeError as error:
        raise OrbitrelError(f"{path} is not valid UTF-8 TOML: {error}.") from None
    if content.get("format_version", format_version) != format_version:
        raise OrbitrelError(
            f"{path} has format_version {content['format_version']!r}, and this orbitrel reads "
            f"version {format_version}. Upgrade orbitrel."
        )
    return content


def validated(path: Path, content: dict[str, Any], model: type[Model]) -> Model:
    try:
        return model.model_validate(content)
    except ValidationError as error:
        raise OrbitrelError(f"{path}: {_explain(error, model)}") from None


def read_toml(path: Path, model: type[Model], format_version: int) -> Model:
    return validated(path, parse_toml(path, format_version), model)


def _tables_at(whole: Schema, schema: Schema, place: Sequence[int | str]) -> Iterator[Schema]:
    if "$ref" in schema:
        yield from _tables_at(whole, whole["$defs"][schema["$ref"].rpartition("/")[2]], place)
    elif "anyOf" in schema:
        for choice in schema["anyOf"]:
            yield from _tables_at(whole, choice, place)
    elif not place:
        yield schema
    else:
        inner = schema.get("properties", {}).get(place[0]) or schema.get("items")
        if isinstance(inner := inner or schema.get("additionalProperties"), dict):
            yield from _tables_at(whole, inner, place[1:])


def _unknown_key(whole: Schema, place: Sequence[int | str]) -> str:
    def keys(tables: Iterator[Schema] | list[Schema]) -> list[str]:
        return list(dict.fromkeys(key for table in tables for key in table.get("properties", {})))

    key, here = str(place[-1]), keys(_tables_at(whole, whole, place[:-1]))
    anywhere = keys([whole, *whole.get("$defs", {}).values()])
    choices = f" This table takes {first_few(here, 20)}." if here else ""
    if key in anywhere:
        return f" It belongs in another table.{choices}"
    return did_you_mean(key, here or anywhere) or choices


def _explain(error: ValidationError, model: type[BaseModel]) -> str:
    schema, problems = model.model_json_schema(), []
    for problem in error.errors():
        where = ".".join(map(str, problem["loc"]))
        if problem["type"] == "extra_forbidden":
            problems.append(f"'{where}' is not a known key.{_unknown_key(schema, problem['loc'])}")
        else:
            message = problem["msg"].removeprefix("Value error, ")
            hint = ""
            if problem["type"] == "literal_error":
                hint = did_you_mean(str(problem["input"]), re.findall(r"'([^']+)'", message))
            stop = "" if message.endswith((".", "?")) else "."
            problems.append(f"{where}: {message}{stop}{hint}" if where else message)
    return " ".join(problems)
