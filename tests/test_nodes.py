"""Two servers on one Neo4j, with real processes and real signals."""

import signal
import subprocess
from contextlib import ExitStack

import pytest

from catalake.backup.writing import back_up
from catalake.catalog import open_catalog
from catalake.settings import Settings
from catalake.store.files import locked
from support import backups
from support.lake import Lake
from support.oai import DATACITE, Repository
from support.process import Server, catalake, wait_for
from support.xml import datacite

pytestmark = pytest.mark.neo4j

ADMIN = ("admin", "sesame")
COUNT_TITLES = "SELECT (COUNT(*) AS ?n) { ?record <http://purl.org/dc/terms/title> ?title }"


@pytest.fixture(scope="module")
def database(neo4j_servers):
    return neo4j_servers.new()


@pytest.fixture
def start(database, tmp_path):
    variables = database.environment | {"DL_PASS": "sesame", "DL_LEASE_SECONDS": "2"}
    database.cypher("MATCH (n) DETACH DELETE n")
    with ExitStack() as stack:
        yield lambda name, **options: stack.enter_context(
            Server(tmp_path / name, env=variables, **options)
        )


@pytest.fixture
def repository():
    with Repository(page_size=2, formats={"datacite": DATACITE}) as repository:
        for n in range(8):
            record = datacite(f"10.5072/{n}", related=[("IsNewVersionOf", f"10.5072/{n - 1}")])
            repository.put(f"oai:test:{n}", "", metadata=record)
        yield repository


def harvest(server, repository):
    body = {"source": repository.url, "method": "oai-pmh"}
    response = server.http.post("/api/v1/ingest", json=body, auth=ADMIN)
    return f"jobs/{response.json()['data']['attributes']['jobId']}"


def ended(server, job):
    wait_for(lambda: server.is_ready() and server.attributes(job)["finishedAt"])
    job = server.attributes(job)
    wait_for(lambda: server.get("ready")["meta"]["lag"] == {"search": 0, "rdf": 0})
    assert (job["state"], job["added"], server.total()) == ("complete", 8, 8)
    assert server.cypher("MATCH ()-[e]->() RETURN count(e)") == [[7]]
    assert server.cypher("MATCH (r:revision) RETURN count(r)") == [[8]]
    return job


@pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGSTOP])
def test_another_node_ends_the_job_of_one_that_is_killed_or_stalls(start, repository, fate):
    first, (asked, released) = start("first"), repository.hold_page(3)
    job = harvest(first, repository)
    assert asked.wait(120)
    second = start("second")
    assert (second.total(), second.attributes(job)["resumed"]) == (4, 0)
    first.process.send_signal(fate)
    try:
        done = ended(second, job)
        assert (done["resumed"], len(repository.lists)) == (1, 5)
        assert second.attributes("metadata", language="sparql", query=COUNT_TITLES)["result"] == [
            {"n": 8}
        ]
        # The stalled node wakes up to a page that it would write.
        repository.put("oai:test:4", "", metadata=datacite("10.5072/4", "Stale"))
    finally:
        released.set()
        first.process.send_signal(signal.SIGCONT)
    if fate == signal.SIGSTOP:
        wait_for(lambda: "taken over" in first.output)
        assert ended(first, job) == done


def test_nodes_answer_503_while_the_database_is_away_and_recover(start, database, repository):
    first, (asked, released) = start("first"), repository.hold_page(3)
    job = harvest(first, repository)
    assert asked.wait(120)
    database.stop()
    try:
        released.set()
        second = start("second", waits=False)
        wait_for(lambda: not first.is_ready())
        for server in (first, second):
            for route in ("ready", "metadata", job):
                server.get(route, 503)
            assert server.http.get("/cypher?query=RETURN+1").status_code == 503
            assert server.attributes("live") == {"live": True}
            assert "catalake_engine_up 0" in server.http.get("/metrics").text
    finally:
        database.start()
    assert ended(first, job) == ended(second, job)


def test_a_node_is_not_ready_before_it_has_caught_up(start, tmp_path):
    (tmp_path / "late").mkdir()
    with locked(tmp_path / "late" / "rdf.lock"):
        late = start("late", waits=False)
        wait_for(lambda: (late.data / "search").exists())
        assert "building its indexes" in late.get("ready", 503)["errors"][0]["detail"]
    wait_for(late.is_ready)


def test_a_wrong_password_ends_the_server(database, tmp_path):
    variables = database.environment | {"DB_USER": "nobody"}
    ended = catalake("serve", "--port", 0, "--data", tmp_path, env=variables, status=1)
    assert "refuses DB_USER" in ended.err


def test_a_backup_restores_from_the_embedded_engine_onto_neo4j_and_back(lake, tmp_path):
    with open_catalog(Settings(data=tmp_path / "embedded"), create=True) as catalog:
        embedded = Lake(catalog, tmp_path)
        backups.fill(embedded)
        original = backups.dump(embedded), backups.answers(embedded)
        backups.restore(lake, back_up(catalog).path)
        assert (backups.dump(lake), backups.answers(lake)) == original

        lake.ingest(datacite("10.5072/new", "Made on Neo4j"))
        backups.restore(embedded, back_up(lake.catalog).path, force=True)
        assert backups.dump(embedded) == backups.dump(lake)
        assert backups.answers(embedded) == backups.answers(lake)


def test_tls_is_checked_unless_the_address_waives_it(neo4j_servers, tmp_path):
    subject = ["-subj", "/CN=localhost", "-addext", "subjectAltName=IP:127.0.0.1"]
    files = ["-keyout", "private.key", "-out", "public.crt"]
    command = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", *subject, *files]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    policy = {
        "dbms.ssl.policy.bolt.enabled": "true",
        "dbms.ssl.policy.bolt.base_directory": tmp_path,
    }
    database = neo4j_servers.launched(**policy, **{"server.bolt.tls_level": "OPTIONAL"})

    def ask(scheme, status=0, **more):
        variables = database.environment | {"DB_URI": f"{scheme}://127.0.0.1:{database.port}"}
        arguments = ("query", "cypher", "RETURN 1", "--json", "--data", tmp_path / "data")
        return catalake(*arguments, env=variables | more, status=status)

    assert ask("neo4j+s", SSL_CERT_FILE=str(tmp_path / "public.crt")).json["rows"] == [[1]]
    assert ask("bolt+ssc").json["rows"] == [[1]]
    assert "certificate" in ask("bolt+s", status=1).err
