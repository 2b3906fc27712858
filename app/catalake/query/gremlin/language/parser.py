"""Gremlin text as a list of steps. Nothing in it is ever evaluated as code."""

from datetime import UTC, datetime
from typing import Any, NamedTuple
from uuid import UUID, uuid4

from lark import Token

from catalake.errors import QueryError
from catalake.model.record import Json
from catalake.query.gremlin import predicates
from catalake.query.gremlin.data.numbers import Int
from catalake.query.gremlin.data.text import to_date
from catalake.query.gremlin.data.values import Map, Set, typed
from catalake.query.gremlin.errors import RefusedError, StepError
from catalake.query.gremlin.language import grammar, literals
from catalake.query.gremlin.language.syntax import (
    CODE,
    NO_LAMBDAS,
    Predicate,
    Step,
    Strategy,
    Traversal,
)
from catalake.query.gremlin.steps import check_name

_LONGEST_RANGE = 1000
_MOST_RANGES = 100


class _Link(NamedTuple):
    name: str
    arguments: list[Any] | None
    """None where the name has no brackets."""
    at: tuple[int, int]


def _links(chain: Any) -> list[_Link]:
    return [
        _Link(str(name), rest[0].children if rest else None, grammar.place(name))
        for name, *rest in (link.children for link in chain.children)
    ]


def _is(node: Any, rule: str) -> bool:
    return not isinstance(node, Token) and node.data == rule


class _Interpreter:
    def __init__(self, parameters: Json) -> None:
        self._parameters = parameters
        self._variables: dict[str, Any] = {}
        self._ranges = 0

    def traversal(self, links: list[_Link]) -> Traversal:
        steps = []
        for link in links:
            check_name(Step(link.name, (), link.at))
            steps.append(Step(link.name, self._arguments(link), link.at))
        return Traversal(steps)

    def _arguments(self, link: _Link) -> tuple[Any, ...]:
        if link.arguments is None:
            raise QueryError(f"Syntax error: {link.name} needs its brackets.", *link.at)
        return tuple(map(self._value, link.arguments))

    def _value(self, node: Any) -> Any:
        is_token = isinstance(node, Token)
        try:
            if is_token:
                return (literals.string if node.type == "STRING" else literals.number)(str(node))
            return self._chain(_links(node)) if node.data == "chain" else self._compound(node)
        except StepError as error:
            at = grammar.place(node if is_token else node.meta)
            raise QueryError(str(error), *at) from None

    def _compound(self, node: Any) -> Any:
        parts = node.children
        if node.data == "bracketed":
            return self._value(parts[0])
        if node.data == "range":
            return self._range(*map(self._value, parts))
        if node.data == "pair":
            raise StepError("Syntax error: a key with a value belongs in a map.")
        is_map = node.data == "empty_map" or (node.data == "list" and any(self._pairs(parts)))
        entries = self._entries(parts) if is_map else {}
        items = (*entries, *entries.values()) if is_map else tuple(map(self._value, parts))
        if any(isinstance(item, CODE) for item in items):
            raise StepError("A list, set or map can only hold values.")
        return Map(entries) if is_map else Set(items) if node.data == "set" else items

    def _range(self, first: Any, last: Any) -> tuple[Int, ...]:
        self._ranges += 1
        are_whole = isinstance(first, Int) and isinstance(last, Int)
        if not are_whole or abs(last - first) >= _LONGEST_RANGE or self._ranges > _MOST_RANGES:
            raise StepError(
                f"A query takes {_MOST_RANGES} ranges of up to {_LONGEST_RANGE} whole numbers."
            )
        stride = 1 if first <= last else -1
        return tuple(map(Int, range(first, last + stride, stride)))

    @staticmethod
    def _pairs(nodes: list[Any]) -> list[bool]:
        return [_is(node, "pair") for node in nodes]

    def _entries(self, nodes: list[Any]) -> dict[Any, Any]:
        if not all(self._pairs(nodes)):
            raise StepError("Syntax error: each entry needs a key and a value.")
        return {self._key(node.children[0]): self._value(node.children[1]) for node in nodes}

    def _key(self, node: Any) -> Any:
        match _links(node) if _is(node, "chain") else None:
            case [_Link(name, None)] if name not in ("true", "false", "null"):
                return name
        return self._value(node)

    def _chain(self, links: list[_Link]) -> Any:
        first = links[0]
        if first.name in ("it", "Lambda") and len(links) > 1:
            raise RefusedError(NO_LAMBDAS, *first.at)
        if first.name.endswith("Strategy") and first.name not in self._parameters:
            return self._strategy(links)
        if all(link.arguments is None for link in links):
            return self._named(".".join(link.name for link in links), first.at)
        if first.name in ("datetime", "DateTime", "UUID") and len(links) == 1:
            return _constructed(first.name, self._arguments(first))
        if first.name == "g":
            raise StepError("A traversal inside another begins with __ or a step, not with g.")
        if first.name in ("P", "TextP"):
            return self._predicate(links[1:] or links)
        if first.name == "__":
            return self.traversal(links[1:] or links)
        return self._predicate(links) if _is_predicate(first) else self.traversal(links)

    def _strategy(self, links: list[_Link]) -> Strategy:
        if [link.name for link in links[1:]] not in ([], ["instance"], ["class"]):
            raise StepError(f"Write a strategy as {links[0].name}(key: value).")
        return Strategy(links[0].name, self._entries(links[0].arguments or []))

    def _named(self, name: str, at: tuple[int, int]) -> Any:
        if name in self._parameters:
            if name not in self._variables:
                self._variables[name] = typed(self._parameters[name])
            return self._variables[name]
        if name not in literals.CONSTANTS:
            raise RefusedError(f"{name[:80]} is neither a binding nor a supported constant.", *at)
        return literals.CONSTANTS[name]

    def _predicate(self, links: list[_Link]) -> Predicate:
        first, *rest = links
        predicate = predicates.checked(first.name, self._arguments(first))
        for link in rest:
            if link.name not in ("and", "or", "negate"):
                raise QueryError(f"A predicate has no {link.name}().", *link.at)
            name = "not" if link.name == "negate" else link.name
            predicate = predicates.checked(name, (predicate, *self._arguments(link)))
        return predicate


def _is_predicate(link: _Link) -> bool:
    """`not()` is a step too, so what it holds decides."""
    if link.name == "not" and link.arguments and _is(link.arguments[0], "chain"):
        return _is_predicate(_links(link.arguments[0])[0])
    return link.name in ("P", "TextP", *predicates.NAMES)


def _constructed(name: str, args: tuple[Any, ...]) -> Any:
    match args:
        case []:
            return uuid4() if name == "UUID" else datetime.now(UTC)
        case [str(text)]:
            try:
                return UUID(text) if name == "UUID" else to_date(text)
            except ValueError as error:
                raise StepError(f"{text[:40]!r} is not a UUID.") from error
    raise StepError(f"{name}() takes one string.")


def parse(text: str, parameters: Json) -> Traversal:
    source, *links = _links(grammar.read(text))
    if source.name != "g" or source.arguments is not None or not links:
        raise QueryError("Syntax error: a traversal begins like g.V().", *source.at)
    return _Interpreter(parameters).traversal(links)
