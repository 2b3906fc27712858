"""Steps on strings. Null passes through them, and `Scope.local` takes each item of a list."""

import re
from collections.abc import Callable
from typing import Any

from catalake.query.gremlin.budget import ITEM_BYTES, Budget
from catalake.query.gremlin.compiler import Compiler, expect
from catalake.query.gremlin.data.numbers import Int
from catalake.query.gremlin.data.text import to_text
from catalake.query.gremlin.data.tokens import Scope
from catalake.query.gremlin.data.values import ITERABLES, Element
from catalake.query.gremlin.errors import StepError
from catalake.query.gremlin.language.syntax import Step, Traversal
from catalake.query.gremlin.registry import defines
from catalake.query.gremlin.steps import ranges
from catalake.query.gremlin.traverser import NOTHING, Frame, Pipe, Traverser

_PLAIN: dict[str, Callable[[str], Any]] = {
    "toLower": str.lower,
    "toUpper": str.upper,
    "trim": str.strip,
    "lTrim": str.lstrip,
    "rTrim": str.rstrip,
    "length": lambda text: Int(len(text)),
}
_PLACEHOLDER = re.compile(r"(?<!%)%\{([^{}]*)\}")


def _scoped(scope: Scope, convert: Callable[[Any], Any], compiler: Compiler) -> Pipe:
    def each(value: Any) -> Any:
        if scope is Scope.LOCAL and isinstance(value, ITERABLES):
            return tuple(compiler.budget.keep(convert(item)) for item in value)
        return convert(value)

    return compiler.converting(each)


def _split(text: str, separator: str | None, budget: Budget) -> tuple[str, ...]:
    """Separators in a row count as one, and one at the end leaves an empty string."""
    budget.allow((text.count(separator) if separator else len(text)) * ITEM_BYTES)
    if not separator or not text:
        return tuple(text if separator == "" else text.split())
    *parts, last = text.split(separator)
    return (*filter(None, parts), last)


def _replace(text: str, old: str | None, new: str | None, budget: Budget) -> str:
    if not old or new is None:
        return text
    budget.allow(text.count(old) * len(new))
    return text.replace(old, new)


def _function(step: Step, budget: Budget) -> Callable[[str], Any]:
    match step.call:
        case (name,) if name in _PLAIN:
            return _PLAIN[name]
        case "split", str() | None as separator:
            return lambda text: _split(text, separator, budget)
        case "replace", str() | None as old, str() | None as new:
            return lambda text: _replace(text, old, new, budget)
        case "substring", int(start):
            return lambda text: text[start:]
        case "substring", int(start), int(end):
            return lambda text: text[start:end]
    raise step.misused()


@defines(*_PLAIN, "split", "replace", "substring")
def on_string(step: Step, compiler: Compiler) -> Pipe:
    scope, rest = ranges.scoped(step)
    function = _function(rest, compiler.budget)
    return _scoped(
        scope, lambda v: None if v is None else function(expect(v, str, "a string")), compiler
    )


@defines("asString")
def as_string(step: Step, compiler: Compiler) -> Pipe:
    scope, rest = ranges.scoped(step)
    rest.bare()

    def text_of(value: Any) -> str:
        if value is None:
            raise StepError("Null has no string.")
        return to_text(value)

    return _scoped(scope, text_of, compiler)


@defines("concat")
def concat(step: Step, compiler: Compiler) -> Pipe:
    parts = [
        compiler.first(arg) if isinstance(arg, Traversal) else arg
        for arg in step.all_of(str | Traversal | None)
    ]

    def joined(traverser: Traverser, frame: Frame) -> str | None:
        values = [part(traverser, frame) if callable(part) else part for part in parts]
        if any(value is NOTHING for value in values):
            raise StepError("One of its traversals has no result.")
        texts = [expect(v, str, "a string") for v in (traverser.value, *values) if v is not None]
        compiler.budget.allow(sum(map(len, texts)))
        return "".join(texts) if texts else None

    return compiler.building(joined)


@defines("format", modulators=("by",))
def format_(step: Step, compiler: Compiler) -> Pipe:
    pieces, ring = _PLACEHOLDER.split(step.only(str)), compiler.ring(step)

    def named(name: str, traverser: Traverser) -> Any:
        element = traverser.value
        own = compiler.reader.stored(element, (name,)) if isinstance(element, Element) else {}
        return own[name] if own else compiler.scoped(name, traverser)

    def filled(traverser: Traverser, frame: Frame) -> Any:
        functions, texts, size = ring(), list(pieces), 0
        for place in range(1, len(pieces), 2):
            name = pieces[place]
            value = next(functions)(traverser, frame) if name == "_" else named(name, traverser)
            if value is NOTHING or value is None:
                return NOTHING
            texts[place] = to_text(value)
            compiler.budget.check()
            compiler.budget.allow(size := size + len(texts[place]))
        return "".join(texts)

    return compiler.building(filled)
