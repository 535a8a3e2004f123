"""Routes that answer from a release's own files."""

from functools import partial

from starlette.concurrency import run_in_threadpool
from starlette.responses import FileResponse, Response

from orbitrel.release import Release
from orbitrel.service.server import release_answers, schemas
from orbitrel.service.server.answers import Answer, json_answer, origin_of
from orbitrel.service.server.options import Option
from orbitrel.service.server.release_answers import CURRENT, find_release
from orbitrel.service.server.responses import is_unchanged, origin_headers
from orbitrel.service.server.routing import Call, Site
from orbitrel.warehouse.release_files import ALL_TABLES
from orbitrel.warehouse.views import views

_SHORT_PATHS = {
    "parameters": "/parameters",
    "life_fits": "/fits/life",
    "life_reliability": "/fits/reliability",
    "survival_curves": "/fits/survival",
    "accelerated_fits": "/fits/accelerated",
    "intensity_fits": "/fits/intensity",
    "failure_ratios": "/fits/failure_ratios",
}
_FILTERS = {
    *("component", "basis", "status", "population", "dimension", "group_name", "event", "unit"),
    *("model", "mission_type", "subsystem", "factor", "spacecraft_id", "kind", "origin"),
}
_MEDIA_TYPES = {".csv": "text/csv", ".json": "application/json"}


def _release(site: Site, call: Call) -> Release:
    return find_release(site.project, call.request.path_params.get("release", CURRENT))


async def _table(site: Site, name: str, call: Call) -> Answer:
    release, filters = _release(site, call), call.given
    if "component" in call.request.path_params:
        filters = {**filters, "component": [call.request.path_params["component"]]}
    question = (release, name, filters, call.form)
    if name == "parameters":  # Models depend on these, so they wait for no worker.
        return await run_in_threadpool(release_answers.table, *question, site.limits)
    return await call.through(site.own, partial(release_answers.table_job, *question))


async def _manifest(site: Site, call: Call) -> Answer:
    release = _release(site, call)
    return json_answer(release.manifest, origin_of(release), site.limits)


async def _file(site: Site, call: Call) -> Response:
    release, name = _release(site, call), call.request.path_params["file"]
    path, sha256 = await run_in_threadpool(release_answers.checked_file, release, name)
    headers = {**origin_headers(origin_of(release)), "ETag": f'"{release.id}-{sha256}"'}
    if is_unchanged(call.request, headers["ETag"]):
        return Response(status_code=304, headers=headers)
    kind = _MEDIA_TYPES.get(path.suffix, "application/octet-stream")
    return FileResponse(path, headers=headers, media_type=kind, filename=name)


async def _trace(site: Site, call: Call) -> Answer:
    job = partial(release_answers.trace, _release(site, call), call.given["component"])
    return await call.through(site.own, job)


async def _diff(site: Site, call: Call) -> Answer:
    job = partial(release_answers.diff, call.given.get("old"), call.given.get("new"), call.form)
    return await call.through(site.own, job)


def _add_table(site: Site, name: str) -> None:
    view = views()[name]
    filters = [Option(c.name, c.about, repeats=True) for c in view.columns if c.name in _FILTERS]
    schema, handler = schemas.table(site.row_of(name)), partial(_table, site, name)
    for path in filter(None, (_SHORT_PATHS.get(name), f"/releases/{{release}}/{name}")):
        is_of_any = name == "parameters" and "{release}" in path
        about = "The parameters of a release." if is_of_any else view.about
        site.add(path, about, handler, schema, filters, csv=True)
        if name == "parameters":
            others = [option for option in filters if option.name != "component"]
            about = "One component's parameters: a row for each basis."
            site.add(f"{path}/{{component:path}}", about, handler, schema, others, csv=True)


def add_release_routes(site: Site) -> None:
    site.add("/releases/{release}", "Its manifest.", partial(_manifest, site), schemas.MANIFEST)
    for name in ALL_TABLES:
        _add_table(site, name)
    site.add(
        "/releases/{release}/files/{file}",
        "A file as it was published, checked against its hash.",
        partial(_file, site),
        {},
        media_type="*/*",
    )
    component = Option("component", "Its name, in any case.", required=True)
    for path in ("/trace", "/releases/{release}/trace"):
        about = "A component's parameters, with the records behind them."
        site.add(path, about, partial(_trace, site), schemas.TRACE, [component])
    sides = [
        Option("old", "A release. By default the last change is shown, or the pending one."),
        Option("new", "A release. Default: the current one."),
    ]
    about = "What moved between two releases, and why. CSV gives the parameters alone."
    site.add("/diff", about, partial(_diff, site), schemas.DIFF, sides, csv=True)
