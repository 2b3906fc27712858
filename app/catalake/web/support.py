"""The routes that describe the catalog: its state, schema, vocabularies, sources and figures."""

from collections.abc import Callable, Iterable

from flask import Blueprint, Response, abort, request

from catalake import bundled
from catalake.model.edges import EDGE_TYPES
from catalake.model.formats import FORMATS
from catalake.model.record import PROPERTIES, SCHEMA_VERSION, Json
from catalake.model.vocabularies import Vocabularies
from catalake.store.state import read_state
from catalake.web.context import catalog
from catalake.web.contract import INTEGER, TEXT, Operation, list_of, or_null, record_of, resource_of
from catalake.web.envelope import API, resource, success
from catalake.web.shapes import COUNTS

routes = Blueprint("support", __name__, url_prefix=API)

_LABELS = record_of({"label": TEXT}, optional={"comment": TEXT, "altlabel": TEXT})
_SOURCE = record_of(
    {"source": TEXT, "date": TEXT, "format": TEXT, "records": INTEGER},
    optional=dict.fromkeys(("rights", "steward"), TEXT)
    | dict.fromkeys(("method", "every", "nextRun", "lastSuccess"), or_null(TEXT)),
)
_LAG = record_of(dict.fromkeys(("search", "rdf"), or_null(INTEGER)))
_ENUMS: dict[str, Callable[[Vocabularies], Iterable[str]]] = {
    "resourcetypes": lambda known: known.resource_types.rows,
    "languages": lambda known: known.languages.names,
    "licenses": lambda known: known.licenses.names,
    "synonyms": lambda known: known.synonym_kinds,
    "externalitems": lambda known: known.link_kinds,
    "categories": lambda known: known.categories.names,
    "schemas": lambda _: (entry.title for entry in FORMATS.values()),
    "relations": lambda _: EDGE_TYPES,
}


def _each(schema: Json, beside: Json) -> Json:
    """An answer whose keys, but for those named, all have one schema."""
    return resource_of("support", record_of(beside) | {"additionalProperties": schema})


@routes.get("/ready")
@Operation(
    "ready",
    "Whether the catalog answers",
    resource_of("system", record_of({"ready": {"const": True}})),
    meta={"sequence": INTEGER, "lag": _LAG},
)
def ready() -> Response:
    if not catalog().graph.engine.is_up():
        abort(503, "The database is starting.")
    state = read_state(catalog().graph)
    lag = {"search": catalog().index.lag(state), "rdf": catalog().rdf.lag(state)}
    return success(resource("system", {"ready": True}), {"sequence": state.sequence, "lag": lag})


@routes.get("/live")
@Operation(
    "live",
    "Whether the server runs, whatever the state of its database",
    resource_of("system", record_of({"live": {"const": True}})),
)
def live() -> Response:
    return success(resource("system", {"live": True}))


@routes.get("/schema")
@Operation(
    "schema",
    "The labels of properties and edges",
    _each(_LABELS, {"@version": INTEGER, "@comment": TEXT}),
)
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
@Operation(
    "enums",
    "The vocabularies",
    _each(list_of(TEXT), {}),
    {"type": TEXT | {"enum": list(_ENUMS), "description": "Gives this list alone"}},
    statuses=(200, 404),
)
def enums() -> Response:
    wanted = request.args.get("type", "").strip().lower()
    if wanted and wanted not in _ENUMS:
        abort(404, f"There is no such list. These exist: {', '.join(_ENUMS)}.")
    known = bundled.vocabularies()
    lists = {key: sorted(names(known)) for key, names in _ENUMS.items() if wanted in ("", key)}
    return success(resource("support", lists))


@routes.get("/stats")
@Operation("stats", "The total, and the commonest values", _each(COUNTS, {"total": INTEGER}))
def stats() -> Response:
    return success(resource("support", catalog().statistics()))


@routes.get("/sources")
@Operation(
    "sources",
    "The sources and their last runs",
    resource_of("support", record_of({"sources": list_of(_SOURCE)})),
)
def sources() -> Response:
    return success(resource("support", {"sources": catalog().sources()}))
