"""Where people and crawlers start: links to try, APIs.json and the FAIRiCat link set."""

from datetime import UTC, datetime
from typing import NamedTuple

from flask import Blueprint, Response, jsonify

from catalake import __version__
from catalake.model.record import Json
from catalake.web.context import origin
from catalake.web.description import SUMMARY
from catalake.web.envelope import API

routes = Blueprint("discovery", __name__)

_CATALOG = "/.well-known/api-catalog"
_LINKSET = "application/linkset+json"
_FAIRICAT = "https://signposting.org/FAIRiCat/"
_RFC = "https://www.rfc-editor.org/info/rfc9727"
_STARTED = datetime.now(UTC).date().isoformat()


class _Interface(NamedTuple):
    path: str
    name: str
    description: str
    standard: str
    """The address by which a client knows the kind of interface."""
    described_at: tuple[str, str, str] | None = None
    """Its description for machines: path, media type, and the word of APIs.json for it."""


INTERFACES = (
    _Interface(
        API,
        "Catalake API",
        SUMMARY,
        "https://spec.openapis.org/oas/v3.1.0",
        (f"{API}/api", "application/json", "OpenAPI"),
    ),
    _Interface(
        "/oai",
        "Catalake OAI-PMH",
        "All records and what has changed, for harvesters.",
        "https://www.openarchives.org/OAI/openarchivesprotocol.html",
        ("/oai?verb=Identify", "text/xml", "X-OAI-PMH-Identify"),
    ),
    _Interface(
        "/sitemap.xml",
        "Catalake Sitemap",
        "The address of every record.",
        "https://www.sitemaps.org/protocol.html",
    ),
    _Interface(
        "/sparql",
        "Catalake SPARQL",
        "The records and their relations as RDF.",
        "https://www.w3.org/TR/sparql11-protocol/",
        ("/sparql", "text/turtle", "X-SPARQL-Service-Description"),
    ),
    _Interface(
        "/graphql",
        "Catalake GraphQL",
        "The records, their relations and search, with a schema by introspection.",
        "https://spec.graphql.org/",
    ),
    _Interface(
        "/gremlin",
        "Catalake Gremlin",
        "Read-only traversals of the graph.",
        "https://tinkerpop.apache.org/docs/current/reference/",
    ),
)


@routes.after_request
def point_to_catalog(response: Response) -> Response:
    link = f'<{origin()}{_CATALOG}>; rel="api-catalog"; type="{_LINKSET}"; profile="{_FAIRICAT}"'
    response.headers.add("Link", link)
    return response


def start_links() -> Response:
    examples = {
        "search": f"{API}/metadata?search=lake",
        "record": f"{API}/metadata?id=dataasee",
        "cypher": "/cypher?query=MATCH+(m:metadata)+RETURN+m.name,m.recordId+LIMIT+5",
        **{name: f"{API}/{name}" for name in ("stats", "sources", "schema", "enums", "ready")},
        "export": f"{API}/export?format=bibtex&search=lake",
        "oai": "/oai?verb=Identify",
        "openapi": f"{API}/api",
    }
    links = {name: origin() + path for name, path in examples.items()}
    return jsonify(name="Catalake", version=__version__, links=links)


def _links(interface: _Interface) -> Json:
    standard = {"href": interface.standard, "type": "text/html"}
    links = {"anchor": origin() + interface.path, "service-doc": [standard]}
    if interface.described_at:
        path, media_type, _ = interface.described_at
        described = {"href": origin() + path, "type": media_type, "title": interface.name}
        links["service-desc"] = [described]
    return links


@routes.get(_CATALOG)
def api_catalog() -> Response:
    response = jsonify(linkset=[_links(interface) for interface in INTERFACES])
    response.content_type = f'{_LINKSET}; profile="{_FAIRICAT} {_RFC}"'
    return response


def _entry(interface: _Interface) -> Json:
    properties = [{"type": "Documentation", "url": interface.standard}]
    if interface.described_at:
        path, _, kind = interface.described_at
        properties.insert(0, {"type": kind, "url": origin() + path})
    return {
        "name": interface.name,
        "description": interface.description,
        "humanURL": f"{origin()}/",
        "baseURL": origin() + interface.path,
        "version": __version__,
        "tags": ["Metadata"],
        "properties": properties,
    }


@routes.get("/apis.json")
def apis_json() -> Response:
    return jsonify(
        name="Catalake",
        description="The interfaces of this metadata catalog.",
        url=f"{origin()}/apis.json",
        # The document is made anew at each start.
        created=_STARTED,
        modified=_STARTED,
        specificationVersion="0.15",
        apis=[_entry(interface) for interface in INTERFACES],
    )
