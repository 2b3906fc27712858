"""Every real record, exported and read back by independent parsers."""

import json
import re
from collections import Counter

import pytest
from rdflib import DCTERMS, Namespace

from catalake.export.work import Work
from catalake.ingest import conversion
from catalake.ingest.report import Report
from support.formats import (
    SCHEMA,
    Statements,
    bibtex_name,
    from_latex,
    iri,
    many,
    read_bibtex,
    read_csv,
    read_rdf,
    read_ris,
)
from support.reading import built_in_reader

BIBO = Namespace("http://purl.org/ontology/bibo/")


@pytest.fixture(scope="module")
def records(corpus):
    folders = [str(corpus / name) for name in ("datacite", "dc", "marc", "mods", "lido", "oai")]
    found = conversion.records(built_in_reader(), folders, Report(), lambda *progress: None)
    records = list({record.record_id: record for record in found}.values())
    assert len(records) > 2500
    return records


def words(name):
    return Counter(re.findall(r"[^\s,]+", name))


def assert_same_names(read, record):
    """A citation may turn a name round, and leave out life dates and what is in brackets."""
    assert len(read) == len(record.creators), record.source_id
    for name, agent in zip(read, record.creators, strict=True):
        bare = re.sub(r" \(.*?\)|, (active )?\d.*", "", agent.name)
        assert words(name) in (words(agent.name), words(bare))


def year(record):
    return None if record.publication_year is None else str(record.publication_year)


def test_bibtex(records):
    entries = read_bibtex(many("bibtex", records))
    for record, entry in zip(records, entries, strict=True):
        assert re.fullmatch(r"[a-z0-9-]+", entry.key)
        assert from_latex(entry.fields.get("title", "")) == record.name
        assert (entry.fields.get("year"), entry.fields.get("doi")) == (year(record), record.doi)
        editors = entry.persons.get("editor", [])[: len(record.creators)]
        assert_same_names(list(map(bibtex_name, entry.persons.get("author", editors))), record)


def test_ris(records):
    for record, entry in zip(records, read_ris(many("ris", records)), strict=True):
        assert entry.get("title", "") == record.name
        assert (entry.get("year"), entry.get("doi")) == (year(record), record.doi)
        assert_same_names(entry.get("authors", []), record)


@pytest.mark.parametrize("name", ["turtle", "ntriples"])
def test_rdf(records, name):
    graph = read_rdf(name, many(name, records), Statements)
    for record in records:
        title, issued, doi, creators = (
            graph.texts[iri(record), predicate]
            for predicate in (DCTERMS.title, DCTERMS.issued, BIBO.doi, DCTERMS.creator)
        )
        assert title == {record.name} - {""}
        assert (issued, doi) == ({year(record)} - {None}, {record.doi} - {None})
        assert creators == {agent.name for agent in record.creators}


def test_schema_org(records):
    graph = read_rdf("jsonld", many("jsonld", records))
    for record in records:
        node = graph.resource(iri(record))
        assert str(node.value(SCHEMA.name) or "") == record.name
        date = re.match(r"-?\d+", node.value(SCHEMA.datePublished) or "")
        assert (date and int(date[0])) == record.publication_year
        creators = [str(creator.value(SCHEMA.name)) for creator in node.objects(SCHEMA.creator)]
        assert sorted(creators) == sorted(agent.name for agent in record.creators)
        values = [
            str(identifier.value(SCHEMA.value)) for identifier in node.objects(SCHEMA.identifier)
        ]
        assert not record.doi or record.doi in values
        if record.resource_type == "Data Set":
            assert 50 <= len(node.value(SCHEMA.description)) <= 5000


def test_csl_and_csv(records):
    header, *rows = read_csv(many("csv", records))
    for record, entry, row in zip(records, json.loads(many("csl", records)), rows, strict=True):
        assert (entry.get("title", ""), entry.get("DOI")) == (record.name, record.doi)
        assert row[header.index("title")].removeprefix("'") == record.name.removeprefix("'")


def test_a_reference_for_each_shape_of_record(records):
    shapes = {(w.kind, not w.authors, not w.editors): w.record for w in map(Work, records)}
    references = many("reference", shapes.values()).splitlines()
    for record, reference in zip(shapes.values(), references, strict=True):
        assert record.name.rstrip(".").casefold() in reference.casefold()
        assert (record.doi or "") in reference
