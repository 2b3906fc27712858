"""The store on a database that others use too: Neo4j, or else an ArcadeDB server."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import count
from urllib.parse import urlsplit

import pytest

from catalake.backup import restore_if_empty
from catalake.backup.writing import back_up
from catalake.catalog import open_catalog
from catalake.errors import CatalakeError, UnavailableError
from catalake.index import position
from catalake.ingest import queue, schedule
from catalake.ingest import request as requests
from catalake.ingest.insert import insert
from catalake.ingest.interconnect import settle
from catalake.ingest.request import Request
from catalake.settings import Settings
from catalake.store import state
from catalake.store.graph import patience
from catalake.web.app import create_app
from catalake.web.readiness import Readiness
from support import backups
from support.lake import Death, Lake
from support.oai import Repository
from support.process import wait_for
from support.relay import Relay
from support.xml import datacite

pytestmark = pytest.mark.both_engines


@pytest.fixture
def node(lake, tmp_path):
    """Opens the lake's database from another data folder."""
    endpoint, numbers = lake.catalog.graph.engine.endpoint(), count()
    with ExitStack() as stack:

        def opened(**settings):
            folder = tmp_path / f"node-{next(numbers)}"
            folder.mkdir()
            given = {"db_uri": endpoint.uri, "db_name": endpoint.database, "data": folder / "data"}
            given |= dict(zip(("db_user", "db_password"), endpoint.auth, strict=True))
            return Lake(stack.enter_context(open_catalog(Settings(**given | settings))), folder)

        yield opened


@pytest.fixture
def relay(lake):
    with Relay(urlsplit(lake.catalog.graph.engine.endpoint().uri).port) as relay:
        relay.uri = f"bolt://127.0.0.1:{relay.port}"
        yield relay


def lease_of(lake):
    return state.lease(lake.catalog.graph, lake.catalog.folder, wait=False)


def note(name):
    return {
        "name": name,
        "creators": [{"name": "Jo"}],
        "publisher": "P",
        "publicationYear": 2020,
        "resourceType": "text",
        "identifiers": [{"name": "local", "data": name}],
    }


def test_nodes_that_write_at_once_take_each_number_once(node):
    one, two = node(), node()
    with ThreadPoolExecutor(4) as pool:
        ingest = pool.submit(one.ingest, *(datacite(f"10.5072/{n}") for n in range(50)))
        list(pool.map(lambda n: insert((one, two)[n % 2].catalog, note(str(n))), range(8)))
    assert ingest.result().counts["added"] == 50
    numbers = one.cypher("MATCH (r:revision) RETURN r.sequence ORDER BY r.sequence")
    assert [number for (number,) in numbers] == list(range(1, 59))
    two.catalog.index.catch_up()
    assert len(two.search()) == 58


def test_a_lease_holds_while_it_is_renewed_and_passes_on_when_it_is_released(node):
    one, two = node(lease_seconds=2), node()
    with lease_of(one) as held:
        query = "MATCH (p:presence {name: $name}) RETURN p.until - timestamp(), p.until"
        [(_, first_end)] = two.cypher(query, name=held.holder)
        wait_for(lambda: two.cypher("RETURN timestamp()")[0][0] > first_end)
        with lease_of(two) as refused:
            assert refused is None
    with lease_of(two) as taken:
        assert taken


def test_a_holder_that_stalls_in_a_transaction_loses_its_lease_and_its_write(node):
    one, two = node(lease_seconds=600), node()
    is_inside, wakes = threading.Event(), threading.Event()

    def stalling(run):
        state.take_sequence_numbers(run, 1)
        is_inside.set()
        wakes.wait(120)

    with lease_of(one) as held, ThreadPoolExecutor() as pool:
        write = pool.submit(held.write, stalling)
        assert is_inside.wait(120)
        two.cypher("MATCH (p:presence {name: $name}) SET p.until = 0", name=held.holder)
        with lease_of(two) as taken:
            wakes.set()
            with pytest.raises(state.LeaseLostError):
                write.result()
            assert taken.write(lambda run: state.take_sequence_numbers(run, 1)) == range(1, 2)


def test_commits_whose_answers_are_lost_change_nothing_twice(node, relay):
    one, seen = node(db_uri=relay.uri), set()

    def loses_answer(transaction):
        """The first write with each set of statements."""
        marks = (b"CREATE (r:revision)", b"CREATE (:relink", b"finishedAt", b"leaseNode = $node")
        kind = tuple(mark in transaction for mark in marks)
        is_first = any(kind) and kind not in seen
        seen.add(kind)
        return is_first

    relay.loses_answer = loses_answer
    part = datacite("10.5072/b", "B", related=[("IsPartOf", "10.5072/a")])
    report = one.ingest(datacite("10.5072/a", "A"), part)
    assert len(seen) == 5
    assert (+report.counts, one.job(report)["state"]) == ({"added": 2}, "complete")
    assert (one.sequence, one.edges()) == (3, [("B", "isPartOf", "A")])


@pytest.mark.neo4j
def test_a_read_goes_to_a_reader_with_the_bookmark_of_the_last_write(node, relay):
    one = node(db_uri=relay.uri)
    one.ingest(datacite("10.5072/a", "A"))
    [bookmark] = one.catalog.graph.bookmarks.get_bookmarks()
    relay.sent.clear()
    state.read_state(one.catalog.graph)
    assert b"\x84mode\x81r" in relay.sent and bookmark.encode() in relay.sent


def test_a_job_with_credentials_waits_for_its_node_unless_the_secrets_are_shared(
    node, tmp_path, monkeypatch
):
    one, two = node(secrets=tmp_path / "shared"), node()
    three = node(secrets=tmp_path / "shared")
    with Repository() as repository:
        repository.fill(1)
        request = Request([repository.url], source="s", method="oai-pmh", password="hunter2")
        with lease_of(one):
            schedule.register(one.catalog, request, "1d")
        assert two.work() == [] and queue.is_busy(two.catalog)
        assert three.work()[0].counts["added"] == 1

        two.cypher("MATCH (s:source) SET s.nextRunAt = '2000'")
        assert two.work() == [] and not queue.is_busy(two.catalog)
        monkeypatch.setattr(requests, "SECONDS_FOR_ITS_NODE", -600)
        two.work()
    assert "DL_SECRETS" in two.jobs()[0]["error"]


def test_a_restore_keeps_other_nodes_out_and_makes_them_index_anew(node):
    one, two = node(), node()
    one.ingest(datacite("10.5072/a", "A"))
    first = back_up(one.catalog).path
    one.ingest(datacite("10.5072/b", "B"))
    two.catalog.index.catch_up()

    def die_midway(stage, done, total):
        if stage == "Restoring":
            raise Death

    with pytest.raises(Death):
        backups.restore(one, first, force=True, progress=die_midway)
    for refused in (
        lambda: two.ingest(datacite("10.5072/c")),
        lambda: insert(two.catalog, note("N")),
        lambda: back_up(two.catalog),
    ):
        with pytest.raises(UnavailableError, match="being restored"):
            refused()
    backups.restore(two, first)
    assert restore_if_empty(one.catalog) is None and settle(one.catalog)
    two.ingest(datacite("10.5072/c", "C"))
    one.catalog.index.catch_up()
    assert sorted(one.search()) == sorted(two.search()) == ["A", "C"]


def test_an_index_that_is_ahead_of_a_lagging_member_is_kept(node, monkeypatch):
    one = node()
    behind = state.read_state(one.catalog.graph)
    one.ingest(datacite("10.5072/a", "A"))
    noted = (one.catalog.folder.search / "position.json").read_text()
    monkeypatch.setattr(position, "read_state", lambda graph: behind)
    one.catalog.index.catch_up()
    assert (one.catalog.folder.search / "position.json").read_text() == noted


def test_requests_that_hang_on_a_frozen_database_leave_threads_for_the_others(node, relay):
    catalog = node(db_uri=relay.uri).catalog
    client = create_app(catalog, "", Readiness(most_at_once=1)).test_client()
    assert client.get("/api/v1/ready").status_code == 200
    relay.flowing.clear()
    with ThreadPoolExecutor() as pool:
        asked = [pool.submit(client.get, "/api/v1/ready") for _ in range(3)]
        wait_for(lambda: sum(request.done() for request in asked) == 2)
        relay.flowing.set()
    assert sorted(request.result().status_code for request in asked) == [200, 503, 503]
    wait_for(catalog.graph.engine.is_up)


def test_a_database_with_other_data_is_refused(lake, node):
    lake.cypher("MATCH (n) DETACH DELETE n")
    lake.cypher("CREATE (:source {name: 'of another application'})")
    with pytest.raises(CatalakeError, match="holds other data"):
        node()
    assert lake.cypher("MATCH (n) RETURN count(n)") == [(1,)]


def test_wrong_settings_are_named(node):
    with pytest.raises(CatalakeError, match="refuses DB_USER with DB_PASS"):
        node(db_password="wrong")
    with pytest.raises(CatalakeError, match="nowhere"):
        node(db_name="nowhere")
    with patience(0), pytest.raises(UnavailableError, match="does not answer"):
        node(db_uri="bolt://127.0.0.1:1")


def test_a_nodes_folder_is_not_used_for_an_embedded_catalog_by_mistake(node):
    settings = Settings(data=node().catalog.folder.path)
    with pytest.raises(CatalakeError, match="Set DB_URI"), open_catalog(settings):
        pass
