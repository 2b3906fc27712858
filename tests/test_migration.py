"""The `dataasee` method against a mock of DatAasee 0.5."""

import json
import re
from itertools import takewhile

import httpx
import jsonschema
import pytest

from catalake.crosswalk.copies import Copied
from catalake.model.problems import Problem
from catalake.settings import Settings
from catalake.sources.visit import Checkpoint, Origin, Visit
from support.dataasee import DatAasee, copy, reserialised
from support.oai import Repository
from support.process import ROOT, catalake
from support.reading import built_in_reader
from support.site import NoWaiting, Reply
from support.xml import datacite, dc

REPO = "https://repo.example/oai"
TITLE = """It's "wet"; C:\\mud\\'s -- a survey"""


@pytest.fixture
def old():
    with DatAasee() as server:
        yield server


def fill(old, count):
    return [old.add(f"Title {n}", REPO, f"oai:repo.example:{n}") for n in range(count)]


def harvest(url, **state):
    visit = Visit(settings=Settings(harvest_attempts=2), stop=NoWaiting(), **state)
    return built_in_reader().harvest(Origin(url, "dataasee"), visit)


def outcome(items):
    """The records by id, and the problems."""
    items = list(items)
    records = [item.record for item in items if isinstance(item, Copied)]
    assert len({record.record_id for record in records}) == len(records)
    problems = [item for item in items if isinstance(item, Problem)]
    return {record.record_id: record for record in records}, problems


def test_the_mock_fits_the_published_schemas_and_the_worked_ids(old, corpus):
    fields = {"creators": [("Doe, Jo", None)], "identifiers": [("doi", "10.1234/abc")]}
    fields |= {"publicationYear": 2021, "keywords": "soil", "description": "Wet"}
    harvested = old.add("Lake Soil", REPO, "oai:repo.example:1", **fields)
    assert harvested == "OTQ3MTUyMjU4MzYwMTMwNTU4Mg"
    assert old.add("Lake Soil", publicationYear=2021) == "MTQ0NTcxNTE1OTc2MTg1MDUwOTM"
    outcome(harvest(old.origin))
    kinds = set()
    for request in [*(each.target for each in old.requests), "/api/v1/metadata?page=0"]:
        response = httpx.get(old.origin + request, trust_env=False)
        name = request.partition("?")[0].rpartition("/")[2] if response.is_success else "error"
        schema = json.loads((corpus / "dataasee-0.5" / "response" / f"{name}.json").read_text())
        # Real answers fail the schema where an inserted record has null.
        if "id=MTQ0" not in request:
            jsonschema.validate(response.json(), schema)
            kinds.add(name)
    assert kinds == {"error", "stats", "metadata"}


@pytest.mark.parametrize("shows_escapes", [True, False])
def test_a_record_arrives_with_its_terms_and_its_text_restored(old, shows_escapes):
    old.shows_escapes = shows_escapes
    xml = datacite("10.1234/a--b", TITLE)
    licence = {"name": "CC-BY-4.0", "data": "https://spdx.org/licenses/CC-BY-4.0"}
    first = old.add(
        TITLE,
        "https://jo:secret@repo.example/oai",
        prefix="oai_datacite",
        xml=xml,
        creators=[("O'Neil, Jo", "https://orcid.org/0000-0002-1825-0097")],
        identifiers=[("doi", "https://doi.org/10.1234/A--B"), (None, "B 7")],
        fundings=[("Water Fund", "A-1"), ("Soil Fund", None)],
        description="One\n---\nTwo",
        keywords="soil,lakes",
        license=licence,
        language="German",
        categories=["Geosciences"],
        numberViews=7,
    )
    long_title = "Über 1914–1918 " * 30 + "hinaus"
    second = old.add(long_title, REPO, xml=dc(title=long_title))
    inserted = old.add("Jo's 1–2", fundings=[("A-2", "Lake Fund")])
    records, problems = outcome(harvest(f"{old.origin}/api/v1/"))
    assert problems == []
    native = records[first].to_native()
    expected = {
        "name": TITLE,
        "source": REPO,
        "sourceRights": "CC0",
        "dataSteward": "desk@repo.example",
        "metadataFormat": "oai_datacite",
        "createdAt": "2025-11-13 10:30:02",
        "numberViews": 7,
        "creators": [{"name": "O'Neil, Jo", "data": "https://orcid.org/0000-0002-1825-0097"}],
        "identifiers": [{"name": "doi", "data": "10.1234/a--b"}, {"name": "local", "data": "B 7"}],
        "fundings": [{"name": "A-1", "data": "Water Fund"}, {"name": "", "data": "Soil Fund"}],
        "description": "One\n\nTwo",
        "keywords": "soil,lakes",
        "license": licence,
        "language": "German",
        "categories": ["Geosciences"],
        "rawMetadata": reserialised(xml),
    }
    assert {key: native[key] for key in expected} == expected
    assert (records[second].name, records[second].synonyms) == (long_title, [])
    assert (records[inserted].name, records[inserted].source) == ("Jo's 1–2", None)
    assert records[inserted].fundings[0][:2] == ("A-2", "Lake Fund")


def test_the_same_edges_arise_and_a_second_run_writes_nothing(old, lake):
    other = "https://other.example/oai"
    kinds = ("isRelatedTo", "isNewVersionOf", "isDerivedFrom", "isPartOf", "hasPart")
    for kind in (*kinds, "commonExpression"):
        old.add(kind, REPO, related={kind: ["10.1234/target", "10.1234/nowhere"]})
    old.add("Target", other, identifiers=[("doi", "10.1234/target")], numberViews=3)
    old.add("Twin", identifiers=[("pmid", "4711")])
    old.add("Article", other, identifiers=[("pmid", "4711")])
    xml = datacite("10.1234/c", related=[("Cites", "4711", "PMID")])
    old.add("Citing", REPO, prefix="datacite", xml=xml, related={"isRelatedTo": ["4711"]})
    report = copy(lake, old.origin)
    assert (report.is_complete, report.counts["added"], report.problems) == (True, 10, [])
    edges = set(lake.cypher("MATCH (a)-[e]->(b) RETURN a.recordId, type(e), b.recordId"))
    assert len(edges) == 9
    assert edges == {e for e in old.edges() if e[1] != "commonManifestation" or e[0] < e[2]}
    target = lake.fetch("Target")[0].to_native()
    assert (target["numberViews"], target["createdAt"]) == (3, "2025-11-13 10:30:02")
    sizes = {source["source"]: source["records"] for source in lake.catalog.sources()}
    assert (sizes[REPO], sizes[other]) == (7, 2)
    before = lake.sequence
    assert copy(lake, old.origin).counts["unchanged"] == 10
    assert lake.sequence == before


def test_each_source_is_looked_up_once(old):
    fill(old, 200)
    records, problems = outcome(harvest(old.origin))
    assert ({record.source for record in records.values()}, problems) == ({REPO}, [])
    assert sum("id" in request.arguments for request in old.requests) == 1


def test_records_that_the_listing_misses_are_found_by_search(old):
    old.offers = ("id", "search", "stats")
    fill(old, 99)
    old.add("Whole", REPO, identifiers=[("doi", "10.1234/whole")])
    missed = old.add("Part", REPO, related={"isPartOf": ["10.1234/whole"]})
    old.add("Inserted")
    old.order = lambda records, page: records[::-1] if page else records
    records, problems = outcome(harvest(old.origin))
    assert (records.keys(), problems) == (old.records.keys(), [])
    assert [(m.type, m.data, m.is_out) for m in records[missed].mentions] == [
        ("isPartOf", "10.1234/whole", True)
    ]


def test_records_that_stay_missing_make_the_run_incomplete(old):
    old.offers = ("id", "stats")
    fill(old, 2)
    old.add("Inserted")
    records, [problem] = outcome(harvest(old.origin))
    assert len(records) == 2
    assert (problem.kind, problem.reason) == (
        "failed",
        "counts 3 records, but only 2 could be found",
    )


def test_a_server_that_offers_only_the_listing(old):
    old.offers = ()
    fill(old, 101)
    records, problems = outcome(harvest(old.origin))
    assert [record.source for record in records.values()] == [old.origin] * 101
    assert [problem.kind for problem in problems] == ["warning", "warning"]


def test_a_run_resumes_from_any_checkpoint(old):
    fill(old, 120)
    old.add("Inserted")
    whole = list(harvest(old.origin))
    stops = [item for item in whole if isinstance(item, Checkpoint)]
    marks = {key: value for stop in stops for key, value in stop.marks.items()}
    assert len(stops) == 3
    for stop in stops:
        before = takewhile(lambda item, stop=stop: item is not stop, whole)
        old.requests.clear()
        rest = list(harvest(old.origin, cursor=stop.cursor, recall=lambda keys: marks))
        assert outcome([*before, *rest]) == outcome(whole)
    assert old.requests == []


def test_a_bad_record_fails_alone(old):
    faults = {
        "recordId": "../admin",
        "name": ["a list"],
        "creators": ["no pair"],
        "publicationYear": 10**30,
        "createdAt": "0001-01-01 00:00:00",
        "numberViews": -1,
        "related": {"isPartOf": [{}]},
        "rawMetadata": "half \ud83d",
    }
    good, *bad = fill(old, len(faults) + 1)
    old.offers = ("stats",)
    for record_id, (key, value) in zip(bad, faults.items(), strict=True):
        old.records[record_id][key] = value
    records, problems = outcome(harvest(old.origin))
    assert list(records) == [good]
    failed = [problem for problem in problems if problem.kind == "failed" and problem.place.record]
    for number, (key, problem) in enumerate(zip(faults, failed, strict=True), 2):
        assert (problem.place.record, key in problem.reason) == (number, True)


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (Reply(status=503), "503"),
        (Reply("<html>Sorry</html>"), "not a list"),
        (Reply("[" * 100_000), "not a list"),
        (Reply('{"data": [], "meta": {"name": "Catalake"}}'), "change feed"),
        (None, "keeps repeating"),
    ],
)
def test_a_listing_that_breaks_off_keeps_what_it_gave(old, reply, cause):
    fill(old, 101)
    old.order = lambda records, page: records[:100] * (page + 1)
    old.hook = lambda request: request.arguments.get("page") == "1" and reply
    records, [problem] = outcome(harvest(old.origin))
    assert (len(records), problem.kind) == (100, "failed")
    assert cause in problem.reason


def test_the_commands_of_the_guide(old, lake):
    guide = (ROOT / "docs" / "migration.md").read_text("utf-8")
    commands = re.findall(r"^ *\$ catalake (.*)", guide, re.MULTILINE)
    with Repository() as repository:
        repository.fill(2)
        ids = [old.add(f"Title {n}", repository.url, f"oai:test:{n}") for n in (1, 2, 3)]
        for command in commands:
            command = command.replace("https://old.example:8343", old.origin)
            command = command.replace(REPO, repository.url)
            catalake(*command.split(), "--data", lake.catalog.folder.path)
    revisions = lake.cypher("MATCH (m:metadata) RETURN m.recordId, m.revision")
    assert dict(revisions) == {ids[0]: 2, ids[1]: 2}
