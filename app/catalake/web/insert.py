"""`/api/v1/insert`: one record, given as JSON."""

from flask import Blueprint, Response, abort

from catalake.errors import InputError
from catalake.ingest.insert import insert as insert_record
from catalake.model.record import PROPERTY_OF, Json
from catalake.web.context import catalog
from catalake.web.contract import Operation, checked, json_body, record_of, resource_of
from catalake.web.envelope import API, resource, success

routes = Blueprint("insert", __name__, url_prefix=API)

_SHORT: Json = {"type": "string", "maxLength": 255}
_LONG: Json = {"type": "string", "maxLength": 4095}
_PROSE: Json = {"type": "string", "maxLength": 65535}
_FILLED: Json = {"minLength": 1, "pattern": r"\S"}
_URI: Json = _LONG | {"format": "uri", "pattern": r"^[A-Za-z][A-Za-z0-9+.-]*:"}


def _list(items: Json, most: int, *, unique: bool = True) -> Json:
    return {"type": "array", "items": items, "maxItems": most, "uniqueItems": unique}


def _pair(data: Json) -> Json:
    return record_of({"name": _SHORT, "data": data})


def _named(data: Json, name: Json = _SHORT) -> Json:
    return record_of({"name": name}, optional={"data": data | {"type": ["string", "null"]}})


_REQUIRED = {
    "name": _SHORT | _FILLED,
    "creators": _list(_named(_URI, _SHORT | _FILLED), 255) | {"minItems": 1},
    "publisher": _SHORT | _FILLED,
    "publicationYear": {"type": "integer", "minimum": -9999, "maximum": 9999},
    "resourceType": _SHORT | _FILLED,
    "identifiers": _list(_pair(_LONG | _FILLED), 255) | {"minItems": 1},
}
_OPTIONAL = {
    "categories": _list(_SHORT, 4),
    "keywords": _SHORT,
    "synonyms": _list(_pair(_LONG), 31, unique=False),
    "language": _SHORT,
    "subjects": _list(_named(_URI), 15),
    "version": _SHORT,
    "license": _SHORT,
    "rights": _PROSE,
    "fundings": _list(_named(_LONG), 15, unique=False),
    "description": _PROSE,
    "externalItems": _list(_pair(_URI), 255),
}


def _titled(properties: Json) -> Json:
    return {key: {"title": PROPERTY_OF[key].label} | schema for key, schema in properties.items()}


@routes.post("/insert")
@Operation(
    "insert",
    "Add or revise one record",
    resource_of("system", record_of({"recordId": {"type": "string"}})),
    body=record_of(_titled(_REQUIRED), optional=_titled(_OPTIONAL)),
    statuses=(201, 400),
)
def insert() -> tuple[Response, int]:
    given = {
        key: value
        for key, value in json_body().items()
        if (key in _REQUIRED or key in _OPTIONAL) and value not in (None, [], {})
    }
    try:
        record_id = insert_record(catalog(), checked(given))
    except InputError as error:
        abort(400, f"{error}.")
    except RecursionError:
        abort(400, "The body is nested too deeply.")
    return success(resource("system", {"recordId": record_id})), 201
