"""A citation as others refer to it: in a sentence, as a record for export, and as an ERC."""

import json
from collections.abc import Iterator

from catalake.catalog import Catalog
from catalake.citation import records, tabular
from catalake.citation.questions import Question
from catalake.export.format import Item
from catalake.model.arks import erc_segment
from catalake.model.citations import COLLECTION, SEARCH, SUBSET, Citation
from catalake.model.edges import RELATED
from catalake.model.record import Agent, Json, Mention, Pair, Record
from catalake.store import citations

REFERENCES_LISTED = 500
TEST_NOTICE = "This identifier is under the test number 99999, and is not meant to last."

_SOURCES_LISTED = 20


def authors(citation: Citation) -> list[Agent]:
    return citation.creators or [Agent(citation.catalog_name, kind="Organizational")]


def address(citation: Citation, origin: str) -> str:
    """The one to quote."""
    return f"https://doi.org/{citation.doi}" if citation.doi else citation.url(origin)


def _extent(citation: Citation, origin: str) -> str:
    moment = citation.timestamp[:19].replace("T", " ")
    whole = f"{citation.catalog_name} ({origin}/)"
    if citation.dataset:
        whole = f"version {citation.dataset_version} of {citation.dataset} in {whole}"
    return f"{citation.extent} from {whole} as of {moment} UTC"


def _sentence(text: str) -> str:
    return text if text.endswith((".", "?", "!")) else f"{text}."


def citation_text(citation: Citation, origin: str) -> str:
    names = "; ".join(agent.name for agent in authors(citation))
    return (
        f"{names} ({citation.created_at[:4]}). {_sentence(citation.title)} "
        f"{_extent(citation, origin)}. {address(citation, origin)}"
    )


def paragraphs(catalog: Catalog, citation: Citation, origin: str) -> Iterator[str]:
    yield f"{_extent(citation, origin)}."
    if citation.language != COLLECTION:
        kinds = {SEARCH: "Search", SUBSET: "Subset"}
        kind = kinds.get(citation.language, f"Query ({citation.language})")
        yield f"{kind}: {citation.normalized_query or 'all records'}"
    if citation.parameters != "{}":
        yield f"Parameters: {citation.parameters}"
    sources = citations.credit(catalog.graph, citation.pid)["sources"]
    if names := list(dict.fromkeys(source["name"] for source in sources if source["name"])):
        more = ", and others" * (len(names) > _SOURCES_LISTED)
        yield f"Sources of its records: {', '.join(names[:_SOURCES_LISTED])}{more}"
    yield f"SHA-256 of the result: {citation.result_hash}"
    if citation.ark.is_test:
        yield TEST_NOTICE


def referenced_dois(catalog: Catalog, citation: Citation) -> list[str]:
    """Among the first of its records. The exports of the result have all."""
    cited = citations.cited_revisions(catalog.graph, citation)[:REFERENCES_LISTED]
    found = records.stored_revisions(catalog.graph, (each.sequence for each in cited))
    return list(dict.fromkeys(filter(None, (Record.from_stored(s).doi for _, s in found))))


def as_item(catalog: Catalog, citation: Citation, origin: str, dois: list[str]) -> Item:
    earlier = filter(None, [citation.previous])
    record = Record(
        record_id=citation.ark.name,
        name=citation.title,
        creators=authors(citation),
        publisher=citation.catalog_name,
        publication_year=int(citation.created_at[:4]),
        publication_date=citation.created_at[:10],
        resource_type="Collection" if citation.language == COLLECTION else "Data Set",
        identifiers=[Pair(*p) for p in (("doi", citation.doi), ("ark", citation.pid)) if p[1]],
        version=citation.version,
        description="\n\n".join(paragraphs(catalog, citation, origin)),
        data_location=citation.url(origin),
        data_format="application/json",
        size_bytes=citation.size,
        mentions=[
            Mention("IsPartOf", f"{origin}/{citation.dataset}", "url", "isPartOf", True),
            *(Mention("IsNewVersionOf", pid, "ark", "isNewVersionOf", True) for pid in earlier),
            *(Mention("HasPart", pid, "ark", "hasPart", True) for pid in citation.members),
            *(Mention("References", doi, "doi", RELATED, True) for doi in dois),
        ],
    )
    return Item(record, [])


def erc(citation: Citation, origin: str) -> str:
    """An Electronic Resource Citation, with what its provider commits to."""
    promise = "Permanent: Unchanging Content"
    return erc_segment(
        "erc",
        who="; ".join(agent.name for agent in authors(citation)),
        what=citation.title,
        when=citation.timestamp,
        where=f"{citation.pid} (currently {citation.url(origin)})",
        how=f"{_extent(citation, origin)}; SHA-256 {citation.result_hash}",
    ) + erc_segment(
        "erc-support",
        who=citation.catalog_name,
        what=f"Not Guaranteed: {TEST_NOTICE}" if citation.ark.is_test else promise,
        when=citation.created_at[:10],
        where=f"{origin}/citations",
    )


def attributes(citation: Citation, origin: str) -> Json:
    """As the API and the command line give it."""
    asked: Json = {"members": citation.members}
    if citation.language != COLLECTION:
        asked = {"query": citation.query, "normalizedQuery": citation.normalized_query}
        asked["queryHash"] = citation.query_hash
        if citation.language == SEARCH:
            asked["search"] = Question.of(citation).filters
        elif citation.dataset:
            asked |= {"dataset": citation.dataset, "version": citation.dataset_version}
            asked["pinned"] = origin + tabular.address(citation)
        else:
            asked["parameters"] = json.loads(citation.parameters)
    return {
        "pid": citation.pid,
        "url": citation.url(origin),
        "isTest": citation.ark.is_test,
        "doi": citation.doi or None,
        "title": citation.title,
        "creators": [
            {"name": agent.name, "data": agent.data or None} for agent in citation.creators
        ],
        "language": citation.language,
        **asked,
        "timestamp": citation.timestamp,
        "sequence": citation.sequence,
        "count": citation.count,
        "records": citation.records,
        "sizeBytes": citation.size,
        "resultHash": citation.result_hash,
        "catalog": {"name": citation.catalog_name, "id": citation.catalog_id, "url": f"{origin}/"},
        "previous": citation.previous or None,
        "createdAt": citation.created_at,
        "executions": citation.executions,
        "lastExecutedAt": citation.last_executed_at,
        "citation": citation_text(citation, origin),
    }
