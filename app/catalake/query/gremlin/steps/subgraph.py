"""SubgraphStrategy: which elements the steps that reach one may give."""

from collections.abc import Callable
from functools import cache

from catalake.query.gremlin.budget import ITEM_BYTES
from catalake.query.gremlin.compiler import Compiler
from catalake.query.gremlin.data.values import Edge, Element
from catalake.query.gremlin.language.syntax import Traversal
from catalake.query.gremlin.traverser import Frame


def _passes(criterion: Traversal | None, compiler: Compiler) -> Callable[[Element], bool]:
    if criterion is None:
        return lambda _: True
    holds = compiler.holds(criterion)

    @cache
    def passes(element: Element) -> bool:
        compiler.budget.spend(2 * ITEM_BYTES)
        return holds(compiler.start(element), Frame())

    return passes


def restrict(compiler: Compiler) -> None:
    """The criteria are compiled first, and so see the whole graph."""
    given = compiler.configuration
    if not given.vertex_filter and not given.edge_filter:
        return
    vertex_passes = _passes(given.vertex_filter, compiler)
    edge_passes = _passes(given.edge_filter, compiler)

    def is_visible(element: Element) -> bool:
        if not isinstance(element, Edge):
            return vertex_passes(element)
        ends = (element.start, element.end) if given.checks_both_ends else ()
        return edge_passes(element) and all(map(vertex_passes, ends))

    compiler.subgraph = is_visible
