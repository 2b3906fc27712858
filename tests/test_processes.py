"""The life of the server and its engine, with real processes and real signals."""

import json
import signal
import stat
import subprocess

import psutil
import pytest

from support.process import CATALAKE, Server, catalake, engine_of, has_ended, wait_for
from support.xml import collection, datacite


def chain(path, length):
    records = (
        datacite(f"10.5072/{n}", f"Title {n}", related=[("IsNewVersionOf", f"10.5072/{n - 1}")])
        for n in range(length)
    )
    path.write_text(collection(*records))
    return path


def test_the_engine_listens_on_loopback_only_and_keeps_its_secrets(demo):
    engine = engine_of(demo.data)
    listening = [c.laddr for c in engine.net_connections() if c.status == psutil.CONN_LISTEN]
    assert {address.ip for address in listening} == {"127.0.0.1"}
    assert engine.parent().pid == demo.process.pid
    published = demo.data / "engine" / "endpoint.json"
    _, _, *passwords = json.loads(published.read_text())["endpoint"]
    assert not any(password in " ".join(engine.cmdline()) for password in passwords)
    for path in (published, demo.data / "engine", demo.data / "admin-password"):
        assert stat.S_IMODE(path.stat().st_mode) & 0o077 == 0


def test_a_server_from_its_first_start_to_its_second(tmp_path):
    data = tmp_path / "däta folder"
    with Server(data) as server:
        password = (data / "admin-password").read_text().strip()
        assert password in server.output
        catalake("ingest", chain(tmp_path / "chain.xml", 3), "--data", data)
        assert server.total() == 3

        first = engine_of(data)
        first.kill()
        assert len(server.hits(source="chain.xml")) == 3
        assert server.cypher("MATCH ()-[e]->() RETURN count(e)") == [[2]]
        left = [engine_of(data), *engine_of(data).children()]
        assert left[0].pid != first.pid

        server.process.kill()
        wait_for(lambda: all(map(has_ended, left)))

    with Server(data, env={"DL_BASE": "https://lake.example/"}) as server:
        assert password not in server.output
        assert server.http.post("/api/v1/x", auth=("admin", password)).status_code == 404
        assert server.get("metadata")["links"]["self"] == "https://lake.example/api/v1/metadata"
        [hit] = server.hits(doi="10.5072/1")
        server.get("metadata", id=hit["recordId"])
        engine = engine_of(data)
    assert server.process.returncode == 0
    assert has_ended(engine)
    assert catalake("export", hit["recordId"], "--data", data).json["numberViews"] == 1


def test_a_given_password_is_used_and_not_stored(tmp_path):
    with Server(tmp_path / "data", env={"DL_USER": "jo", "DL_PASS": "sésame"}) as server:
        assert server.http.post("/api/v1/x", auth=("jo", "sésame")).status_code == 404
        assert server.http.post("/api/v1/x", auth=("admin", "sésame")).status_code == 403
        assert "DL_PASS" not in engine_of(server.data).environ()
    assert not (server.data / "admin-password").exists()


@pytest.mark.parametrize("victim", ["engine", "server", "ingest"])
def test_an_ingest_loses_nothing_to_the_death_of_the(victim, tmp_path):
    data, records = tmp_path / "data", chain(tmp_path / "chain.xml", 1500)
    with Server(data) as server:
        command = [CATALAKE, "ingest", records, "--data", data, "--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as ingest:
            wait_for(lambda: server.cypher("MATCH (m:metadata) RETURN count(m)") != [[0]])
            assert ingest.poll() is None
            target = {"engine": engine_of(data), "server": server.process, "ingest": ingest}
            target[victim].send_signal(signal.SIGKILL)
            output, _ = ingest.communicate(timeout=200)
        if victim == "ingest":
            [job] = wait_for(lambda: server.get("jobs", state="complete")["data"])
            assert (job["attributes"]["added"], job["attributes"]["resumed"]) == (1500, 1)
        else:
            assert json.loads(output)["added"] == 1500
        status = catalake("status", "--data", data, "--json").json
    assert (status["records"], status["edges"]["isNewVersionOf"]) == (1500, 1499)


def test_two_ingests_at_once_take_turns(tmp_path):
    records = chain(tmp_path / "chain.xml", 200)
    command = [CATALAKE, "ingest", records, "--data", tmp_path / "data", "--json"]
    runs = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(2)]
    reports = [json.loads(run.communicate(timeout=200)[0]) for run in runs]
    assert sorted((r["added"], r["unchanged"]) for r in reports) == [(0, 200), (200, 0)]


def test_an_engine_that_cannot_start_is_reported(tmp_path):
    records = chain(tmp_path / "chain.xml", 1)
    starved = {"DL_ENGINE_MEMORY_MB": "1"}
    result = catalake("ingest", records, "--data", tmp_path / "data", env=starved, status=1)
    assert "does not start" in result.err
