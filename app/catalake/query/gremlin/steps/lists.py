"""Steps on a collection that one traverser holds."""

import itertools
from collections.abc import Callable
from typing import Any

from catalake.query.gremlin.budget import ITEM_BYTES
from catalake.query.gremlin.compiler import Compiler, expect
from catalake.query.gremlin.data.numbers import Int
from catalake.query.gremlin.data.text import to_text
from catalake.query.gremlin.data.tokens import INDEXER_OPTION, OPTION_CODES
from catalake.query.gremlin.data.values import ITERABLES, Map, Set, items_of
from catalake.query.gremlin.errors import StepError
from catalake.query.gremlin.language.syntax import Step, Traversal
from catalake.query.gremlin.registry import defines
from catalake.query.gremlin.traverser import NOTHING, Frame, Pipe, Traverser


def _without(items: Any, others: Any) -> list[Any]:
    excluded = Set(others)
    return [item for item in items if item not in excluded]


_OPERATIONS: dict[str, Callable[[Any, Any], Any]] = {
    "combine": lambda one, other: (*one, *other),
    "merge": lambda one, other: Set((*one, *other)),
    "intersect": lambda one, other: Set(_without(one, _without(one, other))),
    "difference": lambda one, other: Set(_without(one, other)),
    "disjunct": lambda one, other: Set(_without(one, other) + _without(other, one)),
    "product": lambda one, other: tuple(itertools.product(one, other)),
}


@defines(*_OPERATIONS)
def operation(step: Step, compiler: Compiler) -> Pipe:
    given = step.only()
    other_of = compiler.first(given) if isinstance(given, Traversal) else lambda *_: given
    if not isinstance(given, Traversal):
        expect(given, (*ITERABLES, Map), "a collection as argument")

    def result(traverser: Traverser, frame: Frame) -> Any:
        one, other = traverser.value, other_of(traverser, frame)
        if other is NOTHING:
            raise StepError("Its traversal has no result.")
        if step.name == "merge" and isinstance(one, Map):
            return Map(one | expect(other, Map, "a map as argument"))
        expect(one, ITERABLES, "a collection")
        expect(other, ITERABLES, "a collection as argument")
        if step.name == "product":
            compiler.budget.allow(len(one) * len(other) * 3 * ITEM_BYTES)
        return _OPERATIONS[step.name](one, other)

    return compiler.building(result)


@defines("unfold")
def unfold(step: Step, compiler: Compiler) -> Pipe:
    step.bare()
    return compiler.expanding(lambda traverser, _: items_of(traverser.value))


@defines("reverse")
def reverse(step: Step, compiler: Compiler) -> Pipe:
    step.bare()

    def reversed_value(value: Any) -> Any:
        if isinstance(value, ITERABLES):
            return tuple(value)[::-1]
        return value[::-1] if isinstance(value, str) else value

    return compiler.converting(reversed_value)


@defines("conjoin")
def conjoin(step: Step, compiler: Compiler) -> Pipe:
    separator: str = step.only(str)

    def joined(value: Any) -> str:
        compiler.budget.allow(len(expect(value, ITERABLES, "a collection")) * len(separator))
        return separator.join(to_text(item) for item in value if item is not None)

    return compiler.converting(joined)


@defines("index", modulators=("with",))
def index(step: Step, compiler: Compiler) -> Pipe:
    step.bare()
    as_map = False
    for option in step.modulators:
        match option.args:
            case [name, int(code)] if name == INDEXER_OPTION:
                as_map = int(code) == OPTION_CODES["map"]
            case _:
                raise option.misused()

    def indexed(value: Any) -> Any:
        pairs = ((Int(place), item) for place, item in enumerate(items_of(value)))
        return Map(pairs) if as_map else tuple(pair[::-1] for pair in pairs)

    return compiler.converting(indexed)
