"""Stops, in the engine, a query whose deadline has passed."""

import logging
import threading
import time
import uuid
from contextlib import suppress

import neo4j
from neo4j.exceptions import DriverError, Neo4jError

from catalake.errors import CatalakeError
from catalake.query.reader_check import connect_reader
from catalake.store.endpoints import Credentials, Endpoint
from catalake.store.graph import Graph
from catalake.store.statements import statements

log = logging.getLogger(__name__)

GRACE_SECONDS = 5
"""How long a query may go on after it was told to stop. Then an embedded engine is restarted."""


def new_marker() -> str:
    """A comment by which a query can be found among the running ones."""
    return f"/*{uuid.uuid4().hex}*/"


def report_unstoppable() -> None:
    log.warning(
        "The database has not ended a query that is past its time limit, and may still be at work "
        "on it. SHOW TRANSACTIONS lists it there."
    )


def stop(graph: Graph, endpoint: Endpoint, auth: Credentials | None, marker: str) -> None:
    """For ArcadeDB. Returns at once, but the process does not end before the query has."""
    threading.Thread(target=_stop, args=(graph, endpoint, auth, marker), name="overdue").start()


def _stop(graph: Graph, endpoint: Endpoint, auth: Credentials | None, marker: str) -> None:
    def terminate(session: neo4j.Session) -> bool:
        rows = list(session.run(statements()["running_queries"]))
        running = [row["transactionId"] for row in rows if marker in (row["currentQuery"] or "")]
        for transaction in running:
            session.run(statements()["terminate_query"], id=transaction).consume()
        return bool(running)

    def still_runs() -> bool:
        if not graph.engine.is_shared or auth == endpoint.auth:
            return graph.in_session(terminate)
        # Only root sees the queries of other users.
        with (
            connect_reader(endpoint) as driver,
            driver.session(database=endpoint.database) as session,
        ):
            return terminate(session)

    deadline = time.monotonic() + GRACE_SECONDS
    with suppress(CatalakeError, DriverError, Neo4jError, OSError, ValueError):
        while still_runs():
            # Nested list expressions never look at the signal to stop.
            if time.monotonic() > deadline:
                if graph.engine.restart(endpoint):
                    log.warning("A query does not stop, so the database engine is restarted.")
                else:
                    report_unstoppable()
                return
            time.sleep(0.2)
