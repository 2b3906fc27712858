"""The HTTP API, on the demo catalog."""

import hashlib
import re
from collections import Counter

import pytest
from lxml import etree

from catalake.model.edges import EDGE_TYPES

VERSION_TWO = "10.5072/example.alder.1.v2"


@pytest.fixture(scope="module")
def everything(demo):
    pages = (demo.hits(source="%", page=page) for page in range(4))
    return [record for page in pages for record in page]


def test_the_envelope(demo):
    response = demo.http.get("/api/v1/ready", params={"unknown": "ignored"})
    body = response.json()
    assert re.fullmatch(r"\d{10}", body["data"].pop("id"))
    assert (body["meta"].pop("lag")["search"], body["meta"].pop("sequence")) == (0, 289)
    assert body == {
        "data": {"type": "system", "attributes": {"ready": True}},
        "meta": {"name": "Catalake", "version": body["meta"]["version"]},
        "links": {"self": "/api/v1/ready", "describedby": "/api/v1/api?response=ready"},
    }
    assert response.headers["Content-Type"] == "application/json"
    assert response.headers["Access-Control-Allow-Origin"] == "*"
    assert response.headers["Server"] == "Catalake"


def test_every_link_on_the_front_page_works(demo):
    links = demo.http.get("/", headers={"Accept": "application/json"}).json()["links"]
    assert {demo.http.get(url).status_code for url in links.values()} == {200}


def test_the_demo_is_marked_and_shows_every_format_and_edge(demo, everything):
    assert len(everything) == demo.attributes("stats")["total"] == 288
    assert all("Example record" in record["description"] for record in everything)
    assert {record["metadataQuality"] for record in everything} == {"OK"}
    assert len({record["metadataFormat"] for record in everything}) == 5
    assert {kind for (kind,) in demo.cypher("MATCH ()-[e]->() RETURN DISTINCT type(e)")} == set(
        EDGE_TYPES
    )


def test_one_record(demo):
    [hit] = demo.hits(doi=f"https://doi.org/{VERSION_TWO.upper()}")
    assert hit == {
        "recordId": hit["recordId"],
        "name": "Water temperature profiles of Lake Alder",
        "publicationYear": 2015,
        "resourceType": "Data Set",
        "doi": f"https://doi.org/{VERSION_TWO}",
        "metadataQuality": "OK",
    }
    record = demo.attributes("metadata", id=hit["recordId"], format="unknown")
    assert re.fullmatch(r"[\w-]{1,31}", record["recordId"])
    assert re.fullmatch(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d", record["createdAt"])
    assert record["identifiers"] == [{"name": "doi", "data": VERSION_TWO}]
    assert record["license"] == {
        "name": "CC-BY-SA-4.0",
        "data": "https://spdx.org/licenses/CC-BY-SA-4.0",
    }
    assert record["keywords"].startswith("water temperature,stratification")
    assert record["fundings"] == [{"name": "ESF-2013-1", "data": "Example Science Fund"}]
    assert record["rawChecksum"] == hashlib.md5(record["rawMetadata"].encode()).hexdigest()
    assert etree.fromstring(record["rawMetadata"]).tag.startswith("{http://datacite.org/")
    [older] = [r for r in record["relations"] if r["type"] == "isNewVersionOf"]
    assert (older["isOut"], older["publicationYear"]) == (True, 2013)
    back = demo.attributes("metadata", id=older["recordId"])["relations"]
    assert [r["isOut"] for r in back if r["recordId"] == hit["recordId"]] == [False]


def test_fetches_are_counted_and_exports_are_not(demo):
    [hit] = demo.hits(doi="10.5072/example.larch")
    seen = [demo.attributes("metadata", id=hit["recordId"])["numberViews"] for _ in range(9)]
    demo.get("metadata", id=hit["recordId"], format="BibJSON")
    assert seen == list(range(9))
    assert demo.attributes("stats")["views"][0] == {"name": hit["recordId"], "value": 9}


def test_the_built_in_record(demo):
    record = demo.attributes("metadata", id="dataasee")
    assert (record["name"], record["recordId"], record["relations"]) == ("Catalake", "dataasee", [])
    assert demo.attributes("metadata", id="dataasee", format="bibjson")["cid"] == "dataasee"


FILTERS = [
    ({"resourcetype": "data set"}, lambda r: r["resourceType"] == "Data Set"),
    ({"resourcetype": "%ARTICLE"}, lambda r: r["resourceType"] == "Journal Article"),
    ({"language": "german"}, lambda r: r["language"] == "German"),
    ({"language": "deu"}, lambda r: r["language"] == "German"),
    ({"language": "en"}, lambda r: r["language"] == "English"),
    ({"language": "Unknown"}, lambda r: r["language"] is None),
    ({"license": "cc-by%"}, lambda r: r["license"] and r["license"]["name"].startswith("CC-BY")),
    ({"category": " history "}, lambda r: "History" in (r["categories"] or [])),
    ({"format": "MARCXML"}, lambda r: r["metadataFormat"] == "marc21"),
    ({"doi": "978-6-499-99001-5"}, lambda r: "9786499990015" in r["selfies"]),
    ({"from": "2020", "till": "x"}, lambda r: r["publicationYear"] >= 2020),
    ({"till": "1900", "from": "-" + "9" * 30}, lambda r: r["publicationYear"] <= 1900),
    (
        {"search": "mueller", "format": "dc", "category": ""},
        lambda r: r["metadataFormat"] == "oai_dc" and r["creators"][0]["name"] == "Müller, Greta",
    ),
]


@pytest.mark.parametrize(("filters", "matches"), FILTERS)
def test_filters(demo, everything, filters, matches):
    expected = {record["recordId"] for record in everything if matches(record)}
    assert 0 < len(expected) == demo.total(**filters) < len(everything)
    assert {hit["recordId"] for hit in demo.hits(**filters)} <= expected


def test_following_next_gives_every_hit_once_and_facets_add_up(demo):
    body = demo.get("metadata", search="lake alder", language="english", newest="true", page="x")
    assert body["links"]["first"] == (
        "/api/v1/metadata?language=english&search=lake+alder&newest=true&page=0"
    )
    body = demo.get("metadata", search="lake", newest="false")
    assert "prev" not in body["links"]
    hits = [entry["attributes"] for entry in body["data"]]
    while "next" in body["links"]:
        assert len(body["data"]) == 20
        body = demo.http.get(body["links"]["next"]).json()
        hits += [entry["attributes"] for entry in body["data"]]
    assert len({hit["recordId"] for hit in hits}) == len(hits) == body["meta"]["total"] > 200
    assert [h["publicationYear"] for h in hits] == sorted(h["publicationYear"] for h in hits)
    facet = {entry["name"]: entry["value"] for entry in body["meta"]["facets"]["resourceTypes"]}
    assert facet == Counter(hit["resourceType"] for hit in hits)


@pytest.mark.parametrize("parameters", [{"search": "nowhere"}, {"page": "9" * 40}, {"source": "x"}])
def test_nothing_found_is_an_empty_page(demo, parameters):
    assert demo.hits(**parameters) == []


def test_a_listing_holds_full_records(demo):
    body = demo.get("metadata", source="", format="%")
    assert len(body["data"]) == 100
    assert body["links"]["next"] == "/api/v1/metadata?source=&format=%25&page=1"
    first = body["data"][0]["attributes"]
    assert first["source"] == "demo" and first["rawMetadata"] and "relations" not in first
    assert len(first["related"]["hasPart"]) == 4


def test_stats_agree_with_the_records(demo, everything):
    stats = demo.attributes("stats")
    languages = Counter(record["language"] or "Unknown" for record in everything)
    assert {entry["name"]: entry["value"] for entry in stats["languages"]} == languages
    years = Counter(str(record["publicationYear"]) for record in everything)
    top = sorted(years.items(), key=lambda item: (-item[1], item[0]))[:10]
    assert [(entry["name"], entry["value"]) for entry in stats["years"]] == top
    assert "Unknown" not in {entry["name"] for entry in stats["keywords"]}


def test_sources(demo):
    [source] = demo.attributes("sources")["sources"]
    assert (source["source"], source["records"]) == ("demo", 288)


def test_the_schema_describes_every_key_and_edge(demo, everything):
    schema = demo.attributes("schema")
    keys = {key for record in everything for key in record} - {"related", "selfies"}
    assert keys | {f"@{kind}" for kind in EDGE_TYPES} <= set(schema)
    assert schema["@hasPart"] == {"label": "Has part", "altlabel": "Is part of"}
    assert schema["name"]["label"] == "Title"


def test_enums(demo):
    enums = demo.attributes("enums")
    assert all(names == sorted(set(names)) for names in enums.values())
    assert [len(enums[key]) for key in ("resourcetypes", "categories", "relations")] == [31, 26, 8]
    assert demo.attributes("enums", type="SCHEMAS") == {
        "schemas": ["DataCite", "DublinCore", "LIDO", "MARC", "MODS"]
    }


@pytest.mark.parametrize(
    ("method", "path", "options", "status", "title"),
    [
        ("GET", "metadata?id=nothing", {}, 404, "Not Found"),
        ("GET", "enums?type=nothing", {}, 404, "Not Found"),
        ("GET", "nothing", {}, 404, "Not Found"),
        ("GET", "metadata?query=RETURN+1", {}, 400, "Bad Request"),
        ("GET", "metadata?search=" + "a*" * 20, {}, 400, "Bad Request"),
        ("GET", "metadata?search=" + "x" * 256, {}, 414, "Request-URI Too Long"),
        ("GET", "ready?" + "x" * 9000, {}, 414, "Request-URI Too Long"),
        ("GET", "ready", {"headers": {"Accept": "text/html"}}, 406, "Not Acceptable"),
        ("GET", "ready", {"headers": {"Accept": "application/json; q=0.0"}}, 406, "Not Acceptable"),
        ("GET", "ready", {"headers": {"Cookie": "x" * 9000}}, 414, "Request-URI Too Long"),
        ("GET", "health", {}, 404, "Not Found"),
        ("POST", "health", {"headers": {"Origin": "null"}}, 403, "Forbidden"),
        ("POST", "insert", {"content": [b"x" * 1000] * 263}, 413, "Payload Too Large"),
        ("PUT", "ready", {}, 405, "Method Not Allowed"),
        ("POST", "ready", {"auth": ("admin", "wröng")}, 403, "Invalid Credentials"),
        ("POST", "ready", {"content": b"x" * 300_000}, 413, "Payload Too Large"),
    ],
)
def test_errors_share_one_shape(demo, method, path, options, status, title):
    response = demo.http.request(method, f"/api/v1/{path}", **options)
    body = response.json()
    assert (response.status_code, set(body)) == (status, {"errors", "meta", "links"})
    [error] = body["errors"]
    assert error["title"] == f"Request Error: {title}" and error["detail"]


@pytest.mark.parametrize(
    "accept", ["", "text/html, *; q=.2, */*; q=.2", "Application/vnd.api+JSON;q=0.01"]
)
def test_what_clients_accept(demo, accept):
    assert demo.http.get("/api/v1/ready", headers={"Accept": accept}).status_code == 200


def test_a_wrong_method_is_told_the_right_ones(demo):
    allowed = demo.http.delete("/api/v1/sources").headers["Allow"]
    assert set(allowed.split(", ")) == {"GET", "HEAD", "POST", "OPTIONS"}


@pytest.mark.parametrize(("size", "status"), [(262_144, 200), (262_145, 413)])
def test_a_body_in_chunks_has_the_same_limit(demo, size, status):
    query = b'{"query": "RETURN 1"}'
    response = demo.http.post("/cypher", content=[b" " * (size - len(query)), query])
    assert (response.request.headers["Transfer-Encoding"], response.status_code) == (
        "chunked",
        status,
    )


def test_posting_needs_the_password(demo):
    challenge = demo.http.post("/api/v1/ready")
    assert (challenge.status_code, challenge.json()) == (401, {})
    assert challenge.headers["WWW-Authenticate"].startswith("Basic ")
    password = (demo.data / "admin-password").read_text().strip()
    assert demo.http.post("/api/v1/ready", auth=("admin", password)).status_code == 404
