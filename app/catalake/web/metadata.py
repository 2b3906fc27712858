"""`/api/v1/metadata`: one record, a custom query, a listing or a search."""

import re
from collections import defaultdict
from dataclasses import replace
from urllib.parse import urlencode

from flask import Blueprint, Response, abort, request

from catalake.catalog import BUILT_IN_ID
from catalake.export import EXPORTS, to_native
from catalake.index.search import SEARCH_FACETS, Criteria, Results
from catalake.model.record import Json, Record
from catalake.query import LANGUAGES, run
from catalake.query.limits import Limits
from catalake.store.records import read_records
from catalake.web import shapes
from catalake.web.context import base, catalog, origin
from catalake.web.contract import BOOLEAN, INTEGER, TEXT, Operation, list_of, record_of, resource_of
from catalake.web.envelope import API, resource, success

routes = Blueprint("metadata", __name__, url_prefix=API)

SEARCH_PAGE = 20
LISTING_PAGE = 100
QUERY_ROWS = 100


def _text(description: str, longest: int = 255) -> Json:
    return TEXT | {"maxLength": longest, "description": description}


# In the order in which paging links repeat them.
_FILTERS = {
    "source": TEXT | {"description": "Lists the full records of a source; % is a wildcard"},
    "resourcetype": _text("A resource type; % is a wildcard"),
    "language": _text(f"A language or its code. With query: {', '.join(LANGUAGES)}"),
    "license": _text("A licence; % is a wildcard"),
    "format": _text(f"The format of the original. With id: {', '.join(EXPORTS)}"),
    "category": _text("A category; % is a wildcard"),
    "doi": _text("An identifier of any scheme, in any spelling"),
    "search": _text('Words and "phrases", with * for any run of characters'),
    "from": INTEGER | {"description": "The earliest year"},
    "till": INTEGER | {"description": "The latest year"},
    "newest": BOOLEAN | {"description": "Sorts by year: descending if true, else ascending"},
}
_PARAMETERS = {
    "id": _text("Gives the record with this recordId"),
    "query": _text("Runs this read-only query", 4096),
    **_FILTERS,
    "page": INTEGER | {"minimum": 0, "description": "Counts from 0"},
}
_LONGEST = {
    name: schema.get("maxLength", 255) for name, schema in _PARAMETERS.items() if name != "source"
}
_RELATED = {"type": "object", "additionalProperties": list_of(TEXT)}
_LISTED = shapes.record_with({"related": _RELATED, "selfies": list_of(TEXT)})
_RESULT = record_of({"result": list_of({"type": "object"}) | {"maxItems": QUERY_ROWS}})
_ANSWERS = [
    *(resource_of("data", shapes.EXPORTED[name]) for name in EXPORTS),
    resource_of("data", _RESULT),
    list_of(resource_of("data", _LISTED)) | {"maxItems": LISTING_PAGE},
    list_of(resource_of("data", shapes.HIT)) | {"maxItems": SEARCH_PAGE},
]


def _argument(name: str) -> str:
    return request.args.get(name, "").strip()


def _number(name: str) -> int | None:
    text = _argument(name)
    return int(text) if re.fullmatch(r"[+-]?[0-9]+", text) else None


@routes.get("/metadata")
@Operation(
    "metadata",
    "One record by id, else a query, else a listing by source, else a search",
    {"anyOf": _ANSWERS},
    _PARAMETERS,
    statuses=(200, 400, 404, 501),
    meta={
        "total": INTEGER,
        "facets": record_of(dict.fromkeys(SEARCH_FACETS, shapes.COUNTS)),
        "truncated": BOOLEAN,
    },
)
def metadata() -> Response:
    for name, limit in _LONGEST.items():
        if len(request.args.get(name, "")) > limit:
            abort(414, f"The parameter {name} is longer than {limit} characters.")
    if record_id := _argument("id"):
        return _record(record_id)
    language = _argument("language").lower()
    if _argument("query") and (language in LANGUAGES or not language):
        return _query(language)
    criteria = Criteria(
        search=_argument("search"),
        resourcetype=_argument("resourcetype"),
        language=_argument("language"),
        license=_argument("license"),
        category=_argument("category"),
        format=_argument("format"),
        source=_argument("source"),
        doi=_argument("doi"),
        from_year=_number("from"),
        till_year=_number("till"),
        newest={"true": True, "false": False}.get(_argument("newest").lower()),
    )
    page = max(_number("page") or 0, 0)
    if "source" in request.args:
        results = catalog().search(criteria, page, LISTING_PAGE)
        records = read_records(catalog().graph, [hit["recordId"] for hit in results.hits])
        return _page(results, [_listed(record) for record in records], page, LISTING_PAGE)
    results = catalog().search(criteria, page, SEARCH_PAGE)
    return _page(results, results.hits, page, SEARCH_PAGE)


def _record(record_id: str) -> Response:
    record, relations = catalog().fetch(record_id) or abort(404, "No such record.")
    export = EXPORTS.get(_argument("format").lower(), to_native)
    if export is to_native and record_id != BUILT_IN_ID and request.method == "GET":
        record.number_views = catalog().views.add(record_id, record.number_views or 0)
    return success(resource("data", export(record, relations, origin())))


def _query(language: str) -> Response:
    if language not in LANGUAGES:
        abort(400, f"A query needs a language out of: {', '.join(LANGUAGES)}.")
    limits = Limits.of(catalog().settings)
    limits = replace(limits, rows=min(limits.rows, QUERY_ROWS))
    table = run(language, catalog(), request.args["query"], {}, limits)
    return success(resource("data", {"result": table.to_objects()}), {"truncated": table.truncated})


def _listed(record: Record) -> Json:
    """With what another DatAasee needs to rebuild the edges."""
    related = defaultdict(list)
    for mention in record.mentions:
        if mention.is_out:
            related[mention.type].append(mention.data)
    texts = {"description": record.description or "", "keywords": ",".join(record.keywords)}
    selfies = [value for _, value in record.identifiers]
    return record.to_native() | texts | {"related": related, "selfies": selfies}


def _page(results: Results, entries: list[Json], page: int, size: int) -> Response:
    given = {name: _argument(name) for name in _FILTERS if _argument(name)}
    if "source" in request.args:
        given = {"source": "", **given}
    numbers = {"first": 0}
    if page > 0:
        numbers["prev"] = page - 1
    if (page + 1) * size < results.total:
        numbers["next"] = page + 1
    links = {
        name: f"{base()}{API}/metadata?{urlencode(given | {'page': number})}"
        for name, number in numbers.items()
    }
    meta = {"total": results.total, "facets": results.facets}
    return success([resource("data", entry) for entry in entries], meta, links)
