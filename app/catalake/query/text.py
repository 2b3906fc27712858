"""What the guards of the query languages share."""

import re
from collections.abc import Callable
from typing import NamedTuple

from catalake.errors import QueryError

READ_ONLY = "Queries can only read the catalog."

_ESCAPED_QUOTE = re.compile(r"\\u+(?:0000)?00(?:22|27|5c)", re.IGNORECASE)
# Java also reads a sign, and the digits of any script, as part of the number.
_ODD_ESCAPE = re.compile(r"\\u+(?:[+-]|[0-9a-fA-F]{0,3}[^\x00-\x7f])")


class Token(NamedTuple):
    kind: str
    text: str
    at: int


def position(text: str, at: int) -> tuple[int, int]:
    """Line and column, both counted from 1."""
    return text.count("\n", 0, at) + 1, at - text.rfind("\n", 0, at)


def marked(text: str, marker: str) -> str:
    """What the engine is sent. It would trim the text itself before it counts positions."""
    return f"{text.lstrip()}\n{marker}"


def engine_position(text: str, line: int, column: int) -> tuple[int, int]:
    """Where in `text` an error lies that the engine found in its marked form, from column 0."""
    before = text.lstrip().split("\n")[: line - 1]
    at = len(text) - len(text.lstrip()) + sum(len(passed) + 1 for passed in before) + column
    return position(text, min(at, len(text)))


def tokenize(text: str, line_comment: str) -> list[Token]:
    """Cypher or SQL without its comments, and two empty tokens to look ahead into."""
    pattern = rf"""\s+|{line_comment}[^\r\n]*|/\*.*?\*/
        |(?P<string>'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")
        |(?P<quoted>`(?:[^`\\]|``)*`)
        |(?P<number>\d+(?:\.\d+)?(?:[eE][+-]?\d+)?)
        |(?P<word>[^\W\d]\w*)
        |(?P<unclosed>/\*|['"`])
        |(?P<symbol>.)"""
    tokens = []
    for found in re.finditer(pattern, text, re.VERBOSE | re.DOTALL):
        if found.lastgroup == "unclosed":
            raise QueryError(
                f"Syntax error: {found[0]} is never closed.", *position(text, found.start())
            )
        if found.lastgroup:
            tokens.append(Token(found.lastgroup, found[0], found.start()))
    return tokens + [Token("end", "", len(text))] * 2


def one_statement(
    text: str,
    tokens: list[Token],
    openings: tuple[str, ...],
    objection: Callable[[list[Token], int], str | None],
) -> str:
    """The statement to run, unless one of its tokens is objected to.

    Its comments and final semicolon are blanked, so that the engine cannot read them otherwise.
    """
    for index, token in enumerate(tokens[:-2]):
        reason = objection(tokens, index)
        # Engines differ in when they decode escapes, so none may hide a keyword or a quote.
        if token.text == "\\":
            reason = "Syntax error: a backslash can only stand inside a string."
        elif token.kind == "string" and _ESCAPED_QUOTE.search(token.text):
            reason = (
                "Syntax error: write a quote or backslash after a backslash, not by its number."
            )
        elif token.kind == "string" and _ODD_ESCAPE.search(token.text):
            reason = "Syntax error: \\u takes four digits out of 0 to 9 and a to f."
        elif token.text == ";" and tokens[index + 1].text:
            reason = "Send one statement at a time."
        if reason:
            raise QueryError(reason, *position(text, token.at))
    if tokens[0].text.upper() not in openings:
        reason = f"a query begins with {', '.join(openings)}, not {tokens[0].text[:40]!r}"
        raise QueryError(f"Syntax error: {reason}.", *position(text, tokens[0].at))
    pieces: list[str] = []
    end = 0
    for token in tokens[:-2]:
        if token.text != ";":
            pieces += re.sub(r"[^\n]", " ", text[end : token.at]), token.text
            end = token.at + len(token.text)
    return "".join(pieces)
