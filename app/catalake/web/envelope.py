"""The JSON:API envelope of the DatAasee API, which every error shares."""

import time
from http import HTTPStatus

from flask import Response, jsonify, request

from catalake import __version__
from catalake.model.record import Json
from catalake.web.context import base

API = "/api/v1"

# DatAasee's titles, where they differ from today's names for the status.
_TITLES = {403: "Invalid Credentials", 413: "Payload Too Large", 414: "Request-URI Too Long"}


def resource(kind: str, attributes: Json) -> Json:
    return {"type": kind, "id": str(int(time.time())), "attributes": attributes}


def _wrap(body: Json, meta: Json | None = None, links: Json | None = None) -> Response:
    path = request.url_rule.rule if request.url_rule else f"{API}/error"
    described = path.removeprefix(f"{API}/") if path.startswith(API) else "error"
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


def failure(status: int, detail: str, meta: Json | None = None) -> Response:
    side = "Server" if status >= 500 else "Request"
    title = f"{side} Error: {_TITLES.get(status) or HTTPStatus(status).phrase}"
    error: Json = {"title": title, "detail": detail} | ({"meta": meta} if meta else {})
    response = _wrap({"errors": [error]})
    response.status_code = status
    return response
