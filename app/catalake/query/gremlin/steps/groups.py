"""`group`, `groupCount` and `tree`. With a name each fills a side effect, and without, a result."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from catalake.query.gremlin.budget import ITEM_BYTES, TRAVERSER_BYTES
from catalake.query.gremlin.compiler import Compiler
from catalake.query.gremlin.data import numbers
from catalake.query.gremlin.data.values import DEEPEST, Map, Tree
from catalake.query.gremlin.errors import StepError
from catalake.query.gremlin.language.syntax import Step, Traversal
from catalake.query.gremlin.registry import defines, is_barrier
from catalake.query.gremlin.side_effects import SideEffect
from catalake.query.gremlin.traverser import NOTHING, Frame, Pipe, Stream, Traverser


def _collecting(
    step: Step,
    compiler: Compiler,
    empty: Callable[[], Any],
    add: Callable[[Any, Traverser, Frame], None],
    finish: Callable[[Any], Any],
) -> Pipe:
    def reduce(stream: Stream, frame: Frame) -> Any:
        contents = empty()
        for traverser in stream:
            add(contents, traverser, frame)
        return finish(contents)

    if not step.args:
        return compiler.reducing(reduce)
    # A group with its own way to a value is of a kind of its own.
    kind = step if step.name == "group" and step.modulators[1:] else step.name
    effect = compiler.side_effects.register(step, SideEffect(kind, empty(), finish))

    def fill(stream: Stream, frame: Frame) -> Iterator[Traverser]:
        held = compiler.gather(stream, merge=True)
        for traverser in held:
            compiler.budget.check()
            add(effect.contents, traverser, frame)
            effect.changed()
        yield from compiler.drain(held)

    return fill


@defines("groupCount", modulators=("by",), barrier=True)
def group_count(step: Step, compiler: Compiler) -> Pipe:
    by = compiler.only_by(step)

    def add(counts: Counter[Any], traverser: Traverser, frame: Frame) -> None:
        if (key := by(traverser, frame)) is not NOTHING:
            counts[key if key in counts else compiler.budget.keep(key)] += traverser.bulk

    def finish(counts: Counter[Any]) -> Map:
        return Map((key, numbers.whole(count, 64)) for key, count in counts.items())

    return _collecting(step, compiler, Counter, add, finish)


def _group_value(modulator: Step | None, compiler: Compiler) -> Callable[[list[Traverser]], Any]:
    """A traversal with a barrier sees the whole group. Of one without, the last result counts."""
    match modulator and modulator.args:
        case [Traversal() as traversal] if any(map(is_barrier, traversal.steps)):
            pipe = compiler.pipe(traversal)
            return lambda members: next((one.value for one in pipe(members, Frame())), NOTHING)
        case [Traversal() as traversal]:
            first = compiler.first(traversal)

            def last(members: list[Traverser]) -> Any:
                results = [first(member, Frame()) for member in members]
                return next((one for one in reversed(results) if one is not NOTHING), NOTHING)

            return last
    each = compiler.mapping(compiler.by(modulator))
    fold = compiler.pipe(Traversal([Step("fold")]))
    return lambda members: next(fold(each(members, Frame()), Frame())).value


def _fills_side_effect(step: Step) -> bool:
    return step.name in ("aggregate", "group", "groupCount", "tree") and bool(step.args)


@defines("group", modulators=("by",), barrier=True)
def group(step: Step, compiler: Compiler) -> Pipe:
    if len(step.modulators) > 2:
        raise step.error("It takes two by() at most: one for the key and one for the value.")
    key_by, value_by, *_ = *step.modulators, None, None
    if step.args and any(map(_fills_side_effect, Traversal(step.modulators[1:]).walk())):
        # Its values are worked out whenever it is read, which would fill the other again.
        raise step.refused("cannot fill a side effect and, in its value, another.")
    key_of, value_of = compiler.by(key_by), _group_value(value_by, compiler)

    def add(groups: dict[Any, list[Traverser]], traverser: Traverser, frame: Frame) -> None:
        if (key := key_of(traverser, frame)) is not NOTHING:
            compiler.budget.spend(TRAVERSER_BYTES)
            if key not in groups:
                groups[compiler.budget.keep(key)] = []
            groups[key].append(traverser)

    def finish(groups: dict[Any, list[Traverser]]) -> Map:
        results = [(key, value_of(members[:])) for key, members in list(groups.items())]
        return Map((key, value) for key, value in results if value is not NOTHING)

    return _collecting(step, compiler, dict, add, finish)


def _frozen(branches: dict[Any, Any]) -> Tree:
    return Tree((key, _frozen(below)) for key, below in branches.items())


@defines("tree", modulators=("by",), barrier=True)
def tree(step: Step, compiler: Compiler) -> Pipe:
    ring = compiler.ring(step)

    def add(branches: dict[Any, Any], traverser: Traverser, frame: Frame) -> None:
        if len(path := traverser.path()) >= DEEPEST:
            raise StepError(f"A tree has fewer than {DEEPEST} levels.")
        for value, by in zip(path, ring(), strict=False):
            if (key := by(Traverser(value), frame)) is NOTHING:
                continue
            if key not in branches:
                compiler.budget.spend(4 * ITEM_BYTES)
                branches[compiler.budget.keep(key)] = {}
            branches = branches[key]

    return _collecting(step, compiler, dict, add, _frozen)
