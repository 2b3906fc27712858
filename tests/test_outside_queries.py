"""Public queries on a database that someone else runs: a Neo4j, or an ArcadeDB server."""

import re
import socket
import socketserver
import ssl
import threading
import uuid
from contextlib import ExitStack, suppress
from dataclasses import replace
from select import select

import httpx
import pytest
from werkzeug.serving import make_ssl_devcert

from catalake import query
from catalake.catalog import open_catalog
from catalake.errors import QueryError, SwitchedOffError, UnavailableError
from catalake.query import access, cypher, overdue
from catalake.query.gremlin.storage.conditions import Conditions
from catalake.query.limits import Limits
from catalake.web.app import create_app
from support.process import ROOT, engine_of, has_ended, wait_for
from support.xml import dc

PAIRS = "UNWIND range(1, 900000) AS a UNWIND range(1, 900000) AS b "
ENDLESS = PAIRS + "WITH a WHERE a + b < 0 RETURN a"
ALWAYS_ON = {
    "mql": "db.metadata.find({name: /^k/i}, {name: 1})",
    "gremlin": "g.V().has('name', 'Kept').values('name')",
    "graphql": '{ record(identifier: "10.5072/a") { name } }',
}
PASSED_ON = {"cypher": "MATCH (m:metadata) RETURN m.name", "sql": "SELECT name FROM metadata"}
RIGHTS = ["createRecord", "readRecord", "updateRecord", "deleteRecord"]


class Relay(socketserver.ThreadingTCPServer):
    """Passes connections on to a port of the test's database, and counts them."""

    daemon_threads = True

    def __init__(self, port, tls=None):
        super().__init__(("127.0.0.1", 0), None)
        self.port, self.connections, self.is_cut = self.server_address[1], 0, False
        self._target, self._tls = ("127.0.0.1", port), tls
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def finish_request(self, client, _):
        self.connections += 1
        with suppress(OSError), socket.create_connection(self._target) as server:
            client = self._tls.wrap_socket(client, server_side=True) if self._tls else client
            while not self.is_cut:
                for side in select([client, server], [], [], 0.02)[0]:
                    if not (data := side.recv(65536)):
                        return
                    (server if side is client else client).sendall(data)

    def __exit__(self, *_):
        self.is_cut = True
        self.shutdown()
        self.server_close()


@pytest.fixture
def endpoint(lake):
    lake.ingest(dc(title="Kept", identifier="10.5072/a"), dc(title="B", relation="10.5072/a"))
    lake.ingest(dc(title="Alone"), source="other")
    return lake.catalog.graph.engine.endpoint()


@pytest.fixture
def outside(lake, endpoint, tmp_path):
    """Opens the lake's catalog as another node would."""
    with ExitStack() as stack:

        def outside(user=endpoint.auth, reader=endpoint.reader_auth, **more):
            given = {"data": tmp_path / uuid.uuid4().hex, "db_name": endpoint.database}
            given |= {"db_uri": endpoint.uri, "db_user": user[0], "db_password": user[1]}
            given |= {"db_http": (endpoint.query_url or "").partition("/api")[0]}
            given |= zip(("db_reader_user", "db_reader_password"), reader or (), strict=False)
            settings = replace(lake.catalog.settings, **given | more)
            return stack.enter_context(open_catalog(settings, set_up=False))

        yield outside


@pytest.fixture
def arcadedb_user(endpoint):
    """Makes a user, or gives that user other rights."""
    name = uuid.uuid4().hex
    server = endpoint.query_url.partition("/query")[0] + "/server"
    with httpx.Client(base_url=server, auth=endpoint.auth, trust_env=False, timeout=60) as admin:

        def arcadedb_user(types, database=()):
            rights = {label: {"access": allowed} for label, allowed in types.items()}
            group = {"database": endpoint.database, "name": name, "access": list(database)}
            group |= {"resultSetLimit": -1, "readTimeout": -1, "types": rights}
            admin.post("groups", json=group).raise_for_status()
            admin.delete("users", params={"name": name})
            user = {"name": name, "password": name, "databases": {endpoint.database: [name]}}
            admin.post("users", json=user).raise_for_status()
            return name, name

        yield arcadedb_user
        admin.delete("users", params={"name": name})


def ask(catalog, language, text=None, seconds=60, **limits):
    text = text or (ALWAYS_ON | PASSED_ON)[language]
    return query.run(language, catalog, text, {}, Limits(seconds, **limits))


def is_running(lake, text):
    return text in str(lake.catalog.graph.run("running_queries"))


def test_arcadedb_with_a_reader_offers_every_language(outside, monkeypatch):
    catalog = outside()
    catalog.index.catch_up()
    assert access.switched_off(catalog.graph) == []
    for language in ALWAYS_ON | PASSED_ON:
        assert "Kept" in str(ask(catalog, language).rows), language
    monkeypatch.setattr(cypher.guard, "checked", lambda text: text)
    with pytest.raises(QueryError, match="only read"):
        ask(catalog, "cypher", "MATCH (m:metadata) SET m.name = 'x'")


def test_arcadedb_without_a_reader_says_what_to_set(outside):
    catalog = outside(reader=None)
    catalog.index.catch_up()
    client = create_app(catalog, "").test_client()
    paths = client.get("/api/v1/api").json["paths"]
    for language, reason in zip(PASSED_ON, access.switched_off(catalog.graph), strict=True):
        assert "Set DB_READER_USER" in reason
        for path in (f"/{language}", "/api/v1/metadata"):
            asked = {"language": language, "query": PASSED_ON[language]}
            response = client.get(path, query_string=asked)
            assert (response.status_code, response.json["errors"][0]["detail"]) == (501, reason)
            assert "501" in paths[path]["get"]["responses"]
    for language in ALWAYS_ON:
        assert "Kept" in str(ask(catalog, language).rows), language


def test_a_reader_with_any_other_right_is_found_out_and_leaves_nothing(
    lake, outside, arcadedb_user, monkeypatch
):
    def everything():
        parts = "MATCH (n) RETURN n", "MATCH ()-[e]->() RETURN e", "CALL db.propertyKeys()"
        schema = ask(lake.catalog, "sql", "SELECT FROM schema:types").rows
        return [str(lake.cypher(part)) for part in parts], schema

    monkeypatch.setattr(access, "_SECONDS_OF_TRUST", 0)
    monkeypatch.setattr(access, "_SECONDS_OF_DISTRUST", 0)
    reading = {"*": ["readRecord"]}
    before, catalog = everything(), outside(reader=arcadedb_user(reading))
    access.require(catalog.graph, "Cypher")
    for types, database, fault in [
        ({"*": RIGHTS}, [], "can create records"),
        (reading | {"catalog": ["readRecord", "updateRecord"]}, [], "can update .* catalog"),
        (reading | {"metadata": ["readRecord", "deleteRecord"]}, [], "can delete .* metadata"),
        (reading | {"isRelatedTo": ["readRecord", "updateRecord"]}, [], "can update .* isRelated"),
        (reading, ["updateSchema"], "can change the schema"),
        ({"*": []}, [], "cannot read"),
    ]:
        arcadedb_user(types, database)
        with pytest.raises(SwitchedOffError, match=fault):
            ask(catalog, "cypher")
    assert everything() == before


@pytest.mark.both_engines
def test_a_reader_whom_the_database_refuses_is_not_replaced_by_the_writer(outside):
    catalog = outside(reader=(uuid.uuid4().hex, "not the password"))
    with pytest.raises(SwitchedOffError, match="refuses DB_READER_USER"):
        ask(catalog, "cypher")
    assert ask(catalog, "mql").rows == [["Kept"]]


def test_sql_needs_an_address_with_a_trusted_certificate(
    outside, endpoint, tmp_path, monkeypatch, caplog
):
    [reason] = access.switched_off(outside(db_http="").graph)
    assert reason.startswith("SQL") and "DB_HTTP_URL" in reason
    certificate, key = make_ssl_devcert(str(tmp_path / "tls"), cn="localhost")
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    with Relay(endpoint.http_port, tls) as relay:
        catalog = outside(db_http=f"https://localhost:{relay.port}")
        with pytest.raises(UnavailableError, match="DB_HTTP_URL"):
            ask(catalog, "sql")
        assert "CERTIFICATE_VERIFY_FAILED" in caplog.text
        monkeypatch.setenv("SSL_CERT_FILE", certificate)
        query.sql._trust.cache_clear()
        assert ["Kept"] in ask(catalog, "sql").rows


def test_arcadedb_stops_an_overdue_query_or_the_log_says_so(
    lake, outside, arcadedb_user, monkeypatch, caplog
):
    engine = engine_of(lake.catalog.folder.path)
    # Unlike root, this user does not see the reader's queries.
    catalog = outside(user=arcadedb_user({"*": RIGHTS}, ["updateSchema"]))
    monkeypatch.setattr(overdue, "GRACE_SECONDS", -1)
    access.require(catalog.graph, "Cypher")
    with pytest.raises(QueryError, match="time limit"):
        ask(catalog, "cypher", ENDLESS, seconds=1)
    wait_for(lambda: "has not ended a query" in caplog.text and not is_running(lake, "a + b < 0"))
    assert not has_ended(engine)


@pytest.mark.both_engines
def test_a_database_that_goes_away_is_not_the_users_mistake(lake, outside, endpoint):
    with Relay(int(endpoint.uri.rpartition(":")[2])) as relay:
        catalog = outside(db_uri=f"bolt://127.0.0.1:{relay.port}")

        def cut():
            relay.is_cut = bool(wait_for(lambda: is_running(lake, "a + b < 0")))

        threading.Thread(target=cut).start()
        for language, text in [("cypher", ENDLESS), ("mql", None)]:
            with pytest.raises(UnavailableError, match="does not answer"):
                ask(catalog, language, text, seconds=600)
        if not access.is_neo4j(catalog.graph):
            overdue.stop(lake.catalog.graph, endpoint, endpoint.auth, "a + b < 0")
        relay.is_cut = False
        wait_for(lambda: catalog.graph.engine.is_up() and not is_running(lake, "a + b < 0"))
        assert ["Kept"] in ask(catalog, "cypher").rows


@pytest.mark.neo4j
def test_neo4j_has_no_sql(demo):
    response = demo.http.get("/sql", params={"query": "SELECT 1"})
    assert response.status_code == 501 and "Neo4j, which has no SQL" in response.text
    assert "Neo4j, which has no SQL" in demo.catalake("query", "sql", "SELECT 1", status=1).err


@pytest.mark.neo4j
def test_the_manuals_cypher_runs_on_neo4j(demo):
    pages = "".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))
    examples = re.findall(r"^```cypher\n(.*?)^```", pages, re.M | re.S)
    assert examples and all(demo.cypher(example) for example in examples)


@pytest.mark.neo4j
def test_neo4j_itself_stops_an_overdue_query_which_ran_as_the_reader(lake, outside, monkeypatch):
    reader = ("reader", "only-for-reading")
    lake.cypher(f"CREATE OR REPLACE USER reader SET PASSWORD '{reader[1]}' CHANGE NOT REQUIRED")
    catalog = outside(reader=reader)
    # So the connection stays open, and only the transaction's time-out can end it.
    monkeypatch.setattr(overdue, "GRACE_SECONDS", 600)
    with pytest.raises(QueryError, match="time limit of 1 seconds"):
        ask(catalog, "cypher", ENDLESS, seconds=1)
    wait_for(lambda: not is_running(lake, "a + b < 0"))
    monkeypatch.setattr(cypher.guard, "checked", lambda text: text)
    assert ask(catalog, "cypher", "SHOW TRANSACTIONS YIELD username").rows == [["reader"]]


@pytest.mark.neo4j
def test_neo4j_keeps_its_connection_and_computes_no_row_beyond_the_cut(lake, outside, endpoint):
    with Relay(int(endpoint.uri.rpartition(":")[2])) as relay:
        catalog = outside(db_uri=f"bolt://127.0.0.1:{relay.port}")
        ask(catalog, "cypher")
        connections = relay.connections
        few_then_none = PAIRS + "WITH a, b WHERE a + b < 8 RETURN b"
        for _ in range(3):
            table = ask(catalog, "cypher", few_then_none, rows=5)
            assert (table.rows, table.truncated) == ([[1], [2], [3], [4], [5]], True)
        assert relay.connections == connections and not is_running(lake, "a + b < 8")
        table = ask(catalog, "cypher", PAIRS + "RETURN b", rows=10**9, result_bytes=7)
        assert table.rows == [[1], [2]]
        wait_for(lambda: not is_running(lake, PAIRS))


@pytest.mark.neo4j
def test_neo4js_memory_limit_is_the_users_mistake(lake, endpoint, monkeypatch):
    large = "reduce(s = 'a', n IN range(1, 22) | s + s)"
    hoard = f"WITH {large} AS s UNWIND range(1, 900) AS n RETURN size(collect(s + n)) AS size"
    with pytest.raises(QueryError, match="too much memory"):
        ask(lake.catalog, "cypher", hoard)
    monkeypatch.setattr(Conditions, "text", f"COLLECT {{ {hoard} }}[0] > 0")
    with pytest.raises(QueryError, match="too much memory"):
        ask(lake.catalog, "gremlin", "g.V().count()")
