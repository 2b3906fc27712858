"""Refuses the SQL that the engine's read-only user could still run, or that deserves a reason."""

from itertools import pairwise

from catalake.errors import QueryError
from catalake.model.record import Json, vertex_types
from catalake.query.text import READ_ONLY, Token, one_statement, position, tokenize

SCHEMA_VIEWS = ("types", "indexes")

_OPENINGS = ("SELECT", "MATCH", "TRAVERSE")
_COMMANDS = {
    *("INSERT", "UPDATE", "DELETE", "CREATE", "DROP", "ALTER", "TRUNCATE", "MOVE", "REBUILD"),
    *("IMPORT", "EXPORT", "BACKUP", "CHECK", "ALIGN", "DEFINE", "BEGIN", "COMMIT", "ROLLBACK"),
    *("LOCK", "SLEEP", "CONSOLE", "EXPLAIN", "PROFILE"),
}
# These run text as a statement, or tell about the engine rather than the catalog.
_FUNCTIONS = {"eval", "promql", "version", "sleep"}
_LISTS = {name for name, kind in vertex_types().items() if kind is list}
_AFTER_A_NAME = {",", ")", ".", "=", "", "AS", "FROM"}


def _trap(tokens: list[Token], index: int) -> str | None:
    """Habits from other dialects, which this one would answer wrongly without a word."""
    word, after, then = tokens[index].text, tokens[index + 1], tokens[index + 2]
    if word.upper() in ("GROUP", "ORDER") and after.text.upper() == "BY" and then.kind == "number":
        return f"{word.upper()} BY takes the name of a column here, not its number."
    if word.upper() == "WHERE" and after.text in ("", ";", ")"):
        return "Syntax error: WHERE needs a condition."
    if word in _LISTS and after.text == "=" and then.kind == "string":
        return f"{word} is a list. Write {word} CONTAINS {then.text[:40]}."
    return None


def check_parameters(statement: str, parameters: Json) -> None:
    """The engine takes a missing one for null."""
    for colon, name in pairwise(tokenize(statement, "--")):
        is_parameter = (
            colon.text == ":"
            and name.at == colon.at + 1
            and statement[colon.at - 1] in " \n\t=<>(,["
        )
        if is_parameter and name.kind == "word" and name.text not in parameters:
            raise QueryError(
                f"The parameter {name.text} is missing.", *position(statement, colon.at)
            )


def _objection(tokens: list[Token], index: int) -> str | None:
    token = tokens[index]
    if token.kind not in ("word", "quoted"):
        return None
    if trap := _trap(tokens, index):
        return trap
    name = token.text.strip("`").lower()
    before, after = tokens[index - 1].text, tokens[index + 1].text.upper()
    is_name = after in _AFTER_A_NAME and (name, after) != ("delete", "FROM")
    begins_statement = index == 0 or (before in ("(", "=") and not is_name)
    if token.kind == "word" and name.upper() in _COMMANDS and begins_statement:
        return f"{name.upper()} is not allowed. {READ_ONLY}"
    if name == "schema" and after == ":":
        view = tokens[index + 2].text
        if view.lower() not in SCHEMA_VIEWS or tokens[index + 3].text == ":":
            return f"schema:{view} is not allowed. These are: {', '.join(SCHEMA_VIEWS)}."
    if after == "(" and (name in _FUNCTIONS or (token.kind == "quoted" and "." in name)):
        return f"The function {name} is not allowed."
    return None


def checked(text: str) -> str:
    return one_statement(text, tokenize(text, "--"), _OPENINGS, _objection)
