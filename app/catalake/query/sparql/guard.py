"""Refuses, with a reason and a position, the SPARQL that a public reader has no business with.

Nothing rests on this alone: the worker's store is read-only, and it cannot open a socket.
"""

import re

from catalake.query.sparql.tokens import error_at, unescaped
from catalake.query.text import READ_ONLY, Token

NO_UPDATE = f"SPARQL Update is not allowed. {READ_ONLY}"
ONE_GRAPH = "Queries read the catalog's default graph and nothing else."

# Oxigraph needs no space beside a keyword, so these are also looked for as parts of words.
_UPDATE = re.compile(r"(?:INSERT|DELETE|LOAD|CLEAR|DROP|CREATE)\w*|ADD|MOVE|COPY|WITH")
_ELSEWHERE = re.compile(r"SERVICE|^FROM")


def objection(word: str) -> str | None:
    word = unescaped(word).upper()
    if found := _ELSEWHERE.search(word):
        return f"{found[0]} is not allowed. {ONE_GRAPH}"
    return NO_UPDATE if _UPDATE.fullmatch(word) else None


def check(text: str, tokens: list[Token]) -> None:
    for token in tokens:
        if token.kind == "word" and (reason := objection(token.text)):
            raise error_at(text, token.at, reason)
