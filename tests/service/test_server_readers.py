"""The real server in its own process, read by 20 clients while this process publishes."""

import csv
import io
import os
import re
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle, islice

import httpx
import pytest

from orbitrel.service import api

READERS = 20
TOKEN = "a-token-for-this-test"
PATIENCE = 120
COUNTS = """
SELECT release_id, failures, (SELECT count(*) FROM anomalies) AS anomalies FROM parameters
"""
QUESTIONS = [
    ("/parameters", {}),
    ("/query", {"sql": COUNTS}),
    ("/parameters", {"format": "csv"}),
    ("/anomalies", {}),
    ("/releases", {}),
]


def deliver(project, count):
    """The release has as many failures of the pump as there are anomalies."""
    rows = "".join(f"A{n},S,2010-02-{n + 1:02}\n" for n in range(count))
    return project.run(
        craft="spacecraft_id,launch_date\nS,2010-01-01\n",
        log=f"anomaly_id,spacecraft_id,date\n{rows}",
        tests=f"test_id,component,failures,hours\nT,pump,{count},1000\n",
    ).release_id


def observe(client, path, options):
    """What one answer says: its releases, and the counts that each should have."""
    response = client.get(path, params=options)
    assert response.status_code == 200, response.text
    current, latest = (response.headers.get(f"orbitrel-{n}") for n in ("release", "latest-release"))
    is_csv = "format" in options
    rows = list(csv.DictReader(io.StringIO(response.text))) if is_csv else response.json()["rows"]
    assert is_csv or response.json()["release_id"] == current
    if path == "/anomalies":
        return current, {(latest, len(rows))}
    [row] = [row for row in rows if row.get("is_current", True)]
    assert row["release_id"] == current
    counts = {(current, int(row["failures"]))} if "failures" in row else set()
    return current, counts | ({(latest, row["anomalies"])} if "anomalies" in row else set())


@pytest.fixture
def client(project):
    (project.root / "inbox").mkdir()
    command = [sys.executable, "-c", "from orbitrel.service.cli import main; main()"]
    server = subprocess.Popen(
        [*command, "serve", "--port", "0", "-p", project.root],
        env={**os.environ, "ORBITREL_TOKEN": TOKEN},
        stderr=subprocess.PIPE,
        text=True,
    )
    try:
        address = re.search(r"http://127\.0\.0\.1:\d+", server.stderr.readline())[0]
        with httpx.Client(
            base_url=address, auth=("", TOKEN), timeout=PATIENCE, trust_env=False
        ) as client:
            yield client
        server.send_signal(signal.SIGINT)
        said = server.communicate(timeout=PATIENCE)[1]  # The workers hold this pipe too.
        assert server.returncode == 0
        assert TOKEN not in said and "Traceback" not in said
    finally:
        server.kill()
        server.wait()


@pytest.mark.fits(False)
def test_readers_see_each_release_whole_and_at_once(project, client):
    # The runs leave the report alone, so that the server has to bring it up to date.
    assert client.get("/health").json()["status"] == "no_release"
    assert client.get("/parameters").json()["error"] == "no_release"
    assert client.get("/query", params={"sql": COUNTS}).json()["error"] == "no_release"
    published, stop = [deliver(project, 1)], threading.Event()
    progress, answered = threading.Condition(), [[] for _ in range(READERS)]
    ask_now = [threading.Event() for _ in range(READERS)]

    def read(reader):
        for question in islice(cycle(QUESTIONS), reader, None):
            step = len(published) - 1
            observation = observe(client, *question)
            with progress:
                answered[reader].append((step, *observation))
                progress.notify()
            ask_now[reader].wait(0.8)  # Leaves the runs some of a small machine.
            ask_now[reader].clear()
            if stop.is_set():
                return

    def wake_readers():
        for event in ask_now:
            event.set()

    def wait_for_every_reader():
        def have_all_asked():
            return all(seen and seen[-1][0] == len(published) - 1 for seen in answered)

        wake_readers()
        with progress:
            assert progress.wait_for(
                lambda: have_all_asked() or any(reader.done() for reader in readers), PATIENCE
            )

    with ThreadPoolExecutor(READERS) as threads:
        readers = [threads.submit(read, reader) for reader in range(READERS)]
        try:
            for publish in (
                lambda: deliver(project, 2),
                lambda: deliver(project, 3),
                lambda: api.approve(project.root, release=published[0], by="Test").id,
            ):
                wait_for_every_reader()
                published.append(publish())
            wait_for_every_reader()
        finally:
            stop.set()
            wake_readers()
        for reader in readers:
            reader.result()

    truth = set(zip(published[:3], (1, 2, 3), strict=True))
    assert len(set(published)) == 3
    for seen in answered:
        assert {current for _, current, _ in seen} == set(published)
        for step, current, counts in seen:
            assert current in published[step:]  # Never older than when the request began.
            assert counts <= truth
        assert seen[-1][1] == published[0]
    report = client.get("/")
    assert report.headers["content-type"] == "text/html; charset=utf-8"
    assert report.headers["orbitrel-release"] == published[0]
    assert published[0] in report.text
