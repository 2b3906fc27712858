"""`/api/v1/tables`: find tables, import files into them, and change their rows."""

import io
from collections.abc import Callable
from urllib.parse import urlencode

from flask import Blueprint, Response, abort, request

from catalake.errors import InputError, QueryError
from catalake.model.record import Json
from catalake.tables import NotInTablesError, address, deposit, search
from catalake.tables.deposit import Outcome
from catalake.tables.model import LONGEST_NAME, MOST_COLUMNS, TYPES
from catalake.tables.request import Request, assignments
from catalake.tables.spellings import DATE_ORDERS, DECIMALS, read_as
from catalake.tables.subsets import table_path
from catalake.web.context import base, catalog, origin
from catalake.web.contract import (
    BOOLEAN,
    INTEGER,
    TEXT,
    Operation,
    checked,
    json_body,
    list_of,
    or_null,
    record_of,
    resource_of,
)
from catalake.web.envelope import API, failure, success
from catalake.web.filters import argument

routes = Blueprint("tables", __name__, url_prefix=f"{API}/tables")

MOST_ROWS = 100_000

_NAME = TEXT | {"maxLength": LONGEST_NAME}
_COLUMN = record_of({"name": TEXT, "type": TEXT, "unit": or_null(TEXT), "concept": or_null(TEXT)})
_ABOUT = {"dataset": TEXT, "recordId": TEXT, "version": INTEGER, "at": TEXT, "rows": INTEGER}
_ABOUT |= {"key": list_of(TEXT), "columns": list_of(_COLUMN), "url": TEXT}
_COUNTS = dict.fromkeys(("added", "updated", "deleted"), INTEGER)
_CHANGE = resource_of(
    "tableVersion",
    record_of(_ABOUT | _COUNTS | {"table": TEXT, "changed": BOOLEAN, "notes": list_of(TEXT)}),
)
_PATH = {"dataset": TEXT | {"examples": ["Lakes"]}, "table": TEXT | {"examples": ["Levels"]}}


def _about(description: str, schema: Json = TEXT) -> Json:
    return schema | {"description": description}


def _each(description: str) -> Json:
    return _about(f"{description}. It may be repeated", list_of(TEXT))


@routes.errorhandler(InputError)
def refuse(error: InputError) -> Response:
    option = getattr(error, "option", None)
    return failure(400, str(error), {"option": option} if option else None)


@routes.errorhandler(NotInTablesError)
def not_found(error: NotInTablesError) -> Response:
    return failure(404, str(error))


def _bound(name: str) -> float | None:
    if not (text := argument(name)):
        return None
    if "," in text or not (number := read_as("number", text)):
        raise QueryError(f"{name} must be a number, like 12.5.")
    return float(number)


def wanted() -> search.Wanted:
    return search.Wanted(argument("concept"), argument("unit"), _bound("min"), _bound("max"))


@routes.get("")
@Operation(
    "tables",
    "Tables, by the concept, unit and values of a column",
    list_of(resource_of("table", record_of(_ABOUT | {"name": TEXT, "matches": list_of(_COLUMN)}))),
    {
        "concept": _about("The IRI of a column's concept"),
        "unit": _about("Finds columns in any unit that it converts to"),
        "min": _about("A column has a value from this, in that unit", {"type": "number"}),
        "max": _about("And up to this", {"type": "number"}),
        "after": _about("For the next page: the id of the last table"),
    },
    statuses=(200, 400),
)
def find() -> Response:
    found, has_more = search.find(catalog(), wanted(), argument("after"))
    entries = []
    for each in found:
        state, table, matches = each
        attributes = {"dataset": state.name, "recordId": state.record_id} | table.to_json()
        attributes["matches"] = [column.to_json() | {"rows": rows} for column, rows in matches]
        attributes["url"] = origin() + address(state, table_path(table))
        entries.append({"type": "table", "id": each.name, "attributes": attributes})
    following = urlencode(request.args.to_dict() | {"after": found[-1].name}) if has_more else ""
    return success(
        entries, links={"next": f"{base()}{request.path}?{following}"} if has_more else None
    )


def _answer(outcome: Outcome) -> tuple[Response, int]:
    url = origin() + address(outcome.state, table_path(outcome.table))
    key = f"{outcome.state.name}/{outcome.state.version}"
    resource = {"type": "tableVersion", "id": key, "attributes": outcome.to_json() | {"url": url}}
    return success(resource), 201 if outcome.is_changed else 200


def request_of(
    dataset: str, table: str, all_of: Callable[[str], list[str]], **more: Json
) -> Request:
    """Of the parameters that an address or a form has."""

    def one(name: str) -> str:
        return next(iter(all_of(name)), "")

    if (header := one("header")) and not (header.isdecimal() and len(header) < 10):
        raise InputError("The header is given by its line, or as 0 if there is none.")
    if one("replace").lower() not in ("", "true", "false", "on", "1", "0"):
        raise InputError("replace is true or false.")
    record = {name: one(name) for name in ("title", "description", "license")}
    creators = [name for names in all_of("creator") for name in names.splitlines() if name.strip()]
    stated = {f"{noun}s": assignments(all_of(noun), noun) for noun in ("type", "unit", "concept")}
    texts: Json = {name: one(name) for name in ("tag", "encoding", "separator", "decimal", "dates")}
    given: Json = texts | stated | more
    return Request(
        dataset,
        table,
        key=tuple(all_of("key")),
        replace=one("replace").lower() in ("true", "on", "1"),
        record={key: value for key, value in (record | {"creators": creators}).items() if value},
        header=int(header) if header else None,
        **given,
    )


_IMPORT = {
    "key": _each("A column of the key"),
    "replace": _about("Deletes the rows and columns that the file lacks", BOOLEAN),
    "tag": _about("A label for the new version"),
    "type": _each(f"COLUMN=TYPE, with one of {', '.join(TYPES)}"),
    "unit": _each("COLUMN=UNIT"),
    "concept": _each("COLUMN=IRI"),
    "dates": _about("The order in a date", TEXT | {"enum": list(DATE_ORDERS)}),
    "decimal": _about("The decimal sign", TEXT | {"enum": list(DECIMALS)}),
    "encoding": _about("Such as cp1250"),
    "separator": _about("A character, tab or space"),
    "header": _about("The header's line, or 0 if there is none", INTEGER),
    **{name: _about("Of the dataset's record") for name in ("title", "description", "license")},
    "creator": _each("Of the dataset's record"),
}


@routes.post("/<dataset>/<table>/import")
@Operation(
    "table-import",
    "Import the body, a CSV or TSV file, as a new version",
    _CHANGE,
    _PATH | _IMPORT,
    statuses=(200, 201, 400),
)
def import_file(dataset: str, table: str) -> tuple[Response, int]:
    # A mistyped `key` would number the rows for good.
    if unknown := sorted(request.args.keys() - _IMPORT.keys()):
        abort(400, f"{unknown[0][:40]!r} is no parameter. There are: {', '.join(_IMPORT)}.")
    asked = request_of(dataset, table, request.args.getlist)
    if request.mimetype == "multipart/form-data":
        files = [file.stream for file in request.files.values()]
        source = files[0] if len(files) == 1 else abort(400, "Send one file.")
    else:
        source = io.BytesIO(request.get_data())
    return _answer(deposit.import_file(catalog(), asked, source))


_MEANING = {"type": TEXT | {"enum": list(TYPES)}, "unit": _NAME, "concept": TEXT}
_ROWS = {
    "rows": _about("Objects, by column. What one leaves out stays as it is", {"type": "array"}),
    "delete": _about("Keys: each a value, or a list or object of them", {"type": "array"}),
    "key": _about("The columns of a new table's key", list_of(_NAME) | {"maxItems": MOST_COLUMNS}),
    "columns": {
        "type": "object",
        "additionalProperties": record_of({}, optional=_MEANING) | {"additionalProperties": False},
    },
    "tag": _NAME,
}


@routes.post("/<dataset>/<table>/rows")
@Operation(
    "table-rows",
    "Add, correct and delete rows, as one new version",
    _CHANGE,
    _PATH,
    body=record_of({}, optional=_ROWS) | {"additionalProperties": False},
    statuses=(200, 201, 400),
)
def change_rows(dataset: str, table: str) -> tuple[Response, int]:
    body = checked(json_body())
    rows, keys, columns = body.get("rows", []), body.get("delete", []), body.get("columns", {})
    if len(rows) + len(keys) > MOST_ROWS:
        abort(400, f"A batch may have {MOST_ROWS:,} rows.")
    # Not by the schema, which takes longer over each row than storing it does.
    for place, row in enumerate(rows):
        if not isinstance(row, dict) or not row:
            abort(400, f"$.rows[{place}] must be an object with a value for some column.")
    stated: Json = {
        f"{noun}s": {name: about[noun] for name, about in columns.items() if noun in about}
        for noun in _MEANING
    }
    asked = Request(dataset, table, tuple(body.get("key", ())), tag=body.get("tag", ""), **stated)
    return _answer(deposit.change_rows(catalog(), asked, rows, keys))
