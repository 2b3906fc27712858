"""What the tokens of a statement tell without parsing it."""

from collections.abc import Iterator

from catalake.query.cypher.guard import NESTING
from catalake.query.text import Token, tokenize

_AFTER_THE_COLUMNS = {"ORDER", "SKIP", "OFFSET", "LIMIT", "UNION", ""}


def patterns(statement: str) -> list[Token]:
    """Each string or parameter that is the whole right side of `=~`."""
    tokens = tokenize(statement, "//")
    found = []
    for index, token in enumerate(tokens[:-2]):
        if token.text == "~":
            operand, end = tokens[index + 1], index + 2
            if operand.text == "$":
                operand, end = Token("string", "$" + tokens[end].text, operand.at), end + 1
            if operand.kind == "string" and tokens[end].text not in ("+", "[", "."):
                found.append(operand)
    return found


def _outermost(tokens: list[Token]) -> Iterator[tuple[str, Token]]:
    """Tokens outside all brackets, each with the keyword that it may be."""
    depth = 0
    for before, token in zip([tokens[-1], *tokens], tokens, strict=False):
        depth += NESTING.get(token.text, 0)
        if not depth:
            is_name = before.text.upper() in (".", "AS")
            yield "name" if is_name else token.text.upper(), token


def columns(statement: str) -> list[str]:
    """Those of the first RETURN. The engine names none for a result without rows."""
    names: list[str] = []
    start = None
    for word, token in _outermost(tokenize(statement, "//")):
        if start is None:
            start = token.at + len(word) if word == "RETURN" else None
        elif word in ("DISTINCT", "AS"):
            start = token.at + len(word)
        elif word == "," or word in _AFTER_THE_COLUMNS:
            names.append(statement[start : token.at].strip().strip("`"))
            start = token.at + 1
            if word != ",":
                break
    return [name for name in names if name != "*"]
