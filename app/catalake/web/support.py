"""The routes that describe the catalog: its state, schema, vocabularies, sources and figures."""

from flask import Blueprint, Response, abort, request

from catalake import bundled
from catalake.model.edges import EDGE_TYPES
from catalake.model.formats import FORMATS
from catalake.model.record import PROPERTIES, SCHEMA_VERSION
from catalake.store.state import read_state
from catalake.web.context import catalog
from catalake.web.envelope import API, resource, success

routes = Blueprint("support", __name__, url_prefix=API)


@routes.get("/ready")
def ready() -> Response:
    if not catalog().graph.engine.is_up():
        abort(503, "The database is starting.")
    read_state(catalog().graph)
    return success(resource("system", {"ready": True}))


@routes.get("/schema")
def schema() -> Response:
    about = {"@version": SCHEMA_VERSION, "@comment": "The records and edges of a Catalake catalog"}
    properties = {
        entry.key: {"label": entry.label, "comment": entry.comment} for entry in PROPERTIES
    }
    edges = {
        f"@{name}": {"label": edge.label}
        | ({"altlabel": edge.reverse_label} if edge.reverse_label else {})
        for name, edge in EDGE_TYPES.items()
    }
    return success(resource("support", about | properties | edges))


@routes.get("/enums")
def enums() -> Response:
    vocabularies = bundled.vocabularies()
    lists = {
        "resourcetypes": sorted(vocabularies.resource_types.rows),
        "languages": vocabularies.languages.names,
        "licenses": vocabularies.licenses.names,
        "synonyms": sorted(vocabularies.synonym_kinds),
        "externalitems": sorted(vocabularies.link_kinds),
        "categories": vocabularies.categories.names,
        "schemas": sorted(entry.title for entry in FORMATS.values()),
        "relations": sorted(EDGE_TYPES),
    }
    if wanted := request.args.get("type", "").strip().lower():
        if wanted not in lists:
            abort(404, f"There is no such list. These exist: {', '.join(lists)}.")
        lists = {wanted: lists[wanted]}
    return success(resource("support", lists))


@routes.get("/stats")
def stats() -> Response:
    return success(resource("support", catalog().statistics()))


@routes.get("/sources")
def sources() -> Response:
    return success(resource("support", {"sources": catalog().sources()}))
