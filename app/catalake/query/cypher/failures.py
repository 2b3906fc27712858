"""The engines' errors as short messages with a position."""

import re

from neo4j.exceptions import DatabaseError, Neo4jError

from catalake.errors import QueryError
from catalake.query.cypher import guard
from catalake.query.text import READ_ONLY, engine_position, position

_ARCADEDB_POSITION = re.compile(r"(?:Syntax error )? ?at line (\d+)(?::|, column )(\d+)(?: - )?")
_NEO4J_POSITION = re.compile(r" \(line \d+, column \d+ \(offset: (\d+)\)\)$", re.MULTILINE)
_ALTERNATIVES = re.compile(r"(?: expecting \{|, expected: one of |: expected ).{80,}")
_REFUSED = re.compile(r"\.Security\.|\.AccessMode$")
_FAILED = "The query failed while it ran."
_LONGEST_MESSAGE = 400


def _short(message: str) -> str:
    return _ALTERNATIVES.sub("", message.partition("\n")[0])[:_LONGEST_MESSAGE]


def of_arcadedb(error: Neo4jError, text: str) -> QueryError:
    if _REFUSED.search(error.code or "") or "DeleteConnectedNode" in (error.message or ""):
        return QueryError(READ_ONLY)
    message = (error.message or _FAILED).partition("\n")[0]
    if message.startswith("Error executing"):
        message = _FAILED
    found = _ARCADEDB_POSITION.search(message)
    message = _short(_ARCADEDB_POSITION.sub("", message, count=1))
    if not found:
        named = re.search(r"(?:Variable|function) '([^']+)'", message)
        at = guard.find_word(text, named[1]) if named else None
        return QueryError(message) if at is None else QueryError(message, *position(text, at))
    line, column = engine_position(text, int(found[1]), int(found[2]))
    return QueryError(f"Syntax error: {message}", line, column)


def of_neo4j(error: Neo4jError, text: str) -> QueryError:
    if _REFUSED.search(error.code or ""):
        return QueryError(READ_ONLY)
    if isinstance(error, DatabaseError):
        # The message is that of some Java exception.
        return QueryError(_FAILED)
    message = error.message or _FAILED
    if not (found := _NEO4J_POSITION.search(message)):
        return QueryError(_short(message))
    # Java counts a character beyond U+FFFF as two.
    before = text.encode("utf-16-le")[: 2 * int(found[1])].decode("utf-16-le", "ignore")
    message = _short(message[: found.start()]).replace("input ''", "end of the query")
    kind = "Syntax error: " if message.startswith("Invalid") else ""
    return QueryError(kind + message, *position(text, len(before)))
