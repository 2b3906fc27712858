"""From vertices to edges and neighbours, and back."""

from collections.abc import Iterator
from typing import Any

from catalake.query.gremlin.compiler import Compiler, expect
from catalake.query.gremlin.data.tokens import Direction
from catalake.query.gremlin.data.values import Edge, Vertex
from catalake.query.gremlin.errors import StepError
from catalake.query.gremlin.language.syntax import Step
from catalake.query.gremlin.registry import defines
from catalake.query.gremlin.traverser import Frame, Pipe, Traverser


def _sides(step: Step) -> tuple[list[Direction], tuple[Any, ...]]:
    """The directions that the step's name or first argument means, and the other arguments."""
    name, args = step.name.rstrip("EV"), step.args
    if name != "to":
        direction = Direction[name.upper()]
    elif args and isinstance(args[0], Direction):
        direction, args = args[0], args[1:]
    else:
        raise step.misused()
    return [Direction.OUT, Direction.IN] if direction is Direction.BOTH else [direction], args


@defines("out", "in", "both", "to", "outE", "inE", "bothE", "toE")
def follow(step: Step, compiler: Compiler) -> Pipe:
    sides, labels = _sides(step)
    if not all(isinstance(label, str) for label in labels):
        raise step.misused()
    if not labels and compiler.configuration.needs_edge_labels:
        raise step.error("EdgeLabelVerificationStrategy demands an edge label here.")
    types, is_visible = tuple(dict.fromkeys(labels)), compiler.subgraph
    gives_edges = step.name.endswith("E")

    def reached(traverser: Traverser, _: Frame) -> Iterator[Edge | Vertex]:
        vertex = expect(traverser.value, Vertex, "a vertex")
        for side in sides:
            for edge in compiler.reader.incident(vertex, side, types):
                target = edge if gives_edges else edge.end if side is Direction.OUT else edge.start
                if not is_visible or (is_visible(edge) and is_visible(target)):
                    yield target

    return compiler.expanding(reached)


@defines("outV", "inV", "bothV", "toV")
def ends(step: Step, compiler: Compiler) -> Pipe:
    sides, others = _sides(step)
    if others:
        raise step.misused()
    is_visible = compiler.subgraph

    def reached(traverser: Traverser, _: Frame) -> Iterator[Vertex]:
        edge = expect(traverser.value, Edge, "an edge")
        return filter(is_visible, (edge.start if s is Direction.OUT else edge.end for s in sides))

    return compiler.expanding(reached)


@defines("otherV")
def other_end(step: Step, compiler: Compiler) -> Pipe:
    step.bare()
    is_visible = compiler.subgraph

    def reached(traverser: Traverser, _: Frame) -> Iterator[Vertex]:
        edge = expect(traverser.value, Edge, "an edge")
        trail = traverser.trail
        while trail and not isinstance(trail.value, Vertex):
            trail = trail.before
        if not trail:
            raise StepError("The path has no vertex from which the edge was reached.")
        return filter(is_visible, [edge.end if edge.start == trail.value else edge.start])

    return compiler.expanding(reached)
