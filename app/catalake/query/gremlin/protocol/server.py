"""Answers a request to Gremlin Server's HTTP endpoint, in the format in which it came."""

import json
from contextlib import suppress
from typing import Any
from uuid import UUID, uuid4

from catalake.errors import QueryError
from catalake.model.record import Json
from catalake.query.gremlin.errors import RefusedError
from catalake.query.gremlin.execution import Results, execute
from catalake.query.gremlin.language.parser import parse
from catalake.query.gremlin.language.syntax import Traversal
from catalake.query.gremlin.protocol import binary_reader, binary_writer, plain
from catalake.query.gremlin.protocol.output import Output, status_message
from catalake.query.gremlin.storage.connection import CATALOG
from catalake.query.limits import Limits
from catalake.store.graph import Graph

_USAGE = 'Send ?gremlin=…, or POST {"gremlin": "…", "bindings": {…}} or GraphBinary 1.'


def request_id(body: bytes) -> UUID:
    """gremlinpython finds the request that failed by this. GraphSON has it after its media type."""
    if binary_reader.is_binary(body):
        return binary_reader.request_id(body) or uuid4()
    with suppress(ValueError, RecursionError, KeyError, TypeError, AttributeError):
        given = json.loads(body[body.find(b"{") :])["requestId"]
        return UUID(given["@value"] if isinstance(given, dict) else given)
    return uuid4()


def _script(arguments: dict[Any, Any]) -> tuple[str, Json]:
    text, bindings = arguments.get("gremlin"), arguments.get("bindings") or {}
    if not isinstance(text, str) or not isinstance(bindings, dict):
        raise QueryError(_USAGE)
    return text, bindings


def _output(results: Results, arguments: dict[Any, Any], limits: Limits) -> Output:
    if arguments.get("materializeProperties") == "tokens":
        results = results._replace(with_properties=False)
    return Output(results, limits)


def read_json(body: bytes) -> Json:
    try:
        arguments = json.loads(body)
        json.dumps(arguments, ensure_ascii=False).encode()  # Fails on half a surrogate pair.
    except (ValueError, RecursionError):
        raise QueryError(_USAGE) from None
    if not isinstance(arguments, dict):
        raise QueryError(_USAGE)
    return arguments


def answer_json(graph: Graph, request: UUID, arguments: Json, limits: Limits) -> Json:
    text, bindings = _script(arguments)
    with (
        limits.admit(text) as deadline,
        execute(graph, CATALOG, parse(text, bindings), deadline) as results,
    ):
        table = plain.tabulate(_output(results, arguments, limits), limits, plain.as_graphson)
    status = {
        "message": status_message(len(table.rows), table.truncated),
        "code": 200,
        "attributes": {"truncated": table.truncated},
    }
    data = [value for (value,) in table.rows]
    return {"requestId": str(request), "status": status, "result": {"data": data, "meta": {}}}


def answer_binary(graph: Graph, request: UUID, body: bytes, limits: Limits) -> bytes:
    operation, processor, arguments = binary_reader.read_request(body)
    if processor == "session" or operation not in ("eval", "bytecode"):
        raise RefusedError("Only eval and bytecode are supported, without a session.")
    bytecode = arguments.get("gremlin")
    is_bytecode = isinstance(bytecode, Traversal)
    # Bytecode has no text, so its bytes count as characters.
    text, bindings = (body.decode("latin-1"), {}) if is_bytecode else _script(arguments)
    with limits.admit(text) as deadline:
        traversal = bytecode if isinstance(bytecode, Traversal) else parse(text, bindings)
        with execute(graph, CATALOG, traversal, deadline) as results:
            output = _output(results, arguments, limits)
            return binary_writer.write_response(request, output, limits, as_traversers=is_bytecode)
