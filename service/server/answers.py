"""An answer's bytes: strict JSON that keeps text exactly, or CSV that holds no formula."""

import csv
import hashlib
import io
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from orbitrel.release import Release, as_csv_text
from orbitrel.service.formatting import distinct_names, plain
from orbitrel.service.server.limits import Limits
from orbitrel.service.server.problems import Problem

Format = Literal["json", "csv"]
MEDIA_TYPES: dict[Format, str] = {"json": "application/json", "csv": "text/csv"}
Columns = Sequence[tuple[str, str]]  # Name and SQL type.
Rows = Iterable[Sequence[Any]]

_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode


@dataclass(frozen=True)
class Origin:
    """The release that an answer belongs to. Only the warehouse knows `latest_release_id`."""

    release_id: str | None
    simulated: bool | None = None
    latest_release_id: str | None = None

    def fields(self) -> dict[str, Any]:
        latest = {"latest_release_id": self.latest_release_id} if self.latest_release_id else {}
        return {"release_id": self.release_id, **latest, "simulated": self.simulated}


def origin_of(release: Release) -> Origin:
    return Origin(release.id, release.manifest["simulated"])


@dataclass(frozen=True)
class Answer:
    body: bytes
    media_type: str
    origin: Origin
    etag: str
    headers: Mapping[str, str]


def answer(
    body: bytes, media_type: str, origin: Origin, headers: Mapping[str, str] | None = None
) -> Answer:
    """The tag covers the headers too: a CSV body may be the same in two releases."""
    digest = hashlib.sha256(repr((origin, headers)).encode())
    digest.update(body)
    return Answer(body, media_type, origin, f'"{digest.hexdigest()[:32]}"', headers or {})


def as_json(content: object) -> bytes:
    return _encode(plain(content)).encode(errors="backslashreplace")


def json_answer(content: Mapping[str, Any], origin: Origin, limits: Limits) -> Answer:
    body = _joined([as_json({**origin.fields(), **content})], limits, "Ask for each table alone.")
    return answer(body, MEDIA_TYPES["json"], origin)


def _cell(value: object) -> object:
    value = plain(value)
    if isinstance(value, bool | dict | list):
        return _encode(value)
    return as_csv_text(value) if isinstance(value, str) else value


def _csv_parts(names: list[str], rows: Rows) -> Iterator[bytes]:
    line = io.StringIO()
    writer = csv.writer(line)
    for group in ([names], rows):
        for row in group:
            writer.writerow(map(_cell, row))
            yield line.getvalue().encode()
            line.seek(0)
            line.truncate()


def _json_parts(head: Mapping[str, Any], names: list[str], rows: Rows) -> Iterator[bytes]:
    yield as_json(head).removesuffix(b"}") + b',"rows":['
    for place, row in enumerate(rows):
        record = _encode(dict(zip(names, map(plain, row), strict=True)))
        yield f"{',' if place else ''}\n{record}".encode()
    yield b"]}\n"


def _within(rows: Rows, limits: Limits, remedy: str) -> Rows:
    for count, row in enumerate(rows, 1):
        if count > limits.rows:
            raise Problem("row_limit", f"The result has more than {limits.rows:,} rows.", remedy)
        yield row


def _joined(parts: Iterable[bytes], limits: Limits, remedy: str) -> bytes:
    body = io.BytesIO()
    for part in parts:
        if body.tell() + len(part) > limits.answer_bytes:
            size = f"{limits.answer_bytes / 1e6:g} MB"
            raise Problem("size_limit", f"The result is larger than {size}.", remedy)
        body.write(part)
    return body.getvalue()


@dataclass(frozen=True)
class Table:
    """`if_too_large` is the remedy: a result is given whole or not at all."""

    name: str
    columns: Columns
    rows: Rows
    origin: Origin
    if_too_large: str

    def answer(
        self,
        form: Format,
        limits: Limits,
        fields: Mapping[str, Any] | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> Answer:
        names = distinct_names(name for name, _ in self.columns)
        rows, headers = _within(self.rows, limits, self.if_too_large), dict(headers or {})
        if form == "csv":
            parts = _csv_parts(names, rows)
            file = "-".join(filter(None, (self.name, self.origin.release_id)))
            headers["Content-Disposition"] = f'attachment; filename="{file}.csv"'
        else:
            typed = zip(names, self.columns, strict=True)
            columns = [{"name": name, "type": kind} for name, (_, kind) in typed]
            head = {**self.origin.fields(), **(fields or {}), "columns": columns}
            parts = _json_parts(head, names, rows)
        body = _joined(parts, limits, self.if_too_large)
        return answer(body, MEDIA_TYPES[form], self.origin, headers)
