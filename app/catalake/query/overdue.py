"""Stops, in the engine, a query whose deadline has passed."""

import logging
import threading
import time
import uuid
from contextlib import suppress

import neo4j
from catalake.errors import CatalakeError
from catalake.store.endpoints import Endpoint
from catalake.store.graph import Graph
from catalake.store.statements import statements

log = logging.getLogger(__name__)

GRACE_SECONDS = 5
"""How long a query may go on after it was told to stop, before the engine is restarted."""


def new_marker() -> str:
    """A comment by which a query can be found among the running ones."""
    return f"/*{uuid.uuid4().hex}*/"


def stop(graph: Graph, endpoint: Endpoint, marker: str) -> None:
    """Returns at once. The process does not end before the query has."""
    threading.Thread(target=_stop, args=(graph, endpoint, marker), name="overdue").start()


def _stop(graph: Graph, endpoint: Endpoint, marker: str) -> None:
    def terminate(session: neo4j.Session) -> bool:
        rows = list(session.run(statements()["running_queries"]))
        running = [row["transactionId"] for row in rows if marker in row["currentQuery"]]
        for transaction in running:
            session.run(statements()["terminate_query"], id=transaction).consume()
        return bool(running)

    deadline = time.monotonic() + GRACE_SECONDS
    with suppress(CatalakeError):
        while graph.in_session(terminate):
            if time.monotonic() > deadline:
                # Nested list expressions never look at the signal to stop.
                log.warning("A query does not stop, so the database engine is restarted.")
                graph.engine.restart(endpoint)
                return
            time.sleep(0.2)
