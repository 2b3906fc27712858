"""Turns a query as typed into the text that Oxigraph gets, and its errors back.

Record IRIs get the index's neutral origin, and STR and IRI convert between the two origins.
"""

import json
import re
from contextlib import suppress
from itertools import accumulate
from urllib.parse import urljoin

from catalake.errors import QueryError
from catalake.model import rdf
from catalake.query.sparql import guard
from catalake.query.sparql.tokens import error_at, tokens_of, unescaped
from catalake.query.text import Token

_MORE_PREFIXES = {
    "dct": rdf.DCTERMS,
    "owl": "http://www.w3.org/2002/07/owl#",
    "skos": "http://www.w3.org/2004/02/skos/core#",
    "foaf": "http://xmlns.com/foaf/0.1/",
}
_NEUTRAL = rdf.records_namespace(rdf.NEUTRAL_ORIGIN)
# A record id is a long decimal number in Base64. That sets it apart from other sites' /records/.
_RECORD_IRI = "^https?://[^?#]+/records/([MNO][DTjz][A-Za-z0-9]{10,25})$"
# Oxigraph reports a failed keyword at its would-be end, up to 14 characters too late. With gaps
# this wide, that is still before the next token.
_GAP = " " * 16
_REASON = re.compile(r"(?:expected(?: one of)?|,)\s([A-Z][A-Za-z]*(?:\s[A-Za-z*]+){2,})")


def predeclared(origin: str) -> dict[str, str]:
    return rdf.PREFIXES | _MORE_PREFIXES | {"record": rdf.records_namespace(origin)}


def _defused(text: str) -> str:
    """With one letter of "service" escaped. In a string or an IRI that means the same, and it
    cannot be the keyword even where Oxigraph should split the tokens otherwise than we do.
    """
    return re.sub("(?<=[sS])[eE](?=(?i:rvice))", lambda found: f"\\u{ord(found[0]):04X}", text)


class Rewritten:
    def __init__(self, typed: str, origin: str) -> None:
        self._typed = typed
        self._origin = origin
        self._base = f"{origin}/sparql"
        self._prefixes = predeclared(origin)
        self._tokens = tokens_of(typed)
        guard.check(typed, self._tokens)
        self._pieces = [" " if token.kind == "space" else token.text for token in self._tokens]
        self._rewrite([n for n, token in enumerate(self._tokens) if token.kind != "space"])
        self.text = "".join(self._pieces)

    @property
    def spaced(self) -> str:
        """The same query, in a form whose errors Oxigraph places well."""
        return "".join(self._spaced_pieces()) + _GAP

    def _spaced_pieces(self) -> list[str]:
        return [piece + _GAP if piece in (" ", *"(){},;") else piece for piece in self._pieces]

    def _rewrite(self, numbers: list[int]) -> None:
        tokens = [self._tokens[number] for number in numbers]
        closings: list[str] = []
        closing = ""
        for index in range(self._read_prologue(tokens), len(tokens)):
            token, piece = tokens[index], tokens[index].text
            is_call = index + 1 < len(tokens) and tokens[index + 1].text == "("
            if is_call and (conversion := self._conversion(token)):
                piece, closing = conversion
            elif token.kind in ("iri", "name"):
                piece = self._reference(token)
            elif token.kind == "string":
                piece = _defused(piece)
            elif piece == "(":
                closings.append(closing)
                closing = ""
            elif piece == ")" and closings:
                piece += closings.pop()
            elif is_call and piece.upper() in ("CONCAT", "COALESCE"):
                # Oxigraph takes no space between these two and their arguments.
                for between in range(numbers[index] + 1, numbers[index + 1]):
                    self._pieces[between] = ""
            self._pieces[numbers[index]] = piece

    def _read_prologue(self, tokens: list[Token]) -> int:
        """Notes the declarations, and gives the index of the token after them."""
        index = 0
        while True:
            match [(token.kind, token.text) for token in tokens[index : index + 3]]:
                case [("word", word), ("iri", iri), *_] if word.upper() == "BASE":
                    self._base, index = self._absolute(iri), index + 2
                case [("word", word), ("name", name), ("iri", iri)] if word.upper() == "PREFIX":
                    self._prefixes[name.removesuffix(":")], index = self._absolute(iri), index + 3
                case [("name", name), ("iri", iri), *_] if name.upper().startswith("PREFIX"):
                    self._prefixes[name[len("PREFIX") : -1]], index = self._absolute(iri), index + 2
                case [("word", word), ("string", '"1.1"' | '"1.2"'), *_] if (
                    word.upper() == "VERSION"
                ):
                    index += 2
                case _:
                    return index

    def _absolute(self, iri: str) -> str:
        reference = unescaped(iri[1:-1])
        if not re.match(r"[A-Za-z][\w+.-]*:", reference):
            with suppress(ValueError):
                return urljoin(self._base, reference) + "#" * reference.endswith("#")
        return reference

    def _expanded(self, token: Token) -> str:
        if token.kind == "iri":
            return self._absolute(token.text)
        prefix, _, local = token.text.partition(":")
        if prefix not in self._prefixes:
            message = guard.objection(prefix) or f"The prefix {prefix}: is not declared."
            raise error_at(self._typed, token.at, message)
        return self._prefixes[prefix] + local.replace("\\", "")

    def _reference(self, token: Token) -> str:
        iri = self._expanded(token)
        if record := re.match(_RECORD_IRI, iri):
            return f"<{_NEUTRAL}{record[1]}>"
        if token.kind == "name" and "service" in token.text.lower():
            # An escape in a PREFIX declaration could otherwise bring in the IRI's end.
            return _defused("<" + re.sub(r"[<>\\]", " ", iri) + ">")
        return _defused(token.text)

    def _conversion(self, token: Token) -> tuple[str, str] | None:
        """For a function between IRIs and strings, what replaces it and what follows its call."""
        is_cast = token.kind in ("iri", "name") and self._expanded(token) == rdf.XSD + "string"
        if is_cast or token.text.upper() == "STR":
            public = json.dumps(rdf.records_namespace(self._origin).replace("$", r"\$"))
            function = f"<{rdf.XSD}string>" if is_cast else "STR"
            return f"REPLACE({function}", f', "^{_NEUTRAL}", {_defused(public)})'
        if token.text.upper() in ("IRI", "URI"):
            return "IRI(REPLACE(STR", f', "{_RECORD_IRI}", "{_NEUTRAL}$1"))'
        return None

    def syntax_error(self, message: str) -> QueryError:
        """From Oxigraph's message on `spaced`, which lists all that its grammar tried."""
        place = re.match(r"error at (\d+):(\d+):", message)
        if not place:
            return QueryError(f"Syntax error: {message[:200]}")
        lines_before = self.spaced.split("\n")[: int(place[1]) - 1]
        at = sum(len(line) + 1 for line in lines_before) + int(place[2]) - 1
        reasons = [" ".join(reason.split()) for reason in _REASON.findall(message)]
        reason = next((reason for reason in reasons if reason != "Prefix not found"), None)
        # A reason comes at the end of what it is about.
        at -= bool(reason)
        starts = accumulate(map(len, self._spaced_pieces()), initial=0)
        passed = [
            token
            for token, start in zip(self._tokens, starts, strict=False)
            if start <= at and token.kind != "space"
        ]
        if at >= len(self.spaced) or not passed:
            at, fault = len(self._typed.rstrip()), "the query ends too early"
        else:
            at, fault = passed[-1].at, f"{passed[-1].text[:40]!r} is not expected here"
        return error_at(self._typed, at, f"Syntax error: {reason or fault}.")
