"""Taking a part of the stream, or of a collection: `limit`, `range`, `skip`, `tail`, `sample`."""

import heapq
import sys
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from catalake.query.gremlin.budget import TRAVERSER_BYTES
from catalake.query.gremlin.compiler import Compiler, expect
from catalake.query.gremlin.data.numbers import Number
from catalake.query.gremlin.data.tokens import Scope
from catalake.query.gremlin.data.values import ITERABLES, Map, Set
from catalake.query.gremlin.language.syntax import Step
from catalake.query.gremlin.registry import defines
from catalake.query.gremlin.traverser import NOTHING, Frame, Pipe, Stream, Traverser

_NO_END = sys.maxsize


def scoped(step: Step) -> tuple[Scope, Step]:
    """The scope, and the step without that argument."""
    if step.args and isinstance(step.args[0], Scope):
        return step.args[0], replace(step, args=step.args[1:])
    return Scope.GLOBAL, step


def singly(stream: Stream, compiler: Compiler) -> Iterator[Traverser]:
    for traverser in stream:
        single = traverser.times(1)
        for _ in range(traverser.bulk):
            compiler.budget.check()
            yield single


def _bounds(step: Step) -> tuple[int, int]:
    given = [int(arg) for arg in step.all_of(int)]
    bounds = {"limit": [0, *given], "skip": [*given, -1], "range": given}[step.name]
    if len(bounds) != 2:
        raise step.misused()
    low, high = bounds
    if min(low, high) < -1 or -1 < high < low:
        raise step.error(f"There is no range from {low} to {high}.")
    return max(low, 0), _NO_END if high == -1 else high


def _amount(step: Step) -> int:
    if (amount := int(step.only(int))) < 0:
        raise step.error("The amount cannot be negative.")
    return amount


def global_end(step: Step) -> int | None:
    """How many traversers the step takes at most, if it is a range."""
    scope, rest = scoped(step)
    return _bounds(rest)[1] if step.name in ("limit", "range") and scope is Scope.GLOBAL else None


def _part(compiler: Compiler, choose: Callable[[list[Any]], list[Any]]) -> Pipe:
    def part(value: Any) -> Any:
        if isinstance(value, Map):
            return Map(choose(list(value.items())))
        if isinstance(value, ITERABLES):
            return (Set if isinstance(value, Set) else tuple)(choose(list(value)))
        return value

    return compiler.converting(part)


@defines("limit", "range", "skip", barrier=True)
def range_(step: Step, compiler: Compiler) -> Pipe:
    scope, rest = scoped(step)
    low, high = _bounds(rest)
    if scope is Scope.LOCAL:
        return _part(compiler, lambda items: items[low:high])

    def run(stream: Stream, frame: Frame) -> Iterator[Traverser]:
        # Each round of a repeat() has a count of its own, as it has a call of its own.
        passed, remaining = 0, iter(stream)
        while passed < high and (traverser := next(remaining, None)):
            inside = min(passed + traverser.bulk, high) - max(passed, low)
            passed += traverser.bulk
            if inside > 0:
                yield traverser.times(inside)

    return run


@defines("tail", barrier=True)
def tail(step: Step, compiler: Compiler) -> Pipe:
    scope, rest = scoped(step)
    amount = _amount(rest) if rest.args else 1
    if scope is Scope.LOCAL:
        return _part(compiler, lambda items: items[max(len(items) - amount, 0) :])

    def run(stream: Stream, frame: Frame) -> Iterator[Traverser]:
        held: deque[Traverser] = deque()
        surplus = -amount
        for traverser in stream:
            compiler.budget.spend(TRAVERSER_BYTES)
            held.append(traverser)
            surplus += traverser.bulk
            while held and surplus >= held[0].bulk:
                surplus -= held.popleft().bulk
                compiler.budget.release(TRAVERSER_BYTES)
        if held and surplus > 0:
            held[0] = held[0].times(held[0].bulk - surplus)
        yield from compiler.drain(list(held))

    return run


@defines("sample", modulators=("by",), barrier=True)
def sample(step: Step, compiler: Compiler) -> Pipe:
    scope, rest = scoped(step)
    amount, chance = _amount(rest), compiler.random
    if scope is Scope.LOCAL:
        if step.modulators:
            raise step.misused()
        return _part(compiler, lambda xs: xs if len(xs) <= amount else chance.sample(xs, amount))
    by = compiler.only_by(step) if step.modulators else None

    def drawn(stream: Stream, frame: Frame) -> Iterator[tuple[float, int, Traverser]]:
        """The largest draws are a sample by weight, after Efraimidis and Spirakis."""
        for place, traverser in enumerate(singly(stream, compiler)):
            if place < amount:
                compiler.budget.spend(TRAVERSER_BYTES)
            found = by(traverser, frame) if by else None
            if found is not NOTHING:
                weight = float(expect(found, Number, "a number as weight")) if by else 1.0
                yield chance.random() ** (1 / weight) if weight > 0 else 0.0, place, traverser

    def run(stream: Stream, frame: Frame) -> Iterator[Traverser]:
        chosen = heapq.nlargest(min(amount, _NO_END), drawn(stream, frame))
        yield from (traverser for *_, traverser in sorted(chosen, key=lambda draw: draw[1]))

    return run
