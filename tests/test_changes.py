"""GET /api/v1/changes."""

import jsonschema
import pytest

from catalake.model.exact import from_exact
from catalake.store import records
from catalake.store.feed import events
from catalake.web import changes
from catalake.web.app import create_app
from support.xml import datacite, oai


@pytest.fixture
def client(lake):
    return create_app(lake.catalog, "secret").test_client()


def pages(client, query=""):
    address = f"/api/v1/changes?{query}"
    while address:
        body = client.get(address).json
        jsonschema.validate(body["data"], changes.changes.operation.answer)
        yield [change["attributes"] for change in body["data"]], body["meta"]
        address = body["links"].get("next")


def test_every_change_is_listed_and_only_current_content_is_shown(client, lake):
    lake.ingest(datacite("10.1234/a", "Old title"), datacite("10.1234/b", "Withdrawn"))
    lake.ingest(datacite("10.1234/a", "New title"), full=True)
    [(page, meta)] = pages(client, "records=true")
    assert [(c["change"], c["revision"], c["superseded"], "record" in c) for c in page] == [
        ("added", 1, True, False),
        ("added", 1, True, False),
        ("updated", 2, False, True),
        ("deleted", 2, False, False),
    ]
    assert page[2]["record"]["name"] == "New title"
    assert page[3]["recordId"] == page[1]["recordId"]
    assert meta["cursor"] == meta["latest"] == lake.sequence
    [(bare, _)] = pages(client)
    assert bare == [{k: v for k, v in c.items() if k not in ("record", "context")} for c in page]


def test_pages_skip_the_numbers_of_edges_and_the_cursor_brings_only_news(client, lake):
    part = [("IsPartOf", "10.1234/0")]
    lake.ingest(*(datacite(f"10.1234/{n}", related=part) for n in range(120)))
    lake.ingest(*(datacite(f"10.1234/{n}", related=part) for n in range(120, 230)))
    found = list(pages(client, "limit=110"))
    assert [len(page) for page, _ in found] == [110, 110, 10]
    numbers = [change["sequence"] for page, _ in found for change in page]
    assert numbers == [*range(1, 121), *range(122, 232)]
    cursor = found[-1][1]["cursor"]
    assert [page for page, _ in pages(client, f"since={cursor}")] == [[]]
    lake.ingest(datacite("10.1234/new"))
    [([news], _)] = pages(client, f"since={cursor}")
    assert news["sequence"] == cursor + 1
    [(nothing, meta)] = pages(client, "since=9000")
    assert (nothing, meta["cursor"], meta["latest"]) == ([], 9000, cursor + 1)


def test_a_record_comes_without_loss(client, lake):
    more = "<subjects><subject>Soil, wet</subject><subject>Lakes</subject></subjects>"
    record = datacite("10.1234/a", "A", related=[("IsSourceOf", "10.1234/b")], more=more)
    lake.ingest(oai(("oai:repo.example:1", record)))
    [([change], _)] = pages(client, "records=true")
    assert change["record"]["keywords"] == ["Soil, wet", "Lakes"]
    assert change["context"] == {"headerId": "oai:repo.example:1"}
    assert from_exact(change["record"]) == lake.fetch("A")[0]


def test_a_page_is_bounded_by_bytes(client, lake):
    text = "word " * (changes.PAGE_BYTES // 18)
    more = f"<descriptions><description>{text}</description></descriptions>"
    lake.ingest(*(datacite(f"10.1234/{n}", more=more) for n in range(3)))
    assert [len(page) for page, _ in pages(client, "records=true")] == [2, 1]


def test_wrong_parameters_are_named(client):
    for query in ("since=-1", "since=2020-01-01", "since=٣", "limit=0", "limit=1001", "records=1"):
        response = client.get(f"/api/v1/changes?{query}")
        assert response.status_code == 400
        assert response.json["errors"][0]["detail"].startswith(query.partition("=")[0])


def test_a_reader_that_sees_a_number_before_its_revision_reads_again(lake, monkeypatch):
    lake.ingest(datacite("10.5072/a", "A"))
    graph, early = lake.catalog.graph, ["changes", "feed_events"]
    run = graph.run

    def too_early_once(name, **given):
        if name not in early:
            return run(name, **given)
        early.remove(name)
        return []

    monkeypatch.setattr(graph, "run", too_early_once)
    assert [len(page) for _, page in records.changes(graph, 0, 1)] == [1]
    assert len(list(events(graph, 0, 1, with_records=False))) == 1 and not early
