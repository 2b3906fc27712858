"""`repeat()` and `loops()`. A loop runs breadth first, one round after the other."""

from collections.abc import Iterator
from itertools import islice

from catalake.query.gremlin.compiler import Compiler
from catalake.query.gremlin.data.numbers import Int
from catalake.query.gremlin.errors import StepError
from catalake.query.gremlin.language.folding import LOOP_MODULATORS, loop_role
from catalake.query.gremlin.language.syntax import Step, Traversal
from catalake.query.gremlin.registry import defines, has_barrier
from catalake.query.gremlin.steps import filters
from catalake.query.gremlin.traverser import Condition, Frame, Pipe, Stream, Traverser
from catalake.query.gremlin.waiting import Waiting

_STARTS_AT_ONCE = 1000


def _condition(modulator: Step, compiler: Compiler) -> Condition:
    if modulator.name == "times":
        rounds = int(modulator.only(int))
        return lambda _, frame: frame.loops[-1][1] >= rounds
    if modulator.name == "emit" and not modulator.args:
        return lambda *_: True
    return filters.condition(modulator, compiler, modulator.only())


class _Loop:
    def __init__(self, step: Step, compiler: Compiler) -> None:
        match step.args:
            case [Traversal() as body]:
                self._name: str | None = None
            case [str(name), Traversal() as body]:
                self._name = name
            case _:
                raise step.misused()
        if any(inner.name == "inject" for inner in body.steps):
            raise step.error("It cannot hold inject().")
        self._compiler = compiler
        self._merges = not compiler.tracks_paths and compiler.configuration.merges_unasked
        self._body = compiler.pipe(body)
        # Without paths, equal traversers merge, which is worth taking several starts for.
        few = 1 if compiler.tracks_paths else _STARTS_AT_ONCE
        self._starts_at_once = None if has_barrier(body) else few
        self._before: dict[str, Condition] = {}
        self._after: dict[str, Condition] = {}
        side = self._before
        for modulator in step.modulators:
            role = loop_role(modulator)
            if modulator.name == "repeat":
                side = self._after
            elif role in self._before | self._after:
                raise step.error("It takes one emit(), and one until() or times().")
            else:
                side[role] = _condition(modulator, compiler)

    def __call__(self, stream: Stream, frame: Frame) -> Iterator[Traverser]:
        remaining = iter(stream)
        while frontier := self._compiler.gather(islice(remaining, self._starts_at_once)):
            number = 0
            while frontier:
                this, following = self._frame(frame, number), self._frame(frame, number + 1)
                entering = self._compiler.waiting(merge=False)
                yield from self._sift(self._compiler.drain(frontier), self._before, this, entering)
                if not (entered := entering.traversers()):
                    break
                staying = self._compiler.waiting(merge=self._merges)
                results = self._body(self._compiler.drain(entered), this)
                yield from self._sift(results, self._after, following, staying)
                frontier, number = staying.traversers(), number + 1

    def _frame(self, outer: Frame, number: int) -> Frame:
        return Frame((*outer.loops, (self._name, number)), outer.state)

    @staticmethod
    def _sift(
        stream: Stream, conditions: dict[str, Condition], frame: Frame, staying: Waiting
    ) -> Iterator[Traverser]:
        """Gives the traversers that leave or are emitted, and keeps those that go on."""
        until, emit = conditions.get("until"), conditions.get("emit")
        for traverser in stream:
            if until and until(traverser, frame):
                yield traverser
                continue
            staying.add(traverser)
            if emit and emit(traverser, frame):
                yield traverser


@defines("repeat", modulators=LOOP_MODULATORS)
def repeat(step: Step, compiler: Compiler) -> Pipe:
    return _Loop(step, compiler)


@defines("loops")
def loops(step: Step, compiler: Compiler) -> Pipe:
    name = step.only(str) if step.args else None

    def rounds(_: Traverser, frame: Frame) -> Int:
        for loop, number in reversed(frame.loops):
            if name in (None, loop):
                return Int(number)
        if name:
            raise StepError(f"It stands in no repeat() named {name[:80]!r}.")
        return Int(0)

    return compiler.mapping(rounds)
