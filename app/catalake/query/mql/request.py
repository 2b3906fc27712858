"""A `find` in any of its spellings: DatAasee's, MongoDB's command, or the shell's."""

from typing import Any, NamedTuple

from catalake.query.mql.syntax import Document, Parser
from catalake.query.text import READ_ONLY

COLLECTION = "metadata"

_KEYS = {"find": "collection", "filter": "query", "fields": "projection", "numberToReturn": "limit"}
_KEYS |= {"numberToSkip": "skip", "count": "collection"}
_KEYS |= {key: key for key in ("collection", "query", "projection", "sort", "skip", "limit")}
_METHODS = ("find", "findOne", "countDocuments")
_CURSOR_METHODS = ("sort", "skip", "limit", "count", "toArray", "pretty")


class Find(NamedTuple):
    query: Document
    projection: Document
    sort: Document
    skip: int
    limit: int
    """0 for none."""
    is_count: bool


def parse(text: str) -> Find:
    parser = Parser(text)
    command = _from_shell(parser, text) if parser.takes("db") else parser.value()
    parser.finish()
    if not isinstance(command, Document):
        parser.fail("Expected {'collection': 'metadata', 'query': {…}} or db.metadata.find(…).", 0)
    parts: dict[str, Any] = {}
    for key, value in command.items():
        if key not in _KEYS:
            known = ", ".join(Find._fields[:-1])
            command.fail(key, f"{key} is not allowed. A find has a collection, {known}.")
        parts[_KEYS[key]] = value
        _check(command, key, value)
    if "collection" not in parts:
        command.fail("", f"Name the collection: 'collection': '{COLLECTION}'.")
    query, projection, sort = (parts.get(key, Document()) for key in Find._fields[:3])
    skip, limit = parts.get("skip", 0), parts.get("limit", 0)
    return Find(query, projection, sort, skip, limit, "count" in command)


def _check(command: Document, key: str, value: object) -> None:
    if _KEYS[key] == "collection":
        if value != COLLECTION:
            command.fail(key, f"The only collection is {COLLECTION}.")
    elif _KEYS[key] in ("skip", "limit"):
        if type(value) is not int or not 0 <= value < 2**31:
            command.fail(key, f"{key} must be a whole number from 0 to {2**31 - 1}.")
    elif not isinstance(value, Document):
        command.fail(key, f"{key} must be an object.")


def _call(parser: Parser, allowed: tuple[str, ...]) -> tuple[str, int, list[Any]]:
    at, name = parser.at, parser.name()
    if name not in allowed:
        parser.fail(f"{name} is not allowed, only {', '.join(allowed)}. {READ_ONLY}", at)
    parser.expect("(")
    arguments = parser.values(")")
    if len(arguments) > (2 if name.startswith("find") else 1):
        parser.fail(f"{name} has too many arguments.", at)
    return name, at, arguments


def _from_shell(parser: Parser, text: str) -> Document:
    parser.expect(".")
    command = Document(text, parser.at)
    collection = parser.name()
    if collection != COLLECTION:
        command.fail("", f"db.{collection} is not allowed. The only collection is {COLLECTION}.")
    parser.expect(".")
    method, _, arguments = _call(parser, _METHODS)
    command["count" if method == "countDocuments" else "find"] = collection
    command.update(zip(("query", "projection"), arguments, strict=False))
    if method == "findOne":
        command["limit"] = 1
    while parser.takes("."):
        name, at, arguments = _call(parser, _CURSOR_METHODS)
        command.offsets[name] = at
        if name == "count":
            command[name] = collection
        elif name in _KEYS:
            command[name] = arguments[0] if arguments else None
    # As in the shell, a cursor's count disregards its skip and limit.
    for key in ("skip", "limit") if "count" in command else ():
        command.pop(key, None)
    return command
