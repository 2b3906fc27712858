"""What each route takes and gives. Bodies are checked against it, and `/api` is made from it."""

import json
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from flask import abort, current_app, request
from jsonschema import Draft202012Validator, ValidationError

from catalake.model.record import Json

View = TypeVar("View", bound=Callable[..., Any])

MAX_DEPTH = 100
TEXT: Json = {"type": "string"}
INTEGER: Json = {"type": "integer"}
BOOLEAN: Json = {"type": "boolean"}

_SURROGATE = re.compile("[\ud800-\udfff]")
_LONGEST_PLACE = 80
# What each keyword demands, in words that need nothing of the value: it may be a password.
_DEMANDS = {
    "type": "must be of type {}",
    "enum": "must be one of: {}",
    "const": "must be {}",
    "pattern": "must match {}",
    "minLength": "must have at least {} characters",
    "maxLength": "must have at most {} characters",
    "minItems": "must have at least {} items",
    "maxItems": "must have at most {} items",
    "minimum": "must be at least {}",
    "maximum": "must be at most {}",
    "uniqueItems": "must not hold an item twice",
    "additionalProperties": "has a key that is not known",
}


@dataclass(frozen=True)
class Operation:
    name: str
    """As `/api?response=` names it. No two routes share one."""
    summary: str
    answer: Json
    """The JSON Schema of `data` in a successful answer."""
    parameters: Mapping[str, Json] = field(default_factory=dict)
    """The schema of each query or path parameter."""
    body: Json | None = None
    statuses: tuple[int, ...] = (200,)
    """Beside those that any route may give."""
    required: tuple[str, ...] = ()
    """The query parameters that must be given."""
    meta: Json = field(default_factory=dict)
    """The schema of each key that the route may add to `meta`."""
    is_bare: bool = False
    """A successful answer has no envelope, so `answer` is the schema of all of it."""
    media_types: tuple[str, ...] = ()
    """Of a successful answer that is not JSON."""

    def __call__(self, view: View) -> View:
        view.operation = self  # type: ignore[attr-defined]
        return view


def operation_of(endpoint: str | None) -> Operation | None:
    return getattr(current_app.view_functions.get(endpoint or ""), "operation", None)


def record_of(properties: Json, *, optional: Json | None = None) -> Json:
    """The schema of an object. Later releases may add keys, so others are allowed."""
    everything = properties | (optional or {})
    return {"type": "object", "required": list(properties), "properties": everything}


def resource_of(kind: str, attributes: Json) -> Json:
    return record_of({"type": {"const": kind}, "id": TEXT, "attributes": attributes})


def list_of(items: Json) -> Json:
    return {"type": "array", "items": items}


def or_null(schema: Json) -> Json:
    return schema | {"type": [schema["type"], "null"]}


def _place(path: Iterable[str | int]) -> str:
    steps = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in path)
    return f"${steps[:_LONGEST_PLACE]}"


def _refuse_unusable(value: object, path: tuple[str | int, ...], *, allow_nul: bool) -> None:
    """What Python reads as JSON, but no store or answer can hold."""
    if len(path) > MAX_DEPTH:
        abort(400, f"{_place(path[:1])} is nested more than {MAX_DEPTH} levels deep.")
    if isinstance(value, float) and not math.isfinite(value):
        abort(400, f"{_place(path)} is not a finite number.")
    if isinstance(value, str) and _SURROGATE.search(value):
        abort(400, f"{_place(path)} holds half of a surrogate pair, which is no character.")
    if isinstance(value, str) and "\0" in value and not allow_nul:
        abort(400, f"{_place(path)} holds the character U+0000.")
    if isinstance(value, dict | list):
        for step, part in value.items() if isinstance(value, dict) else enumerate(value):
            _refuse_unusable(step, path, allow_nul=allow_nul)
            _refuse_unusable(part, (*path, step), allow_nul=allow_nul)


def json_object(sent: str | bytes, what: str, *, allow_nul: bool = False) -> Json:
    """In any Unicode encoding, with or without a byte order mark. Nothing at all is `{}`."""
    try:
        text = sent if isinstance(sent, str) else sent.decode(json.detect_encoding(sent))
        value = json.loads(text) if text.strip() else {}
    except UnicodeDecodeError as error:
        abort(400, f"The {what} must be JSON in UTF-8, and byte {error.start + 1} is not.")
    except json.JSONDecodeError as error:
        abort(400, f"The {what} must be JSON: {error}")
    except ValueError:
        abort(400, f"A number in the {what} has too many digits.")
    except RecursionError:
        abort(400, f"The {what} must not be nested more than {MAX_DEPTH} levels deep.")
    if not isinstance(value, dict):
        abort(400, f"The {what} must be a JSON object.")
    _refuse_unusable(value, (), allow_nul=allow_nul)
    return value


def json_body() -> Json:
    """Whatever the content type says, since DatAasee's manual posts JSON as a form."""
    return json_object(request.get_data(), "body")


def _explained(error: ValidationError) -> str:
    if error.context:
        # Of several forms, the one that fits furthest, or else the first.
        return _explained(max(error.context, key=lambda cause: len(cause.path)))
    failed: Any = error
    if error.validator == "required":
        missing = next(key for key in failed.validator_value if key not in failed.instance)
        return f"{_place([*error.absolute_path, missing])} is required."
    if error.validator in ("minLength", "minItems") and error.validator_value == 1:
        return f"{_place(error.absolute_path)} must not be empty."
    limit = failed.validator_value
    demand = _DEMANDS.get(failed.validator, "is not allowed in this form")
    joiner = " or " if error.validator == "type" else ", "
    shown = joiner.join(map(str, limit)) if isinstance(limit, list) else limit
    return f"{_place(error.absolute_path)} {demand.format(shown)}."


def checked(body: Json) -> Json:
    """`body`, if it fits the schema of the current route."""
    operation = operation_of(request.endpoint)
    assert operation and operation.body is not None
    # Only the first fault: a list that is too long must not be searched for doubles as well.
    for error in Draft202012Validator(operation.body).iter_errors(body):
        abort(400, _explained(error))
    return body
