"""Fetch one URL within limits of time and size. No message here may quote the address."""

import gzip
import io
import queue
import re
import threading
import time
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from http import HTTPStatus

import requests
import urllib3

from orbitrel import __version__
from orbitrel.ingest.sources.states import SourceFailed
from orbitrel.settings import Source

_CHUNK = 1 << 16
_GZIP = b"\x1f\x8b"
_PAGE = re.compile(rb"<(!doctype\s+html|html|head|body|title)\b", re.IGNORECASE)
_PASSING_STATUSES = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)


@dataclass(frozen=True)
class Download:
    content: bytes
    etag: str | None
    last_modified: str | None
    has_marked_end: bool  # Otherwise a broken connection looks like the end of the file.


def _check_size(size: int, source: Source) -> None:
    if size > source.max_megabytes * 1e6:
        raise SourceFailed(
            f"it is larger than {source.max_megabytes:g} MB. If that is right, raise max_megabytes."
        )


def _too_slow(source: Source) -> SourceFailed:
    why = f"it took more than {source.download_seconds:g} s. If need be, raise download_seconds."
    return SourceFailed(why, may_pass=True)


def _on_redirect(response: requests.Response, **_: object) -> None:
    if response.is_redirect:
        response.close()  # requests would read its body, however long.
        target = response.headers["Location"].lower()
        if response.url.startswith("https:") and target.startswith("http:"):
            raise SourceFailed("the server redirects from https to plain http. Check the url.")


def _check_status(status: int) -> None:
    if status != HTTPStatus.OK:
        phrase = next((f" ({known.phrase})" for known in HTTPStatus if known == status), "")
        may_pass = status >= HTTPStatus.INTERNAL_SERVER_ERROR or status in _PASSING_STATUSES
        remedy = "" if may_pass else " Check the url and any credentials in it."
        raise SourceFailed(f"the server answered {status}{phrase}.{remedy}", may_pass)


def _body(response: requests.Response, source: Source, deadline: float) -> bytes:
    """Unpacked here, because requests takes half a gzip stream for a whole one."""
    _check_size(response.raw.length_remaining or 0, source)
    received = io.BytesIO()
    while chunk := response.raw.read1(_CHUNK, decode_content=False):
        received.write(chunk)
        _check_size(received.tell(), source)
        if time.monotonic() > deadline:
            raise _too_slow(source)
    if response.raw.length_remaining:
        raise EOFError
    return received.getvalue()


def _unpacked(content: bytes, source: Source) -> bytes:
    with gzip.open(io.BytesIO(content)) as file:
        content = file.read(int(source.max_megabytes * 1e6) + 1)
    _check_size(len(content), source)
    return content


def _check_is_data(content: bytes, content_type: str) -> None:
    start = content[:4096].removeprefix(b"\xef\xbb\xbf").lstrip()
    if not start:
        raise SourceFailed("the server sent an empty file.", may_pass=True)
    if start.startswith(b"<") and ("html" in content_type.lower() or _PAGE.search(start)):
        raise SourceFailed(
            "the server sent a web page, perhaps an error or a login form. Check that the url is "
            "that of the file itself.",
            may_pass=True,
        )


def _get(url: str, source: Source, conditions: Mapping[str, str]) -> Download | None:
    deadline = time.monotonic() + source.download_seconds
    with requests.get(
        url,
        headers={"User-Agent": f"orbitrel/{__version__}", "Accept-Encoding": "gzip", **conditions},
        timeout=source.timeout_seconds,
        stream=True,
        hooks={"response": _on_redirect},
    ) as response:
        if response.status_code == HTTPStatus.NOT_MODIFIED and conditions:
            return None
        _check_status(response.status_code)
        headers = response.headers
        encoding = headers.get("Content-Encoding", "").lower()
        if encoding not in ("", "identity", "gzip", "x-gzip"):
            raise SourceFailed("the server compresses it in another way than gzip.")
        content = _body(response, source, deadline)
        has_marked_end = response.raw.chunked or response.raw.length_remaining == 0
    if "gzip" in encoding or content.startswith(_GZIP):
        content, has_marked_end = _unpacked(content, source), True
    _check_is_data(content, headers.get("Content-Type", ""))
    return Download(content, headers.get("ETag"), headers.get("Last-Modified"), has_marked_end)


def _explain(error: Exception, source: Source) -> SourceFailed:
    """In our own words, since the libraries' messages hold the address."""
    match error:
        case SourceFailed():
            return error
        case requests.Timeout() | urllib3.exceptions.TimeoutError():
            why = f"the server was silent for {source.timeout_seconds:g} s (timeout_seconds)."
        case requests.exceptions.SSLError():
            return SourceFailed(
                "no trusted connection could be made. For a certificate authority of your own, "
                "set REQUESTS_CA_BUNDLE."
            )
        case requests.ConnectionError():
            why = "the server cannot be reached. Check the url, the network and any proxy."
        case urllib3.exceptions.HTTPError() | EOFError() | zlib.error() | gzip.BadGzipFile():
            why = "the download was cut short or damaged."
        case requests.TooManyRedirects() | requests.exceptions.InvalidSchema():
            return SourceFailed("its redirects lead to no http or https file. Check the url.")
        case _:
            return SourceFailed(f"the request failed ({type(error).__name__}). Check the url.")
    return SourceFailed(why, may_pass=True)


def download(url: str, source: Source, conditions: Mapping[str, str]) -> Download | None:
    """None if the server says that, by these conditional headers, nothing has changed."""
    outcomes: queue.SimpleQueue[Download | SourceFailed | None] = queue.SimpleQueue()

    def attempt() -> None:
        try:
            outcomes.put(_get(url, source, conditions))
        except Exception as error:
            outcomes.put(_explain(error, source))

    # In a thread, because no socket time-out bounds a name look-up or a trickle of headers.
    threading.Thread(target=attempt, daemon=True).start()
    try:
        outcome = outcomes.get(timeout=source.download_seconds)
    except queue.Empty:
        outcome = _too_slow(source)
    if isinstance(outcome, SourceFailed):
        raise outcome
    return outcome
