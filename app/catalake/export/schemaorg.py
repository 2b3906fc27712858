"""Records as schema.org in JSON-LD."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from catalake.export.documents import json_array, to_text
from catalake.export.format import Item, Options
from catalake.export.names import BODY
from catalake.export.work import Party, Work, line, present
from catalake.model.identifiers import normalise, web_address
from catalake.model.links import names_container
from catalake.model.rdf import SCHEMA, record_iri
from catalake.model.record import Funding, Json

# By the type of an edge, and whether it leaves the record.
_LINKS = {
    ("isPartOf", True): "isPartOf",
    ("isPartOf", False): "hasPart",
    ("hasPart", True): "hasPart",
    ("hasPart", False): "isPartOf",
    ("isNewVersionOf", True): "isBasedOn",
    ("isDerivedFrom", True): "isBasedOn",
    ("isDescribedBy", True): "subjectOf",
    ("isDescribedBy", False): "about",
    ("commonManifestation", True): "sameAs",
    ("commonManifestation", False): "sameAs",
}
_CITING = ("cites", "references")
# Written out, so that no reader has to fetch it.
_CONTEXT = {"@vocab": SCHEMA} | {
    key: {"@type": "@id"} for key in ("url", "license", "citation", *_LINKS.values())
}
# What Google Dataset Search demands of a description.
_SHORTEST, _LONGEST = 50, 5000


def _node(kind: str, name: str, **more: object) -> Json:
    parts = present({"name": line(name), **more})
    return parts and present({"@type": kind}) | parts


def _party(party: Party) -> Json:
    name, agent = party
    return _node(
        name.kind,
        agent.name,
        givenName=f"{name.given} {name.particle}".strip(),
        familyName=name.given and name.family,
        sameAs=web_address(agent.data),
        affiliation=name.kind != BODY
        and _node("Organization", agent.affiliation, sameAs=web_address(agent.affiliation_id)),
    )


def _grant(funding: Funding) -> Json:
    funder = _node("Organization", funding.data, sameAs=web_address(funding.funder_id))
    url = web_address(funding.url)
    return _node("Grant", funding.title, identifier=funding.name, url=url, funder=funder)


def _identifiers(work: Work) -> Iterator[Json]:
    for scheme, value in work.record.identifiers:
        if not names_container(work.record, scheme):
            found = normalise(value, scheme)
            url = found and found.url
            yield _node("PropertyValue", "", propertyID=scheme, value=value, url=url)


def _host(work: Work) -> Json:
    if work.types["csl"] != "article-journal":
        book = _node("Book", work.container, isbn=work.container and work.identifiers("isbn"))
        return book or _node("CreativeWorkSeries", work.series)
    host = _node("Periodical", work.container, issn=work.identifiers("issn"))
    if work.volume:
        host = _node("PublicationVolume", "", volumeNumber=work.volume, isPartOf=host)
    if work.issue:
        host = _node("PublicationIssue", "", issueNumber=work.issue, isPartOf=host)
    return host


def _links(item: Item, origin: str) -> dict[str, list[object]]:
    stated = [
        (mention.type, mention.is_out, mention.name, found.url)
        for mention in item.record.mentions
        if (found := normalise(mention.data, mention.scheme)) and found.url
    ]
    stated += [
        (other.type, other.is_out, other.relation, record_iri(origin, other.record_id).value)
        for other in item.relations
    ]
    links: dict[str, dict[object, None]] = defaultdict(dict)
    for kind, is_out, term, address in stated:
        if key := "citation" if is_out and term.lower() in _CITING else _LINKS.get((kind, is_out)):
            links[key][address] = None
    return {key: list(addresses) for key, addresses in links.items()}


def _dataset_texts(work: Work) -> Json:
    text = work.abstract
    if len(text) > _LONGEST:
        return {"description": text[: _LONGEST - 1] + "…", "abstract": text}
    if len(text) < _SHORTEST:
        names = "; ".join(party.agent.name for party in work.creators)
        facts = {
            "Data set": work.title,
            "By": names,
            "Publisher": work.publisher,
            "Year": work.year,
        }
        sentences = [text, *(f"{label}: {fact}." for label, fact in facts.items() if fact)]
        text = " ".join(filter(None, sentences))[:_LONGEST]
    return {"description": text}


def to_schema_org(item: Item, origin: str) -> Json:
    record, work = item.record, Work(item.record)
    kind = work.types["schema"]
    links = _links(item, origin)
    if host := _host(work):
        links["isPartOf"] = [host, *links.get("isPartOf", ())]
    if doi := normalise(work.doi, "doi"):
        links["sameAs"] = [doi.url, *links.get("sameAs", ())]
    credited = {*work.editors, *work.translators}
    others = [party for party in work.contributors if party not in credited]
    licence = record.license and (
        web_address(record.license.data) or _node("CreativeWork", record.license.name)
    )
    described = {
        "@id": record_iri(origin, record.record_id).value,
        "@type": kind,
        "name": work.title,
        "alternateName": [synonym.data for synonym in record.synonyms],
        "creator": list(map(_party, work.creators)),
        "editor": list(map(_party, work.editors)),
        "translator": list(map(_party, work.translators)),
        "contributor": list(map(_party, others)),
        "publisher": _node("Organization", work.publisher),
        "datePublished": work.iso_date,
        "identifier": list(filter(None, _identifiers(work))),
        "url": work.url,
        "description": record.description,
        "keywords": work.keywords,
        "genre": work.genre,
        "inLanguage": work.language,
        "bookEdition" if kind == "Book" else "version": work.edition or work.version,
        "isbn": kind == "Book" and work.identifiers("isbn"),
        "issn": kind == "Periodical" and work.identifiers("issn"),
        "pageStart": work.container and work.first_page,
        "pageEnd": work.container and work.last_page,
        "encodingFormat": record.data_format,
        "license": licence,
        "copyrightNotice": record.rights,
        "funding": list(filter(None, map(_grant, record.fundings))),
    }
    if kind == "Dataset":
        catalog = _node("DataCatalog", "Catalake", url=origin)
        described |= _dataset_texts(work) | {"includedInDataCatalog": catalog}
    return present(described | links)


def _text(described: Json) -> str:
    """Safe inside a page's `<script>` too."""
    return to_text(described).replace("<", r"\u003c")


def one(item: Item, options: Options) -> str:
    return _text({"@context": _CONTEXT} | to_schema_org(item, options.origin)) + "\n"


def many(items: Iterable[Item], options: Options) -> Iterator[str]:
    nodes = (_text(to_schema_org(item, options.origin)) for item in items)
    return json_array(nodes, f'{{"@context": {to_text(_CONTEXT)}, "@graph": ', "}")
