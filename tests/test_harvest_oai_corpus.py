"""The answers of real repositories, replayed over HTTP."""

import pytest
from lxml import etree

from catalake.sources.oai import envelope, prefixes
from support.harvesting import Source
from support.reading import read_path
from support.site import Reply, Site


@pytest.fixture
def replay(corpus):
    """Each page answers to the token of the one before, as a strict parser reads that."""
    with Site() as site:

        def replay(*names, status=200, identify="e-periodica-identify", **details):
            def body(name):
                return (corpus / "oai" / f"{name}.xml").read_bytes()

            answers = {
                "Identify": Reply(body(identify)),
                "ListMetadataFormats": Reply(body("zenodo-listmetadataformats")),
            }
            key = "ListRecords"
            for name in names:
                answers[key] = Reply(body(name), status)
                key = etree.fromstring(body(name)).findtext(".//{*}resumptionToken")
            expired = Reply(body("zenodo-error-badResumptionToken"), 422)
            site.hook = lambda request: answers.get(
                request.arguments.get("resumptionToken", request.arguments["verb"]), expired
            )
            return Source(f"{site.origin}/oai", "oai-pmh", **{"format": "oai_dc"} | details)

        replay.site = site
        yield replay


def pages(name, count):
    return [f"{name}-listrecords-p{number}" for number in range(1, count + 1)]


@pytest.mark.parametrize(
    ("names", "records", "deletions"),
    [
        (pages("datacite", 2), 56, 0),
        (pages("dryad", 3), 294, 0),
        (pages("hacettepe", 2), 103, 0),
        (["lshtm-listrecords-with-deleted"], 97, 1),
        (["mit-listrecords-only-deleted"], 0, 1),
        (["calisphere-listrecords-empty"], 0, 0),
        (["mit-error-noRecordsMatch"], 0, 0),
    ],
)
def test_a_list_gives_what_its_files_give(replay, corpus, names, records, deletions):
    run = replay(*names).run()
    assert (len(run.records), len(run.deletions), run.is_whole) == (records, deletions, True)
    files = [read_path(corpus / "oai" / f"{name}.xml") for name in names]
    assert [each.to_native() for each in run.records] == [r for f in files for r in f.records]


def test_a_list_that_was_shortened_says_so(replay):
    run = replay(*pages("zenodo", 3), identify="zenodo-identify").run()
    assert (len(run.records), run.said("failed"), run.is_whole) == (8, "", False)
    assert "after 9 of the 8091628 records" in run.said("warning")


@pytest.mark.parametrize(
    ("name", "records"),
    [("phpoaipmh-prefixed-envelope", 1), ("traject-listrecords-no-namespace", 10)],
)
def test_a_first_page_whose_token_has_expired_is_kept(replay, name, records):
    run = replay(name).run()
    assert len(run.records) == records and "badResumptionToken" in run.said("failed")


@pytest.mark.parametrize(
    ("name", "status", "reason"),
    [
        ("zenodo-error-noRecordsMatch", 422, ""),
        ("zenodo-error-badArgument", 422, "badArgument: metadataPrefix does not exist"),
        ("zenodo-error-idDoesNotExist", 422, "idDoesNotExist"),
        ("phpoaipmh-error-badVerb", 200, "badVerb: The verb 'NotExist' is illegal"),
        ("zenodo-listsets-p1", 200, "neither ListRecords nor an error"),
        ("zenodo-listsets-p2", 200, "neither ListRecords nor an error"),
        ("dpla-listsets-with-dc-descriptions", 200, "neither ListRecords nor an error"),
        ("mit-listidentifiers-with-deleted", 200, "neither ListRecords nor an error"),
    ],
)
def test_an_answer_that_is_no_list(replay, name, status, reason):
    run = replay(name, status=status).run()
    assert reason in run.said("failed") and run.is_whole == (not reason) and run.records == []


def test_the_bookmark_is_the_time_of_the_list_when_identify_is_from_another_day(replay):
    harvested = replay(*pages("datacite", 2))
    harvested.run()
    harvested.run()
    assert replay.site.requests[-2].arguments["from"] == "2015-06-30T18:37:19Z"


def test_formats_are_told_by_namespace_and_not_by_a_borrowed_schema(corpus):
    data = (corpus / "oai" / "zenodo-listmetadataformats.xml").read_bytes()
    offers = envelope.read(data, "ListMetadataFormats").offers
    assert {offer.prefix: prefixes.named(offer.prefix, offers).family for offer in offers} == {
        **dict.fromkeys(["datacite", "datacite4", "oai_datacite", "oai_datacite4"], "datacite"),
        **{"marcxml": "marc", "marc21": "marc", "oai_dc": "dc", "dcat": None},
    }


def test_the_envelope_is_read_as_a_strict_parser_reads_it(corpus):
    files = sorted((corpus / "oai").glob("*.xml"))
    assert files
    for file in files:
        root = etree.parse(file).getroot()
        said = envelope.read(file.read_bytes(), etree.QName(root.findall("*")[-1]).localname)
        assert said.is_whole and said.clock == root.findtext("{*}responseDate")
        assert said.token == root.findtext(".//{*}resumptionToken", "").strip()
        assert [header.identifier for header in said.headers] == [
            each.text for each in root.iterfind(".//{*}record/{*}header/{*}identifier")
        ]
