"""`/graphql`: GraphQL over HTTP, and GraphiQL for browsers."""

import json

from flask import Blueprint, Response, jsonify, make_response, render_template, request
from werkzeug.exceptions import HTTPException

from catalake.errors import QueryError, UnavailableError
from catalake.model.record import Json
from catalake.query.limits import Limits
from catalake.web.context import catalog, origin

routes = Blueprint(
    "graphql",
    __name__,
    static_folder="static",
    static_url_path="/static",
    template_folder="templates",
)

_MEDIA_TYPES = ("application/json", "application/graphql-response+json")
_USAGE = 'Send ?query=…, or POST {"query": "…", "variables": {…}, "operationName": "…"}.'
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "font-src data:; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


def _sent() -> object:
    if request.method != "POST":
        return {**request.args, "variables": json.loads(request.args.get("variables") or "null")}
    if request.mimetype == "application/graphql":
        return {"query": request.get_data().decode()}
    # The body is JSON whatever its declared type: curl and wget call it a form.
    return json.loads(request.get_data())


def _asked() -> tuple[str, Json, str | None]:
    try:
        sent = _sent()
    except (ValueError, RecursionError) as error:
        raise QueryError(f"The request cannot be read: {error}. {_USAGE}") from error
    if isinstance(sent, dict):
        match sent.get("query"), sent.get("variables"), sent.get("operationName"):
            case str(text), (dict() | None) as variables, (str() | None) as name:
                return text, variables or {}, name or None
    raise QueryError(_USAGE)


def _answer(body: Json, status: int = 200) -> Response:
    response = jsonify(body)
    response.status_code = status
    media_type = request.accept_mimetypes.best_match(_MEDIA_TYPES, _MEDIA_TYPES[0])
    response.content_type = f"{media_type}; charset=utf-8"
    response.vary.add("Accept")
    return response


@routes.route("/graphql", methods=["GET", "POST"])
def graphql() -> Response:
    wants_page = request.accept_mimetypes.best_match((*_MEDIA_TYPES, "text/html")) == "text/html"
    if wants_page and request.method != "POST" and "query" not in request.args:
        headers = {"Content-Security-Policy": _POLICY, "Vary": "Accept"}
        return make_response(render_template("graphiql.html"), headers)
    # Strawberry takes long to load, and most commands do not need it.
    from catalake.query.graphql import Request, respond

    limits = Limits.of(catalog().settings)
    return _answer(respond(catalog(), Request(*_asked()), limits, origin()))


@routes.errorhandler(QueryError)
def _refused(error: QueryError) -> Response:
    return _answer({"errors": getattr(error, "errors", [{"message": str(error)}])}, 400)


@routes.errorhandler(UnavailableError)
def _unavailable(error: UnavailableError) -> Response:
    return _answer({"errors": [{"message": str(error)}]}, 503)


@routes.errorhandler(HTTPException)
def _rejected(error: HTTPException) -> Response:
    return _answer({"errors": [{"message": error.description}]}, error.code or 500)
