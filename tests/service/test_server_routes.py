import csv
import io
import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from urllib.parse import quote

import duckdb
import jsonschema
import pytest
from fastapi.testclient import TestClient

from orbitrel import OrbitrelError, Release
from orbitrel.project import Project
from orbitrel.service.server import anomaly_pages, report_page
from orbitrel.service.server.access import Access
from orbitrel.service.server.app import create_app
from orbitrel.service.server.limits import Limits
from orbitrel.service.server.problems import Problem
from orbitrel.service.server.warehouse_reader import Reader

ODD = "=I/O card #2 & <b>é?"
FORMULA = '=HYPERLINK("x"), <script>\u00e9'
ENDLESS = "SELECT sum(hash(range)) FROM range(1000000000000)"
MODEL = """
kind = "mission"
times = ["1 year"]
segments = [{ name = "loop", rate = { parameter = "pump" } }]
requirements = [{ at_least = 0.5, at = "1 year" }]
"""


def log(numbers):
    text = io.StringIO()
    csv.writer(text).writerows(
        [
            [
                "anomaly_id",
                "spacecraft_id",
                "date",
                "age_days",
                "description",
                "cause",
                "criticality",
            ],
            *(
                [f"A{n}", f"S{n % 2}"]
                + (["", n] if n == 5 else [f"2010-01-{n + 1:02}", ""])
                + [FORMULA if n == 1 else f"Event {n}", "design" if n % 3 else "parts", 5]
                for n in numbers
            ),
        ]
    )
    return text.getvalue().encode()


@pytest.fixture(scope="module")
def fleet(new_project):
    """Its first release is current. A second, with more anomalies and tests, waits for approval."""
    fleet = new_project()
    fleet.write("orbitrel.toml", "[releases]\napproval = true\n")
    fleet.write("models/loop.toml", MODEL)
    fleet.first = fleet.run(
        craft="spacecraft_id,launch_date\nS0,2010-01-01\nS1,2010-01-01\nQuiet,2010-01-01\n",
        log=log(range(1, 13)),
        tests=f"test_id,component,failures,hours\nT1,pump,2,1000\nT2,{ODD},1,500\n",
    ).release_id
    fleet.write("models/broken.toml", MODEL.replace("pump", "absent"))
    fleet.run(more=log(range(13, 21)), later="test_id,component,failures,hours\nT3,pump,30,9\n")
    [(fleet.second,)] = fleet.rows("SELECT release_id FROM releases WHERE status = 'pending'")
    return fleet


@contextmanager
def serving(root, **limits):
    app = create_app(Project(root), Access.of("127.0.0.1", None, ()), Limits(**limits))
    with TestClient(app, base_url="http://127.0.0.1") as client:
        yield client


@pytest.fixture(scope="module")
def client(fleet):
    with serving(fleet.root, rows=3000, answer_bytes=3_000_000, memory_bytes=10**9) as client:
        yield client


@pytest.fixture
def copy(fleet, tmp_path):
    return Project(shutil.copytree(fleet.root, tmp_path / "copy"))


def column(response, name):
    assert response.status_code == 200, response.text
    return [row[name] for row in response.json()["rows"]]


def table(response):
    assert response.headers["content-type"] == "text/csv; charset=utf-8", response.text
    return list(csv.DictReader(io.StringIO(response.text, newline="")))


def refusal(response):
    return response.status_code, response.json()["error"]


def sql(client, text, parameters=None, **options):
    return client.post("/query", json={"sql": text, "parameters": parameters}, params=options)


def test_every_route_fits_its_schema_names_its_release_and_has_an_etag(client, fleet):
    description = client.get("/openapi.json").json()
    needed = {"component": "pump", "sql": "SELECT 1"}
    paths = {path: entry["get"] for path, entry in description["paths"].items() if path != "/"}
    assert {"/health", "/parameters", "/fits/life", "/anomalies", "/query", "/diff"} < set(paths)
    for path, operation in paths.items():
        url = path.format(release="current", component="pump", file="parameters.json")
        asked = [p["name"] for p in operation["parameters"] if p["in"] == "query" and p["required"]]
        options = {name: needed[name] for name in asked}
        response = client.get(url, params=options)
        assert response.status_code == 200, (path, response.text)
        content = operation["responses"]["200"]["content"]
        schema = next(iter(content.values()))["schema"]
        whole = {**schema, "components": description["components"]}
        jsonschema.Draft202012Validator(whole).validate(response.json())
        release = fleet.second if path == "/diff" else fleet.first
        assert response.headers["orbitrel-release"] == release
        assert response.json().get("release_id", release) == release
        held = {"If-None-Match": f'"other", W/{response.headers["etag"]}'}
        again = client.get(url, params=options, headers=held)
        assert (again.status_code, again.content) == (304, b""), path
        if "text/csv" in content and path != "/diff":
            as_csv = client.get(url, params={**options, "format": "csv"}, headers=held)
            assert len(table(as_csv)) == len(response.json()["rows"])
    row = description["components"]["schemas"]["parameters"]["properties"]
    assert row["mean"]["type"] == ["number", "null"] and row["mean"]["description"]


def test_a_release_that_waits_is_not_served_as_current(client, fleet):
    assert client.get("/parameters").json()["rows"] == Release.load(fleet.root).rows("parameters")
    assert column(client.get("/parameters/PUMP"), "failures") == [2]
    assert column(client.get(f"/releases/{fleet.second[:6]}/parameters/pump"), "failures") == [32]
    assert column(client.get("/releases"), "status") == ["current", "pending"]
    assert set(column(client.get("/predictions"), "release_id")) == {fleet.first}
    records = client.get("/anomalies")
    assert len(records.json()["rows"]) == 20
    assert records.json()["latest_release_id"] == fleet.second
    assert records.headers["orbitrel-latest-release"] == fleet.second
    [moved] = table(client.get("/diff?format=csv"))
    assert (moved["component"], moved["why"]) == ("pump", "1 new test summary")
    traced = client.get(f"/releases/{fleet.second}/trace?component=pump").json()
    assert sorted(row["test_id"] for row in traced["evidence"]) == ["T1", "T3"]


def test_a_model_that_failed_is_named_not_just_absent(client):
    assert client.get("/predictions").json()["failed_models"] == ["broken"]
    assert "could not be evaluated" in client.get("/predictions?model=broken").json()["message"]


def test_text_is_exact_in_json_and_inert_in_csv(client):
    for url in (f"/parameters/{quote(ODD)}?", f"/parameters?component={quote(ODD, safe='')}&"):
        assert column(client.get(url), "component") == [ODD]
        assert [row["component"] for row in table(client.get(f"{url}format=csv"))] == [f"'{ODD}"]
    assert column(client.get("/anomalies?anomaly_id=a1"), "description") == [FORMULA]
    [row] = table(client.get("/anomalies?anomaly_id=A1", headers={"Accept": "text/csv"}))
    assert row["description"] == f"'{FORMULA}"
    odd = (
        """SELECT -1.5 AS "=a", '@b' AS b, 'nan'::DOUBLE AS b, true AS c, INTERVAL '-1' DAY AS d"""
    )
    assert sql(client, odd, format="csv").text.splitlines() == [
        "'=a,b,b_,c,d",
        "-1.5,'@b,nan,true,\"'-1 day, 0:00:00\"",
    ]
    strict = json.loads(sql(client, odd).text, parse_constant=pytest.fail)
    assert (strict["rows"][0]["b"], strict["rows"][0]["b_"]) == ("@b", "nan")


@pytest.mark.parametrize(
    ("accept", "kind"),
    [
        ("text/html,*/*;q=0.8", "application/json"),
        ("text/csv, */*", "text/csv"),
        ("text/csv;q=0.5, application/json", "application/json"),
        ("application/json;q=0, */*", "text/csv"),
    ],
)
def test_accept_chooses_the_format(client, accept, kind):
    response = client.get("/parameters", headers={"Accept": accept})
    assert response.headers["content-type"].startswith(kind)


@pytest.mark.parametrize(
    ("url", "status", "remedy"),
    [
        ("/parameters?componet=pump", 400, "'component'"),
        ("/parameters?component=pump&component=pumb", 404, "'pump'"),
        ("/parameters?component=", 400, "leave it out"),
        ("/parameters?component=%ff", 400, "UTF-8"),
        ("/parameters?format=csv&format=json", 400, "once"),
        ("/parameters?format=xml", 400, "csv, json"),
        ("/health?verbose=1", 400, "format"),
        ("/anomalies?subsytem=power", 400, "'subsystem'"),
        ("/anomalies?cause=desing", 400, "'design'"),
        ("/anomalies?spacecraft_id=S0&spacecraft_id=Quite", 404, "'Quiet'"),
        ("/anomalies?component=pumb", 404, "'pump'"),
        ("/anomalies?date_from=01/02/2010", 400, "2013-12-31"),
        ("/anomalies?date_from=2011-01-01&date_to=2010-01-01", 400, "Swap"),
        ("/anomalies?limit=3001", 400, "3000"),
        ("/anomalies?cursor=1", 400, "next"),
        ("/releases/ffff/parameters", 404, "/releases"),
        ("/releases/current/files/CURRENT", 404, "Choose from"),
        ("/releases/current/paramters", 404, "/releases/current/parameters"),
        ("/fits", 404, "/fits/life"),
        ("/trace", 400, "?component="),
        ("/query?sql=SELECT+?&parameters=a", 400, "array"),
        ("/query?sql=FROM+anomaly", 400, "SHOW TABLES"),
    ],
)
def test_a_slip_is_refused_with_its_remedy(client, fleet, url, status, remedy):
    response = client.get(url)
    assert response.status_code == status
    assert remedy in response.json()["remedy"]
    assert response.headers["orbitrel-release"] == fleet.first


@pytest.mark.parametrize(
    ("filters", "numbers"),
    [
        ("", range(1, 21)),
        ("cause=parts&spacecraft_id=s1", [3, 9, 15]),
        ("date_from=2010-01-05&date_to=2010-01-07", [4, 5, 6]),  # A5 has an age and no date.
        ("search=EVENT+1&source_file=log.csv", [10, 11, 12]),
        ("spacecraft_id=Quiet", []),
    ],
)
def test_pages_hold_each_matching_anomaly_once(client, filters, numbers):
    found, url = [], f"/anomalies?{filters}&limit={7 if not filters else 2}"
    while url:
        response = client.get(url)
        found += column(response, "anomaly_id")
        url = response.json()["next"]
        assert response.links.get("next", {}).get("url") == url
    assert found == [f"A{number}" for number in numbers]


def test_pages_refuse_to_straddle_a_change_or_to_cut_a_csv(copy):
    reader = Reader(copy, Limits(rows=19))
    with pytest.raises(Problem, match="row_limit"):
        anomaly_pages.page({}, None, None, "csv", reader)
    cursor = json.loads(anomaly_pages.page({}, 15, None, "json", reader).body)["next"].split("=")[
        -1
    ]
    assert anomaly_pages.page({}, 15, cursor, "csv", reader).body.count(b"\r\n") == 1 + 5
    with pytest.raises(Problem, match="for these filters"):
        anomaly_pages.page({"cause": ["parts"]}, 15, cursor, "json", reader)
    shutil.copy(copy.warehouse, copy.root / "next").replace(copy.warehouse)
    with pytest.raises(Problem, match="data_changed"):
        anomaly_pages.page({}, 15, cursor, "json", reader)
    reader.close()


def test_parameters_are_bound_not_pasted(client):
    text = "SELECT failures FROM parameters WHERE component = "
    assert column(sql(client, text + "?", [ODD]), "failures") == [1]
    assert column(sql(client, text + "$c", {"c": "' OR true --"}), "failures") == []
    by_get = client.get("/query", params={"sql": text + "?", "parameters": '["pump"]'})
    assert column(by_get, "failures") == [2]
    assert "'parameters'" in client.post("/query", json={"sql": "", "parameter": []}).text
    assert refusal(client.post("/query", content="SELECT 1")) == (415, "unsupported_media_type")
    assert refusal(client.delete("/parameters")) == (405, "method_not_allowed")


@pytest.mark.parametrize(
    "text",
    [
        "CREATE TEMP TABLE t AS SELECT 1",
        "WITH x AS (DELETE FROM store.releases RETURNING *) FROM x",
        "WITH x AS (COPY (SELECT 1) TO '{spill}/out.csv') FROM x",
        "FROM read_text('{spill}/private.txt')",
        "FROM '{root}/inbox/log.csv'",
        "FROM glob('{root}/*')",
        "LOAD httpfs",
        "SET memory_limit = '1TB'",
        "FROM enable_profiling(save_location = '{spill}/out.json')",
        "SELECT 1; DETACH warehouse",
    ],
)
def test_sql_reaches_only_the_warehouse_here_and_in_the_query_command(client, fleet, text):
    spill = fleet.write("warehouse.duckdb.tmp/private.txt", "secret").parent
    text = text.format(root=fleet.root, spill=spill)
    assert refusal(sql(client, text)) == (400, "bad_sql")
    with pytest.raises(OrbitrelError):
        fleet.table(text)
    assert [path.name for path in spill.iterdir()] == ["private.txt"]


def test_a_limit_that_duckdbs_optimizer_would_drop_holds(fleet):
    matching = "record_id > 5 AND cause = 'design' AND criticality = 5"
    text = f"SELECT record_id FROM derived.labelled_anomalies WHERE {matching} ORDER BY 1 LIMIT 2"
    assert len(fleet.rows(text)) == 2


def test_a_result_is_whole_or_refused(client):
    assert column(sql(client, "SELECT 'copy' AS copy FROM range(3000)"), "copy") == ["copy"] * 3000
    for form in ("json", "csv"):
        assert refusal(sql(client, "FROM range(3001)", format=form)) == (422, "row_limit")
        wide = "SELECT repeat('x', 2000) FROM range(2000)"
        assert refusal(sql(client, wide, format=form)) == (422, "size_limit")
    assert refusal(sql(client, f"SELECT 1 -- {'x' * 10**6}")) == (413, "request_too_large")


@pytest.mark.parametrize("greedy", ["len(repeat('x', 2000000000))", "len(range(2000000000))"])
def test_memory_that_duckdb_does_not_count_is_limited_too(client, greedy):
    assert refusal(sql(client, f"SELECT {greedy}")) == (422, "memory_limit")
    assert column(sql(client, "SELECT 1 AS n"), "n") == [1]


def test_a_function_that_ignores_interrupts_is_stopped(fleet):
    with serving(fleet.root, seconds=0.5) as client:
        deaf = "SELECT levenshtein(repeat('a', 1000000), repeat('b', 1000000))"
        assert refusal(sql(client, deaf)) == (422, "time_limit")


def test_slow_sql_starves_nobody(fleet):
    with (
        ThreadPoolExecutor() as threads,
        serving(fleet.root, workers=1, quick_seconds=1, seconds=60) as client,
    ):
        slow = threads.submit(sql, client, ENDLESS)
        assert column(client.get("/releases"), "status") == ["current", "pending"]
        assert not slow.done()
        while not slow.done():
            assert column(sql(client, "SELECT 1 AS n"), "n") == [1]
        assert refusal(slow.result()) == (503, "busy")


def test_the_queue_is_bounded(fleet):
    with serving(fleet.root, workers=1, waiting=0, seconds=1) as client:
        with ThreadPoolExecutor() as threads:
            answers = list(threads.map(lambda _: sql(client, ENDLESS), range(2)))
        assert sorted(map(refusal, answers)) == [(422, "time_limit"), (503, "busy")]


def test_damage_is_reported_without_the_servers_paths(copy, fleet):
    for path in (copy.releases / fleet.first / "parameters.csv", copy.warehouse):
        path.unlink()
        path.write_text("component,mean\npump,0\n")
    with serving(copy.root) as client:
        for url in ("/parameters", "/releases/current/files/parameters.csv"):
            response = client.get(url)
            assert refusal(response) == (500, "project_error")
            assert "was changed" in response.text and str(copy.root) not in response.text
        assert client.get("/health").json()["status"] == "warning"


def test_health_warns_of_stale_data(copy):
    copy.settings.write_text("[schedule]\nstale_days = 30\n")
    copy.warehouse.chmod(0o644)
    with duckdb.connect(copy.warehouse) as connection:
        connection.execute("UPDATE derived.files SET loaded_at = '2020-01-01'")
    with serving(copy.root) as client:
        health = client.get("/health").json()
    assert health["status"] == "warning"
    assert "2020-01-01" in health["warnings"][0]


def test_a_read_only_project_gives_its_last_report_with_a_warning(copy, monkeypatch):
    def read_only(project):
        raise OrbitrelError("It cannot be written.")

    monkeypatch.setattr(report_page, "refresh_report", read_only)
    with pytest.raises(OrbitrelError, match="There is no report"):
        report_page.report(Reader(copy, Limits()))
    copy.report.parent.mkdir()
    copy.report.write_text("The last one")
    page = report_page.report(Reader(copy, Limits()))
    assert (page.body, page.origin.release_id) == (b"The last one", "unknown")
    assert "Orbitrel-Warning" in page.headers
