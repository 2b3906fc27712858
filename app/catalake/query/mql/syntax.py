"""Reads JSON as the MongoDB shell writes it: single quotes, bare keys and /patterns/ included."""

import json
import re
from typing import Any, NoReturn

from catalake.errors import QueryError
from catalake.query.text import position

MAX_DEPTH = 50

_SPACE = re.compile(r"(?:\s+|//[^\n]*|/\*.*?\*/)*", re.DOTALL)
_STRING = re.compile(r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'""", re.DOTALL)
_PATTERN = re.compile(r"/((?:[^/\\\n\[]|\\.|\[(?:[^\]\\\n]|\\.)*\])+)/([a-z]*)")
_NUMBER = re.compile(r"-?[0-9]{1,18}(?![0-9])(?:\.[0-9]+)?(?:[eE][+-]?[0-9]{1,2})?")
_NAME = re.compile(r"[A-Za-z_$][\w$]*")
_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|.)", re.DOTALL)
_CONSTANTS = {"true": True, "false": False, "null": None}


class Document(dict[str, Any]):
    """An object that knows where each of its keys was written."""

    def __init__(self, text: str = "", at: int = 0) -> None:
        super().__init__()
        self._text = text
        self.offsets = {"": at}

    def fail(self, key: str, reason: str) -> NoReturn:
        raise QueryError(reason, *position(self._text, self.offsets.get(key, self.offsets[""])))


class Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self.at = 0
        self._advance(0)

    def _advance(self, length: int) -> None:
        space = _SPACE.match(self._text, self.at + length)
        self.at = space.end() if space else self.at + length

    def _match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if found := pattern.match(self._text, self.at):
            self._advance(len(found[0]))
        return found

    def fail(self, reason: str, at: int | None = None) -> NoReturn:
        raise QueryError(reason, *position(self._text, self.at if at is None else at))

    def _expected(self, what: str) -> NoReturn:
        found = repr(self._text[self.at : self.at + 12]) if not self.is_done else "the end"
        self.fail(f"Syntax error: expected {what}, but found {found}.")

    @property
    def is_done(self) -> bool:
        return self.at == len(self._text)

    def takes(self, symbol: str) -> bool:
        if is_there := self._text.startswith(symbol, self.at):
            self._advance(len(symbol))
        return is_there

    def expect(self, symbol: str) -> None:
        if not self.takes(symbol):
            self._expected(symbol)

    def finish(self) -> None:
        self.takes(";")
        if not self.is_done:
            self._expected("the end")

    def name(self) -> str:
        return found[0] if (found := self._match(_NAME)) else self._expected("a name")

    def _string(self) -> str | None:
        start = self.at
        if not (found := self._match(_STRING)):
            return None

        def unescape(escape: re.Match[str]) -> str:
            is_json = len(escape[1]) > 1 or escape[1] in "bfnrt"
            return str(json.loads(f'"{escape[0]}"')) if is_json else escape[1]

        try:
            # Through UTF-16, to join the halves of an escaped pair.
            text = _ESCAPE.sub(unescape, found[0][1:-1])
            return text.encode("utf-16", "surrogatepass").decode("utf-16")
        except UnicodeError:
            self.fail("Syntax error: this string holds half a character.", start)

    def values(self, closer: str, depth: int = 0) -> list[Any]:
        items = []
        while not self.takes(closer):
            items.append(self.value(depth + 1))
            if not self.takes(","):
                self.expect(closer)
                break
        return items

    def _document(self, start: int, depth: int) -> Document:
        document = Document(self._text, start)
        while not self.takes("}"):
            at = self.at
            key = self._string()
            key = self.name() if key is None else key
            if key in document:
                self.fail(f"The key {key} is given twice. Use $and for two conditions.", at)
            self.expect(":")
            document.offsets[key] = at
            document[key] = self.value(depth + 1)
            if not self.takes(","):
                self.expect("}")
                break
        return document

    def value(self, depth: int = 0) -> Any:
        start = self.at
        if depth > MAX_DEPTH:
            self.fail(f"The query is nested more than {MAX_DEPTH} deep.")
        if self.takes("{"):
            return self._document(start, depth)
        if self.takes("["):
            return self.values("]", depth)
        if (text := self._string()) is not None:
            return text
        if found := self._match(_NUMBER):
            return int(found[0]) if found[0].lstrip("-").isdigit() else float(found[0])
        if found := self._match(_PATTERN):
            pattern = Document(self._text, start)
            pattern.update({"$regex": found[1], "$options": found[2]})
            return pattern
        if (found := _NAME.match(self._text, start)) and found[0] in _CONSTANTS:
            return _CONSTANTS[self.name()]
        return self._expected("a value")
