"""Holds a public query in ArcadeDB to its deadline."""

import asyncio
import time
from collections.abc import Awaitable, Callable

from catalake.errors import CatalakeError, QueryError, UnavailableError
from catalake.query import access, overdue
from catalake.query.limits import TOO_MUCH_MEMORY, Deadline, Table
from catalake.store.endpoints import Credentials, Endpoint
from catalake.store.graph import Graph, patience

Ask = Callable[[Endpoint, Credentials | None, str], Awaitable[Table]]
"""Runs the query with the given marker in its text, and drops its connection when cancelled."""

_SECONDS_OF_OUTSIDE_RETRIES = 1


class NotStartedError(Exception):
    """The engine was not there, so the query can be tried again."""


class EngineGoneError(Exception):
    """The engine went away during the query, which may be what felled it."""


def absence(graph: Graph) -> UnavailableError:
    if graph.engine.is_shared:
        return UnavailableError("The database does not answer.")
    return UnavailableError("The database is restarting. Try again shortly.")


def _lives_on(graph: Graph, endpoint: Endpoint) -> bool:
    if not graph.engine.is_shared:
        return graph.engine.is_up(endpoint)
    # `is_up` learns of an outside engine's end too late for this.
    try:
        with patience(0):
            return bool(graph.run("catalog_state"))
    except CatalakeError:
        return False


def within_deadline(graph: Graph, deadline: Deadline, ask: Ask, *, is_ours: bool = False) -> Table:
    async def timed(endpoint: Endpoint, auth: Credentials | None, marker: str) -> Table:
        async with asyncio.timeout(deadline.remaining):
            return await ask(endpoint, auth, marker)

    retries = Deadline(_SECONDS_OF_OUTSIDE_RETRIES) if graph.engine.is_shared else deadline
    while True:
        endpoint, marker = graph.engine.endpoint(), overdue.new_marker()
        auth = access.credentials(graph, endpoint, is_ours=is_ours)
        try:
            table = asyncio.run(timed(endpoint, auth, marker))
        except TimeoutError:
            if graph.engine.is_shared and not graph.engine.is_up():
                raise absence(graph) from None
            overdue.stop(graph, endpoint, auth, marker)
            raise deadline.overdue() from None
        except (NotStartedError, EngineGoneError) as error:
            time.sleep(0.3)
            # An engine that lives on has dropped only this query, as it does when its heap is full.
            if isinstance(error, EngineGoneError) and _lives_on(graph, endpoint):
                raise QueryError(TOO_MUCH_MEMORY) from error
            if isinstance(error, EngineGoneError) or not min(deadline.remaining, retries.remaining):
                raise absence(graph) from error
        else:
            if table.truncated:
                # The engine may be working ahead on a row that nobody will read.
                overdue.stop(graph, endpoint, auth, marker)
            return table
