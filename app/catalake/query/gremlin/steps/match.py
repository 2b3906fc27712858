"""`match()`: binds labels so that all its patterns hold."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from catalake.query.gremlin.compiler import Compiler
from catalake.query.gremlin.data.values import Map
from catalake.query.gremlin.errors import StepError
from catalake.query.gremlin.language.folding import START
from catalake.query.gremlin.language.syntax import Predicate, Step, Traversal
from catalake.query.gremlin.registry import defines
from catalake.query.gremlin.steps import scopes
from catalake.query.gremlin.traverser import NOTHING, Frame, Pipe, Stream, Traverser

_Solver = Callable[[Traverser, Frame], Iterator[Traverser]]


class _Pattern(NamedTuple):
    starts: tuple[str, ...]
    binds: tuple[str, ...]
    is_ready: Callable[[set[str]], bool]
    """Whether it can run once these labels are bound."""
    solve: _Solver


def _is_bound(label: str, traverser: Traverser) -> bool:
    return traverser.labelled(label) is not NOTHING


def _names_read(traversal: Traversal) -> list[str]:
    """The labels that a filter compares or starts from."""
    names: list[str] = []
    for step in traversal.steps:
        match step.call:
            case "~from" | "~equals", name:
                names.append(name)
            case "where", Traversal() as inner:
                names += _names_read(scopes.anchored(inner))
            case "where", *start, Predicate() as predicate:
                names += [*start, *scopes.names_in(predicate, step)]
            case "and" | "or" | "not", *children:
                for child in children:
                    names += _names_read(child) if isinstance(child, Traversal) else []
    return names


def _ordered(patterns: list[_Pattern], bound: set[str]) -> list[_Pattern] | None:
    """An order in which each finds its labels bound. Those that only check go first."""
    waiting, ordered, bound = list(patterns), [], set(bound)
    while waiting:
        if not (ready := [pattern for pattern in waiting if pattern.is_ready(bound)]):
            return None
        chosen = min(ready, key=lambda pattern: not bound.issuperset(pattern.binds))
        waiting.remove(chosen)
        ordered.append(chosen)
        bound.update(chosen.binds)
    return ordered


def _solutions(patterns: list[_Pattern], traverser: Traverser, frame: Frame) -> Iterator[Traverser]:
    if not patterns:
        yield traverser
        return
    for partial in patterns[0].solve(traverser, frame):
        yield from _solutions(patterns[1:], partial, frame)


class _Patterns:
    def __init__(self, step: Step, compiler: Compiler) -> None:
        self._compiler = compiler
        self._step = step
        self._orders: dict[tuple[int, frozenset[str]], list[_Pattern] | None] = {}
        self._labels: dict[str, None] = {}

    def bound(self, traverser: Traverser) -> set[str]:
        value, effects = traverser.value, self._compiler.side_effects
        return {
            label
            for label in self._labels
            if _is_bound(label, traverser)
            or label in effects
            or (isinstance(value, Map) and label in value)
        }

    def of(self, traversal: Traversal) -> _Pattern:
        first = traversal.steps[0] if traversal.steps else self._step
        if first.name in ("and", "or") and len(traversal.steps) == 1:
            parts = [self.of(child) for child in first.all_of(Traversal, 1)]
            return self.all_of(parts) if first.name == "and" else self._any_of(parts)
        if first.name in ("where", "not"):
            return self._filter(scopes.anchored(traversal) if first.name == "not" else traversal)
        if first.name != START:
            raise self._step.error("A pattern begins with as(), where(), not(), and() or or().")
        return self._binding(traversal)

    def all_of(self, parts: list[_Pattern]) -> _Pattern:
        def order(bound: set[str]) -> list[_Pattern] | None:
            self._compiler.budget.check()
            key = id(parts), frozenset(bound)
            if key not in self._orders:
                self._orders[key] = _ordered(parts, bound)
            return self._orders[key]

        def solve(traverser: Traverser, frame: Frame) -> Iterator[Traverser]:
            if (ordered := order(self.bound(traverser))) is None:
                raise StepError("Some pattern starts from a label that no other one binds.")
            return _solutions(ordered, traverser, frame)

        return _Pattern(*_joined(parts), lambda bound: order(bound) is not None, solve)

    def _any_of(self, parts: list[_Pattern]) -> _Pattern:
        def solve(traverser: Traverser, frame: Frame) -> Iterator[Traverser]:
            return (found for part in parts for found in part.solve(traverser, frame))

        return _Pattern(*_joined(parts), lambda bound: all(p.is_ready(bound) for p in parts), solve)

    def _filter(self, traversal: Traversal) -> _Pattern:
        needs, holds = _names_read(traversal), self._compiler.holds(traversal)
        self._labels.update(dict.fromkeys(needs))

        def solve(traverser: Traverser, frame: Frame) -> Iterator[Traverser]:
            return iter([traverser] if holds(traverser, frame) else [])

        return _Pattern(tuple(needs[:1]), (), lambda bound: bound.issuperset(needs), solve)

    def _binding(self, traversal: Traversal) -> _Pattern:
        compiler, (first, *steps) = self._compiler, traversal.steps
        start = scopes.only_label(first)
        end = scopes.only_label(steps[-1]) if steps and steps[-1].labels else None
        if end:
            steps[-1] = replace(steps[-1], labels=())
        results = compiler.each(Traversal([Step("~bound", (start,), first.at), *steps]))
        inner = {label for step in steps for label in step.labels}
        needs = {start, *_names_read(Traversal(steps))} - inner
        binds = (start, end) if end else (start,)
        self._labels.update(dict.fromkeys((*binds, *needs)))

        def solve(traverser: Traverser, frame: Frame) -> Iterator[Traverser]:
            known = traverser.labelled(end) if end else NOTHING
            for result in results(traverser, frame):
                if known is NOTHING or known == result.value:
                    # A step such as count() starts a new path, which has lost the bindings.
                    is_lost = not _is_bound(start, result)
                    found = compiler.move(traverser, result.value) if is_lost else result
                    found = found.times(result.bulk * traverser.bulk)
                    yield compiler.label(found, (end,)) if end else found

        return _Pattern((start,), binds, lambda bound: bound.issuperset(needs), solve)


def _joined(parts: list[_Pattern]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    starts = dict.fromkeys(label for part in parts for label in part.starts)
    return tuple(starts), tuple(dict.fromkeys(label for part in parts for label in part.binds))


@defines("~bound")
def bound_value(step: Step, compiler: Compiler) -> Pipe:
    """A binding comes before a map's key of the same name."""
    label = step.args[0]
    return compiler.mapping(
        lambda one, _: (
            one.labelled(label) if _is_bound(label, one) else compiler.required(label, one)
        )
    )


@defines("match")
def match(step: Step, compiler: Compiler) -> Pipe:
    patterns = _Patterns(step, compiler)
    whole = patterns.all_of([patterns.of(child) for child in step.all_of(Traversal, 1)])

    def entered(traverser: Traverser) -> Traverser:
        """Unless a start is bound already, the traverser becomes one from which all follows."""
        if not whole.starts or any(_is_bound(label, traverser) for label in whole.starts):
            return traverser
        bound = patterns.bound(traverser)
        roots = (label for label in whole.starts if whole.is_ready(bound | {label}))
        return compiler.label(traverser, (next(roots, whole.starts[0]),))

    def bindings(solution: Traverser) -> Any:
        pairs = ((label, solution.labelled(label)) for label in (*whole.binds, *whole.starts))
        return compiler.budget.keep(Map(pair for pair in pairs if pair[1] is not NOTHING))

    def run(stream: Stream, frame: Frame) -> Iterator[Traverser]:
        for traverser in stream:
            for solution in whole.solve(entered(traverser), frame):
                yield compiler.move(solution, bindings(solution))

    return run
