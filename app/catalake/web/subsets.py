"""`/ark:/NAAN/Set/Table/…`: datasets, their tables and subsets, for people and for programs."""

from contextlib import ExitStack, closing
from itertools import chain, islice
from urllib.parse import quote, urlencode

from flask import Blueprint, Response, abort, jsonify, request
from flask.blueprints import BlueprintSetupState
from werkzeug.routing import PathConverter
from werkzeug.wrappers import Response as AnyResponse

from catalake import tables
from catalake.errors import QueryError
from catalake.model.arks import erc_segment
from catalake.model.record import Json
from catalake.query.limits import Limits
from catalake.slots import Slots
from catalake.tables import NotInTablesError, State, Subset, downloads, reading, subsets, versions
from catalake.tables.downloads import MEDIA_TYPES
from catalake.tables.model import TableState
from catalake.tables.subsets import table_path
from catalake.web.console import tables as pages
from catalake.web.console.page import is_for_a_person
from catalake.web.context import catalog, origin
from catalake.web.contract import json_object
from catalake.web.filters import argument
from catalake.web.records import negotiated, vary_by_accept

routes = Blueprint("subsets", __name__)

# Each holds one of the server's threads for as long as its client reads.
MOST_DOWNLOADS = 4
_VERSIONS_LISTED = 100
_SMALL_PIECES = 2
_LONGEST_LINK = 3000

_slots = Slots(MOST_DOWNLOADS, "Too many downloads are running.")


class _Lines(PathConverter):
    """A key may hold a line break, at which a usual path ends."""

    regex = "[^/](?s:.*?)"
    part_isolating = False


@routes.record_once
def _add_converter(state: BlueprintSetupState) -> None:
    state.app.url_map.converters["lines"] = _Lines


def _format(*offered: str) -> str:
    if named := argument("format").lower():
        return named if named in offered else abort(400, f"The format is {' or '.join(offered)}.")
    if is_for_a_person():
        return "html"
    by_type = {MEDIA_TYPES[name]: name for name in offered}
    if "parquet" in offered:
        by_type |= dict.fromkeys(("application/x-parquet", "application/parquet"), "parquet")
    return by_type[negotiated(by_type)]


def _state(naan: str, name: str) -> State:
    version = argument("version")
    if version and not (version.isdecimal() and len(version) < 19):
        abort(400, "The version is a whole number.")
    number = int(version) if version else None
    return tables.resolve(catalog(), f"ark:/{naan}/{name}", number, argument("at"))


def _head(state: State, link: str) -> Json:
    known = {"dataset": state.name, "recordId": state.record_id}
    return known | {"version": state.version, "at": state.at, "pinned": link}


def _as_file(response: Response, format: str, *parts: object) -> Response:
    response.content_type = MEDIA_TYPES[format] + "; charset=utf-8" * (format == "csv")
    if format != "json":
        name = quote("-".join(map(str, parts)))
        response.headers["Content-Disposition"] = f"attachment; filename*=UTF-8''{name}.{format}"
    return response


def _mark(format: str) -> list[bytes]:
    """Spreadsheets need a byte-order mark, and scripts stumble over it."""
    return ["\ufeff".encode()] if format == "csv" and is_for_a_person() else []


def _csv(names: list[str], rows: list[list[object]], *name: object) -> Response:
    pieces = downloads.as_csv(names, [rows], range(len(names)))
    return _as_file(Response(b"".join([*_mark("csv"), *pieces])), "csv", *name)


def _info(state: State, link: str) -> Response:
    [(record, _)] = catalog().fetch_all([state.record_id])
    text = erc_segment(
        "erc",
        who="; ".join(creator.name for creator in record.creators),
        what=record.name,
        when=state.at,
        where=link,
        how=f"Version {state.version} of {state.latest}. No version changes once it is made.",
    )
    return Response(text, content_type="text/plain; charset=utf-8")


def _dataset(state: State, link: str) -> Response:
    format, run = _format("json", "csv"), catalog().graph.run
    if format == "html":
        return pages.dataset_page(state, link)
    listed = [
        table.to_json() | {"url": origin() + tables.address(state, table_path(table))}
        for table in versions.tables_of(run, state)
    ]
    if format == "csv":
        names = ["name", "rows", "version", "at", "url"]
        return _csv(names, [[table[key] for key in names] for table in listed], state.name)
    changes = [change.change_to_json() for change in versions.history(run, state, _VERSIONS_LISTED)]
    return jsonify(
        _head(state, link) | {"latest": state.latest, "tables": listed, "versions": changes}
    )


def _query(state: State, text: str, link: str) -> Response:
    format, limits = _format("json", "csv"), Limits.of(catalog().settings)
    try:
        result = tables.sql_rows(catalog(), state, text, limits)
    except QueryError as error:
        if format != "html":
            raise
        return pages.dataset_page(state, link, text, error)
    if format == "html":
        return pages.dataset_page(state, link, text, result)
    if format == "json":
        return jsonify(_head(state, link) | result.to_json())
    if result.truncated:
        abort(400, "The result is over the limit, and CSV could not say that it is cut. Use LIMIT.")
    return _csv(result.columns, result.rows, state.name, f"v{state.version}")


def _table(state: State, table: TableState, link: str) -> Response:
    format, settings = _format("json", "csv"), catalog().settings
    summary = reading.summary(settings.tables_folder, table, Limits.of(settings))
    if format == "html":
        return pages.table_page(state, table, summary, link)
    if format == "json":
        return jsonify(_head(state, link) | {"table": table.name} | summary)
    rows = [list(column.values()) for column in summary["columns"]]
    return _csv(list(summary["columns"][0]), rows, state.name, table.name, "columns")


def _subset(state: State, subset: Subset, link: str) -> Response:
    if (format := _format(*MEDIA_TYPES)) == "html":
        return pages.subset_page(state, subset, link)
    with ExitStack() as stack:
        stack.enter_context(_slots.one())
        head = _head(state, link) | {"table": subset.table.name}
        pieces = downloads.stream(catalog().settings.tables_folder, subset, format, head)
        # What fails at once gets an error status, and a small answer holds nothing any longer.
        first = [*_mark(format), *islice(stack.enter_context(closing(pieces)), _SMALL_PIECES)]
        if (more := next(pieces, None)) is None:
            response = Response(first)
        else:
            response = Response(chain(first, [more], pieces))
            response.call_on_close(stack.pop_all().close)
    return _as_file(response, format, state.name, subset.table.name, f"v{state.version}")


def _sql_text() -> str | None:
    if request.method != "POST":
        return request.args.get("query")
    text = json_object(request.get_data(), "body").get("query")
    return text if isinstance(text, str) else abort(400, 'Send {"query": "SELECT …"}.')


def _answer(state: State, rest: str) -> tuple[AnyResponse, str]:
    name, _, selection = rest.partition("/")
    table = tables.table(catalog(), state, name) if name else None
    if table and "rows" in request.args:
        return pages.chosen(state, table), ""
    subset = subsets.parse(table, selection) if table and selection else None
    path = subset.path if subset else table_path(table) if table else ""
    link, text = origin() + tables.address(state, path), _sql_text()
    if "info" in request.args:
        return _info(state, link), link
    if text is not None:
        if table:
            abort(400, f"SQL is sent to the dataset, /{state.ark}.")
        link += f"&{urlencode({'query': text})}"
        return _query(state, text, link), link
    if subset:
        return _subset(state, subset, link), link
    return (_table(state, table, link) if table else _dataset(state, link)), link


@routes.route("/ark:/<naan>/<lines:path>", methods=["GET", "POST"])
@routes.route("/ark:<naan>/<lines:path>", methods=["GET", "POST"])
def resolve(naan: str, path: str) -> AnyResponse:
    name, _, rest = path.partition("/")
    try:
        state = _state(naan, name.rstrip("."))
        response, link = _answer(state, rest)
    except NotInTablesError as error:
        abort(404, str(error))
    # Proxies refuse long headers. Such a link is in the body.
    if 0 < len(link) <= _LONGEST_LINK:
        response.headers["Link"] = f'<{link}>; rel="cite-as"'
    response.headers["Catalake-Version"] = state.version
    response.headers.add("Access-Control-Expose-Headers", "Catalake-Version, Content-Disposition")
    return response


routes.after_request(vary_by_accept)
