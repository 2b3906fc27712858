"""Runs the statements of `cypher/gremlin.cypher` for one traversal, within its deadline."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from neo4j.exceptions import Neo4jError

from catalake.errors import CatalakeError
from catalake.query import access, overdue
from catalake.query.limits import Deadline, raise_if_too_large
from catalake.store.graph import Graph, Target
from catalake.store.statements import statements


class View(NamedTuple):
    """Which part of the store is the graph."""

    labels: tuple[str, ...]
    id_key: str


CATALOG = View(("metadata",), "recordId")

# The engine caches plans by text, so a marker that nothing was stopped by is used again.
_idle_markers: list[str] = []


def is_hidden(key: str) -> bool:
    """Bookkeeping, and by TinkerPop's convention whatever begins with a tilde."""
    return key in ("sequence", "fingerprint") or key.startswith("~")


class Connection:
    def __init__(self, graph: Graph, view: View, deadline: Deadline, marker: str) -> None:
        self.view = view
        self._graph = graph
        self._deadline = deadline
        self._marker = marker
        self._is_waiting = False

    def ask(self, name: str, label: str, conditions: str = "", /, **parameters: Any) -> Any:
        """The one value that the statement returns."""
        text = statements()[f"gremlin_{name}"].replace("LABEL", f"`{label}`")
        text = text.replace("ID_KEY", f"`{self.view.id_key}`")
        if not conditions:
            text = text.replace("WHERE CONDITIONS\n", "").replace(" AND CONDITIONS", "")
        text = text.replace("CONDITIONS", conditions) + self._marker
        parameters["labels"] = list(self.view.labels)

        def attempt(target: Target) -> Any:
            self._deadline.check()
            try:
                return target.run(text, parameters).single(strict=True)[0]
            except Neo4jError as error:
                raise_if_too_large(error)
                raise

        self._is_waiting = True
        try:
            return self._graph.reading(attempt, self._deadline.timeout)
        except CatalakeError:
            self._deadline.check()
            raise
        finally:
            self._is_waiting = False

    def interrupt(self) -> None:
        if self._is_waiting:
            endpoint = self._graph.engine.endpoint()
            overdue.stop(self._graph, endpoint, endpoint.auth, self._marker)


@contextmanager
def connect(graph: Graph, view: View, deadline: Deadline) -> Iterator[Connection]:
    if access.is_neo4j(graph):
        # The time-out of each transaction stops it.
        yield Connection(graph, view, deadline, "")
        return
    try:
        marker = _idle_markers.pop()
    except IndexError:
        marker = overdue.new_marker()
    connection = Connection(graph, view, deadline, marker)
    # A little late, so that a statement sent at the last moment has reached the engine.
    alarm = threading.Timer(deadline.remaining + 0.1, connection.interrupt)
    alarm.daemon = True
    alarm.start()
    try:
        yield connection
    finally:
        alarm.cancel()
        if deadline.remaining:
            _idle_markers.append(marker)
