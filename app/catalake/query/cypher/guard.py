"""Refuses, with a reason and a position, the Cypher that a public reader has no business with.

The engine's read-only user is what keeps the data safe. This keeps out what that user could
still do: list other people's queries, call procedures, or sleep.
"""

from catalake.query.text import READ_ONLY, Token, one_statement, tokenize

PROCEDURES = ("db.labels", "db.relationshipTypes", "db.propertyKeys")

_OPENINGS = ("MATCH", "OPTIONAL", "WITH", "UNWIND", "CALL", "RETURN")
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


def find_word(text: str, word: str) -> int | None:
    return next((token.at for token in tokenize(text, "//") if token.text == word), None)


def _dotted_name(tokens: list[Token], start: int) -> tuple[list[str], str]:
    """The parts of the name that begins at `start`, and the token after it."""
    parts = [tokens[start].text.strip("`")]
    while tokens[start + 1].text == "." and tokens[start + 2].kind in ("word", "quoted"):
        start += 2
        parts.append(tokens[start].text.strip("`"))
    return ".".join(parts).split("."), tokens[start + 1].text


def _objection(tokens: list[Token], index: int) -> str | None:
    kind, word = tokens[index].kind, tokens[index].text.upper()
    before, after = tokens[index - 1].text.upper(), tokens[index + 1].text.upper()
    if kind not in ("word", "quoted") or before == ".":
        return None
    is_name = before in _BEFORE_A_NAME or after in _AFTER_A_NAME
    if word in _WRITES and not is_name:
        return f"{word} is not allowed. {READ_ONLY} As a name, put it in backticks."
    if (word in _COMMANDS and index == 0) or (word, after) == ("LOAD", "CSV"):
        return f"{word} is not allowed. {READ_ONLY}"
    parts, following = _dotted_name(tokens, index)
    name = ".".join(parts)
    is_clause = word in ("ORDER", "LIMIT", "SKIP", "WHERE", "RETURN", "DESC", "ASC", "AS")
    if before == "CALL" and tokens[index - 2].text != "." and (len(parts) > 1 or not is_clause):
        if name.lower() not in map(str.lower, PROCEDURES):
            return f"The procedure {name} is not allowed. These are: {', '.join(PROCEDURES)}."
    elif len(parts) > 1 and following == "(" and parts[0].lower() not in _FUNCTION_FAMILIES:
        return f"The function {name} is not allowed."
    return None


def checked(text: str) -> str:
    return one_statement(text, tokenize(text, "//"), _OPENINGS, _objection)
