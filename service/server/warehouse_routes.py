"""Routes that answer from the warehouse."""

import asyncio
import json
from datetime import date
from functools import partial
from typing import Annotated, Any, Literal, NoReturn

from pydantic import Field
from starlette.requests import ClientDisconnect

from orbitrel.analyses.exposure import RATE_STATUSES
from orbitrel.service.server import anomaly_pages, schemas, sql_answers, view_answers
from orbitrel.service.server.answers import Answer
from orbitrel.service.server.options import Option
from orbitrel.service.server.problems import Problem, choose_from
from orbitrel.service.server.routing import Call, Site
from orbitrel.vocabulary import terms
from orbitrel.warehouse.views import views

_EXAMPLE = 'Send JSON such as {"sql": "FROM parameters WHERE component = ?", "parameters": ["a"]}.'
_SQL = "One SELECT, DESCRIBE, SHOW or SUMMARIZE, in DuckDB's dialect."
_PARAMETERS = "JSON: an array for the ? marks, or an object for $names."
_BODY: schemas.Schema = {
    "type": "object",
    "properties": {
        "sql": {"type": "string", "description": _SQL},
        "parameters": {"type": ["array", "object", "null"], "description": _PARAMETERS},
    },
    "required": ["sql"],
    "additionalProperties": False,
}


def _one_of(choices: tuple[str, ...]) -> Any:
    return Literal[choices]


def _anomaly_options(most_rows: int) -> list[Option]:
    about = {column.name: column.about for column in views()["anomalies"].columns}
    kinds = {
        **dict.fromkeys(("spacecraft_id", "anomaly_id", "component", "source_file"), str),
        **{name: _one_of(terms(name)) for name in ("subsystem", "cause")},
        "criticality": Annotated[int, Field(ge=1, le=7)],
        "rate_status": _one_of(RATE_STATUSES),
    }
    return [
        *(Option(name, about[name], kind, repeats=True) for name, kind in kinds.items()),
        Option("date_from", "The first day: by the date, or else launch plus age.", date),
        Option("date_to", "The last day, in the same way.", date),
        Option("search", "Text that the description holds, in any case."),
        Option(
            "limit",
            f"Rows in a page. Default: {anomaly_pages.PAGE_ROWS:,} as JSON; as CSV, all or none.",
            Annotated[int, Field(ge=1, le=most_rows)],
        ),
        Option("cursor", "From `next` or the Link header."),
    ]


async def _anomalies(site: Site, call: Call) -> Answer:
    filters = dict(call.given)
    limit, cursor = filters.pop("limit", None), filters.pop("cursor", None)
    if filters.get("date_from", date.min) > filters.get("date_to", date.max):
        raise Problem("bad_request", "date_from is after date_to.", "Swap them.")
    job = partial(anomaly_pages.page, filters, limit, cursor, call.form)
    return await call.through(site.own, job)


async def _view(site: Site, name: str, call: Call) -> Answer:
    return await call.through(site.own, partial(view_answers.view, name, call.given, call.form))


def _no_constant(name: str) -> NoReturn:
    raise ValueError(f"{name} is not a number")


def _decoded(text: str | bytes, what: str, remedy: str) -> Any:
    try:
        content = json.loads(text, parse_constant=_no_constant)
        json.dumps(content, ensure_ascii=False).encode()  # Half a surrogate pair is not text.
    except (ValueError, RecursionError) as error:
        raise Problem("bad_request", f"{what} is not JSON: {error}.", remedy) from None
    return content


async def _run(site: Site, call: Call, sql: str, parameters: object) -> Answer:
    if not isinstance(parameters, list | dict | None):
        raise Problem("bad_request", "parameters is not an array or an object.", _PARAMETERS)
    job = partial(sql_answers.query, sql, parameters or [], call.form)
    return await call.through(site.sql, job)


async def _get_query(site: Site, call: Call) -> Answer:
    remedy = 'Give an array such as ["TWTA", 3].'
    parameters = _decoded(call.given.get("parameters", "[]"), "parameters", remedy)
    return await _run(site, call, call.given["sql"], parameters)


async def _body(site: Site, call: Call) -> bytes:
    body, most = bytearray(), site.limits.request_bytes
    try:
        async with asyncio.timeout(site.limits.seconds):
            async for part in call.request.stream():
                body += part
                if len(body) > most:
                    message = f"The request is larger than {most:,} bytes."
                    raise Problem("request_too_large", message, "Send less SQL or fewer values.")
    except (TimeoutError, ClientDisconnect):
        raise Problem(
            "bad_request", "The request did not arrive whole.", "Send it again."
        ) from None
    return bytes(body)


async def _post_query(site: Site, call: Call) -> Answer:
    kind = call.request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if kind != "application/json":
        message = "The Content-Type is not application/json."
        raise Problem("unsupported_media_type", message, f"Set that header. {_EXAMPLE}")
    content = _decoded(await _body(site, call), "The body", _EXAMPLE)
    for key in content if isinstance(content, dict) else ():
        if key not in _BODY["properties"]:
            remedy = choose_from(key, _BODY["properties"])
            raise Problem("bad_request", f"The body cannot hold '{key}'.", remedy)
    if not isinstance(content, dict) or not isinstance(content.get("sql"), str):
        raise Problem("bad_request", "The body has no sql.", _EXAMPLE)
    return await _run(site, call, content["sql"], content.get("parameters"))


def add_warehouse_routes(site: Site) -> None:
    model, result = (Option(n, f"The {n}'s name.", repeats=True) for n in ("model", "result"))
    failed = {"failed_models": schemas.FAILED_MODELS}
    for name, about, filters, fields in (
        ("releases", "Every release, oldest first.", [], {}),
        ("predictions", "The models' results on the current release.", [model, result], failed),
        ("requirements", "Whether the current release meets each one.", [model], failed),
        ("models", "Each model on the current release, with any error.", [model], {}),
    ):
        schema = schemas.table(site.row_of(name), **fields)
        site.add(f"/{name}", about, partial(_view, site, name), schema, filters, csv=True)
    site.add(
        "/anomalies",
        "The latest records, in pages, in the order of their files and rows.",
        partial(_anomalies, site),
        schemas.table(site.row_of("anomalies"), next=schemas.NEXT),
        _anomaly_options(site.limits.rows),
        csv=True,
    )
    about, schema = (
        "Read-only SQL. The whole result, or an error.",
        schemas.table({"type": "object"}),
    )
    options = [Option("sql", _SQL, required=True), Option("parameters", _PARAMETERS)]
    site.add("/query", about, partial(_get_query, site), schema, options, csv=True)
    site.add("/query", about, partial(_post_query, site), schema, csv=True, body=_BODY)
