"""Holds a public query in the engine to its deadline."""

import asyncio
import time
from collections.abc import Awaitable, Callable

from catalake.errors import QueryError, UnavailableError
from catalake.query import overdue
from catalake.query.limits import Deadline, Table
from catalake.store.endpoints import Endpoint
from catalake.store.graph import Graph

Ask = Callable[[Endpoint, str], Awaitable[Table]]
"""Runs the query with the given marker in its text, and drops its connection when cancelled."""


class NotStartedError(Exception):
    """The engine was not there, so the query can be tried again."""


class EngineGoneError(Exception):
    """The engine went away during the query, which may be what felled it."""


def within_deadline(graph: Graph, deadline: Deadline, ask: Ask) -> Table:
    async def timed(endpoint: Endpoint, marker: str) -> Table:
        async with asyncio.timeout(deadline.remaining):
            return await ask(endpoint, marker)

    while True:
        endpoint, marker = graph.engine.endpoint(), overdue.new_marker()
        try:
            table = asyncio.run(timed(endpoint, marker))
        except TimeoutError:
            overdue.stop(graph, endpoint, marker)
            raise deadline.overdue() from None
        except (NotStartedError, EngineGoneError) as error:
            time.sleep(0.3)
            # An engine that lives on has dropped only this query, as it does when its heap is full.
            if isinstance(error, EngineGoneError) and graph.engine.is_up(endpoint):
                raise QueryError("The query was stopped: it needs too much memory.") from error
            if isinstance(error, EngineGoneError) or not deadline.remaining:
                raise UnavailableError("The database is restarting. Try again shortly.") from error
        else:
            if table.truncated:
                # The engine may be working ahead on a row that nobody will read.
                overdue.stop(graph, endpoint, marker)
            return table
