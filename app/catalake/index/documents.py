"""What the search index holds of a record."""

from collections.abc import Iterable

import orjson
import tantivy

from catalake.index import flaws
from catalake.model.identifiers import normalise
from catalake.model.links import Links, Reference, links_of
from catalake.model.record import Agent, Json, Record
from catalake.model.words import fold_characters, run_together, spellings

VERSION = 3
"""Raise it with any change to the fields or to folding, and every index rebuilds itself."""

WEIGHTS = {"title": 5.0, "names": 3.0, "topics": 2.0, "text": 1.0}
FACETS = (
    *("resourceType", "language", "license", "category", "year"),
    *("source", "metadataFormat", "subject", "keyword", "creator"),
)
KEYS = ("recordId", "identifier", "key", "target")
FLAWS = ("lacks", "unresolved", "unresolvedValue", "stated")
NUMBERS = ("sequence", "publicationYear", "newest", "oldest")
_YEAR_SPAN = 10_000
_SEQUENCE_BITS = 40


def _schema() -> tantivy.Schema:
    builder = tantivy.SchemaBuilder()
    for name in WEIGHTS:
        builder.add_text_field(name, tokenizer_name="whitespace")
    for name in FACETS:
        builder.add_text_field(name, fast=True, tokenizer_name="raw", index_option="basic")
    for name in (*KEYS, *FLAWS):
        builder.add_text_field(name, tokenizer_name="raw", index_option="basic")
    for name in NUMBERS:
        builder.add_integer_field(name, fast=True)
    for name in ("hit", "links"):
        builder.add_bytes_field(name, stored=True)
    return builder.build()


SCHEMA = _schema()


def summary(record: Record) -> Json:
    return {
        "recordId": record.record_id,
        "name": record.name,
        "publicationYear": record.publication_year,
        "resourceType": record.resource_type,
        "doi": f"https://doi.org/{doi}" if (doi := record.doi) else None,
        "metadataQuality": record.metadata_quality,
    }


def _searchable(*texts: str | None) -> list[str]:
    distinct = dict.fromkeys(filter(None, texts))
    distinct |= dict.fromkeys(word for text in distinct for word in run_together(text))
    return [fold_characters(spelling) for text in distinct for spelling in spellings(text)]


def _orders(agent: Agent) -> list[str]:
    """A name as it is listed and as it is spoken, so that either is a phrase."""
    family, _, given = agent.name.partition(", ")
    return [agent.name, f"{given} {family}"] if given else [agent.name]


def fields_of(record: Record, sequence: int) -> Json:
    links = links_of(record)
    year = record.publication_year
    keywords = {term.strip().lower() for joined in record.keywords for term in joined.split(",")}
    identifiers = {value.lower() for _, value in record.identifiers}
    identifiers |= {found.key for s, value in record.identifiers if (found := normalise(value, s))}
    texts: dict[str, Iterable[str | None]] = {
        "title": _searchable(record.name),
        "names": _searchable(
            *(name for agent in record.creators + record.contributors for name in _orders(agent)),
            *(synonym.data for synonym in record.synonyms),
            *record.original_script,
        ),
        "topics": _searchable(*record.keywords, *(subject.name for subject in record.subjects)),
        "text": _searchable(record.description),
        "resourceType": [record.resource_type],
        "language": [record.language],
        "license": [record.license.name if record.license else None],
        "category": record.categories,
        "year": [None if year is None else str(year)],
        "source": [record.source],
        "metadataFormat": [record.metadata_format],
        "subject": [subject.name for subject in record.subjects],
        "keyword": keywords,
        "creator": {agent.name for agent in record.creators},
        "recordId": [record.record_id],
        "identifier": identifiers,
        "key": links.keys,
        "target": {reference.key for reference in links.references},
        "lacks": flaws.lacking(record),
        "unresolved": [name for name, _ in record.unresolved],
        "unresolvedValue": flaws.unresolved(record),
        "stated": [f"{flaws.target_kind(ref)}:{ref.key}" for ref in links.references],
    }
    fields: Json = {name: list(filter(None, values)) for name, values in texts.items()}
    fields["sequence"] = sequence
    if year is not None:
        fields["publicationYear"] = year
    # Both orders ascend, break ties by sequence and put records without a year last.
    for name, sign in (("newest", -1), ("oldest", 1)):
        rank = 2 * _YEAR_SPAN if year is None else _YEAR_SPAN + sign * year
        fields[name] = rank << _SEQUENCE_BITS | sequence
    fields["hit"] = orjson.dumps(summary(record))
    fields["links"] = orjson.dumps(links, default=tuple)
    return fields


def document(fields: Json) -> tantivy.Document:
    return tantivy.Document.from_dict(fields, SCHEMA)


def stored_summary(stored: tantivy.Document) -> Json:
    hit: Json = orjson.loads(stored["hit"][0])
    return hit


def stored_links(stored: tantivy.Document) -> Links:
    record_id, keys, references, part = orjson.loads(stored["links"][0])
    return Links(record_id, keys, [Reference(*parts) for parts in references], part)
