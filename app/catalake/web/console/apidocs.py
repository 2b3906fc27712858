"""`/api`: the OpenAPI document as pages on which each operation can be tried."""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from flask import Blueprint, Response, abort, request

from catalake.model.record import Json
from catalake.web.console.page import address, page
from catalake.web.context import origin
from catalake.web.description import openapi
from catalake.web.discovery import INTERFACES
from catalake.web.envelope import API

routes = Blueprint("console_apidocs", __name__)

_GROUPS = {"read": "Reading", "query": "Queries", "admin": "Administration"}
_BOUNDS = {
    "minimum": "at least {}",
    "maximum": "at most {}",
    "maxLength": "up to {} characters",
    "minItems": "{} or more items",
    "maxItems": "up to {} items",
    "pattern": "matches {}",
    "format": "format {}",
    "default": "default {}",
}
# What most visitors come for, among the operations and among their parameters.
_FIRST = ("metadata", "export", "changes", "search")
_BLANKS = {"integer": 0, "number": 0, "boolean": False}
# The interfaces that have a page of their own here, beside those that crawlers are told of.
_DESCRIBED = {"/cypher": "Cypher", f"{API}/export": "Export", f"{API}/changes": "Change feed"}


class Entry(NamedTuple):
    name: str
    method: str
    path: str
    about: Json


class Node(NamedTuple):
    """One line of a schema as it is shown."""

    name: str
    type: str
    is_required: bool
    notes: list[str]
    children: list["Node"]


class Endpoint(NamedTuple):
    name: str
    path: str
    description: str
    links: dict[str, str]


def _entries(document: Json) -> dict[str, Entry]:
    entries = (
        Entry(about["operationId"].removeprefix("catalake-"), method.upper(), path, about)
        for path, methods in document["paths"].items()
        for method, about in methods.items()
    )
    return {entry.name: entry for entry in sorted(entries, key=lambda e: e.name not in _FIRST)}


def _type(schema: Json) -> str:
    if "const" in schema:
        return json.dumps(schema["const"])
    kinds = schema.get("type", "several forms" if "anyOf" in schema else "any")
    return " or ".join(
        f"list of {_type(schema['items'])}" if kind == "array" and "items" in schema else kind
        for kind in (kinds if isinstance(kinds, list) else [kinds])
    )


def _node(schema: Json, name: str = "", is_required: bool = False) -> Node:
    notes = [schema[key] for key in ("title", "description") if key in schema][-1:]
    if "enum" in schema:
        notes.append(f"one of {', '.join(map(str, schema['enum']))}")
    notes += (
        words.format(json.dumps(value) if isinstance(value, bool) else value)
        for key, words in _BOUNDS.items()
        if (value := schema.get(key)) is not None
    )
    return Node(name, _type(schema), is_required, notes, list(_children(schema)))


def _telling_keys(form: Node) -> list[str]:
    """Forms have no names, and what tells them apart lies inside the envelope."""
    inner = next((child for child in form.children if child.name == "attributes"), form)
    names = [child.name for child in inner.children]
    return [f"with {', '.join(names[:4])}{', …' if names[4:] else ''}"] if names else []


def _children(schema: Json) -> Iterator[Node]:
    for name, part in schema.get("properties", {}).items():
        yield _node(part, name, name in schema.get("required", ()))
    if isinstance(others := schema.get("additionalProperties"), dict):
        yield _node(others, "(any other key)")
    for number, form in enumerate(schema.get("anyOf", ()), 1):
        node = _node(form, f"(form {number})")
        yield node._replace(notes=[*_telling_keys(node), *node.notes])
    if "items" in schema:
        yield from _children(schema["items"])


def _sample(schema: Json) -> Any:
    """The schema's own example, or else what it requires, with blanks to fill in."""
    if choices := schema.get("examples") or schema.get("enum"):
        return choices[0]
    if "anyOf" in schema:
        return _sample(schema["anyOf"][0])
    if schema.get("type") == "object":
        return {name: _sample(schema["properties"][name]) for name in schema.get("required", ())}
    return [_sample(schema["items"])] if "items" in schema else _BLANKS.get(_type(schema), "")


def _schema(document: Json, message: Json) -> Json | None:
    schema = message.get("content", {}).get("application/json", {}).get("schema")
    name = (schema or {}).get("$ref", "").rpartition("/")[2]
    found: Json | None = document["components"]["schemas"].get(name, schema)
    return found


def _endpoints(entries: dict[str, Entry]) -> Iterator[Endpoint]:
    for interface in INTERFACES:
        links = {"Standard": interface.standard}
        if interface.described_at:
            links = {"Description": interface.described_at[0]} | links
        if interface.path == "/graphql":
            links = {"Try it": interface.path} | links
        name = "REST API" if interface.path == API else interface.name.removeprefix("Catalake ")
        yield Endpoint(name, interface.path, interface.description, links)
    for entry in entries.values():
        if entry.path in _DESCRIBED and entry.method == "GET":
            links = {"Try it": address("/api", operation=entry.name)}
            yield Endpoint(_DESCRIBED[entry.path], entry.path, f"{entry.about['summary']}.", links)


def _operation(document: Json, entry: Entry) -> Json:
    body = _schema(document, entry.about.get("requestBody", {}))
    parameters = sorted(entry.about["parameters"], key=lambda about: about["name"] not in _FIRST)
    answers = entry.about["responses"]
    results = {status: _schema(document, answers[status]) for status in answers if status < "400"}
    return {
        "entry": entry,
        "parameters": [(about, _node(about["schema"])) for about in parameters],
        "body": body and _node(body),
        "sample": body and json.dumps(_sample(body), indent=2),
        "results": {status: _node(schema) for status, schema in results.items() if schema},
        "failure": _node(document["components"]["schemas"]["error"]),
        "is_stream": not any(results.values()),
    }


@routes.get("/api")
def documentation() -> Response:
    document = openapi()
    entries = _entries(document)
    groups = defaultdict(list)
    for entry in entries.values():
        groups[entry.about["tags"][0]].append(entry)
    shared: Json = {
        "origin": origin(),
        "groups": [
            (_GROUPS.get(tag["name"], tag["name"]), tag["description"], groups[tag["name"]])
            for tag in document["tags"]
        ],
    }
    if name := request.args.get("operation"):
        chosen = entries.get(name) or abort(404, "No such operation.")
        return page("operation.html", "/api", **shared, **_operation(document, chosen))
    endpoints = list(_endpoints(entries))
    return page("api.html", "/api", **shared, info=document["info"], endpoints=endpoints)
