"""Makes one lazy pipe of a list of steps, and gives the steps what they have in common."""

import random
from collections.abc import Callable, Iterable, Iterator
from itertools import cycle
from typing import Any

from catalake.query.gremlin import predicates
from catalake.query.gremlin.budget import ITEM_BYTES, TRAVERSER_BYTES, Budget
from catalake.query.gremlin.configuration import Configuration
from catalake.query.gremlin.data.text import kind_of
from catalake.query.gremlin.data.tokens import Column, Pop, T
from catalake.query.gremlin.data.values import PROPERTIES, Element, Entry, Map, Path, Set
from catalake.query.gremlin.errors import StepError
from catalake.query.gremlin.language.syntax import Step, Traversal
from catalake.query.gremlin.registry import STEPS
from catalake.query.gremlin.side_effects import Given, SideEffects
from catalake.query.gremlin.storage.reader import Reader
from catalake.query.gremlin.traverser import (
    NOTHING,
    Condition,
    Frame,
    Function,
    Pipe,
    Stream,
    Trail,
    Traverser,
)
from catalake.query.gremlin.waiting import Waiting

_PATH_STEPS = {"path", "simplePath", "cyclicPath", "tree", "otherV"}


def expect(value: Any, kind: Any, wanted: str) -> Any:
    if not isinstance(value, kind):
        raise StepError(f"It needs {wanted}, and got {kind_of(value)}.")
    return value


def token_of(token: T, value: Any) -> Any:
    if token in (T.ID, T.LABEL):
        return getattr(expect(value, Element, "an element"), token.value)
    return getattr(expect(value, PROPERTIES, "a property"), token.value)


def column_of(column: Column, value: Any) -> Any:
    wants_keys = column is Column.KEYS
    if isinstance(value, Entry):
        return value.key if wants_keys else value.value
    if isinstance(value, Path):
        return tuple(map(Set, value.labels)) if wants_keys else value.objects
    expect(value, Map, "a map, an entry or a path")
    return Set(value) if wants_keys else tuple(value.values())


class Compiler:
    def __init__(
        self,
        whole: Traversal,
        configuration: Configuration,
        reader: Reader,
        budget: Budget,
        plan: Callable[[list[Step], "Compiler"], list[Step]],
    ) -> None:
        self.configuration = configuration
        self.reader = reader
        self.budget = budget
        self.random = random.Random()
        self.side_effects = SideEffects(
            {key: Given(*given) for key, given in configuration.side_effects.items()}
        )
        self.tracks_paths = any(step.name in _PATH_STEPS for step in whole.walk())
        """Otherwise a trail holds only what has a label."""
        self._plan = plan
        self.subgraph: Callable[[Any], bool] | None = None

    def pipe(self, traversal: Traversal) -> Pipe:
        stages = [self._stage(step) for step in self._plan(traversal.steps, self)]

        def run(stream: Stream, frame: Frame) -> Iterator[Traverser]:
            for stage in stages:
                stream = stage(stream, frame)
            return iter(stream)

        return run

    def _stage(self, step: Step) -> Pipe:
        if step.name not in STEPS:
            raise step.error("It cannot stand here.")
        try:
            inner = STEPS[step.name].build(step, self)
        except StepError as error:
            raise step.error(str(error)) from None
        check, labels = self.budget.check, step.labels

        def run(stream: Stream, frame: Frame) -> Iterator[Traverser]:
            try:
                for traverser in inner(stream, frame):
                    check()
                    yield self.label(traverser, labels) if labels else traverser
            except StepError as error:
                raise step.error(str(error)) from None

        return run

    def each(self, traversal: Traversal) -> Callable[[Traverser, Frame], Iterator[Traverser]]:
        """A child that starts afresh for every traverser."""
        pipe = self.pipe(traversal)
        return lambda traverser, frame: pipe((traverser.times(1),), Frame(frame.loops))

    def first(self, traversal: Traversal) -> Function:
        results = self.each(traversal)

        def value(traverser: Traverser, frame: Frame) -> Any:
            self.budget.check()
            found = next(results(traverser, frame), None)
            return found.value if found else NOTHING

        return value

    def holds(self, traversal: Traversal) -> Condition:
        first = self.first(traversal)
        return lambda traverser, frame: first(traverser, frame) is not NOTHING

    def test(self, predicate: Any) -> predicates.Test:
        return predicates.test_of(predicate, self.budget)

    def by(self, modulator: Step | None) -> Function:
        function = self.function(modulator or Step("by"))
        if not self.configuration.is_by_productive:
            return function
        return lambda *given: None if (found := function(*given)) is NOTHING else found

    def function(self, step: Step) -> Function:
        """What a step's argument makes of a traverser: a key, a token or a traversal."""
        match step.args:
            case []:
                return lambda traverser, _: traverser.value
            case [str(key)]:
                return lambda traverser, _: self._under(key, traverser.value)
            case [T() as token]:
                return lambda traverser, _: token_of(token, traverser.value)
            case [Column() as column]:
                return lambda traverser, _: self.budget.keep(column_of(column, traverser.value))
            case [Traversal() as traversal]:
                return self.first(traversal)
        raise step.misused()

    def only_by(self, step: Step) -> Function:
        modulators = step.modulated("by")
        if len(modulators) > 1:
            raise step.error("It takes one by() at most.")
        return self.by(next(iter(modulators), None))

    def ring(self, step: Step) -> Callable[[], Iterator[Function]]:
        """The step's `by()` modulators, to be taken in turn."""
        functions = [self.by(modulator) for modulator in step.modulated("by")] or [self.by(None)]
        return lambda: cycle(functions)

    def modulate(self, step: Step) -> Callable[[Iterable[Any], Traverser, Frame], Any]:
        """Passes values through the ring. Gives a tuple, or NOTHING if one has no result."""
        ring = self.ring(step)

        def run(values: Iterable[Any], traverser: Traverser, frame: Frame) -> Any:
            results = []
            for value, function in zip(values, ring(), strict=False):
                if value is not NOTHING:
                    value = function(Traverser(value, traverser.trail, traverser.sack), frame)
                if value is NOTHING:
                    return NOTHING
                results.append(value)
            return tuple(results)

        return run

    def _under(self, key: str, value: Any) -> Any:
        if isinstance(value, Map):
            return value.get(key)
        element = expect(value, Element, f"an element or a map for by({key!r})")
        return self.reader.stored(element, (key,)).get(key, NOTHING)

    def scoped(self, key: Any, traverser: Traverser, pop: Pop = Pop.LAST) -> Any:
        """What a name means: a key of the current map, a side effect, or a label."""
        self.budget.check()
        if isinstance(traverser.value, Map) and key in traverser.value:
            return traverser.value[key]
        if key in self.side_effects:
            return self.side_effects[key].read(self.budget)
        return traverser.labelled(key, pop)

    def required(self, key: str, traverser: Traverser) -> Any:
        if (value := self.scoped(key, traverser)) is NOTHING:
            raise StepError(f"{key[:80]!r} is no label, side effect or key of the current map.")
        return value

    def start(self, value: Any) -> Traverser:
        return self.move(Traverser(None, None, self.configuration.sack), value)

    def move(self, traverser: Traverser, value: Any) -> Traverser:
        trail = traverser.trail
        if self.tracks_paths:
            self.budget.spend(ITEM_BYTES)
            trail = Trail(value, (), trail)
        return Traverser(value, trail, traverser.sack, traverser.bulk)

    def label(self, traverser: Traverser, labels: tuple[str, ...]) -> Traverser:
        self.budget.spend(ITEM_BYTES)
        trail = traverser.trail
        if self.tracks_paths and trail and trail.value is traverser.value:
            trail = Trail(trail.value, tuple(dict.fromkeys(trail.labels + labels)), trail.before)
        else:
            trail = Trail(traverser.value, labels, trail)
        return Traverser(traverser.value, trail, traverser.sack, traverser.bulk)

    def mapping(self, function: Function) -> Pipe:
        def run(stream: Stream, frame: Frame) -> Iterator[Traverser]:
            for traverser in stream:
                if (value := function(traverser, frame)) is not NOTHING:
                    yield self.move(traverser, value)

        return run

    def building(self, function: Function) -> Pipe:
        """Maps to new values, which are charged for."""
        return self.mapping(lambda traverser, frame: self.budget.keep(function(traverser, frame)))

    def converting(self, convert: Callable[[Any], Any]) -> Pipe:
        return self.building(lambda traverser, _: convert(traverser.value))

    def expanding(self, function: Callable[[Traverser, Frame], Iterable[Any]]) -> Pipe:
        return lambda stream, frame: (
            self.move(traverser, value)
            for traverser in stream
            for value in function(traverser, frame)
        )

    def filtering(self, holds: Condition) -> Pipe:
        return lambda stream, frame: (one for one in stream if holds(one, frame))

    def reducing(self, reduce: Callable[[Stream, Frame], Any]) -> Pipe:
        def run(stream: Stream, frame: Frame) -> Iterator[Traverser]:
            if (value := reduce(stream, frame)) is not NOTHING:
                yield self.start(self.budget.keep(value))

        return run

    def waiting(self, *, merge: bool) -> Waiting:
        return Waiting(self.configuration, self.budget, merge=merge)

    def gather(self, stream: Stream, *, merge: bool = False) -> list[Traverser]:
        """Holds traversers at a barrier. `drain` lets them go."""
        held = self.waiting(merge=merge)
        for traverser in stream:
            held.add(traverser)
        return held.traversers()

    def drain(self, held: list[Traverser]) -> Iterator[Traverser]:
        size = len(held) * TRAVERSER_BYTES
        try:
            yield from held
        finally:
            self.budget.release(size)
