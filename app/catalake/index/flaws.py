"""The terms by which the index finds records that a steward may want to mend."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from catalake.model.edges import PART_OF
from catalake.model.identifiers import normalise
from catalake.model.links import Reference
from catalake.model.record import Record

INCOMPLETE = "mandatory"
TARGET_KINDS = ("part", "whole", "version", "link")

_LONGEST_VALUE = 200
_PERSISTENT_SCHEMES = ("doi", "handle", "ark", "urn")


class Field(NamedTuple):
    label: str
    is_mandatory: bool
    value: Callable[[Record], object]


def _has_persistent_identifier(record: Record) -> bool:
    claimed = (pair for pair in record.identifiers if pair.name in _PERSISTENT_SCHEMES)
    return any(normalise(text, scheme) for scheme, text in claimed)


FIELDS = {
    "title": Field("Title", True, lambda record: record.name),
    "creator": Field("Creator", True, lambda record: record.creators),
    "publisher": Field("Publisher", True, lambda record: record.publisher),
    "year": Field("Year", True, lambda record: record.publication_year is not None),
    "type": Field("Resource type", True, lambda record: record.resource_type),
    "identifier": Field("Identifier", True, lambda record: record.identifiers),
    "description": Field("Description", False, lambda record: record.description),
    "language": Field("Language", False, lambda record: record.language),
    "license": Field("Licence", False, lambda record: record.license),
    "subject": Field("Subject", False, lambda record: record.subjects),
    "keyword": Field("Keyword", False, lambda record: record.keywords),
    "category": Field("Category", False, lambda record: record.categories),
    "location": Field("Address of the resource", False, lambda record: record.data_location),
    "pid": Field("DOI, Handle, ARK or URN", False, _has_persistent_identifier),
    "creatorid": Field(
        "A creator's ORCID or other id",
        False,
        lambda record: any(agent.data for agent in record.creators),
    ),
}
LACKS = (*FIELDS, INCOMPLETE)


def lacking(record: Record) -> list[str]:
    names = [name for name, field in FIELDS.items() if not field.value(record)]
    return names if record.is_complete else [*names, INCOMPLETE]


def unresolved(record: Record) -> Iterator[str]:
    """`property:text`, cut and spaced so that it can be the value of a filter."""
    for name, text in record.unresolved:
        line = " ".join(text.split())
        yield f"{name}:{line[:_LONGEST_VALUE]}{'…' if len(line) > _LONGEST_VALUE else ''}"


def target_kind(reference: Reference) -> str:
    # Few catalogs mean to hold the journals and series that their records appeared in.
    if reference.key.startswith("issn:"):
        return "link"
    if reference.type in (PART_OF, "hasPart"):
        return "whole" if (reference.type == PART_OF) == reference.is_out else "part"
    is_version = reference.type in ("isNewVersionOf", "commonExpression")
    return "version" if is_version or "version" in reference.relation.lower() else "link"
