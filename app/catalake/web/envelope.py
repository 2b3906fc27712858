"""The JSON:API envelope of the DatAasee API, which every error shares."""

import time
from http import HTTPStatus
from urllib.parse import quote

from flask import Response, jsonify, request

from catalake import __version__
from catalake.model.record import Json
from catalake.web.context import base
from catalake.web.contract import TEXT, Operation, list_of, operation_of, record_of

API = "/api/v1"

# DatAasee's titles, where they differ from today's names for the status.
_TITLES = {413: "Payload Too Large", 414: "Request-URI Too Long"}


def resource(kind: str, attributes: Json) -> Json:
    return {"type": kind, "id": str(int(time.time())), "attributes": attributes}


def _wrap(body: Json, meta: Json | None = None, links: Json | None = None) -> Response:
    path = quote(request.path) if request.url_rule else f"{API}/error"
    operation = operation_of(request.endpoint)
    described = operation.name if operation else "error"
    return jsonify(
        body
        | {
            "meta": {"name": "Catalake", "version": __version__, **(meta or {})},
            "links": {
                "self": base() + path,
                "describedby": f"{base()}{API}/api?response={described}",
                **(links or {}),
            },
        }
    )


def success(
    data: Json | list[Json], meta: Json | None = None, links: Json | None = None
) -> Response:
    return _wrap({"data": data}, meta, links)


def failure(status: int, detail: str, meta: Json | None = None, *, title: str = "") -> Response:
    side = "Server" if status >= 500 else "Request"
    title = f"{side} Error: {title or _TITLES.get(status) or HTTPStatus(status).phrase}"
    error: Json = {"title": title, "detail": detail} | ({"meta": meta} if meta else {})
    operation = operation_of(request.endpoint)
    if status == 400 and request.method == "POST" and operation and operation.body:
        error["links"] = {"about": f"{base()}{API}/api?request={operation.name}"}
    response = _wrap({"errors": [error]})
    response.status_code = status
    return response


def _wrapped_schema(body: Json, meta: Json, links: Json) -> Json:
    return record_of(
        body
        | {
            "meta": record_of({"name": {"const": "Catalake"}, "version": TEXT}, optional=meta),
            "links": record_of({"self": TEXT, "describedby": TEXT}, optional=links),
        }
    )


def success_schema(operation: Operation) -> Json:
    if operation.is_bare:
        return operation.answer
    paging = dict.fromkeys(("first", "prev", "next"), TEXT)
    return _wrapped_schema({"data": operation.answer}, operation.meta, paging)


_ERROR = record_of(
    {"title": TEXT, "detail": TEXT},
    optional={"links": record_of({"about": TEXT}), "meta": {"type": "object"}},
)
FAILURE_SCHEMA = _wrapped_schema({"errors": list_of(_ERROR) | {"minItems": 1}}, {}, {})
