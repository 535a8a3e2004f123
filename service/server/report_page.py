"""The report, brought up to date, as a worker's job."""

from orbitrel.errors import OrbitrelError
from orbitrel.release import Release
from orbitrel.service.report.freshness import refresh_report
from orbitrel.service.server.answers import Answer, Origin, answer, origin_of
from orbitrel.service.server.problems import no_release
from orbitrel.service.server.warehouse_reader import Reader

_HTML = "text/html"
_OLD = {"Orbitrel-Warning": "The report could not be brought up to date. This is the last one."}


def report(reader: Reader) -> Answer:
    project = reader.project

    def read() -> Answer:
        release_id = project.current_release_id()
        if release_id is None and not project.warehouse.exists():
            raise no_release()
        origin = origin_of(Release.load(project.root, release_id)) if release_id else Origin(None)
        try:
            return answer(refresh_report(project).read_bytes(), _HTML, origin)
        except (OrbitrelError, OSError) as error:
            if project.report.is_file():  # The page itself says which release it shows.
                return answer(project.report.read_bytes(), _HTML, Origin("unknown"), _OLD)
            raise OrbitrelError(f"There is no report, and none can be written: {error}") from None

    return reader.undisturbed(read)
