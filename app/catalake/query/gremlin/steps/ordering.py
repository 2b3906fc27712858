"""`order()` and `barrier()`."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import reduce
from operator import itemgetter
from typing import Any

from catalake.query.gremlin.compiler import Compiler
from catalake.query.gremlin.data import numbers
from catalake.query.gremlin.data.comparison import sort_key
from catalake.query.gremlin.data.tokens import Barrier, Order, Scope
from catalake.query.gremlin.data.values import Map, Set, items_of
from catalake.query.gremlin.language.syntax import Step
from catalake.query.gremlin.registry import defines
from catalake.query.gremlin.steps import ranges
from catalake.query.gremlin.traverser import NOTHING, Frame, Function, Pipe, Stream, Traverser

_Sorter = Callable[[list[Traverser], Frame], list[Traverser]]


def _criterion(modulator: Step, compiler: Compiler) -> tuple[Function, Order]:
    if modulator.args and isinstance(order := modulator.args[-1], Order):
        return compiler.by(replace(modulator, args=modulator.args[:-1])), order
    return compiler.by(modulator), Order.ASC


def _sorter(step: Step, compiler: Compiler) -> _Sorter:
    criteria = [_criterion(one, compiler) for one in step.modulated("by") or [Step("by")]]
    budget = compiler.budget

    def sort(traversers: list[Traverser], frame: Frame) -> list[Traverser]:
        rows: list[tuple[Any, ...]] = []
        spent = 0
        for traverser in traversers:
            values = tuple(by(traverser, frame) for by, _ in criteria)
            if all(value is not NOTHING for value in values):
                size = budget.weigh(values)
                budget.spend(size)
                spent += size
                rows.append((*map(sort_key, values), traverser))
        for place, (_, order) in reversed(list(enumerate(criteria))):
            budget.check()
            if order is Order.SHUFFLE:
                compiler.random.shuffle(rows)
            else:
                rows.sort(key=itemgetter(place), reverse=order is Order.DESC)
        budget.release(spent)
        return [row[-1] for row in rows]

    return sort


@defines("order", modulators=("by",), barrier=True)
def order(step: Step, compiler: Compiler) -> Pipe:
    scope, rest = ranges.scoped(step)
    rest.bare()
    sort = _sorter(step, compiler)

    def sort_stream(stream: Stream, frame: Frame) -> Iterator[Traverser]:
        held = sort(list(compiler.drain(compiler.gather(stream, merge=True))), frame)
        compiler.reader.regroup(traverser.value for traverser in held)
        yield from compiler.drain(compiler.gather(held))

    def sort_items(traverser: Traverser, frame: Frame) -> Any:
        if not isinstance(value := traverser.value, tuple | Set | Map):
            return value
        starts = [Traverser(item, traverser.trail, traverser.sack) for item in items_of(value)]
        items = tuple(one.value for one in sort(starts, frame))
        return Map((one.key, one.value) for one in items) if isinstance(value, Map) else items

    return sort_stream if scope is Scope.GLOBAL else compiler.building(sort_items)


def _with_normal_sacks(held: list[Traverser]) -> list[Traverser]:
    shares = [numbers.multiply(one.sack, numbers.Long(one.bulk)) for one in held]
    total = reduce(numbers.add, shares, numbers.Double(0))
    return [
        replace(one, sack=numbers.divide(share, total))
        for one, share in zip(held, shares, strict=True)
    ]


@defines("barrier", barrier=True)
def barrier(step: Step, compiler: Compiler) -> Pipe:
    """Its size, if one is given, only tunes TinkerPop."""
    if step.args:
        step.only(int | Barrier)

    def run(stream: Stream, frame: Frame) -> Iterator[Traverser]:
        held = compiler.gather(stream, merge=True)
        yield from compiler.drain(
            _with_normal_sacks(held) if Barrier.NORM_SACK in step.args else held
        )

    return run
