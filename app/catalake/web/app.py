"""The Flask application."""

import logging

from flask import Flask, Response, jsonify, request
from flask.json.provider import DefaultJSONProvider
from werkzeug.exceptions import HTTPException, MethodNotAllowed

from catalake import __version__
from catalake.catalog import Catalog
from catalake.errors import QueryError, UnavailableError, UsageError
from catalake.web import (
    backups,
    changes,
    checks,
    graphql,
    gremlin,
    insert,
    jobs,
    metadata,
    queries,
    records,
    sparql,
    support,
)
from catalake.web.context import origin
from catalake.web.envelope import API, failure

log = logging.getLogger(__name__)


class _Json(DefaultJSONProvider):
    ensure_ascii = False
    sort_keys = False


def _index() -> Response:
    examples = {
        "search": f"{API}/metadata?search=lake",
        "record": f"{API}/metadata?id=dataasee",
        "cypher": "/cypher?query=MATCH+(m:metadata)+RETURN+m.name,m.recordId+LIMIT+5",
        **{name: f"{API}/{name}" for name in ("stats", "sources", "schema", "enums", "ready")},
    }
    links = {name: origin() + path for name, path in examples.items()}
    return jsonify(name="Catalake", version=__version__, links=links)


def _error(error: Exception) -> Response:
    if isinstance(error, QueryError):
        position = {"line": error.line, "column": error.column} if error.line else None
        return failure(400, str(error), position)
    if isinstance(error, UsageError):
        return failure(400, str(error))
    if isinstance(error, UnavailableError):
        return failure(503, str(error))
    if isinstance(error, HTTPException):
        response = failure(error.code or 500, error.description or "")
        if isinstance(error, MethodNotAllowed):
            response.allow.update(error.valid_methods or ())
        return response
    log.error("%s %r failed", request.method, request.path, exc_info=error)
    return failure(500, "The request failed. The server's log says why.")


def _add_headers(response: Response) -> Response:
    response.headers["Access-Control-Allow-Origin"] = "*"
    response.headers["X-Content-Type-Options"] = "nosniff"
    if response.status_code == 503:
        response.headers["Retry-After"] = "2"
    if request.method == "OPTIONS":
        response.headers["Access-Control-Allow-Headers"] = "Accept, Content-Type"
        response.headers["Access-Control-Allow-Methods"] = "GET, POST"
    return response


def create_app(catalog: Catalog, admin_password: str) -> Flask:
    app = Flask("catalake", static_folder=None)
    app.json = _Json(app)
    app.config.update(
        CATALOG=catalog, ADMIN_PASSWORD=admin_password, MAX_CONTENT_LENGTH=checks.MAX_BODY_BYTES
    )
    app.before_request(checks.check_request)
    app.after_request(_add_headers)
    app.register_error_handler(Exception, _error)
    app.add_url_rule("/", "index", _index)
    for module in (
        *(support, metadata, changes, insert, jobs, backups),
        *(records, queries, graphql, gremlin, sparql),
    ):
        app.register_blueprint(module.routes)
    return app
