"""A record as DataCite JSON, valid against the schema of version 4.5."""

import re
from collections.abc import Iterable, Iterator, Sequence

from catalake import bundled
from catalake.model.edges import EDGE_TYPES, RELATED
from catalake.model.identifiers import normalise
from catalake.model.links import names_container
from catalake.model.record import Agent, Funding, Json, Record
from catalake.store.edges import Relation

UNAVAILABLE = "(:unav)"
UNKNOWN_YEAR = "0000"

_REGISTRABLE_DOI = re.compile(r"10\.[0-9]{4,9}/\S+")
IDENTIFIER_TYPES = {
    "doi": "DOI",
    "handle": "Handle",
    "ark": "ARK",
    "urn": "URN",
    "isbn": "ISBN",
    "issn": "ISSN",
    "arxiv": "arXiv",
    "pmid": "PMID",
    "url": "URL",
}
# DataCite's own kinds of identifier that we keep but do not normalise.
_OTHER_TYPES = {name.lower(): name for name in ("bibcode", "EAN13", "IGSN", "ISTC", "LSID", "UPC")}
_NAME_SCHEMES = {"orcid.org/": "ORCID", "ror.org/": "ROR", "isni.org/": "ISNI", "/gnd/": "GND"}
# What came after version 4.5, and the nearest that it has.
_OLDER_TERMS = {
    "Poster": "Text",
    "IsTranslationOf": "IsDerivedFrom",
    "HasTranslation": "IsSourceOf",
}
CONTAINER_TYPES = {
    "Journal Article": "Journal",
    "Data Paper": "Journal",
    "Book Chapter": "Book",
    "Conference Paper": "ConferenceProceeding",
}


def _present(**parts: object) -> Json:
    return {key: value for key, value in parts.items() if value}


def _distinct(entries: Iterable[Json]) -> list[Json]:
    return list({repr(entry): entry for entry in entries}.values())


def _name_scheme(address: str) -> str:
    return next((name for mark, name in _NAME_SCHEMES.items() if mark in address), "URL")


def to_person(agent: Agent) -> Json:
    identifier = {"nameIdentifier": agent.data, "nameIdentifierScheme": _name_scheme(agent.data)}
    affiliation = _present(
        name=agent.affiliation,
        affiliationIdentifier=agent.affiliation_id,
        affiliationIdentifierScheme=agent.affiliation_id and _name_scheme(agent.affiliation_id),
    )
    return _present(
        name=agent.name,
        nameType=agent.kind,
        nameIdentifiers=agent.data and [identifier],
        affiliation=agent.affiliation and [affiliation],
    )


def _contributor(agent: Agent) -> Json:
    role = bundled.vocabularies().roles.resolve(agent.role)
    return to_person(agent) | {"contributorType": role.datacite if role else "Other"}


def to_titles(record: Record) -> list[Json]:
    kinds = {name.lower(): kind for name, kind in bundled.vocabularies().synonym_kinds.items()}
    others = (
        {"title": text, "titleType": kinds.get(kind, "Other")} for kind, text in record.synonyms
    )
    return _distinct([{"title": record.name or UNAVAILABLE}, *others])


def _types(record: Record) -> Json:
    about = bundled.vocabularies().resource_types.rows.get(record.resource_type or "")
    general = about["datacite"] if about else "Other"
    return {
        "resourceTypeGeneral": _OLDER_TERMS.get(general, general),
        "resourceType": record.resource_type or record.genre or UNAVAILABLE,
    }


def to_funding(funding: Funding) -> Json:
    is_crossref = "/10.13039/" in funding.funder_id
    scheme = "Crossref Funder ID" if is_crossref else _name_scheme(funding.funder_id)
    return _present(
        funderName=funding.data or UNAVAILABLE,
        funderIdentifier=funding.funder_id,
        funderIdentifierType=funding.funder_id
        and (scheme if is_crossref or scheme in ("ROR", "ISNI") else "Other"),
        awardNumber=funding.name,
        awardTitle=funding.title,
        awardUri=funding.url,
    )


def _rights(record: Record) -> Iterator[Json]:
    if record.license:
        name, url = record.license
        spdx = {"rightsIdentifier": name, "rightsIdentifierScheme": "SPDX"}
        yield {"rights": name, "rightsUri": url} | (spdx if "spdx.org" in url else {})
    if record.rights:
        yield {"rights": record.rights}


def _relation_type(edge: str, term: str, *, is_out: bool, is_own: bool) -> str:
    """A record's own statement keeps its term. Another's is turned to face this record."""
    relations = bundled.vocabularies().relations
    stated = relations.datacite(term)
    if stated and (is_own or (edge == RELATED and not is_out)):
        stated = stated if is_own else relations.inverse(stated)
        return _OLDER_TERMS.get(stated, stated)
    return EDGE_TYPES[edge].datacite if is_out else EDGE_TYPES[edge].datacite_reverse


def identified(value: str, label: str) -> tuple[str, str] | None:
    if label in _OTHER_TYPES:
        return value, _OTHER_TYPES[label]
    found = normalise(value, label)
    if found and found.scheme in IDENTIFIER_TYPES:
        return found.value, IDENTIFIER_TYPES[found.scheme]
    return (found.url, "URL") if found and found.url else None


def _related(record: Record, relations: Sequence[Relation], base: str) -> Iterator[Json]:
    stated = []
    for mention in record.mentions:
        kind = _relation_type(mention.type, mention.name, is_out=mention.is_out, is_own=True)
        if mention.data != record.doi and (target := identified(mention.data, mention.scheme)):
            stated.append((target, kind))
    for scheme, value in record.identifiers:
        if names_container(record, scheme) and (target := identified(value, scheme)):
            stated.append((target, "IsPublishedIn"))
    exported = {(m.type, m.data) for m in record.mentions if identified(m.data, m.scheme)}
    own = {(mention.type, mention.data) for mention in record.mentions}
    for other in relations:
        if exported.isdisjoint([(other.type, other.via), (other.type, other.doi)]):
            is_own = (other.type, other.via) in own
            kind = _relation_type(other.type, other.relation, is_out=other.is_out, is_own=is_own)
            has_own_doi = other.doi and other.doi != record.doi
            address = f"{base}/api/v1/metadata?id={other.record_id}"
            stated.append(((str(other.doi), "DOI") if has_own_doi else (address, "URL"), kind))
    for (value, scheme), kind in stated:
        yield {"relatedIdentifier": value, "relatedIdentifierType": scheme, "relationType": kind}


def _container(record: Record) -> Iterator[Json]:
    if record.container_title:
        first_page, _, last_page = (record.pages or "").replace("–", "-").partition("-")
        kind = CONTAINER_TYPES.get(record.resource_type or "")
        yield _present(
            relationType="IsPublishedIn" if kind or record.volume else "IsPartOf",
            relatedItemType=kind or "Other",
            titles=[{"title": record.container_title}],
            volume=record.volume,
            issue=record.issue,
            firstPage=first_page.strip(),
            lastPage=last_page.strip(),
        )


def to_datacite(record: Record, relations: Sequence[Relation], base: str) -> Json:
    doi = record.doi if _REGISTRABLE_DOI.fullmatch(record.doi or "") else None
    year = record.publication_year
    language = record.language and bundled.vocabularies().languages.resolve(record.language)
    subjects = [_present(subject=name, valueUri=url) for name, url in record.subjects]
    named = {subject.name for subject in record.subjects}
    return _present(
        doi=doi,
        url=None if "//doi.org/" in (record.data_location or "") else record.data_location,
        creators=[to_person(creator) for creator in record.creators] or [{"name": UNAVAILABLE}],
        titles=to_titles(record),
        publisher={"name": record.publisher or UNAVAILABLE},
        publicationYear=UNKNOWN_YEAR if year is None or year < 0 else f"{year:04d}",
        types=_types(record),
        subjects=subjects + [{"subject": term} for term in record.keywords if term not in named],
        contributors=[_contributor(agent) for agent in record.contributors],
        # The schema's year has no room for a sign.
        dates=[{"date": f"{year:05d}", "dateType": "Issued"}] if year and year < 0 else None,
        language=language and language.code,
        alternateIdentifiers=[
            {
                "alternateIdentifier": value,
                "alternateIdentifierType": IDENTIFIER_TYPES.get(scheme, scheme),
            }
            for scheme, value in record.identifiers
            if value != doi and not (names_container(record, scheme) and normalise(value, scheme))
        ],
        relatedIdentifiers=_distinct(_related(record, relations, base)),
        relatedItems=list(_container(record)),
        sizes=None if record.size_bytes is None else [f"{record.size_bytes} Bytes"],
        formats=record.data_format and [record.data_format],
        version=record.version,
        rightsList=_distinct(_rights(record)),
        descriptions=record.description
        and [{"description": record.description, "descriptionType": "Abstract"}],
        fundingReferences=_distinct(map(to_funding, record.fundings)),
        schemaVersion="http://datacite.org/schema/kernel-4",
    )
