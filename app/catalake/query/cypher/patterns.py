"""Finds regular expressions that the engine cannot compile. It lets those match nothing."""

from collections.abc import Sequence

from catalake.model.record import Json
from catalake.query.cypher.execution import execute
from catalake.query.limits import Deadline, Limits
from catalake.store.graph import Graph

INVALID = "This is not a regular expression in Java's syntax."


def first_invalid(
    graph: Graph, expressions: Sequence[str], parameters: Json, deadline: Deadline
) -> int | None:
    """The index of the first of these Cypher expressions whose value is no valid pattern."""
    if not expressions:
        return None
    # With the alternative in front, every pattern that compiles matches.
    probes = ", ".join(f"'x' =~ ('x|' + {expression})" for expression in expressions)
    [[matches]] = execute(graph, f"RETURN [{probes}] AS ok", parameters, Limits(), deadline).rows
    return next((index for index, match in enumerate(matches) if match is False), None)
