"""What each route takes and gives. Bodies are checked against it, and `/api` is made from it."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from flask import abort, current_app, request
from jsonschema import Draft202012Validator
from jsonschema.exceptions import best_match

from catalake.model.record import Json

View = TypeVar("View", bound=Callable[..., Any])


@dataclass(frozen=True)
class Operation:
    name: str
    """As `/api?response=` names it."""
    summary: str
    answer: Json
    """The JSON Schema of `data` in a successful answer."""
    parameters: Mapping[str, Json] = field(default_factory=dict)
    """The schema of each query or path parameter."""
    body: Json | None = None
    statuses: tuple[int, ...] = (200,)
    """Beside those that any route may give."""

    def __call__(self, view: View) -> View:
        view.operation = self  # type: ignore[attr-defined]
        return view


def record_of(properties: Json, *, optional: Json | None = None) -> Json:
    """The schema of an object. Later releases may add keys, so others are allowed."""
    everything = properties | (optional or {})
    return {"type": "object", "required": list(properties), "properties": everything}


def resource_of(kind: str, attributes: Json) -> Json:
    return record_of({"type": {"const": kind}, "id": {"type": "string"}, "attributes": attributes})


def json_body() -> Json:
    """Whatever the content type says, since DatAasee's manual posts JSON as a form."""
    try:
        body = json.loads(request.get_data().strip() or b"{}")
    except (ValueError, RecursionError) as error:
        abort(400, f"The body is not JSON: {error}")
    return body if isinstance(body, dict) else abort(400, "The body must be a JSON object.")


def checked(body: Json) -> Json:
    """`body`, if it fits the schema of the current route."""
    view: Any = current_app.view_functions[str(request.endpoint)]
    if error := best_match(Draft202012Validator(view.operation.body).iter_errors(body)):
        abort(400, f"{error.json_path}: {error.message}")
    return body
