"""Refuses, with a reason and a position, the Cypher that a public reader has no business with.

The engine's read-only user is what keeps the data safe. This keeps out what that user could
still do: list other people's queries, call procedures, or sleep.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from catalake.errors import QueryError

READ_ONLY = "Queries can only read the catalog."
PROCEDURES = ("db.labels", "db.relationshipTypes", "db.propertyKeys")

_TOKEN = re.compile(
    r"""\s+|//[^\r\n]*|/\*.*?\*/
    |(?P<string>'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")
    |(?P<quoted>`(?:[^`]|``)*`)
    |(?P<number>\d+(?:\.\d+)?(?:[eE][+-]?\d+)?)
    |(?P<word>[^\W\d]\w*)
    |(?P<unclosed>/\*|['"`])
    |(?P<symbol>.)""",
    re.VERBOSE | re.DOTALL,
)
_OPENINGS = {"MATCH", "OPTIONAL", "RETURN", "WITH", "UNWIND", "CALL"}
_WRITES = {"CREATE", "INSERT", "MERGE", "SET", "DELETE", "DETACH", "REMOVE", "FOREACH", "DROP"}
_COMMANDS = {
    *("LOAD", "SHOW", "TERMINATE", "USE", "ALTER", "GRANT", "DENY", "REVOKE", "RENAME"),
    *("START", "STOP", "COMMIT", "ROLLBACK", "SESSION", "EXPLAIN", "PROFILE", "CYPHER"),
}
_FUNCTION_FAMILIES = {
    *("date", "datetime", "localdatetime", "localtime", "time", "duration", "point"),
    *("coll", "map", "math"),
}
_BEFORE_A_NAME = {".", ":", "$", "|", "AS"}
_AFTER_A_NAME = {":", ".", ",", ")", "]", "}", "=", "", "AS", "IN"}


class _Token(NamedTuple):
    kind: str
    text: str
    at: int


def position(text: str, at: int) -> tuple[int, int]:
    return text.count("\n", 0, at) + 1, at - text.rfind("\n", 0, at)


def _tokens(text: str) -> Iterator[_Token]:
    for found in _TOKEN.finditer(text):
        if found.lastgroup:
            yield _Token(found.lastgroup, found[0], found.start())


def find_word(text: str, word: str) -> int | None:
    return next((token.at for token in _tokens(text) if token.text == word), None)


def _dotted_name(tokens: list[_Token], start: int) -> tuple[list[str], str]:
    """The parts of the name that begins at `start`, and the token after it."""
    parts = [tokens[start].text.strip("`")]
    while tokens[start + 1].text == "." and tokens[start + 2].kind in ("word", "quoted"):
        start += 2
        parts.append(tokens[start].text.strip("`"))
    return ".".join(parts).split("."), tokens[start + 1].text


def _objection(tokens: list[_Token], index: int) -> str | None:
    kind, word = tokens[index].kind, tokens[index].text.upper()
    before, after = tokens[index - 1].text.upper(), tokens[index + 1].text.upper()
    if kind == "unclosed":
        return f"Syntax error: {word} is never closed."
    if word == "\\":
        return "Syntax error: a backslash can only stand inside a string."
    if word == ";" and after:
        return "Send one statement at a time."
    if kind not in ("word", "quoted") or before == ".":
        return None
    is_name = before in _BEFORE_A_NAME or after in _AFTER_A_NAME
    if word in _WRITES and not is_name:
        return f"{word} is not allowed. {READ_ONLY}"
    if (word in _COMMANDS and index == 0) or (word, after) == ("LOAD", "CSV"):
        return f"{word} is not allowed. {READ_ONLY}"
    parts, following = _dotted_name(tokens, index)
    name = ".".join(parts)
    if before == "CALL" and tokens[index - 2].text != ".":
        if name.lower() not in map(str.lower, PROCEDURES):
            return f"The procedure {name} is not allowed. These are: {', '.join(PROCEDURES)}."
    elif len(parts) > 1 and following == "(" and parts[0].lower() not in _FUNCTION_FAMILIES:
        return f"The function {name} is not allowed."
    return None


def checked(text: str) -> str:
    """The statement, without the semicolon that may end it."""
    tokens = [*_tokens(text), *[_Token("end", "", len(text))] * 2]
    for index, token in enumerate(tokens[:-2]):
        if objection := _objection(tokens, index):
            raise QueryError(objection, *position(text, token.at))
    if tokens[0].text.upper() not in _OPENINGS:
        raise QueryError(
            f"Syntax error: a query begins with MATCH, WITH, UNWIND, CALL or RETURN, "
            f"not {tokens[0].text[:40]!r}.",
            *position(text, tokens[0].at),
        )
    return text[: tokens[-3].at] if tokens[-3].text == ";" else text
