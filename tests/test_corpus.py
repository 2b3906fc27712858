"""The real records named by CATALAKE_CORPUS."""

import json
import re
import unicodedata
from collections import Counter

import jsonschema
import pytest
from lxml import etree

from catalake.crosswalk.split.items import MARKED_DELETED
from support.process import catalake
from support.reading import read_path


@pytest.fixture(scope="module")
def listed(corpus):
    """The number of records that SOURCES.md gives for each file."""
    counts, folder = {}, None
    for line in (corpus / "SOURCES.md").read_text("utf-8").splitlines():
        if line.startswith("## "):
            folder = line[3:].strip("/")
        elif folder not in (None, "schemas") and line.startswith("| `"):
            cells = line.split(" | ")
            path = corpus / folder / cells[0].strip("|` ")
            counts[path] = sum(map(int, re.findall(r"\d+", cells[5])))
    return counts


@pytest.fixture(scope="module")
def exported(corpus_server):
    return catalake("export", "--data", corpus_server.data).json_lines


def edges_from(server, prefix):
    query = """MATCH (a:metadata)-[e]->(b:metadata) WHERE a.sourceId STARTS WITH $prefix
               RETURN a.sourceId, type(e), b.sourceId"""
    return {tuple(row) for row in server.cypher(query, prefix=prefix)}


def test_every_file_yields_its_listed_records_or_says_why_not(listed):
    assert len(listed) > 190
    for path, count in listed.items():
        records, problems, _ = read_path(path)
        reasons = Counter(problem.reason for problem in problems if problem.kind == "skipped")
        assert len(records) + reasons.total() == count, path
        assert set(reasons) <= {"a holdings record", "an authority record", MARKED_DELETED}, path


def test_the_ingest_accounts_for_every_record(corpus_server, listed):
    report = corpus_server.report
    assert report["complete"]
    assert report["added"] + report["skipped"] == sum(listed.values())
    assert report["skipped"] == sum(p["kind"] == "skipped" for p in report["problems"])
    assert corpus_server.attributes("stats")["total"] == report["added"] - report["deleted"]


def test_a_second_ingest_changes_nothing(corpus, corpus_server):
    sequence = "MATCH (c:catalog) RETURN c.sequence"
    before = corpus_server.cypher(sequence)
    folders = (
        corpus / source["source"] for source in corpus_server.attributes("sources")["sources"]
    )
    report = catalake("ingest", *folders, "--data", corpus_server.data, "--json").json
    assert report["unchanged"] == corpus_server.report["added"]
    assert corpus_server.cypher(sequence) == before


def test_the_datacite_schema_versions_link_to_each_other(corpus, corpus_server):
    edges = edges_from(corpus_server, "10.5438/00")
    assert ("10.5438/0012", "isNewVersionOf", "10.5438/0010") in edges
    assert ("10.5438/0013", "isDescribedBy", "10.5438/0012") in edges
    linked = {end for start, _, other in edges for end in (start, other)}
    files = corpus.glob("datacite/api-10.5438_*")
    assert linked == {path.stem.removeprefix("api-").replace("_", "/") for path in files}


def test_zenodo_records_in_two_formats_are_joined(corpus_server):
    rows = corpus_server.cypher(
        """MATCH (a {source: 'datacite'})-[:commonManifestation]-(b {source: 'dc'})
           WHERE a.sourceId STARTS WITH 'oai:zenodo.org:' AND a.sourceId = b.sourceId
           RETURN a.sourceId"""
    )
    assert len(rows) == len({source_id for (source_id,) in rows}) == 51


def test_the_hbz_links(corpus_server):
    edges = edges_from(corpus_server, "(DE-605)")
    assert {(kind, frozenset([a[8:], b[8:]])) for a, kind, b in edges} == {
        ("isPartOf", frozenset(["990181275760206441", "990050000600206441"])),
        ("isPartOf", frozenset(["990225056670206441", "990050000600206441"])),
        ("commonExpression", frozenset(["990194668760206441", "990197067610206441"])),
    }


def test_every_dryad_relation_with_a_target_is_an_edge(corpus, corpus_server):
    def identifiers(record, name):
        texts = (element.text for element in record.iterfind(f".//{{*}}dc/{{*}}{name}"))
        return {text.lower() for text in texts if text.startswith("doi:")}

    records = [
        (r.findtext("*/{*}identifier"), identifiers(r, "identifier"), identifiers(r, "relation"))
        for path in corpus.glob("oai/dryad-*")
        for r in etree.parse(path).iter("{*}record")
    ]
    expected = {
        (a, "isRelatedTo", b)
        for a, own, related in records
        for b, held, _ in records
        if (related - own) & held
    }
    edges = edges_from(corpus_server, "oai:datadryad.org")
    assert len(expected) > 100
    assert {edge for edge in edges if edge[1] == "isRelatedTo"} == expected


def test_the_lido_related_works(corpus_server):
    whole = "DE-Mb112/lido-obj20344012"
    parts = [f"{whole},T,001", f"{whole},T,002"]
    assert edges_from(corpus_server, whole) == {
        edge for part in parts for edge in [(whole, "hasPart", part), (part, "isPartOf", whole)]
    }
    kenom = "MATCH (:metadata {source: 'lido'})-[e:isRelatedTo]->() RETURN e.via"
    assert any("kenom" in via for (via,) in corpus_server.cypher(kenom))


def test_nothing_links_to_itself(corpus_server):
    lshtm = "oai:researchonline.lshtm.ac.uk"
    present = "MATCH (m:metadata) WHERE m.sourceId STARTS WITH $prefix RETURN count(m)"
    assert corpus_server.cypher(present, prefix=lshtm) == [[97]]
    assert edges_from(corpus_server, lshtm) == set()
    assert corpus_server.cypher("MATCH (a)-[]->(b) WHERE a = b RETURN a.name") == []


def test_originals_parse_alone_and_text_is_nfc(exported, corpus_server):
    assert len(exported) == corpus_server.total()
    for record in exported:
        assert etree.fromstring(record["rawMetadata"]) is not None
        texts = [record["name"], record["description"] or "", record["publisher"] or ""]
        texts += [creator["name"] for creator in record["creators"] or []]
        assert all(unicodedata.is_normalized("NFC", text) for text in texts), record["sourceId"]


def test_every_datacite_export_is_valid(corpus, corpus_server):
    schema = json.loads((corpus / "schemas/datacite-json/datacite-v4.5.json").read_text())
    # The schema's `date` lists formats of its own as alternatives, so only `uri` is checked.
    formats = jsonschema.FormatChecker(["uri"])
    validator = jsonschema.Draft201909Validator(schema, format_checker=formats)
    exports = catalake("export", "--format", "datacite", "--data", corpus_server.data).json_lines
    assert len(exports) == corpus_server.total()
    exports.append(corpus_server.attributes("metadata", id="dataasee", format="datacite"))
    assert [error.message for entry in exports for error in validator.iter_errors(entry)] == []


@pytest.mark.parametrize(
    ("route", "parameters"),
    [
        *((route, {}) for route in ("ready", "schema", "enums", "stats", "sources")),
        ("metadata", {"search": "data"}),
        ("metadata", {"id": "nothing", "status": 404}),
        ("metadata", {"language": "cypher", "query": "MATCH (m:metadata) RETURN m"}),
    ],
)
def test_answers_fit_the_schemas_of_dataasee(corpus, corpus_server, route, parameters):
    schema = json.loads((corpus / f"dataasee-0.5/response/{route}.json").read_text())
    schema["properties"]["meta"]["properties"]["name"]["const"] = "Catalake"
    jsonschema.validate(corpus_server.get(route, **parameters), schema)
