"""The one mapping from records and edges to triples, for the RDF index and for single records."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from catalake.model.identifiers import normalise, web_address
from catalake.model.record import Record
from catalake.model.words import NOT_IN_XML

VERSION = 1
"""Raise it with any change to the mapping, and every RDF index rebuilds itself."""

DCTERMS = "http://purl.org/dc/terms/"
SCHEMA = "https://schema.org/"
DCAT = "http://www.w3.org/ns/dcat#"
BIBO = "http://purl.org/ontology/bibo/"
PRISM = "http://prismstandard.org/namespaces/basic/2.0/"
RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
RDFS = "http://www.w3.org/2000/01/rdf-schema#"
XSD = "http://www.w3.org/2001/XMLSchema#"

PREFIXES = {
    "dcterms": DCTERMS,
    "schema": SCHEMA,
    "dcat": DCAT,
    "bibo": BIBO,
    "prism": PRISM,
    "rdf": RDF,
    "rdfs": RDFS,
    "xsd": XSD,
}

EDGE_PREDICATES = {
    "isRelatedTo": DCTERMS + "relation",
    "isNewVersionOf": DCTERMS + "replaces",
    "isDerivedFrom": DCTERMS + "source",
    "isPartOf": DCTERMS + "isPartOf",
    "hasPart": DCTERMS + "hasPart",
    "isDescribedBy": SCHEMA + "subjectOf",
    "commonExpression": DCTERMS + "isFormatOf",
    "commonManifestation": SCHEMA + "sameAs",
}

NEUTRAL_ORIGIN = "https://catalake.invalid"
"""Stands for the public origin in the index, which processes with different origins share."""

_VALID_ADDRESS = re.compile(r"https?://[\w.-]+(?::\d+)?(?:[/?#].*)?", re.ASCII)


class Iri(NamedTuple):
    value: str


class Blank(NamedTuple):
    label: str


class Time(NamedTuple):
    value: str


Term = Iri | Blank | Time | str | int
Triple = tuple[Iri | Blank, str, Term]
_Statement = tuple[str, Term | None]


def records_namespace(origin: str) -> str:
    return f"{origin}/records/"


def record_iri(origin: str, record_id: str) -> Iri:
    return Iri(records_namespace(origin) + record_id)


@lru_cache(maxsize=4096)
def _address(text: str | None) -> Iri | None:
    address = web_address(text) if text else None
    return Iri(address) if address and _VALID_ADDRESS.fullmatch(address) else None


def _agent_address(text: str) -> Iri | None:
    identifier = normalise(text) if text else None
    return _address(identifier.url if identifier else text)


def _statements(record: Record) -> Iterator[_Statement]:
    yield from (
        (RDF + "type", Iri(DCAT + "Resource")),
        (SCHEMA + "identifier", record.record_id),
        (DCTERMS + "title", record.name),
        (DCTERMS + "publisher", record.publisher),
        (DCTERMS + "issued", record.publication_year),
        (DCTERMS + "date", record.publication_date),
        (DCTERMS + "type", record.resource_type),
        (SCHEMA + "genre", record.genre),
        (BIBO + "doi", record.doi),
        (DCTERMS + "language", record.language),
        (DCTERMS + "rights", record.rights),
        (DCTERMS + "description", record.description),
        (DCAT + "version", record.version),
        (SCHEMA + "position", record.part_number),
        (PRISM + "publicationName", record.container_title),
        (BIBO + "volume", record.volume),
        (BIBO + "issue", record.issue),
        (BIBO + "pages", record.pages),
        (DCTERMS + "format", record.data_format),
        (DCAT + "byteSize", record.size_bytes),
        (SCHEMA + "url", _address(record.data_location)),
        (DCTERMS + "provenance", record.source),
        (DCTERMS + "conformsTo", record.metadata_format),
        (DCTERMS + "dateSubmitted", Time(record.created_at) if record.created_at else None),
        (DCTERMS + "modified", Time(record.updated_at) if record.updated_at else None),
    )
    if record.license:
        yield DCTERMS + "license", record.license.name
        yield SCHEMA + "license", _address(record.license.data)
    repeated: dict[str, Iterable[Term | None]] = {
        DCTERMS + "alternative": [synonym.data for synonym in record.synonyms],
        DCTERMS + "creator": [agent.name for agent in record.creators],
        DCTERMS + "contributor": [agent.name for agent in record.contributors],
        DCTERMS + "identifier": [identifier.data for identifier in record.identifiers],
        DCTERMS + "subject": [subject.name for subject in record.subjects],
        SCHEMA + "about": [_address(subject.data) for subject in record.subjects],
        DCAT + "keyword": record.keywords,
        SCHEMA + "category": record.categories,
        RDFS + "seeAlso": [_address(item.data) for item in record.external_items],
    }
    for predicate, values in repeated.items():
        for value in values:
            yield predicate, value


def _nodes(record: Record) -> Iterator[tuple[str, list[_Statement]]]:
    """Entries of several parts. Blank nodes belong to one record, and are deleted with it."""
    for role, agents in (("creator", record.creators), ("contributor", record.contributors)):
        for agent in agents:
            if (address := _agent_address(agent.data)) or agent.affiliation:
                parts = {"name": agent.name, "url": address, "affiliation": agent.affiliation}
                yield SCHEMA + role, [(SCHEMA + key, value) for key, value in parts.items()]
    for funding in record.fundings:
        yield (
            SCHEMA + "funding",
            [
                (SCHEMA + "funder", funding.data),
                (BIBO + "number", funding.name),
                (SCHEMA + "name", funding.title),
                (SCHEMA + "url", _address(funding.url)),
            ],
        )


def _about(subject: Iri | Blank, statements: Iterable[_Statement]) -> Iterator[Triple]:
    for predicate, value in statements:
        if value is not None and value != "":
            # Two of the formats are XML, and all must say the same.
            yield subject, predicate, NOT_IN_XML.sub("", value) if type(value) is str else value


def record_triples(record: Record, origin: str) -> Iterator[Triple]:
    subject = record_iri(origin, record.record_id)
    yield from _about(subject, _statements(record))
    for number, (predicate, statements) in enumerate(_nodes(record)):
        node = Blank(f"{record.record_id}n{number}")
        yield subject, predicate, node
        yield from _about(node, statements)


def edge_triple(start: str, kind: str, end: str, origin: str) -> Triple:
    return record_iri(origin, start), EDGE_PREDICATES[kind], record_iri(origin, end)
