"""The routes of the query languages that have no protocol of their own: a table in JSON."""

import json

from flask import Blueprint, Response, abort, jsonify, request

from catalake.model.record import Json
from catalake.query import run
from catalake.query.limits import Limits
from catalake.web.context import catalog

routes = Blueprint("queries", __name__)


def _parsed(text: str | bytes, what: str) -> Json:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError) as error:
        abort(400, f"The {what} must be JSON: {error}")
    if not isinstance(value, dict):
        abort(400, f"The {what} must be a JSON object.")
    return value


def _asked(language: str) -> tuple[str, Json]:
    # The body is JSON whatever its declared type: curl and wget call it a form.
    if request.method == "POST":
        body = _parsed(request.get_data(), "body")
        text, parameters = (
            body if "collection" in body else body.get("query"),
            body.get("parameters") or {},
        )
    else:
        text = request.args.get("query")
        parameters = _parsed(request.args.get("parameters") or "{}", "parameters")
    # An MQL query is an object itself, and may be sent as one.
    if language == "mql" and isinstance(text, dict):
        text = json.dumps(text)
    if not isinstance(text, str) or not isinstance(parameters, dict):
        abort(400, 'Send ?query=…, or POST {"query": "…", "parameters": {…}}.')
    return text, parameters


def answer(language: str) -> Response:
    table = run(language, catalog(), *_asked(language), Limits.of(catalog().settings))
    return jsonify(table.to_json())


for name in ("cypher", "sql", "mql"):
    routes.add_url_rule(
        f"/{name}", name, answer, methods=["GET", "POST"], defaults={"language": name}
    )
