"""Runs a traversal over the store."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import takewhile
from typing import Any, NamedTuple

from catalake.errors import QueryError
from catalake.query.gremlin.budget import Budget
from catalake.query.gremlin.compiler import Compiler
from catalake.query.gremlin.configuration import SOURCE_STEPS, Configuration
from catalake.query.gremlin.data.numbers import Int
from catalake.query.gremlin.errors import StepError
from catalake.query.gremlin.language.folding import fold
from catalake.query.gremlin.language.syntax import Step, Traversal
from catalake.query.gremlin.steps import TERMINALS, starts, subgraph
from catalake.query.gremlin.storage.connection import View, connect
from catalake.query.gremlin.storage.reader import Reader
from catalake.query.gremlin.traverser import SEED, Frame, Stream, Traverser
from catalake.query.limits import Deadline
from catalake.store.graph import Graph

MOST_STEPS = 300


class Results(NamedTuple):
    values: Iterator[Any]
    """Computed as they are taken."""
    reader: Reader
    budget: Budget
    with_properties: bool


def _in_place_of(terminal: Step) -> list[Step]:
    match terminal.call:
        case ("next" | "tryNext",):
            return [Step("limit", (Int(1),), terminal.at)]
        case "next", int(count):
            return [Step("limit", (count,), terminal.at)]
    terminal.bare()
    others = {"toList": [], "toSet": ["dedup"], "iterate": ["discard"], "hasNext": ["~exists"]}
    return [Step(name, (), terminal.at) for name in others[terminal.name]]


def _prepared(traversal: Traversal) -> tuple[Configuration, list[Step]]:
    for count, step in enumerate(traversal.walk()):
        if count == MOST_STEPS:
            raise QueryError(f"The traversal has more than {MOST_STEPS} steps.", *step.at)
    configuration = Configuration()
    sources = list(takewhile(lambda step: step.name in SOURCE_STEPS, traversal.steps))
    for step in sources:
        configuration.apply(step)
    steps = traversal.steps[len(sources) :]
    if not steps or steps[0].name not in ("V", "E", "inject", "union"):
        at = (steps or sources or [Step("")])[0].at
        raise QueryError("A traversal starts with V(), E(), inject() or union().", *at)
    if steps[-1].name in TERMINALS:
        return configuration, fold(steps[:-1], is_root=True) + _in_place_of(steps[-1])
    return configuration, fold(steps, is_root=True)


def _values(stream: Stream, budget: Budget) -> Iterator[Any]:
    for traverser in stream:
        for _ in range(traverser.bulk):
            budget.check()
            yield traverser.value


@contextmanager
def execute(
    graph: Graph, view: View, traversal: Traversal, deadline: Deadline
) -> Iterator[Results]:
    configuration, steps = _prepared(traversal)
    budget = Budget(deadline)
    with connect(graph, view, deadline) as connection:
        reader = Reader(connection, budget)
        compiler = Compiler(traversal, configuration, reader, budget, starts.push_filters)
        try:
            subgraph.restrict(compiler)
            pipe = compiler.pipe(Traversal(starts.push_count(steps, compiler)))
            first = [] if steps[0].name == "inject" else [Traverser(SEED, None, configuration.sack)]
            values = _values(pipe(first, Frame()), budget)
            yield Results(values, reader, budget, configuration.sends_properties)
        except StepError as error:
            raise QueryError(str(error)) from None
        except RecursionError:
            raise QueryError("The traversal is too long or too deeply nested.") from None
        except UnicodeError:
            raise QueryError("A string is not valid Unicode.") from None
        finally:
            # The compiler and its pipes refer to each other, so they would linger.
            compiler.side_effects.clear()
            reader.close()
