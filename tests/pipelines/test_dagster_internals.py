"""These fail when Dagster changes something that orbitrel uses and Dagster does not promise."""

import re
import threading
from pathlib import Path

import dagster as dg
import pytest
import sqlalchemy
from dagster._annotations import is_public

from orbitrel import OrbitrelError
from orbitrel.pipelines import dagster_internals as internals

PIPELINES = Path(__file__).parents[2] / "pipelines"


@dg.asset(check_specs=[dg.AssetCheckSpec(name, asset="counted") for name in ("good", "bad")])
def counted():
    yield dg.Output(None, metadata={"messages": ["One."], "rows": 1})
    yield dg.AssetCheckResult(check_name="good", passed=True, description="Fine.")
    yield dg.AssetCheckResult(check_name="bad", passed=False, description="Too few.")


@dg.asset(deps=[counted])
def broken():
    raise OrbitrelError("Mend it.")


def open_home(home, pooled=True):
    storage = {"event_log_storage": internals.PooledEventLog.settings(home)} if pooled else {}
    return dg.DagsterInstance.local_temp(str(home), {"telemetry": {"enabled": False}, **storage})


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("dagster")


@pytest.fixture(scope="module")
def instance(home):
    with open_home(home) as instance:
        yield instance


@pytest.fixture(scope="module")
def run_id(instance):
    return dg.materialize_to_memory(
        [counted, broken], instance=instance, raise_on_error=False
    ).run_id


@pytest.mark.parametrize("pooled", [True, False])
def test_either_event_log_tells_what_a_run_did(home, run_id, pooled):
    with open_home(home, pooled) as instance:
        assert internals.first_error(instance, run_id) == "orbitrel.errors.OrbitrelError: Mend it."
        metadata = internals.asset_metadata(instance, run_id, "counted")
        assert metadata == {"messages": ["One."], "rows": 1}
        assert internals.asset_metadata(instance, run_id, "broken") is None
        assert internals.failed_checks(instance, run_id, "counted") == ["Too few."]
        assert internals.failed_checks(instance, run_id, "broken") == []


def test_a_run_can_be_tagged_and_cancelled(instance):
    run = instance.add_run(dg.DagsterRun("job", status=dg.DagsterRunStatus.STARTED))
    internals.tag_run(instance, run.run_id, {"a": "b"})
    internals.mark_cancelled(instance, run, "Abandoned.")
    record = instance.get_run_record_by_id(run.run_id)
    assert record.dagster_run.tags == {"a": "b"}
    assert record.dagster_run.status == dg.DagsterRunStatus.CANCELED
    assert internals.ended_at(record) == pytest.approx(record.create_timestamp.timestamp(), abs=600)
    assert internals.first_error(instance, run.run_id) is None


def test_the_event_log_keeps_a_few_connections(instance, run_id, monkeypatch):
    def connect(*_):
        made.append(None)

    made = []
    instance.report_engine_event("Connects.", job_name="job", run_id=run_id)
    sqlalchemy.event.listen(sqlalchemy.Engine, "connect", connect)
    try:
        instance.report_engine_event("Does not.", job_name="job", run_id=run_id)
    finally:
        sqlalchemy.event.remove(sqlalchemy.Engine, "connect", connect)
    assert not made

    monkeypatch.setattr(internals, "_OPEN_DATABASES", 1)
    instance.event_log_storage.dispose()
    assert instance.has_asset_key(counted.key)
    assert internals.first_error(instance, run_id)
    assert list(instance.event_log_storage._engines) == [run_id]


def test_the_web_ui_can_follow_a_run(home, instance, run_id):
    heard = threading.Event()

    def hear(event, _cursor):
        if event.message == "News.":
            heard.set()

    with open_home(home) as web_server:
        web_server.watch_event_logs(run_id, None, hear)
        instance.report_engine_event("News.", job_name="job", run_id=run_id)
        assert heard.wait(60)


def test_no_other_module_reaches_into_dagster():
    """A method of an instance is public if Dagster's `@public` has marked it."""
    for path in set(PIPELINES.rglob("*.py")) - {PIPELINES / "dagster_internals.py"}:
        source = path.read_text("utf-8")
        assert not re.search(r"\b(dagster|dg)\._", source), path
        for name in re.findall(r"(?:instance|DagsterInstance)\.(\w+)\(", source):
            assert is_public(getattr(dg.DagsterInstance, name)), (path, name)
