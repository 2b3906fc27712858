"""Bulk exports, cursors and sitemaps, over real HTTP."""

import gzip
import json
import threading
from dataclasses import replace

import httpx
import pytest
import waitress
from lxml import etree

from catalake.cli import output, reading
from catalake.errors import UnavailableError
from catalake.export import FORMATS, bulk
from catalake.export.format import Item
from catalake.index import search
from catalake.web import export, metadata, sitemaps
from catalake.web.app import create_app
from catalake.web.filters import FILTERS
from support.process import ROOT, catalake, wait_for
from support.xml import datacite, oai

EXPORT = "/api/v1/export"


def works(numbers, title="Lake"):
    return oai(*((n, datacite(f"10.5072/{n}", f"{title} {n}", year=2000 + n % 3)) for n in numbers))


@pytest.fixture
def http(lake):
    server = waitress.create_server(create_app(lake.catalog, ""), host="127.0.0.1", port=0)
    threading.Thread(target=server.run, daemon=True).start()
    origin = f"http://127.0.0.1:{server.effective_port}"
    with httpx.Client(base_url=origin, trust_env=False, timeout=120) as client:
        yield client
    server.task_dispatcher.shutdown()
    server.trigger.pull_trigger(server.close)


@pytest.fixture
def breaking(lake, monkeypatch):
    """The database goes away after the given number of records."""
    lake.ingest(works(range(6)))
    monkeypatch.setattr(bulk, "_CHUNK_BYTES", 1)
    fetch_all = lake.catalog.fetch_all

    def after(count):
        def failing(ids):
            yield from list(fetch_all(ids))[:count]
            raise UnavailableError("The database does not answer.")

        monkeypatch.setattr(lake.catalog, "fetch_all", failing)

    return after


@pytest.mark.parametrize("name", FORMATS)
def test_every_route_has_every_format(demo, name):
    [hit] = demo.hits(doi="10.5072/example.alder")
    one = demo.http.get(f"/records/{hit['recordId']}", params={"format": name})
    many = demo.http.get(EXPORT, params={"format": name, "doi": "10.5072/example.alder"})
    wrapped = demo.attributes("metadata", id=hit["recordId"], format=name)
    query = f'{{ record(id: "{hit["recordId"]}") {{ export(format: {name.replace("-", "_")}) }} }}'
    asked = demo.http.post("/graphql", json={"query": query}).json()["data"]["record"]["export"]
    assert one.headers["Content-Type"].startswith(FORMATS[name].media_type)
    for text in (one.text, many.text, json.dumps(wrapped), json.dumps(asked)):
        assert "10.5072/example.alder" in text.lower()


def test_an_export_takes_the_filters_of_a_search(demo):
    for filters in ({}, {"search": "sediment", "from": 2015}, {"source": "demo", "language": "de"}):
        lines = demo.http.get(EXPORT, params=filters).text.splitlines()
        assert len(lines) == demo.total(**filters) > 0
    lido = demo.http.get(EXPORT, params={"metadataformat": "lido", "newest": "true"})
    records = [json.loads(line) for line in lido.text.splitlines()]
    years = [record["publicationYear"] for record in records]
    assert {record["metadataFormat"] for record in records} == {"lido"}
    assert years == sorted(years, reverse=True)
    assert lido.headers["Content-Disposition"] == 'attachment; filename="catalake-native.jsonl"'
    assert int(lido.headers[export.SEQUENCE_HEADER]) == demo.get("changes")["meta"]["latest"]


def test_gzip_by_header_or_as_a_file(demo):
    def fetch(encoding, **more):
        headers = {"Accept-Encoding": encoding, "Accept": "application/x-bibtex"}
        return demo.http.get(EXPORT, params={"format": "bibtex"} | more, headers=headers)

    plain, encoded, file = fetch("identity, gzip;q=0"), fetch("gzip"), fetch("gzip", gzip="true")
    assert [r.headers.get("Content-Encoding") for r in (plain, encoded, file)] == [
        None,
        "gzip",
        None,
    ]
    assert plain.content == encoded.content == gzip.decompress(file.content)
    assert file.headers["Content-Disposition"].endswith('.bib.gz"')


@pytest.mark.parametrize(
    ("parameters", "detail"),
    [({"format": "pdf"}, "bibtex"), ({"format": "reference", "style": "apaa"}, "apa")],
)
def test_a_wrong_request_gets_a_status_and_no_stream(demo, parameters, detail):
    assert detail in demo.get("export", 400, **parameters)["errors"][0]["detail"]


def test_a_stream_that_fails_cannot_pass_for_whole(http, breaking):
    breaking(3)
    for parameters in ({}, {"gzip": "true"}):
        received = bytearray()
        with (
            pytest.raises(httpx.RemoteProtocolError),
            http.stream("GET", EXPORT, params=parameters) as response,
        ):
            for chunk in response.iter_bytes():
                received += chunk
        if parameters:
            with pytest.raises(EOFError):
                gzip.decompress(received)
        else:
            assert received.count(b'"rawChecksum"') == 3 and received.endswith(bulk.BROKEN_OFF)
    breaking(0)
    assert http.get(EXPORT).status_code == 503


def test_a_file_appears_only_when_it_is_whole(lake, breaking, tmp_path):
    target = tmp_path / "out" / "records.jsonl"
    target.parent.mkdir()
    target.write_text("yesterday's")
    breaking(3)
    found = lake.catalog.fetch_all(lake.catalog.ids_of_source("test"))
    items = (Item(*each) for each in found)
    with pytest.raises(UnavailableError):
        output.write(items, lake.catalog.settings, "native", "", "", target, False)
    assert [path.read_text() for path in target.parent.iterdir()] == ["yesterday's"]


def test_records_are_read_as_the_stream_is_and_its_slot_is_given_back(lake, monkeypatch):
    lake.ingest(works(range(1)))
    [(record, _)] = lake.catalog.fetch_all(lake.catalog.ids_of_source("test"))
    made = []

    def without_end(ids):
        while True:
            made.append(None)
            yield replace(record, record_id=str(len(made))), []

    monkeypatch.setattr(lake.catalog, "fetch_all", without_end)
    client = create_app(lake.catalog, "").test_client()
    streams = [client.get(EXPORT) for _ in range(export.MOST_AT_ONCE)]
    assert len(made) < 1000 and client.get(EXPORT).status_code == 503
    for stream in streams:
        stream.close()
    with client.head(EXPORT) as head:
        assert head.status_code == 200
    assert export.slots._free._value == export.MOST_AT_ONCE


def test_a_client_that_hangs_up_frees_its_slot(lake, http):
    lake.ingest(works(range(3)))
    for _ in range(export.MOST_AT_ONCE):
        with http.stream("GET", EXPORT):
            pass
    wait_for(lambda: http.get(EXPORT).is_success)


def test_the_commands_write_any_format(demo, tmp_path):
    demo.catalake("export", "--format", "ris", "--metadataformat", "lido", "-o", tmp_path / "a.gz")
    served = demo.http.get(EXPORT, params={"format": "ris", "metadataformat": "lido"}).content
    written = gzip.decompress((tmp_path / "a.gz").read_bytes())
    assert written.replace(b"http://127.0.0.1:8343", demo.url.encode()) == served
    converted = catalake("convert", ROOT / "preload/demo/lido.xml", "--to", "ris").out
    assert converted.count("ER  -") == served.count(b"ER  -") == demo.total(format="lido")


def test_convert_replaces_a_file_only_by_a_whole_one_and_keeps_its_mode(tmp_path):
    (tmp_path / "cut.xml").write_bytes((ROOT / "preload/demo/marc.xml").read_bytes()[:9000])
    target = tmp_path / "kept"
    target.write_text("old")
    target.chmod(0o600)
    refused = catalake("convert", tmp_path / "cut.xml", "-o", target, status=1)
    assert "6 converted" in refused.err and target.read_text() == "old"
    catalake("convert", ROOT / "preload/demo/marc.xml", "--to", "ris", "-o", target)
    assert (target.read_text().count("ER  -"), target.stat().st_mode & 0o777) == (36, 0o600)


def test_the_command_has_the_filters_of_the_route():
    flags = {flag.lstrip("-") for option in reading.export.params for flag in option.opts}
    assert set(FILTERS) <= flags


@pytest.mark.parametrize(
    "filters", [{"search": "lake"}, {"source": "test"}, {"search": "lake", "newest": "false"}]
)
def test_a_cursor_misses_no_record_while_others_change(lake, http, monkeypatch, filters):
    monkeypatch.setattr(metadata, "SEARCH_PAGE", 3)
    monkeypatch.setattr(metadata, "LISTING_PAGE", 3)
    lake.ingest(works(range(10)))
    page = http.get("/api/v1/metadata", params=filters | {"cursor": "*"}).json()
    assert page["meta"]["total"] == 10 and page["meta"]["facets"]
    hits = [entry["attributes"] for entry in page["data"]]
    lake.ingest(oai((0, None)))
    while "next" in page["links"]:
        page = http.get(page["links"]["next"]).json()
        hits += [entry["attributes"] for entry in page["data"]]
    assert sorted(hit["name"] for hit in hits) == [f"Lake {n}" for n in range(10)]
    years = [hit["publicationYear"] for hit in hits]
    assert (years == sorted(years)) == ("newest" in filters)


@pytest.mark.parametrize("cursor", ["newest-5", "sequence-x", "sequence-" + "9" * 30, "5"])
def test_a_cursor_of_another_order_or_none_at_all(demo, cursor):
    assert "cursor=*" in demo.get("metadata", 400, cursor=cursor)["errors"][0]["detail"]


def test_an_export_goes_on_beyond_a_page_of_the_index(lake, http, monkeypatch):
    monkeypatch.setattr(search, "_IDS_PER_PAGE", 4)
    lake.ingest(works(range(10)))
    for order in ("", "true", "false"):
        assert len(set(http.get(EXPORT, params={"newest": order}).text.splitlines())) == 10


@pytest.mark.both_engines
def test_sitemaps_list_each_live_record_once(lake, http, monkeypatch):
    def addresses(url):
        root = etree.fromstring(http.get(url).raise_for_status().content)
        return [loc.text for loc in root.iter("{http://www.sitemaps.org/schemas/sitemap/0.9}loc")]

    monkeypatch.setattr(sitemaps, "NUMBERS_PER_SITEMAP", 3)
    index = http.get("/robots.txt").text.partition("Sitemap: ")[2].strip()
    assert [addresses(sitemap) for sitemap in addresses(index)] == [[f"{http.base_url}/"]]
    lake.ingest(works(range(8)))
    lake.ingest(works([3, 4], "Changed"), oai((5, None)))
    _, *listed = [address for sitemap in addresses(index) for address in addresses(sitemap)]
    assert sorted(http.get(address).json()["name"] for address in listed) == lake.titles()
    assert len(listed) == 7 and len(addresses(index)) == 3
    assert [http.get(f"/sitemaps/{n}.xml").status_code for n in (1, 10**30)] == [404, 404]
