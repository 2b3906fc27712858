"""Read transactions on Neo4j, over connections that are kept.

They have a pool of their own, so that public queries cannot use up the store's. Its driver is the
asynchronous one, because only that can give up a connection on which the server stays silent.
"""

import asyncio
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import wait
from functools import cache

import neo4j
from neo4j.exceptions import DriverError, Neo4jError

from catalake.errors import UnavailableError
from catalake.query import overdue
from catalake.query.limits import Deadline, Limits, Table
from catalake.store.endpoints import Credentials
from catalake.store.graph import Graph
from catalake.store.outside import CONNECT_SECONDS

Work = Callable[[neo4j.AsyncManagedTransaction], Awaitable[Table]]

_SECONDS_OF_RETRIES = 1
_SECONDS_BETWEEN_LOOKS = 0.2
_IDLE_SECONDS_BEFORE_A_PING = 30

_starting = threading.Lock()


class _CutShortError(Exception):
    """Carries a table out of a transaction whose connection was dropped."""


@cache
def _loop() -> asyncio.AbstractEventLoop:
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="cypher", daemon=True).start()
    return loop


@cache
def _driver(uri: str, auth: Credentials | None) -> neo4j.AsyncDriver:
    return neo4j.AsyncGraphDatabase.driver(
        uri,
        auth=auth,
        connection_timeout=CONNECT_SECONDS,
        liveness_check_timeout=_IDLE_SECONDS_BEFORE_A_PING,
        max_transaction_retry_time=_SECONDS_OF_RETRIES,
        initial_retry_delay=0.05,
    )


def read(
    graph: Graph, auth: Credentials | None, limits: Limits, deadline: Deadline, work: Work
) -> Table:
    """Returns by the deadline. The server's time-out ends the transaction a little later."""
    with _starting:
        loop = _loop()
    future = asyncio.run_coroutine_threadsafe(_read(graph, auth, limits, deadline, work), loop)
    while not wait([future], min(deadline.remaining, _SECONDS_BETWEEN_LOOKS)).done:
        if not graph.engine.is_up():
            future.cancel()
            raise UnavailableError("The database does not answer.")
        deadline.check()
    return future.result()


async def _read(
    graph: Graph, auth: Credentials | None, limits: Limits, deadline: Deadline, work: Work
) -> Table:
    @neo4j.unit_of_work(timeout=deadline.timeout)
    async def attempt(transaction: neo4j.AsyncManagedTransaction) -> Table:
        deadline.check()
        table = await work(transaction)
        if table.truncated and len(table.rows) < limits.rows:
            # More rows of that size are on their way, and discarding them would read them first.
            session.cancel()
            raise _CutShortError(table)
        return table

    endpoint = graph.engine.endpoint()
    try:
        async with (
            asyncio.timeout(deadline.remaining + overdue.GRACE_SECONDS) as grace,
            _driver(endpoint.uri, auth).session(
                database=endpoint.database,
                bookmark_manager=graph.bookmarks,
                fetch_size=limits.rows + 1,
            ) as session,
        ):
            return await session.execute_read(attempt)
    except _CutShortError as cut:
        table: Table = cut.args[0]
        return table
    # A ValueError is the driver's word for a host name that is not known.
    except (DriverError, Neo4jError, OSError, ValueError) as error:
        if grace.expired():
            overdue.report_unstoppable()
        deadline.check()
        raise UnavailableError("The database does not answer.") from error
