"""Refuses, with a reason and a position, the Cypher that a public reader has no business with.

A read-only user or a read transaction is what keeps the data safe. This keeps out what those could
still do: read files, URLs and other databases, list or end queries, call procedures, or sleep.
"""

import unicodedata

from catalake.errors import QueryError
from catalake.query.text import READ_ONLY, Token, one_statement, position, tokenize

PROCEDURES = ("db.labels", "db.relationshipTypes", "db.propertyKeys")
DEEPEST = 200
NESTING = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}

_OPENINGS = ("MATCH", "OPTIONAL", "WITH", "UNWIND", "CALL", "RETURN")
_WRITES = {"CREATE", "INSERT", "MERGE", "SET", "DELETE", "DETACH", "REMOVE", "FOREACH", "DROP"}
_COMMANDS = {
    *("LOAD", "SHOW", "TERMINATE", "USE", "ALTER", "GRANT", "DENY", "REVOKE", "RENAME"),
    *("START", "STOP", "COMMIT", "ROLLBACK", "SESSION", "EXPLAIN", "PROFILE", "CYPHER"),
}
# Cypher 25 takes these wherever a clause can stand, and a read transaction does not stop them.
_ANYWHERE = {"USE", "SHOW", "TERMINATE"}
_NEVER_AFTER_A_KEYWORD = {*":.,)[]}=<>+-*/%^|;", ""}
_FUNCTION_FAMILIES = {
    *("date", "datetime", "localdatetime", "localtime", "time", "duration", "point"),
    *("coll", "map", "math"),
}
_BEFORE_A_NAME = {".", ":", "$", "|", "AS"}
_AFTER_A_NAME = {":", ".", ",", ")", "]", "}", "=", "", "AS", "IN"}


def find_word(text: str, word: str) -> int | None:
    return next((token.at for token in tokenize(text, "//") if token.text == word), None)


def _dotted_name(tokens: list[Token], start: int) -> tuple[list[str], str]:
    """The parts of the name that begins at `start`, and the token after it."""
    parts = [tokens[start].text.strip("`")]
    while tokens[start + 1].text == "." and tokens[start + 2].kind in ("word", "quoted"):
        start += 2
        parts.append(tokens[start].text.strip("`"))
    return ".".join(parts).split("."), tokens[start + 1].text


def _is_member(tokens: list[Token], index: int) -> bool:
    """Whether it follows a dot that is no part of a range or a number."""
    if index < 2:
        return False
    owner = tokens[index - 2]
    return tokens[index - 1].text == "." and owner.text != "." and owner.kind != "number"


def _is_surely_a_name(tokens: list[Token], index: int) -> bool:
    before, earlier = tokens[index - 1], tokens[index - 2]
    # A variable can be named `as`, so that counts only after the end of an expression.
    is_alias = before.text.upper() == "AS" and (
        earlier.text in (")", "]") or _is_member(tokens, index - 2)
    )
    is_parameter = before.text == "$" and before.at + 1 == tokens[index].at
    is_operand = tokens[index + 1].text in _NEVER_AFTER_A_KEYWORD
    return is_alias or is_parameter or is_operand or _is_member(tokens, index)


def _refused_clause(tokens: list[Token], index: int) -> str | None:
    before, word, after = (tokens[index + step].text.upper() for step in (-1, 0, 1))
    if (word in _COMMANDS and index == 0) or (word, after) == ("LOAD", "CSV"):
        return f"{word} is not allowed. {READ_ONLY}"
    if after == "TRANSACTIONS" and (word == "CONCURRENT" or (before, word) == ("}", "IN")):
        return f"IN TRANSACTIONS is not allowed. {READ_ONLY}"
    if word in _ANYWHERE:
        is_name = _is_surely_a_name(tokens, index)
    else:
        is_name = word not in _WRITES or before in _BEFORE_A_NAME or after in _AFTER_A_NAME
    if is_name:
        return None
    return f"{word} is not allowed. {READ_ONLY} As a name, put it in backticks."


def _objection(tokens: list[Token], index: int) -> str | None:
    kind, word = tokens[index].kind, tokens[index].text.upper()
    before = tokens[index - 1].text.upper()
    # Engines differ in whether such a character parts two words or joins them.
    if kind == "symbol" and unicodedata.category(word[0]).startswith("C"):
        return f"Syntax error: the character U+{ord(word[0]):04X} can only stand inside a string."
    if kind not in ("word", "quoted"):
        return None
    if (reason := _refused_clause(tokens, index)) or _is_member(tokens, index):
        return reason
    parts, following = _dotted_name(tokens, index)
    name = ".".join(parts)
    is_clause = word in ("ORDER", "LIMIT", "SKIP", "WHERE", "RETURN", "DESC", "ASC", "AS")
    if before == "CALL" and not _is_member(tokens, index - 1) and (len(parts) > 1 or not is_clause):
        if name.lower() not in map(str.lower, PROCEDURES):
            return f"The procedure {name} is not allowed. These are: {', '.join(PROCEDURES)}."
    elif len(parts) > 1 and following == "(" and parts[0].lower() not in _FUNCTION_FAMILIES:
        return f"The function {name} is not allowed."
    return None


def checked(text: str) -> str:
    tokens, depth = tokenize(text, "//"), 0
    for token in tokens:
        # Neo4j gives no answer at all once its parser runs out of stack.
        if (depth := depth + NESTING.get(token.text, 0)) > DEEPEST:
            reason = f"The query is nested more than {DEEPEST} levels deep."
            raise QueryError(reason, *position(text, token.at))
    return one_statement(text, tokens, _OPENINGS, _objection)
