"""Health, metrics, the log, and view counts."""

import logging
import re
import subprocess
import sys
import threading
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from catalake import logs
from catalake.errors import UnavailableError
from catalake.store.files import locked
from catalake.store.views import ViewCounter
from catalake.web import health, monitoring
from support.process import engine_of, wait_for
from support.web import ADMIN, application, samples
from support.xml import datacite


@pytest.fixture
def client(lake):
    part = datacite("10.1234/b", "B", related=[("IsPartOf", "10.1234/a")])
    lake.ingest(datacite("10.1234/a", "A"), part)
    return application(lake.catalog).test_client()


def check(client):
    return client.post("/api/v1/health", auth=ADMIN)


def test_a_healthy_catalog(client):
    parts = check(client).json["data"]["attributes"]
    assert {key: (part["name"], part["healthy"]) for key, part in parts.items()} == {
        "database": ("ArcadeDB", True),
        "search": ("Tantivy", True),
        "processor": ("Catalake", True),
    }
    assert parts["database"]["report"] == {"warnings": 0, "errors": 0, "corrupted": 0, "invalid": 0}
    assert parts["search"]["report"] == {"records": 2, "lag": 0}


@pytest.mark.parametrize(
    ("damage", "part", "detail"),
    [
        ("MATCH (r:revision {sequence: 1}) DELETE r", "database", "lacks 1 of the latest"),
        ("MATCH (r:revision) SET r.original = $junk", "database", "2 of the latest records"),
        ("MATCH (c:catalog) SET c.linkedSequence = 9", "database", "ahead of the records"),
        ("MATCH (m:metadata {name: 'A'}) DETACH DELETE m", "search", "2 records, and the graph"),
    ],
)
def test_damage_is_found(lake, client, damage, part, detail):
    lake.cypher(damage, junk=b"junk")
    answer = check(client)
    [error] = answer.json["errors"]
    assert answer.status_code == 500 and detail in error["detail"]
    assert [key for key, about in error["meta"].items() if not about["healthy"]] == [part]


def test_a_full_disk_is_unhealthy(lake):
    answer = check(application(lake.catalog, disk_reserve_mb=10**9).test_client())
    assert answer.status_code == 500 and "DL_DISK_RESERVE_MB" in answer.text


def test_metrics(lake, client):
    for path in ("/api/v1/ready", "/api/v1/ready", "/records/a", "/records/b", "/x", "/y"):
        client.get(path)
    client.post("/api/v1/health")
    client.open("/z", method="MADEUP")
    lake.cypher("MATCH (c:catalog) SET c.sequence = c.sequence + 4")
    text = client.get("/metrics").text
    assert samples(text, "http_requests_total") == {
        ("GET", "/api/v1/ready", "200"): 2,
        ("GET", "/records/<record_id>", "404"): 2,
        ("GET", "unmatched", "404"): 2,
        ("POST", "/api/v1/health", "401"): 1,
        ("other", "unmatched", "404"): 1,
    }
    assert samples(text, "http_request_duration_seconds_count")[("unmatched",)] == 3
    assert [samples(text, name)[()] for name in ("engine_up", "records", "sequence")] == [1, 2, 7]
    lags = samples(text, "index_lag")
    assert lags[("search",)] == lags[("edges",)] == 4
    assert {state: count for (state,), count in samples(text, "jobs").items() if count} == {
        "complete": 1
    }
    succeeded = samples(text, "source_last_success_timestamp_seconds")[("test",)]
    assert abs(succeeded - time.time()) < 1500


def test_health_and_metrics_answer_while_the_engine_does_not(lake, client, monkeypatch):
    def is_reported_down():
        text = client.get("/metrics").text
        figures = samples(text, "engine_up"), samples(text, "records")
        return figures == ({(): 0}, {}) and check(client).status_code == 500

    engine = engine_of(lake.catalog.folder.path)
    with monkeypatch.context() as patch:
        patch.setattr(monitoring, "PATIENCE_SECONDS", 0.1)
        patch.setattr(health, "PATIENCE_SECONDS", 0.1)
        engine.suspend()
        try:
            assert is_reported_down()
            threads = threading.active_count()
            assert is_reported_down() and threading.active_count() <= threads
        finally:
            engine.kill()
        assert is_reported_down()
    wait_for(lambda: check(client).status_code == 200)
    assert samples(client.get("/metrics").text, "engine_up") == {(): 1}


def lines_of(caplog):
    return [logs.OneLine().format(record).split(" ", 1)[1] for record in caplog.records]


def test_requests_and_failed_logins_are_logged_without_secrets(client, caplog):
    caplog.set_level(logging.INFO, "catalake")
    caplog.clear()
    client.get("/x%0AWARNING forged?token=secret")
    client.post("/api/v1/health", auth=("secret", "secret"))
    assert [re.sub(r"ms=\d+", "ms=0", line) for line in lines_of(caplog)] == [
        "INFO Request: method=GET path=/x%0AWARNING%20forged status=404 ms=0 client=127.0.0.1",
        "WARNING Failed login: client=127.0.0.1",
        "INFO Request: method=POST path=/api/v1/health status=403 ms=0 client=127.0.0.1",
    ]


def test_a_failure_is_one_line_with_its_traceback(lake, client, caplog):
    record_id = lake.fetch("A")[0].record_id
    lake.cypher("MATCH (r:revision) SET r.record = $junk", junk=b"junk")
    answer = client.get(f"/api/v1/metadata?id={record_id}")
    assert answer.status_code == 500 and not re.search("zlib|Isal|unpacked", answer.text)
    [line] = (line for line in lines_of(caplog) if line.startswith("ERROR"))
    cause = r".*IsalError.*ValueError: A revision cannot be unpacked.*"
    assert re.fullmatch(rf"ERROR GET '/api/v1/metadata' failed\\nTraceback {cause}", line)


def formatted(text):
    return logs.OneLine().format(logging.makeLogRecord({"msg": text, "levelname": "INFO"}))


@given(st.text(st.characters() | st.sampled_from("\n\r\x1b\x85\u2028\u202e\ud800")))
def test_no_text_leaves_its_line(text):
    assert formatted(text).isprintable()


def test_addresses_lose_their_secrets_and_long_lines_their_middle():
    line = formatted("Tried 'https://jo:p@ss@repo.example/oai?key=secret' in Münster")
    assert line.endswith(" INFO Tried 'https://repo.example/oai?…' in Münster")
    line = formatted("first" + "://" * 50_000 + "last")
    assert len(line) < 17_000 and " first" in line and line.endswith("last")


@pytest.mark.parametrize("verbose", [True, False])
def test_a_configured_process_writes_lines_only(verbose):
    program = f"""
import logging, threading, warnings
from catalake import logs
logs.configure({verbose})
logging.getLogger("catalake.web").info("ordinary")
logging.getLogger("httpx").info("chatter")
warnings.warn("odd")
threading.Thread(target=lambda: 1 / 0).start()
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    levels = [
        re.match(r"\d{4}-\d\d-\d\dT[\d:.]{12}Z (\w+) ", line)[1]
        for line in done.stderr.splitlines()
    ]
    assert levels == ["INFO"] * verbose + ["WARNING", "ERROR"]


def stored_views(lake):
    return lake.cypher("MATCH (m:metadata {name: 'A'}) RETURN m.numberViews")[0][0]


@pytest.mark.parametrize("mishap", ["repeated", "committed", "not committed"])
def test_a_write_of_views_whose_answer_is_lost_counts_once(lake, client, monkeypatch, mishap):
    graph, record_id = lake.catalog.graph, lake.fetch("A")[0].record_id
    views, transaction = ViewCounter(graph), graph.transaction

    def lost(*_):
        raise UnavailableError("The database does not answer.")

    attempts = {
        "repeated": lambda work: (transaction(work), transaction(work), lost()),
        "committed": lambda work: (transaction(work), lost()),
        "not committed": lambda work: transaction(lambda run: (work(run), lost())),
    }
    assert [views.add(record_id, 0) for _ in range(3)] == [0, 1, 2]
    with monkeypatch.context() as patch, pytest.raises(UnavailableError):
        patch.setattr(graph, "transaction", lambda work, **_: attempts[mishap](work))
        views.flush()
    assert views.add(record_id, stored_views(lake)) == 3
    views.flush()
    assert (stored_views(lake), views.most_viewed(5)) == (4, [(record_id, 4)])


def test_views_while_they_are_written(lake, client):
    record_id, views = lake.fetch("A")[0].record_id, client.application.config["CATALOG"].views
    address = f"/api/v1/metadata?id={record_id}"
    client.head(address)
    client.get(address)
    read_before_the_write = stored_views(lake)
    views.flush()
    assert views.add(record_id, read_before_the_write) == 1
    with locked(lake.catalog.folder.lock("write")):
        assert client.get(address).json["data"]["attributes"]["numberViews"] == 2
        ranking = client.get("/api/v1/stats").json["data"]["attributes"]["views"]
    assert ranking == [{"name": record_id, "value": 3}]
    lake.ingest(datacite("10.1234/a", "A", year=1999))
    views.flush()
    assert stored_views(lake) == 3
