"""What an element has: id, label and properties, one by one or as a map."""

from collections.abc import Callable, Iterator
from typing import Any

from catalake.query.gremlin.compiler import Compiler, expect, token_of
from catalake.query.gremlin.data.tokens import OPTION_CODES, TOKENS_OPTION, Direction, T
from catalake.query.gremlin.data.values import PROPERTIES, Edge, Element, Map, VertexProperty
from catalake.query.gremlin.language.syntax import Step
from catalake.query.gremlin.registry import defines
from catalake.query.gremlin.traverser import NOTHING, Frame, Pipe, Traverser

_TOKEN_CODES = {T.ID: "ids", T.LABEL: "labels", T.KEY: "keys", T.VALUE: "values"}


def _keys(step: Step) -> tuple[str, ...]:
    """Null is a key that nothing has, as is the empty string."""
    return tuple(dict.fromkeys(key or "" for key in step.all_of(str | None)))


def _element(traverser: Traverser) -> Element:
    element: Element = expect(traverser.value, Element, "an element")
    return element


def _tokens(element: Element, code: int = OPTION_CODES["all"]) -> dict[Any, Any]:
    own = (T.ID, T.KEY, T.VALUE) if isinstance(element, VertexProperty) else (T.ID, T.LABEL)
    return {one: token_of(one, element) for one in own if code & OPTION_CODES[_TOKEN_CODES[one]]}


@defines("id", "label", "key", "value")
def token(step: Step, compiler: Compiler) -> Pipe:
    step.bare()
    wanted = T(step.name)
    return compiler.mapping(lambda traverser, _: token_of(wanted, traverser.value))


@defines("element")
def owner(step: Step, compiler: Compiler) -> Pipe:
    step.bare()
    return compiler.mapping(lambda one, _: expect(one.value, PROPERTIES, "a property").owner)


@defines("properties")
def properties(step: Step, compiler: Compiler) -> Pipe:
    keys = _keys(step)
    return compiler.expanding(lambda one, _: compiler.reader.properties(_element(one), keys))


@defines("values")
def values(step: Step, compiler: Compiler) -> Pipe:
    keys = _keys(step)

    def each(traverser: Traverser, _: Frame) -> Iterator[Any]:
        for value in compiler.reader.stored(_element(traverser), keys).values():
            yield from value if isinstance(value, tuple) else [value]

    return compiler.expanding(each)


@defines("elementMap")
def element_map(step: Step, compiler: Compiler) -> Pipe:
    keys = _keys(step)

    def described(traverser: Traverser, _: Frame) -> Map:
        element = _element(traverser)
        result = Map(_tokens(element))
        if isinstance(element, Edge):
            result[Direction.IN] = Map(_tokens(element.end))
            result[Direction.OUT] = Map(_tokens(element.start))
        return Map(result | compiler.reader.stored(element, keys))

    return compiler.building(described)


def _token_code(step: Step, has_tokens: bool) -> int:
    code = OPTION_CODES["all"] if has_tokens else 0
    for option in step.modulated("with"):
        match option.args:
            case [name] | [name, True] if name == TOKENS_OPTION:
                code = OPTION_CODES["all"]
            case [name, int(chosen)] if name == TOKENS_OPTION:
                code = int(chosen)
            case _:
                raise option.misused()
    return code


@defines("valueMap", "propertyMap", modulators=("by", "with"))
def value_map(step: Step, compiler: Compiler) -> Pipe:
    has_flag = bool(step.args) and isinstance(step.args[0], bool)
    keys = _keys(Step(step.name, step.args[has_flag:], step.at))
    code, by = _token_code(step, has_flag and step.args[0]), compiler.only_by(step)
    shown: Callable[[Any], Any] = (
        (lambda one: one.value) if step.name == "valueMap" else (lambda one: one)
    )

    def described(traverser: Traverser, frame: Frame) -> Map:
        element = _element(traverser)
        found: dict[str, list[Any]] = {}
        for one in compiler.reader.properties(element, keys):
            found.setdefault(one.key, []).append(shown(one))
        is_edge = isinstance(element, Edge)
        pairs = _tokens(element, code) | {
            k: v[0] if is_edge else tuple(v) for k, v in found.items()
        }
        results = ((key, by(Traverser(value), frame)) for key, value in pairs.items())
        return Map((key, value) for key, value in results if value is not NOTHING)

    return compiler.building(described)
