"""Finds regular expressions that the engine cannot compile.

ArcadeDB lets those match nothing. Neo4j fails once it has a value to match, and names no position.
"""

from collections.abc import Sequence

from catalake.errors import QueryError
from catalake.model.record import Json
from catalake.query.cypher.execution import execute
from catalake.query.limits import Deadline, Limits
from catalake.store.graph import Graph

INVALID = "This is not a regular expression in Java's syntax."


def first_invalid(
    graph: Graph,
    expressions: Sequence[str],
    parameters: Json,
    deadline: Deadline,
    *,
    is_ours: bool = False,
) -> int | None:
    """The index of the first of these Cypher expressions whose value is no valid pattern."""

    def among(start: int, end: int) -> int | None:
        # With the alternative in front, every pattern that compiles matches.
        probes = ", ".join(f"'x' =~ ('x|' + {text})" for text in expressions[start:end])
        statement = f"RETURN [{probes}] AS ok"
        try:
            table = execute(graph, statement, parameters, Limits(), deadline, is_ours=is_ours)
        except QueryError as error:
            if error.line:
                # The query itself has that error too, and there it has its true position.
                return None
            if not str(error).startswith("Invalid Regex"):
                raise
            if end - start == 1:
                return start
            found = among(start, middle := (start + end) // 2)
            return among(middle, end) if found is None else found
        return next((at for at, ok in enumerate(table.rows[0][0], start) if ok is False), None)

    return among(0, len(expressions)) if expressions else None
