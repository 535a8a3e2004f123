"""Why a request was not answered, and what to do about it."""

from collections.abc import Iterable

from orbitrel.errors import OrbitrelError, did_you_mean, first_few
from orbitrel.project import Project

# The codes are public.
STATUSES = {
    "bad_request": 400,
    "bad_sql": 400,
    "unauthorized": 401,
    "forbidden": 403,
    "not_found": 404,
    "method_not_allowed": 405,
    "not_acceptable": 406,
    "data_changed": 409,
    "request_too_large": 413,
    "unsupported_media_type": 415,
    "row_limit": 422,
    "size_limit": 422,
    "time_limit": 422,
    "memory_limit": 422,
    "project_error": 500,
    "internal_error": 500,
    "no_release": 503,
    "busy": 503,
}


class Problem(Exception):
    def __init__(self, code: str, message: str, remedy: str) -> None:
        super().__init__(code, message, remedy)
        self.code, self.message, self.remedy = code, message, remedy


def no_release() -> Problem:
    return Problem(
        "no_release",
        "The project has no release yet.",
        "Put files in its inbox and use `orbitrel run`. The server needs no restart.",
    )


def internal_error() -> Problem:
    return Problem(
        "internal_error",
        "The server failed.",
        "Try again. If it fails again, see the server's log.",
    )


def project_error(error: OrbitrelError, project: Project) -> Problem:
    """Clients are not told where the project is."""
    message = str(error).replace(f"{project.root}/", "").replace(str(project.root), "the project")
    return Problem("project_error", message, "Tell whoever keeps the project.")


def choose_from(word: str, choices: Iterable[str]) -> str:
    """A remedy: the nearest choice, or else some of them."""
    known = sorted(choices)
    listed = f"Choose from: {first_few(known, 20)}." if known else "Leave it out."
    return did_you_mean(word, known).strip() or listed


def unknown_value(name: str, value: str, known: Iterable[str]) -> Problem:
    """A filter that matches nothing is more often a slip than a question."""
    return Problem("not_found", f"There is no {name} '{value}'.", choose_from(value, known))
