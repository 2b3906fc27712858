"""Many values into one: `count`, `sum`, `min`, `max`, `mean` and `fold`."""

from collections.abc import Iterable
from typing import Any

from catalake.query.gremlin.compiler import Compiler, expect
from catalake.query.gremlin.data import numbers, operators
from catalake.query.gremlin.data.numbers import Long, Number
from catalake.query.gremlin.data.tokens import Operator, Scope
from catalake.query.gremlin.data.values import ITERABLES, Map, items_of
from catalake.query.gremlin.language.syntax import CODE, Step
from catalake.query.gremlin.registry import defines
from catalake.query.gremlin.steps import ranges
from catalake.query.gremlin.traverser import NOTHING, Frame, Pipe, Stream


@defines("count", barrier=True)
def count(step: Step, compiler: Compiler) -> Pipe:
    scope, rest = ranges.scoped(step)
    rest.bare()
    if scope is Scope.LOCAL:
        return compiler.mapping(
            lambda one, _: Long(len(one.value) if isinstance(one.value, (*ITERABLES, Map)) else 1)
        )
    return compiler.reducing(lambda stream, _: numbers.whole(sum(t.bulk for t in stream), 64))


@defines("~exists", barrier=True)
def exists(step: Step, compiler: Compiler) -> Pipe:
    return compiler.reducing(lambda stream, _: next(iter(stream), None) is not None)


def _statistic(name: str, weighted: Iterable[tuple[Any, int]], compiler: Compiler) -> Any:
    """Nulls are passed over. Only nulls give null, and no values give no result."""
    operator = Operator.SUM if name == "mean" else Operator(name)
    result, counted = NOTHING, 0
    for value, bulk in weighted:
        compiler.budget.check()
        if value is None:
            result = result if counted else None
            continue
        if operator is Operator.SUM:
            expect(value, Number, "numbers")
            value = value if bulk == 1 else numbers.multiply(value, numbers.whole(bulk, 8))
        result = operators.apply(operator, result, value) if counted else value
        counted += bulk
    return numbers.ratio(result, Long(counted)) if name == "mean" and counted else result


@defines("sum", "min", "max", "mean", barrier=True)
def statistic(step: Step, compiler: Compiler) -> Pipe:
    scope, rest = ranges.scoped(step)
    rest.bare()
    if scope is Scope.LOCAL:
        return compiler.mapping(
            lambda one, _: _statistic(step.name, ((v, 1) for v in items_of(one.value)), compiler)
        )
    return compiler.reducing(
        lambda stream, _: _statistic(step.name, ((t.value, t.bulk) for t in stream), compiler)
    )


@defines("fold", barrier=True)
def fold(step: Step, compiler: Compiler) -> Pipe:
    budget = compiler.budget

    def to_list(stream: Stream, _: Frame) -> tuple[Any, ...]:
        items: list[Any] = []
        size = 0
        for traverser in stream:
            size += budget.weigh(traverser.value) * traverser.bulk
            budget.allow(size)
            items += [traverser.value] * traverser.bulk
        return tuple(items)

    def with_operator(stream: Stream, _: Frame) -> Any:
        result, operator = step.args
        for traverser in ranges.singly(stream, compiler):
            result = operators.apply(operator, result, traverser.value)
            budget.weigh(result)
        return result

    match step.args:
        case []:
            return compiler.reducing(to_list)
        case [seed, Operator()] if not isinstance(seed, CODE):
            return compiler.reducing(with_operator)
    raise step.misused()
