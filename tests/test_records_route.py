"""`/records/<id>`: negotiation, validators and Signposting."""

import pytest
import signposting

from catalake.export import FORMATS
from catalake.ingest.insert import insert
from catalake.web.app import create_app
from support.xml import datacite, oai


@pytest.fixture(scope="module")
def address(demo):
    return f"/records/{demo.hits(doi='10.5072/example.alder')[0]['recordId']}"


@pytest.fixture
def client(lake):
    return create_app(lake.catalog, "").test_client()


@pytest.mark.parametrize("media_type", sorted({format.media_type for format in FORMATS.values()}))
def test_each_media_type_is_negotiated(demo, address, media_type):
    response = demo.http.get(address, headers={"Accept": f"{media_type}, */*;q=0.1"})
    assert response.headers["Content-Type"].startswith(media_type)
    assert "Accept" in response.headers["Vary"]
    assert demo.http.get(response.headers["Content-Location"]).content == response.content


def test_what_browsers_curl_and_doi_clients_ask_for(demo, address):
    def get(accept):
        return demo.http.get(address, headers={"Accept": accept})

    assert get("*/*").json()["name"] == "The Lake Alder long-term programme"
    shown = get("text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8")
    assert "<h1" in shown.text and "cite-as" in shown.links
    assert "<h1" in get("text/html; charset=utf-8").text
    assert get("text/html;q=0.5, text/turtle").headers["Content-Type"].startswith("text/turtle")
    assert get("image/png").status_code == 406
    styled = get("text/x-bibliography; style=ieee; locale=de-DE")
    by_name = {"format": "reference", "style": "ieee", "locale": "de-DE"}
    assert styled.text == demo.http.get(address, params=by_name).text
    assert styled.text == demo.http.get(styled.headers["Content-Location"]).text
    assert styled.text != get("text/x-bibliography").text


def test_an_etag_lasts_until_the_record_or_its_edges_change_and_then_it_is_gone(lake, client):
    lake.ingest(oai(("a", datacite("10.5072/a", "A"))))
    address = f"/records/{lake.fetch('A')[0].record_id}"

    def status(name, tag):
        return client.get(f"{address}?format={name}", headers={"If-None-Match": tag}).status_code

    tags = {name: client.get(f"{address}?format={name}").headers["ETag"] for name in FORMATS}
    assert {status(name, tag) for name, tag in tags.items()} == {304}
    lake.ingest(datacite("10.5072/b", related=[("IsPartOf", "10.5072/a")]))
    assert (status("turtle", tags["turtle"]), status("original", tags["original"])) == (200, 304)
    lake.ingest(oai(("a", None)))
    assert status("original", tags["original"]) == 410
    assert client.get(f"{address}/linkset").status_code == 410
    assert client.get("/records/never").status_code == 404


def test_a_signposting_client_finds_its_way(demo, address):
    found = signposting.find_signposting_http(demo.url + address)
    assert found.citeAs.target == "https://doi.org/10.5072/example.alder"
    assert {kind.target for kind in found.types} == {
        "https://schema.org/Collection",
        "https://schema.org/AboutPage",
    }
    assert len(found.describedBy) == 8 and found.license
    for description in found.describedBy:
        response = demo.http.get(description.target)
        assert response.headers["Content-Type"].startswith(description.type)
        assert response.links["describes"]["url"] == demo.url + address
    [linkset] = found.linksets
    whole = signposting.find_signposting_linkset(linkset.target).for_context(demo.url + address)
    assert (whole.citeAs, whole.describedBy) == (found.citeAs, found.describedBy)


def test_links_stay_one_short_header_whatever_the_record_says(lake, client):
    creators = [{"name": f"N{n}", "data": f"https://p.example/{n}/ü>;,"} for n in range(200)]
    identifiers = [{"name": "doi", "data": '10.5072/a<b>;c"d'}]
    record = {"name": "A", "publisher": "P", "publicationYear": 2020, "creators": creators}
    address = f"/records/{insert(lake.catalog, record | {'identifiers': identifiers})}"
    header = client.get(address).headers["Link"]
    assert len(header) < 3000 and header.isascii()
    assert header.count("<") == header.count(">") == header.count(", ") + 1
    assert len(client.get(f"{address}/linkset").json["linkset"][0]["author"]) == 200
    assert client.get(f"{address}?format=original").status_code == 404
    assert client.get(address, headers={"Accept": "application/xml"}).status_code == 406
