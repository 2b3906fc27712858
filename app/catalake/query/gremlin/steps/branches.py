"""Steps that send a traverser down one or more child traversals."""

from collections.abc import Callable, Iterator
from typing import Any

from catalake.query.gremlin.compiler import Compiler
from catalake.query.gremlin.data.tokens import Pick, T
from catalake.query.gremlin.language.syntax import CODE, Step, Traversal
from catalake.query.gremlin.registry import defines, has_barrier
from catalake.query.gremlin.steps import filters, ranges
from catalake.query.gremlin.traverser import NOTHING, SEED, Frame, Pipe, Stream, Traverser

_UNCHANGED = Traversal([])


def _routing(
    children: list[Traversal], route: Callable[[Traverser, Frame], Any], compiler: Compiler
) -> Pipe:
    """`route` gives the numbers of the children that a traverser takes."""
    pipes = [compiler.pipe(child) for child in children]

    def one_by_one(stream: Stream, frame: Frame) -> Iterator[Traverser]:
        for traverser in stream:
            for number in route(traverser, frame):
                yield from pipes[number]([traverser], frame)

    def all_at_once(stream: Stream, frame: Frame) -> Iterator[Traverser]:
        held = compiler.gather(stream)
        routes = [route(traverser, frame) for traverser in compiler.drain(held)]
        for number, pipe in enumerate(pipes):
            pairs = zip(held, routes, strict=True)
            if taken := compiler.gather(one for one, numbers in pairs if number in numbers):
                yield from pipe(compiler.drain(taken), frame)

    return all_at_once if any(map(has_barrier, children)) else one_by_one


@defines("union")
def union(step: Step, compiler: Compiler) -> Pipe:
    children = list(step.all_of(Traversal))
    every = range(len(children))
    pipe = _routing(children, lambda *_: every, compiler)
    return lambda stream, frame: (one for one in pipe(stream, frame) if one.value is not SEED)


def _options(step: Step) -> tuple[list[Any], list[Traversal]]:
    keys, children = [], []
    for option in step.modulators:
        match option.args:
            case [key, Traversal() as child] if not isinstance(key, Traversal):
                keys.append(key)
                children.append(child)
            case _:
                raise option.error("It takes a value, a predicate or a Pick, and a traversal.")
    return keys, children


@defines("branch", "choose", modulators=("option",))
def choose(step: Step, compiler: Compiler) -> Pipe:
    """`choose` takes the first option that fits, and `branch` all that do."""
    is_choice = step.name == "choose"
    if is_choice and len(step.args) in (2, 3) and not step.modulators:
        return _if_then_else(step, compiler)
    step.only(Traversal | T)
    value_of = compiler.function(step)
    keys, children = _options(step)
    if is_choice:
        if Pick.ANY in keys:
            raise step.error("Pick.any belongs to branch().")
        keys += [Pick.NONE, Pick.UNPRODUCTIVE]
        children += [_UNCHANGED, _UNCHANGED]
    tests = {n: compiler.test(key) for n, key in enumerate(keys) if not isinstance(key, Pick)}
    picks = {pick: [n for n, key in enumerate(keys) if key is pick] for pick in Pick}

    def route(traverser: Traverser, frame: Frame) -> list[int]:
        if (value := value_of(traverser, frame)) is NOTHING:
            numbers = picks[Pick.UNPRODUCTIVE]
        else:
            numbers = [number for number, test in tests.items() if test(value)] or picks[Pick.NONE]
        return numbers[:1] if is_choice else numbers + picks[Pick.ANY]

    return _routing(children, route, compiler)


def _if_then_else(step: Step, compiler: Compiler) -> Pipe:
    given, *children = step.args
    if not all(isinstance(child, Traversal) for child in children):
        raise step.misused()
    holds = filters.condition(step, compiler, given)
    return _routing([*children, _UNCHANGED][:2], lambda *at: (0 if holds(*at) else 1,), compiler)


@defines("local")
def local(step: Step, compiler: Compiler) -> Pipe:
    results = compiler.each(step.only(Traversal))
    return lambda stream, frame: (
        result for one in ranges.singly(stream, compiler) for result in results(one, frame)
    )


@defines("optional")
def optional(step: Step, compiler: Compiler) -> Pipe:
    results = compiler.each(step.only(Traversal))

    def run(stream: Stream, frame: Frame) -> Iterator[Traverser]:
        for traverser in stream:
            result = None
            for result in results(traverser, frame):
                yield result.times(result.bulk * traverser.bulk)
            if result is None:
                yield traverser

    return run


@defines("coalesce", "flatMap")
def coalesce(step: Step, compiler: Compiler) -> Pipe:
    if step.name == "flatMap":
        step.only()
    children = [compiler.each(child) for child in step.all_of(Traversal)]

    def values(traverser: Traverser, frame: Frame) -> Iterator[Any]:
        for results in children:
            result = None
            for result in ranges.singly(results(traverser, frame), compiler):
                yield result.value
            if result:
                return

    return compiler.expanding(values)


@defines("map")
def map_(step: Step, compiler: Compiler) -> Pipe:
    return compiler.mapping(compiler.first(step.only(Traversal)))


@defines("constant")
def constant(step: Step, compiler: Compiler) -> Pipe:
    if isinstance(value := step.only(), CODE):
        raise step.misused()
    compiler.budget.keep(value)
    return compiler.mapping(lambda *_: value)
