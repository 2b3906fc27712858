"""Steps that let a traverser pass or not."""

from collections import deque
from collections.abc import Iterator
from typing import Any

from catalake.query.gremlin.compiler import Compiler
from catalake.query.gremlin.data.numbers import Number
from catalake.query.gremlin.data.tokens import Scope
from catalake.query.gremlin.data.values import ITERABLES, Set, items_of
from catalake.query.gremlin.errors import StepError
from catalake.query.gremlin.language.folding import START
from catalake.query.gremlin.language.syntax import Predicate, Step, Traversal
from catalake.query.gremlin.registry import defines
from catalake.query.gremlin.steps import ranges
from catalake.query.gremlin.traverser import NOTHING, Condition, Frame, Pipe, Stream, Traverser


def condition(step: Step, compiler: Compiler, given: Any) -> Condition:
    if isinstance(given, Traversal):
        return compiler.holds(given)
    if not isinstance(given, Predicate):
        raise step.misused()
    test = compiler.test(given)
    return lambda traverser, _: test(traverser.value)


@defines("identity", START)
def identity(step: Step, compiler: Compiler) -> Pipe:
    step.bare()
    return lambda stream, _: iter(stream)


@defines("filter")
def filter_(step: Step, compiler: Compiler) -> Pipe:
    return compiler.filtering(condition(step, compiler, step.only()))


@defines("is")
def is_(step: Step, compiler: Compiler) -> Pipe:
    test = compiler.test(step.only())
    return compiler.filtering(lambda traverser, _: test(traverser.value))


@defines("not")
def not_(step: Step, compiler: Compiler) -> Pipe:
    holds = compiler.holds(step.only(Traversal))
    return compiler.filtering(lambda *given: not holds(*given))


@defines("and", "or")
def connective(step: Step, compiler: Compiler) -> Pipe:
    conditions = [compiler.holds(child) for child in step.all_of(Traversal, 1)]
    join = all if step.name == "and" else any
    return compiler.filtering(lambda *given: join(holds(*given) for holds in conditions))


@defines("all", "any", "none")
def quantifier(step: Step, compiler: Compiler) -> Pipe:
    if step.name == "none" and not step.args:
        return discard(step, compiler)  # Its name before TinkerPop 3.8.
    test = compiler.test(step.only(Predicate))

    def holds(traverser: Traverser, _: Frame) -> bool:
        if not isinstance(traverser.value, ITERABLES):
            return False
        results = map(test, traverser.value)
        return all(results) if step.name == "all" else any(results) == (step.name == "any")

    return compiler.filtering(holds)


@defines("discard")
def discard(step: Step, compiler: Compiler) -> Pipe:
    step.bare()
    return compiler.filtering(lambda *_: False)


@defines("coin")
def coin(step: Step, compiler: Compiler) -> Pipe:
    chance = float(step.only(Number))
    return lambda stream, _: (
        one for one in ranges.singly(stream, compiler) if compiler.random.random() < chance
    )


@defines("fail")
def fail(step: Step, compiler: Compiler) -> Pipe:
    message = " ".join(step.all_of(str))[:200] or "A traverser reached it."

    def refuse(*_: Any) -> bool:
        raise StepError(message)

    return compiler.filtering(refuse)


@defines("sideEffect")
def side_effect(step: Step, compiler: Compiler) -> Pipe:
    pipe = compiler.pipe(step.only(Traversal))

    def run(traverser: Traverser, frame: Frame) -> bool:
        deque(pipe([traverser], Frame(frame.loops)), maxlen=0)
        return True

    return compiler.filtering(run)


@defines("dedup", modulators=("by",), barrier=True)
def dedup(step: Step, compiler: Compiler) -> Pipe:
    scope, rest = ranges.scoped(step)
    labels, by = rest.all_of(str), compiler.only_by(step)
    if scope is Scope.LOCAL:
        if step.modulators:
            raise step.error("It takes no by() with Scope.local.")
        return compiler.converting(lambda value: Set(items_of(value)))

    def key_of(traverser: Traverser, frame: Frame) -> Any:
        if not labels:
            return by(traverser, frame)
        keys = tuple(by(Traverser(compiler.required(one, traverser)), frame) for one in labels)
        return NOTHING if any(key is NOTHING for key in keys) else keys

    def run(stream: Stream, frame: Frame) -> Iterator[Traverser]:
        seen = frame.state.setdefault(step, set())
        for traverser in stream:
            key = key_of(traverser, frame)
            if key is not NOTHING and key not in seen:
                seen.add(compiler.budget.keep(key))
                yield traverser.times(1)

    return run
