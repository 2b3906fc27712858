"""`/gremlin`: Gremlin Server's protocol over HTTP."""

from uuid import UUID

from flask import Blueprint, Response, jsonify, request

from catalake.errors import QueryError, UnavailableError
from catalake.query.limits import Limits
from catalake.web.context import catalog

routes = Blueprint("gremlin", __name__)


def _failure(request_id: UUID, error: QueryError | UnavailableError) -> Response:
    """Not the API's envelope: Gremlin clients look for these keys."""
    body = {"requestId": str(request_id), "message": str(error)}
    if isinstance(error, UnavailableError):
        response = jsonify(body)
        response.status_code = 503
        return response
    response = jsonify(body | ({"line": error.line, "column": error.column} if error.line else {}))
    response.status_code = 400
    return response


@routes.route("/gremlin", methods=["GET", "POST"])
def answer() -> Response:
    # Loaded on first use, to keep every command's start short.
    from catalake.query.gremlin.protocol import binary_reader, server

    body, graph, limits = request.get_data(), catalog().graph, Limits.of(catalog().settings)
    request_id = server.request_id(body)
    try:
        if binary_reader.is_binary(body):
            response = server.answer_binary(graph, request_id, body, limits)
            return Response(response, content_type=binary_reader.MEDIA_TYPE)
        arguments = server.read_json(body) if request.method == "POST" else request.args.to_dict()
        return jsonify(server.answer_json(graph, request_id, arguments, limits))
    except (QueryError, UnavailableError) as error:
        return _failure(request_id, error)
