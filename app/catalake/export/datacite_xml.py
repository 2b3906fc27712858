"""A record as DataCite XML 4.7, written so that the crosswalk reads the same values back.

Unlike DataCite JSON it has only the relations that the record states, for the same reason.
"""

import re
from collections.abc import Iterator

from catalake import bundled
from catalake.export.datacite import (
    CONTAINER_TYPES,
    IDENTIFIER_TYPES,
    UNAVAILABLE,
    UNKNOWN_YEAR,
    identified,
    to_funding,
    to_person,
    to_titles,
)
from catalake.export.xml import Schema, element, optional, parent
from catalake.model.edges import EDGE_TYPES
from catalake.model.formats import FAMILY_OF
from catalake.model.identifiers import normalise, web_address
from catalake.model.links import names_container
from catalake.model.record import Agent, Funding, Mention, Pair, Record

KERNEL = Schema(
    "http://datacite.org/schema/kernel-4", "https://schema.datacite.org/meta/kernel-4/metadata.xsd"
)
VERSION = "4.7"

_CATEGORY_SCHEME = "Catalake category"
_RELATED_TYPES = IDENTIFIER_TYPES | {
    name.lower(): name for name in ("CSTR", "RAiD", "RRID", "SWHID")
}
_RIGHTS_TERM = re.compile(r"info:eu-repo/[\w/.-]+", re.ASCII)
_SINGLE_BREAK = re.compile(r"(?<!\n)\n(?!\n)")


def _came_as_datacite(record: Record) -> bool:
    """Then its values are already where DataCite wants them, and nothing is moved or added."""
    return FAMILY_OF.get(record.metadata_format or "") == "datacite"


def _agent(noun: str, agent: Agent, **attributes: str) -> str:
    person = to_person(agent)
    children = [element(f"{noun}Name", agent.name or UNAVAILABLE, nameType=agent.kind)]
    for entry in person.get("nameIdentifiers", ()):
        children.append(element("nameIdentifier", entry.pop("nameIdentifier"), **entry))
    for entry in person.get("affiliation", ()):
        children.append(element("affiliation", entry.pop("name"), **entry))
    return parent(noun, children, **attributes)


def _contributor(agent: Agent) -> str:
    role = bundled.vocabularies().roles.resolve(agent.role)
    # The table of roles has the types of version 4.5.
    kind = "Other" if not role else role.name if role.name == "Translator" else role.datacite
    return _agent("contributor", agent, contributorType=kind)


def _resource_type(record: Record) -> str:
    about = bundled.vocabularies().resource_types.rows.get(record.resource_type or "")
    text = record.genre or ("" if about else UNAVAILABLE)
    return element(
        "resourceType", text, resourceTypeGeneral=about["datacite"] if about else "Other"
    )


def _subjects(record: Record) -> Iterator[str]:
    """A subject without an address is read as a keyword too, so the two lists are merged."""
    for category in record.categories:
        yield element("subject", category, subjectScheme=_CATEGORY_SCHEME)
    waiting = {term.casefold(): term for term in record.keywords}
    for name, address in record.subjects:
        parts = [] if address else [part.strip().casefold() for part in name.split(";")]
        for part in parts:
            while part in waiting and (first := next(iter(waiting))) != part:
                yield element("subject", waiting.pop(first))
            waiting.pop(part, None)
        yield element(
            "subject", name, valueURI=address, subjectScheme="" if address else UNAVAILABLE
        )
    yield from (element("subject", term) for term in waiting.values())


def _issued(record: Record) -> str:
    """What `publicationYear` has no room for."""
    year, stated = record.publication_year, record.publication_date or ""
    if year is not None and year < 0:
        stated = f"{year:05d}"
    elif year is not None and not re.fullmatch(rf"{year:04d}(-[01]\d)(-[0-3]\d)?", stated):
        return ""
    return optional("date", stated, dateType="Issued")


def _identifiers(record: Record) -> tuple[list[Pair], list[Mention]]:
    """Its own, with a DOI first, and those of its journal or book."""
    own, hosts = [], []
    for scheme, value in record.identifiers:
        if names_container(record, scheme) and not _came_as_datacite(record):
            hosts.append(Mention("IsPublishedIn", value, scheme, "isPartOf", True))
        else:
            own.append(Pair(scheme, value))
    if not _came_as_datacite(record):
        own.sort(key=lambda pair: pair.data != record.doi)
    addresses = {found.url for scheme, value in own if (found := normalise(value, scheme))}
    if record.data_location and record.data_location not in addresses:
        own.append(Pair("url", record.data_location))
    return [Pair(IDENTIFIER_TYPES.get(scheme, scheme), value) for scheme, value in own], hosts


def _relation_type(mention: Mention) -> str:
    if mention.name == "Other":
        return mention.name
    edge = EDGE_TYPES[mention.type]
    nearest = edge.datacite if mention.is_out else edge.datacite_reverse
    return bundled.vocabularies().relations.datacite(mention.name) or nearest


def _related(mentions: list[Mention]) -> tuple[list[str], list[str]]:
    """As identifiers, and as items where DataCite has no type for the identifier."""
    identifiers, items = [], []
    for mention in mentions:
        relation, kind = _relation_type(mention), _RELATED_TYPES.get(mention.scheme)
        if target := (mention.data, kind) if kind else identified(mention.data, mention.scheme):
            attributes = {"relatedIdentifierType": target[1], "relationType": relation}
            identifiers.append(element("relatedIdentifier", target[0], **attributes))
        else:
            named = [element("relatedItemIdentifier", mention.data)]
            items.append(
                parent("relatedItem", named, relatedItemType="Other", relationType=relation)
            )
    return list(dict.fromkeys(identifiers)), items


def _host(record: Record) -> str:
    pages = re.fullmatch(r"(\w+) ?[-–] ?(\w+)", record.pages or "")
    children = [
        parent("titles", [optional("title", record.container_title)]),
        optional("volume", record.volume),
        optional("issue", record.issue),
        optional("firstPage", pages[1] if pages else record.pages),
        optional("lastPage", pages and pages[2]),
    ]
    kind = CONTAINER_TYPES.get(record.resource_type or "", "Other")
    return parent("relatedItem", children, relatedItemType=kind, relationType="IsPublishedIn")


def _rights(record: Record) -> Iterator[str]:
    """The crosswalk writes each statement's text and then its address as a line."""
    statements: list[list[str]] = []
    for line in _SINGLE_BREAK.split(record.rights) if record.rights else ():
        if web_address(line) != line and not _RIGHTS_TERM.fullmatch(line):
            statements.append([line, ""])
        elif statements and not statements[-1][1]:
            statements[-1][1] = line
        else:
            statements.append(["", line])
    resolve = bundled.vocabularies().licenses.resolve
    named = None
    if licence := record.license:
        named = next((entry for entry in statements if resolve(entry[1]) == licence), None)
        if not named:
            named = ["", ""] if _came_as_datacite(record) else [*licence]
            statements.insert(0, named)
    for statement in statements:
        text, address = statement
        attributes = {"rightsURI": address}
        if licence and statement is named:
            scheme = "SPDX" if "spdx.org" in licence.data else ""
            attributes |= {"rightsIdentifier": licence.name, "rightsIdentifierScheme": scheme}
        yield element("rights", text, **attributes)


def _funding(funding: Funding) -> str:
    about = to_funding(funding)
    kind = about.get("funderIdentifierType")
    children = [
        element("funderName", about["funderName"]),
        optional("funderIdentifier", funding.funder_id, funderIdentifierType=kind),
        (element if funding.url else optional)("awardNumber", funding.name, awardURI=funding.url),
        optional("awardTitle", funding.title),
    ]
    return parent("fundingReference", children)


def to_datacite_xml(record: Record) -> str:
    own, hosts = _identifiers(record)
    first, *others = own or [Pair("Other", UNAVAILABLE)]
    related, items = _related([*record.mentions, *hosts])
    year = record.publication_year
    language = bundled.vocabularies().languages.resolve(record.language or "")
    size = None if record.size_bytes is None else f"{record.size_bytes} Bytes"
    lists = {
        "creators": [_agent("creator", agent) for agent in record.creators or [Agent("")]],
        "titles": [element("title", entry.pop("title"), **entry) for entry in to_titles(record)],
        "subjects": _subjects(record),
        "contributors": map(_contributor, record.contributors),
        "dates": [_issued(record)],
        "alternateIdentifiers": (
            element("alternateIdentifier", value, alternateIdentifierType=kind)
            for kind, value in others
        ),
        "relatedIdentifiers": related,
        "sizes": [optional("size", size)],
        "formats": [optional("format", record.data_format)],
        "rightsList": _rights(record),
        "descriptions": [optional("description", record.description, descriptionType="Abstract")],
        "fundingReferences": map(_funding, record.fundings),
        "relatedItems": [_host(record), *items],
    }
    children = [
        element("identifier", first.data, identifierType=first.name),
        element("publisher", record.publisher or UNAVAILABLE),
        element("publicationYear", f"{year:04d}" if year and 0 < year <= 9999 else UNKNOWN_YEAR),
        _resource_type(record),
        optional("language", language and language.code),
        optional("version", record.version),
        *(parent(name, entries) for name, entries in lists.items()),
    ]
    return parent("resource", children, **KERNEL.declared())
