"""The routes of the query languages that have no protocol of their own: a table in JSON."""

import json

from flask import Blueprint, Response, abort, jsonify, request

from catalake.model.record import Json
from catalake.query import run
from catalake.query.limits import Limits
from catalake.web.context import catalog
from catalake.web.contract import BOOLEAN, TEXT, Operation, json_object, list_of, record_of

routes = Blueprint("queries", __name__)

_TABLE = record_of({"columns": list_of(TEXT), "rows": list_of(list_of({})), "truncated": BOOLEAN})
_EXAMPLES = {
    "Cypher": "MATCH (m:metadata) RETURN m.name LIMIT 5",
    "SQL": "SELECT name FROM metadata LIMIT 5",
    "MQL": '{"collection": "metadata", "query": {"publicationYear": 2020}}',
}


def _parsed(text: str | bytes, what: str) -> Json:
    # Nothing of a query is stored, so it may hold any character.
    return json_object(text, what, allow_nul=True)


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
        parameters = _parsed(request.args.get("parameters", ""), "parameters")
    # An MQL query is an object itself, and may be sent as one.
    if language == "mql" and isinstance(text, dict):
        text = json.dumps(text)
    if not isinstance(text, str) or not isinstance(parameters, dict):
        abort(400, 'Send ?query=…, or POST {"query": "…", "parameters": {…}}.')
    return text, parameters


def _add_route(title: str, example: str) -> None:
    language = title.lower()
    query = TEXT | {"description": f"One read-only {title} query", "examples": [example]}
    values = {"type": "object", "description": "The values of the query's parameters"}
    body = record_of({"query": query}, optional={"parameters": values})
    if language == "mql":
        body["properties"]["query"] = query | {"type": ["string", "object"]}
        body = {"anyOf": [body, record_of({"collection": TEXT})]}

    @routes.route(f"/{language}", endpoint=language, methods=["GET", "POST"])
    @Operation(
        language,
        f"Run a query in {title}",
        _TABLE,
        {"query": query, "parameters": TEXT | {"description": "Their values, as a JSON object"}},
        body,
        statuses=(200, 400) if language == "mql" else (200, 400, 501),
        required=("query",),
        is_bare=True,
    )
    def answer() -> Response:
        table = run(language, catalog(), *_asked(language), Limits.of(catalog().settings))
        return jsonify(table.to_json())


for _title, _example in _EXAMPLES.items():
    _add_route(_title, _example)
