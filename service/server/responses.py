"""Answers and problems as HTTP responses."""

from collections.abc import Mapping

from starlette.requests import Request
from starlette.responses import Response

from orbitrel.service.server.answers import Answer, Origin, as_json
from orbitrel.service.server.problems import STATUSES, Problem

RELEASE = "Orbitrel-Release"
LATEST_RELEASE = "Orbitrel-Latest-Release"
SIMULATED = "Orbitrel-Simulated"

_RETRY_SECONDS = "5"


def origin_headers(origin: Origin) -> dict[str, str]:
    headers = {RELEASE: origin.release_id or "none"}
    if origin.latest_release_id:
        headers[LATEST_RELEASE] = origin.latest_release_id
    if origin.simulated is not None:
        headers[SIMULATED] = str(origin.simulated).lower()
    return headers


def is_unchanged(request: Request, etag: str) -> bool:
    tags = ",".join(request.headers.getlist("if-none-match")).split(",")
    held = {tag.strip().removeprefix("W/") for tag in tags}
    return request.method != "POST" and bool(held & {etag, "*"})


def respond(request: Request, answer: Answer) -> Response:
    headers = {**answer.headers, **origin_headers(answer.origin)}
    headers |= {"ETag": answer.etag, "Vary": "Accept"}
    if is_unchanged(request, answer.etag):
        return Response(status_code=304, headers=headers)
    return Response(answer.body, media_type=answer.media_type, headers=headers)


def refuse(problem: Problem, headers: Mapping[str, str] | None = None) -> Response:
    status = STATUSES[problem.code]
    body = as_json({"error": problem.code, "message": problem.message, "remedy": problem.remedy})
    retry = {"Retry-After": _RETRY_SECONDS} if status == 503 else {}
    return Response(body, status, {**retry, **(headers or {})}, "application/json")
