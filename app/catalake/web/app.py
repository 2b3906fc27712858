"""The Flask application."""

import errno
import logging

from flask import Flask, Response, request
from flask.json.provider import DefaultJSONProvider
from werkzeug.exceptions import HTTPException, MethodNotAllowed

from catalake.catalog import Catalog
from catalake.errors import (
    DiskFullError,
    NoOriginalError,
    QueryError,
    SwitchedOffError,
    UnavailableError,
    UsageError,
)
from catalake.web import (
    backups,
    changes,
    checks,
    console,
    description,
    discovery,
    export,
    graphql,
    gremlin,
    health,
    insert,
    jobs,
    login,
    metadata,
    monitoring,
    oai,
    queries,
    readiness,
    records,
    sitemaps,
    sparql,
    support,
)
from catalake.web.console import page
from catalake.web.envelope import failure

log = logging.getLogger(__name__)


class _Json(DefaultJSONProvider):
    ensure_ascii = False
    sort_keys = False


def _error(error: Exception) -> Response:
    response = _failure(error)
    if not page.wants_error_page():
        return response
    return page.error_page(response.status_code, response.get_json()["errors"][0]["detail"])


def _failure(error: Exception) -> Response:
    if isinstance(error, OSError) and error.errno == errno.ENOSPC:
        error = DiskFullError()
    if isinstance(error, QueryError):
        position = {"line": error.line, "column": error.column} if error.line else None
        return failure(400, str(error), position)
    if isinstance(error, UsageError):
        return failure(400, str(error))
    if isinstance(error, NoOriginalError):
        return failure(404, str(error))
    if isinstance(error, SwitchedOffError):
        return failure(501, str(error))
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
    response.headers["X-Content-Type-Options"] = "nosniff"
    if response.status_code == 503:
        response.headers.setdefault("Retry-After", "2")
    return checks.allow_other_origins(response)


def create_app(
    catalog: Catalog, admin_password: str, ready: readiness.Readiness | None = None
) -> Flask:
    app = Flask("catalake", static_folder=None)
    app.json = _Json(app)
    app.url_map.merge_slashes = False
    app.config.update(
        CATALOG=catalog,
        ADMIN_PASSWORD=admin_password,
        THROTTLE=login.Throttle(),
        MAX_CONTENT_LENGTH=checks.MAX_BODY_BYTES,
    )
    # First, so that it sees the requests that the checks refuse.
    monitoring.watch(app)
    app.before_request(checks.check_request)
    readiness.guard(app, ready or readiness.Readiness())
    app.after_request(_add_headers)
    app.register_error_handler(Exception, _error)
    for module in (
        *(discovery, description, support, metadata, changes, insert, jobs, backups, health),
        *(records, export, oai, sitemaps, queries, graphql, gremlin, sparql),
    ):
        app.register_blueprint(module.routes)
    for blueprint in console.BLUEPRINTS:
        app.register_blueprint(blueprint)
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True
    return app
