"""Refuses the SQL that the engine's read-only user could still run, or that deserves a reason."""

from catalake.query.text import READ_ONLY, Token, one_statement, tokenize

SCHEMA_VIEWS = ("types", "indexes")

_OPENINGS = ("SELECT", "MATCH", "TRAVERSE")
_COMMANDS = {
    *("INSERT", "UPDATE", "DELETE", "CREATE", "DROP", "ALTER", "TRUNCATE", "MOVE", "REBUILD"),
    *("IMPORT", "EXPORT", "BACKUP", "CHECK", "ALIGN", "DEFINE", "BEGIN", "COMMIT", "ROLLBACK"),
    *("LOCK", "SLEEP", "CONSOLE", "EXPLAIN", "PROFILE"),
}
# These run text as a statement, or tell about the engine rather than the catalog.
_FUNCTIONS = {"eval", "promql", "version", "sleep"}
_AFTER_A_NAME = {",", ")", ".", "=", "", "AS", "FROM"}


def _objection(tokens: list[Token], index: int) -> str | None:
    token = tokens[index]
    if token.kind not in ("word", "quoted"):
        return None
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
