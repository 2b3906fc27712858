"""The one record model. `/schema`, the API's JSON and the graph's properties derive from it."""

import base64
import hashlib
from dataclasses import dataclass, field, fields
from datetime import datetime
from functools import cache
from operator import attrgetter
from typing import Any, NamedTuple, Self

import xxhash

from catalake.model.identifiers import normalise

SCHEMA_VERSION = 1

Json = dict[str, Any]


class Pair(NamedTuple):
    name: str
    data: str = ""


class Agent(NamedTuple):
    name: str
    data: str = ""
    kind: str = ""
    role: str = ""
    affiliation: str = ""
    affiliation_id: str = ""


class Funding(NamedTuple):
    name: str
    """The award's number."""
    data: str = ""
    """The funder's name."""
    funder_id: str = ""
    title: str = ""
    url: str = ""


class Mention(NamedTuple):
    """What a record says about another resource, which may or may not be in the catalog."""

    name: str
    """The source's term for the relation."""
    data: str
    scheme: str
    type: str
    is_out: bool


class Property(NamedTuple):
    attribute: str
    key: str
    label: str
    comment: str
    always: bool
    """The API shows the key even when it has no value."""
    entry: Any
    """For a list of entries, their class."""
    columns: tuple[str, ...]
    """The graph's parallel lists, one for each part of an entry."""


def _about(
    label: str, comment: str, always: bool = False, entry: type | None = None, columns: str = ""
) -> Json:
    return {
        "label": label,
        "comment": comment,
        "always": always,
        "entry": entry,
        "columns": tuple(columns.split()),
    }


def _one(label: str, comment: str, *, always: bool = False, default: object = None) -> Any:
    return field(default=default, metadata=_about(label, comment, always))


def _many(
    label: str, comment: str, entry: type | None = None, columns: str = "", *, always: bool = False
) -> Any:
    return field(default_factory=list, metadata=_about(label, comment, always, entry, columns))


def _agents(label: str, comment: str, noun: str, *, always: bool = False) -> Any:
    suffixes = ("s", "Ids", "Kinds", "Roles", "Affiliations", "AffiliationIds")
    return _many(label, comment, Agent, " ".join(noun + end for end in suffixes), always=always)


@dataclass(slots=True)
class Record:
    # Set by the catalog
    schema_version: int = _one("Schema Version", "Version of this model", default=SCHEMA_VERSION)
    record_id: str = _one("Record Identifier", "Stays the same across revisions", default="")
    revision: int | None = _one("Revision", "Counts from 1")
    metadata_format: str | None = _one("Metadata Format", "Format of the original")
    metadata_quality: str | None = _one(
        "Metadata Quality", "OK, or Incomplete when a mandatory property has no value"
    )
    data_steward: str | None = _one("Data Steward", "Who looks after the source")
    source: str | None = _one("Metadata Source", "Name or URL of the source")
    source_id: str | None = _one("Source Identifier", "The record's id at its source")
    source_rights: str | None = _one("Source Rights", "Terms of use of the source's metadata")
    created_at: str | None = _one("Created At", "Time of the first revision")
    updated_at: str | None = _one("Updated At", "Time of this revision")
    # Technical and social
    size_bytes: int | None = _one("Data Size (in Bytes)", "Size of the resource")
    data_format: str | None = _one("Data (File) Format", "Media type or file format")
    data_location: str | None = _one("Data Location", "Address of the resource")
    number_views: int | None = _one("Number of Views", "How often the record was fetched")
    keywords: list[str] = _many("Keyword(s)", "Free terms, joined by commas", always=True)
    categories: list[str] = _many("Category(s)", "Up to four disciplines", always=True)
    # Descriptive
    name: str = _one("Title", "With subtitle and parts", always=True, default="")
    creators: list[Agent] = _agents(
        "Creator(s)", "People and bodies that made the resource", "creator", always=True
    )
    contributors: list[Agent] = _agents(
        "Contributor(s)", "Others who took part, with their role", "contributor"
    )
    publisher: str | None = _one("Publisher", "Who issued or holds the resource", always=True)
    publication_year: int | None = _one(
        "Published (Year)", "Year of publication or making; negative for BCE", always=True
    )
    publication_date: str | None = _one("Published (Date)", "The date as the source writes it")
    resource_type: str | None = _one("Resource Type", "One of the enumerated types", always=True)
    genre: str | None = _one("Genre", "The source's own words for the kind of resource")
    identifiers: list[Pair] = _many(
        "Identifier(s)",
        "Scheme and normalised value",
        Pair,
        "identifierSchemes identifiers",
        always=True,
    )
    synonyms: list[Pair] = _many(
        "Synonym(s)", "Other titles, with their kind", Pair, "synonymKinds synonyms"
    )
    part_number: str | None = _one("Part Number", "Which volume of a work in several this is")
    original_script: list[str] = _many("Original Script", "Names and notes in their own script")
    language: str | None = _one("Language", "Main language of the resource", always=True)
    subjects: list[Pair] = _many(
        "Subject(s)", "Terms and headings, with their address", Pair, "subjects subjectIds"
    )
    version: str | None = _one("Version", "Version or edition")
    container_title: str | None = _one("Published In", "Title of the journal or host")
    volume: str | None = _one("Volume", "Volume of the journal or host")
    issue: str | None = _one("Issue", "Issue of the journal")
    pages: str | None = _one("Pages", "Pages within the journal or host")
    license: Pair | None = _one("License", "Licence or rights statement, with address", always=True)
    rights: str | None = _one("Rights", "Terms of access and use, as written")
    fundings: list[Funding] = _many(
        "Funding(s)",
        "Award and funder",
        Funding,
        "fundings funders funderIds awardTitles awardUrls",
    )
    description: str | None = _one("Description", "Abstracts and notes", always=True)
    external_items: list[Pair] = _many(
        "Link(s)", "Kind of link and address", Pair, "externalItemKinds externalItems"
    )
    mentions: list[Mention] = _many(
        "Related Identifier(s)",
        "Relations as the source states them, linked or not",
        Mention,
        "mentionRelations mentions",
    )
    unresolved: list[Pair] = _many(
        "Unresolved Value(s)",
        "Property and text of values that could not be resolved",
        Pair,
        "unresolvedProperties unresolved",
    )
    # Raw
    raw_metadata: str | None = _one("Raw Metadata", "The original, as XML")
    raw_checksum: str | None = _one("Raw Metadata Checksum (md5)", "MD5 of the original in UTF-8")

    def __reduce__(self) -> tuple[type[Self], tuple[Any, ...]]:
        """Workers send every record, and this is twice as quick as pickling by name."""
        return type(self), _all_values(self)

    @property
    def doi(self) -> str | None:
        dois = (data for name, data in self.identifiers if name == "doi")
        return next((doi for doi in dois if normalise(doi, "doi")), None)

    @property
    def is_complete(self) -> bool:
        mandatory = (self.name, self.creators, self.publisher, self.resource_type, self.identifiers)
        return all(mandatory) and self.publication_year is not None

    def _values(self) -> list[tuple[Property, Any]]:
        values = zip(PROPERTIES, _all_values(self), strict=True)
        return [(about, value) for about, value in values if value is not None and value != []]

    def to_stored(self) -> Json:
        """The lossless form that revisions keep. Entries are lists, in the order of their parts."""
        return {about.key: value for about, value in self._values()}

    @classmethod
    def from_stored(cls, stored: Json) -> Self:
        record = cls()
        for key, value in stored.items():
            about = PROPERTY_OF[key]
            if about.entry:
                value = [about.entry(*parts) for parts in value]
            setattr(record, about.attribute, Pair(*value) if key == "license" else value)
        return record

    def to_native(self) -> Json:
        """The form that the API shows, with times in the local zone."""
        native: Json = {}
        for about, value in zip(PROPERTIES, _all_values(self), strict=True):
            if value is None or value == []:
                if about.always:
                    native[about.key] = None
            elif about.entry:
                native[about.key] = [_entry_to_native(entry) for entry in value]
            else:
                native[about.key] = value
        if self.keywords:
            native["keywords"] = ",".join(self.keywords)
        for key in ("createdAt", "updatedAt"):
            if key in native:
                native[key] = (
                    f"{datetime.fromisoformat(native[key]).astimezone():%Y-%m-%d %H:%M:%S}"
                )
        if self.license:
            native["license"] = _entry_to_native(self.license)
        return native

    def to_vertex(self) -> Json:
        """Scalars and lists of scalars only, which every engine stores."""
        vertex: Json = {}
        for about, value in self._values():
            if about.entry:
                columns = zip(about.columns, zip(*value, strict=True), strict=False)
                vertex.update({name: list(column) for name, column in columns if any(column)})
            else:
                vertex[about.key] = value
        if self.keywords:
            vertex["keywords"] = ",".join(self.keywords)
        if self.license:
            vertex["license"], vertex["licenseUrl"] = self.license
        if not self.name:
            del vertex["name"]
        if doi := self.doi:
            vertex["doi"] = doi
        return vertex


@cache
def camel_case(name: str) -> str:
    first, *rest = name.split("_")
    return first + "".join(word.title() for word in rest)


def _entry_to_native(entry: Any) -> Json:
    native = {"name": entry[0]}
    for part, value in zip(entry._fields[1:], entry[1:], strict=True):
        if value != "":
            native[camel_case(part)] = value
    return native


PROPERTIES = tuple(
    Property(entry.name, camel_case(entry.name), **entry.metadata) for entry in fields(Record)
)
PROPERTY_OF = {about.key: about for about in PROPERTIES}
_all_values = attrgetter(*(about.attribute for about in PROPERTIES))


def vertex_types() -> dict[str, type]:
    """Each descriptive property of a `metadata` vertex, as `str`, `int` or `list` (of texts)."""
    types: dict[str, type] = {}
    for about, entry in zip(PROPERTIES, fields(Record), strict=True):
        if about.entry:
            types |= dict.fromkeys(about.columns, list)
        elif about.key != "rawMetadata":
            is_list = entry.type == list[str] and about.key != "keywords"
            types[about.key] = list if is_list else int if entry.type in (int, int | None) else str
    return types | {"licenseUrl": str, "doi": str}


def checksum(original: str) -> str:
    return hashlib.md5(original.encode(), usedforsecurity=False).hexdigest()


def make_record_id(source: str, family: str, source_id: str, claim: int = 1) -> str:
    """`claim` sets apart different records that carry one id within one run."""
    parts = [source, family, source_id] + ([str(claim)] if claim > 1 else [])
    number = xxhash.xxh64_intdigest("\x1f".join(parts).encode())
    return base64.urlsafe_b64encode(str(number).encode()).decode().rstrip("=")
