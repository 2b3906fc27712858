"""`V()`, `E()` and `inject()`, and handing the filters, count or limit after them to the store."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import takewhile
from typing import Any

from catalake.query.gremlin.compiler import Compiler
from catalake.query.gremlin.data.numbers import Long
from catalake.query.gremlin.data.tokens import T
from catalake.query.gremlin.data.values import Element
from catalake.query.gremlin.language.syntax import CODE, Predicate, Step
from catalake.query.gremlin.registry import defines
from catalake.query.gremlin.steps import has, ranges
from catalake.query.gremlin.storage.conditions import Conditions
from catalake.query.gremlin.storage.reader import FIRST_SCAN, id_text
from catalake.query.gremlin.traverser import Frame, Pipe, Stream, Traverser


@dataclass
class _Start:
    is_vertex: bool
    labels: list[str]
    ids: list[str] | None = None
    conditions: Conditions = field(default_factory=Conditions)
    expected: int = FIRST_SCAN

    def take(self, demand: has.Demand, compiler: Compiler) -> bool:
        """Says whether every element that the store gives will meet the demand."""
        match demand:
            case str(key), bool(is_present):
                return self.conditions.require_key(key, is_present=is_present)
            case str(key), Predicate() as predicate:
                return self.conditions.require_value(key, predicate)
            case T.LABEL, Predicate() as predicate if self.is_vertex:
                self.labels = list(filter(compiler.test(predicate), self.labels))
                return True
            case T.LABEL, Predicate() as predicate:
                return self.conditions.require_type(predicate)
        return False

    def elements(self, compiler: Compiler) -> Iterable[Element]:
        reader = compiler.reader
        if self.ids is not None:
            return reader.vertices(self.ids) if self.is_vertex else reader.edges(self.ids)
        if self.is_vertex:
            return reader.scan_vertices(self.labels, self.conditions, self.expected)
        return reader.scan_edges(self.conditions, self.expected)


def _id_texts(ids: Iterable[Any]) -> list[str]:
    return [text for text in map(id_text, ids) if text is not None]


def _named_ids(filters: list[Step], id_subjects: tuple[Any, ...]) -> list[str] | None:
    for step in filters:
        for subject, wanted in has.demands(step):
            is_list = isinstance(wanted, Predicate) and wanted.name in ("eq", "within")
            if subject in id_subjects and isinstance(wanted, Predicate) and is_list:
                return list(dict.fromkeys(_id_texts(wanted.args)))
    return None


def _planned(step: Step, following: list[Step], compiler: Compiler) -> list[Step]:
    """The start, and those of the following steps that are still needed."""
    if any(isinstance(arg, CODE) for arg in step.args):
        raise step.misused()
    view = compiler.reader.view
    start = _Start(step.name == "V", list(view.labels))
    filters = list(takewhile(lambda one: one.name in has.NAMES, following))
    if step.args:
        start.ids = _id_texts(has.flattened(step.args))
    else:
        start.ids = _named_ids(filters, (T.ID, view.id_key) if start.is_vertex else (T.ID,))
    planned = Step("~start", (start,), step.at, labels=step.labels)
    if start.ids is not None:
        return [planned, *following]
    kept: list[Step] = []
    for one in filters:
        taken = [start.take(demand, compiler) for demand in has.demands(one)]
        if all(taken):
            planned.labels = tuple(dict.fromkeys(planned.labels + one.labels))
        else:
            kept.append(one)
    rest = following[len(filters) :]
    if not kept and rest and (end := ranges.global_end(rest[0])) is not None:
        start.expected = end
    return [planned, *kept, *rest]


def push_filters(steps: list[Step], compiler: Compiler) -> list[Step]:
    place = 0
    while place < len(steps):
        if steps[place].name in ("V", "E"):
            steps = steps[:place] + _planned(steps[place], steps[place + 1 :], compiler)
        place += 1
    return steps


def push_count(steps: list[Step], compiler: Compiler) -> list[Step]:
    """For the outermost traversal, whose start runs exactly once."""
    match steps := push_filters(steps, compiler):
        case [Step("~start", [_Start(ids=None)] as args), Step("count", []) as count, *rest]:
            if not compiler.subgraph:
                return [replace(count, name="~count", args=tuple(args)), *rest]
    return steps


@defines("~count")
def count_in_store(step: Step, compiler: Compiler) -> Pipe:
    start: _Start = step.args[0]
    kind = "vertex" if start.is_vertex else "edge"
    return compiler.reducing(
        lambda *_: Long(compiler.reader.count(kind, start.labels, start.conditions))
    )


@defines("V", "E", "~start")
def start_elements(step: Step, compiler: Compiler) -> Pipe:
    """However many traversers arrive, the store is read once."""
    start: _Start = step.args[0]
    is_visible = compiler.subgraph
    found: list[Element] = []

    def unread() -> Iterator[Element]:
        yield from filter(is_visible, start.elements(compiler))

    source = unread()

    def elements(*_: Any) -> Iterator[Element]:
        place = 0
        while True:
            if place == len(found):
                if (element := next(source, None)) is None:
                    return
                found.append(element)
            yield found[place]
            place += 1

    return compiler.expanding(elements)


@defines("inject")
def inject(step: Step, compiler: Compiler) -> Pipe:
    if any(isinstance(arg, CODE) for arg in step.args):
        raise step.misused()
    compiler.budget.keep(step.args)

    def run(stream: Stream, frame: Frame) -> Iterator[Traverser]:
        if step not in frame.state:
            frame.state[step] = True
            yield from map(compiler.start, step.args)
        yield from stream

    return run
