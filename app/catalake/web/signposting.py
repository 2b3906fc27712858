"""FAIR Signposting: typed links from a record's address to its identifier, authors and metadata."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple
from urllib.parse import quote

from catalake.export import FORMATS
from catalake.export.format import Item
from catalake.export.schemaorg import to_schema_org
from catalake.model.identifiers import normalise
from catalake.model.rdf import record_iri
from catalake.model.record import Json, Record

LINKSET = "application/linkset+json"

_PERSISTENT_SCHEMES = ("doi", "handle", "ark", "urn")
_DESCRIPTIONS = ("jsonld", "datacite-xml", "datacite", "dc", "turtle", "csl", "bibtex", "ris")
# Proxies refuse an answer with more than 4 KB of headers. The link set has everything.
_HEADER_CHARACTERS = 2800


class Link(NamedTuple):
    relation: str
    target: str
    media_type: str = ""

    @property
    def href(self) -> str:
        return quote(self.target, safe="%/:?#[]@!$&()*+=~'")

    def __str__(self) -> str:
        kind = f'; type="{self.media_type}"' if self.media_type else ""
        return f'<{self.href}>; rel="{self.relation}"{kind}'


def _persistent_address(record: Record) -> str | None:
    found = (
        normalise(value, scheme)
        for wanted in _PERSISTENT_SCHEMES
        for scheme, value in record.identifiers
        if scheme == wanted
    )
    return next((identifier.url for identifier in found if identifier and identifier.url), None)


def links_of(record: Record, origin: str) -> Iterator[Link]:
    """The most important first."""
    address = record_iri(origin, record.record_id).value
    yield Link("linkset", f"{address}/linkset", LINKSET)
    if persistent := _persistent_address(record):
        yield Link("cite-as", persistent)
    yield Link("type", f"https://schema.org/{to_schema_org(Item(record, []), origin)['@type']}")
    yield Link("type", "https://schema.org/AboutPage")
    if record.license and record.license.data:
        yield Link("license", record.license.data)
    for name in _DESCRIPTIONS:
        yield Link("describedby", f"{address}?format={name}", FORMATS[name].media_type)
    for author in dict.fromkeys(creator.data for creator in record.creators if creator.data):
        yield Link("author", author)


def header(links: Iterable[Link]) -> str:
    fitting, room = [], _HEADER_CHARACTERS
    for text in map(str, links):
        if len(text) < room:
            fitting.append(text)
            room -= len(text) + 2
    return ", ".join(fitting)


def linkset(record: Record, origin: str) -> Json:
    address = record_iri(origin, record.record_id).value
    own: dict[str, list[Json]] = defaultdict(list)
    for link in links_of(record, origin):
        if link.relation != "linkset":
            kind = {"type": link.media_type} if link.media_type else {}
            own[link.relation].append({"href": link.href} | kind)
    descriptions = [
        {"anchor": description["href"], "describes": [{"href": address}]}
        for description in own["describedby"]
    ]
    return {"linkset": [{"anchor": address, **own}, *descriptions]}
