"""POST /api/v1/insert."""

import json

import jsonschema
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from catalake.ingest.interconnect import settle
from catalake.model.dataasee import harvested_id, inserted_id
from catalake.store import state
from catalake.web.app import create_app
from support.web import RECORD as LAKE_SOIL
from support.xml import datacite

ITS_ID = "MTQ0NTcxNTE1OTc2MTg1MDUwOTM"


@pytest.fixture
def client(lake):
    return create_app(lake.catalog, "secret").test_client()


def post(client, body):
    return client.post(
        "/api/v1/insert",
        data=body if isinstance(body, str) else json.dumps(body),
        auth=("admin", "secret"),
        content_type="application/x-www-form-urlencoded",
    )


def insert(client, **changes):
    response = post(client, LAKE_SOIL | changes)
    assert response.status_code == 201, response.text
    return response.json["data"]["attributes"]["recordId"]


def fetch(client, record_id, **more):
    response = client.get("/api/v1/metadata", query_string={"id": record_id, **more})
    return response.json["data"]["attributes"]


def identifiers(**values):
    return [{"name": name, "data": data} for name, data in values.items()]


def test_ids_follow_the_rule_of_dataasee():
    assert inserted_id(" Example Press", 2021, "Lake Soil ", "") == ITS_ID
    harvested = ("https://repo.example/oai", "oai_dc", "oai:repo.example:1", 2021, "Lake Soil")
    assert harvested_id(*harvested, None) == "OTQ3MTUyMjU4MzYwMTMwNTU4Mg"


def test_a_record_is_cleaned_like_a_harvested_one_and_found_at_once(client, lake):
    description = 'It\'s "wet"; C:\\mud -- <b>deep</b>\r\n\r\nSecond.'
    record_id = insert(
        client,
        creators=[{"name": " Mu\u0308ller,  Jo", "data": "orcid:0000-0002-1825-0097"}],
        identifiers=identifiers(DOI="https://doi.org/10.1234/ABC", shelf="B 7"),
        language="en-US",
        license="https://creativecommons.org/licenses/by/4.0/",
        keywords="soil, lakes,,Soil",
        categories=["geosciences"],
        synonyms=[{"name": "Subtitle", "data": "A survey"}],
        subjects=[{"name": "Limnology", "data": None}],
        fundings=[{"name": "A-1", "data": "Water Fund"}, {"name": "A-2"}],
        externalItems=[{"name": "Website", "data": "https://lake.example/a b"}],
        description=description,
        version=None,
        rights={},
        source="ignored",
        dataLocation="https://ignored.example/",
    )
    assert record_id == ITS_ID
    assert lake.search("müller survey") == ["Lake Soil"]
    record = fetch(client, record_id)
    expected = {
        "metadataFormat": "dataasee",
        "metadataQuality": "OK",
        "source": None,
        "sourceRights": "not known",
        "dataSteward": "dataasee admin",
        "rawMetadata": "",
        "creators": [{"name": "Müller, Jo", "data": "https://orcid.org/0000-0002-1825-0097"}],
        "identifiers": identifiers(doi="10.1234/abc", shelf="B 7"),
        "dataLocation": "https://doi.org/10.1234/abc",
        "resourceType": "Data Set",
        "publicationYear": 2021,
        "language": "English",
        "license": {"name": "CC-BY-4.0", "data": "https://spdx.org/licenses/CC-BY-4.0"},
        "keywords": "soil,lakes",
        "categories": ["Geosciences"],
        "synonyms": [{"name": "subtitle", "data": "A survey"}],
        "subjects": [{"name": "Limnology"}],
        "fundings": [{"name": "A-1", "data": "Water Fund"}, {"name": "A-2"}],
        "externalItems": [{"name": "Website", "data": "https://lake.example/a%20b"}],
        "description": description.replace("\r", ""),
        "unresolved": None,
    }
    assert {key: record.get(key) for key in expected} == expected


def test_unknown_values_are_kept_as_unresolved(client):
    unknown = {"resourceType": "blob", "language": "Lakish", "license": "Ours"}
    record_id = insert(
        client,
        **unknown,
        categories=["Mudlore"],
        creators=[{"name": "Jo", "data": "mailto:jo@lake.example"}],
        subjects=[{"name": "Mud", "data": "urn:x-terms:mud"}],
        externalItems=[{"name": "Files", "data": "ftp://lake.example/"}],
    )
    record = fetch(client, record_id)
    assert record["metadataQuality"] == "Incomplete"
    assert {pair["name"]: pair["data"] for pair in record["unresolved"]} == unknown | {
        "category": "Mudlore",
        "agentId": "mailto:jo@lake.example",
        "subjectId": "urn:x-terms:mud",
        "externalItem": "ftp://lake.example/",
    }


def test_the_same_record_again_is_no_write_or_a_revision(client, lake):
    insert(client)
    before = lake.sequence
    assert insert(client, identifiers=identifiers(doi="doi:10.1234/ABC")) == ITS_ID
    assert lake.sequence == before
    assert insert(client, description="More") == ITS_ID
    assert fetch(client, ITS_ID)["revision"] == 2


def test_namesakes_with_other_identifiers_are_kept_apart(client, lake):
    def article(doi, **more):
        found = identifiers(issn="2049-3630", url="https://lake.example/issue/1", doi=doi, **more)
        return insert(client, resourceType="article", identifiers=found)

    ids = [article(f"10.1234/{number}") for number in range(3)]
    assert ids[0] == ITS_ID
    assert len(set(ids)) == 3
    assert [article(f"10.1234/{number}", shelf="B 7") for number in range(3)] == ids
    assert len(lake.titles()) == 3


def test_it_is_linked_at_once_or_when_the_running_ingest_ends(client, lake):
    lake.ingest(datacite("10.1234/x", "Cores", related=[("IsPartOf", "10.1234/abc")]))
    insert(client)
    assert lake.edges() == [("Cores", "isPartOf", "Lake Soil")]
    with state.lease(lake.catalog.graph, lake.catalog.folder, wait=False) as lease:
        assert lease
        insert(client, name="Twin", identifiers=identifiers(doi="10.1234/x"))
        assert lake.search("twin") == ["Twin"]
        assert len(lake.edges()) == 1
    settle(lake.catalog)
    assert len(lake.edges()) == 2


def test_a_bad_record_is_refused_with_the_name_of_the_field(client, lake):
    deep = json.loads("[" * 400 + "]" * 400)
    for change in [
        *({key: empty} for key in LAKE_SOIL for empty in (None, [], {}, "")),
        {"name": " \n"},
        {"name": "x" * 256},
        {"name": "half \ud83d"},
        {"publicationYear": "2021"},
        {"publicationYear": 10000},
        {"publicationYear": True},
        {"publicationYear": float("nan")},
        {"creators": [{"name": "Jo", "data": "no address"}]},
        {"creators": [{"name": "Jo"}] * 2},
        {"creators": [{"name": ""}]},
        {"identifiers": [{"name": "doi"}]},
        {"subjects": [{"name": str(number)} for number in range(16)]},
        {"license": {"name": "MIT"}},
        {"description": "x" * 65536},
    ]:
        response = post(client, LAKE_SOIL | change)
        assert response.status_code == 400, change
        assert next(iter(change)) in response.json["errors"][0]["detail"]
    for body in ("", "[]", "{", LAKE_SOIL | {"creators": [{"name": deep}] * 2}):
        assert post(client, body).status_code == 400
    assert lake.sequence == 0


def test_the_limits_are_those_of_dataasee(client, corpus):
    def limits(schema):
        kept = {key: schema.get(key) or None for key in ("maxLength", "maxItems", "uniqueItems")}
        kept |= {key: schema.get(key) for key in ("minimum", "maximum", "required", "format")}
        kept["items"] = "items" in schema and limits(schema["items"])
        return kept | {key: limits(part) for key, part in schema.get("properties", {}).items()}

    def published(name):
        return json.loads((corpus / "dataasee-0.5" / name / "insert.json").read_text())

    ours = client.application.view_functions["insert.insert"].operation.body
    assert limits(ours) == limits(published("request"))
    answer = post(client, LAKE_SOIL).json
    answer["meta"]["name"] = "DatAasee"
    jsonschema.validate(answer, published("response"))


def test_every_reader_shows_a_record_without_source(client, lake):
    lake.ingest(datacite("10.1234/x", "Cores"))
    insert(client)
    sparql = "SELECT ?t { ?r <http://purl.org/dc/terms/title> ?t }"
    for path, parameters in [
        ("/api/v1/metadata", {"search": "soil"}),
        ("/api/v1/metadata", {"source": ""}),
        ("/api/v1/metadata", {"source": "%", "format": "%"}),
        ("/api/v1/metadata", {"format": "dataasee"}),
        *(("/api/v1/metadata", {"id": ITS_ID, "format": f}) for f in ("datacite", "bibjson")),
        ("/api/v1/changes", {"records": "true"}),
        (f"/records/{ITS_ID}", {}),
        ("/graphql", {"query": f'{{ record(id: "{ITS_ID}") {{ name source rawMetadata }} }}'}),
        ("/sparql", {"query": sparql}),
        ("/cypher", {"query": "MATCH (m:metadata) WHERE m.source IS NULL RETURN m"}),
        ("/sql", {"query": "SELECT FROM metadata WHERE source IS NULL"}),
    ]:
        response = client.get(path, query_string=parameters)
        assert "Lake Soil" in response.text, (path, parameters, response.text)
        assert "errors" not in response.text
    assert "Lake Soil" in client.get(f"/records/{ITS_ID}", headers={"Accept": "text/turtle"}).text
    assert client.get("/api/v1/stats").json["data"]["attributes"]["total"] == 2
    sources = client.get("/api/v1/sources").json["data"]["attributes"]["sources"]
    assert [source["source"] for source in sources] == ["test"]


def test_any_text_can_be_stored_and_read(client):
    @settings(max_examples=10)
    @given(st.text(max_size=40), st.integers(-9999, 9999))
    def check(text, year):
        pairs = [{"name": text, "data": f"x:{text}"}]
        lists = dict.fromkeys(("identifiers", "subjects", "fundings", "externalItems"), pairs)
        texts = dict.fromkeys(("keywords", "language", "license", "version", "rights"), text)
        record_id = insert(client, name=f"A{text}", publicationYear=year, **lists, **texts)
        assert fetch(client, record_id)["publicationYear"] == year
        assert fetch(client, record_id, format="datacite")["titles"][0]["title"][0]

    check()
