"""`aggregate`, `cap` and `sack`."""

from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from catalake.query.gremlin.compiler import Compiler
from catalake.query.gremlin.data import operators
from catalake.query.gremlin.data.tokens import Operator
from catalake.query.gremlin.data.values import Map
from catalake.query.gremlin.errors import StepError
from catalake.query.gremlin.language.syntax import Step
from catalake.query.gremlin.registry import defines
from catalake.query.gremlin.side_effects import Bag
from catalake.query.gremlin.traverser import NOTHING, Frame, Pipe, Stream, Traverser


@defines("aggregate", modulators=("by",), barrier=True)
def aggregate(step: Step, compiler: Compiler) -> Pipe:
    budget, by = compiler.budget, compiler.only_by(step)
    effect = compiler.side_effects.register(step, Bag(budget))

    def run(stream: Stream, frame: Frame) -> Iterator[Traverser]:
        held = compiler.gather(stream, merge=True)
        items: Counter[Any] = Counter()
        for traverser in held:
            if (item := by(traverser, frame)) is not NOTHING:
                items[budget.keep(item)] += traverser.bulk
        if held:
            effect.add(items, budget)
        yield from compiler.drain(held)

    return run


@defines("cap", barrier=True)
def cap(step: Step, compiler: Compiler) -> Pipe:
    keys = step.all_of(str, 1)

    def read(stream: Stream, _: Frame) -> Any:
        deque(stream, maxlen=0)
        for key in keys:
            if key not in compiler.side_effects:
                raise StepError(f"There is no side effect {key[:80]!r}.")
        found = Map((key, compiler.side_effects[key].read(compiler.budget)) for key in keys)
        return found if len(keys) > 1 else found[keys[0]]

    return compiler.reducing(read)


@defines("sack", modulators=("by",))
def sack(step: Step, compiler: Compiler) -> Pipe:
    if not step.args and not step.modulators:
        return compiler.mapping(lambda traverser, _: traverser.sack)
    operator, by = step.only(Operator), compiler.only_by(step)

    def run(stream: Stream, frame: Frame) -> Iterator[Traverser]:
        for traverser in stream:
            if (value := by(traverser, frame)) is not NOTHING:
                filled = operators.apply(operator, traverser.sack, value)
                yield replace(traverser, sack=compiler.budget.keep(filled))

    return run
