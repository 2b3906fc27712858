"""Public Cypher, run as the engine's read-only user."""

import asyncio
import logging
import re
import threading
import time
import uuid
from contextlib import suppress

import neo4j
from neo4j.exceptions import DriverError, Neo4jError

from catalake.catalog import Catalog
from catalake.errors import CatalakeError, QueryError, UnavailableError
from catalake.model.record import Json
from catalake.query.cypher import guard
from catalake.query.cypher.values import to_json
from catalake.query.limits import Limits, Table
from catalake.store import arcadedb
from catalake.store.arcadedb import Endpoint
from catalake.store.graph import Graph, is_passing
from catalake.store.statements import statements

log = logging.getLogger(__name__)

GRACE_SECONDS = 5
"""How long a query may go on after it was told to stop, before the engine is restarted."""

_POSITION = re.compile(r"(?:Syntax error )? ?at line (\d+)(?::|, column )(\d+)(?: - )?")
_LONGEST_MESSAGE = 400


def run(catalog: Catalog, text: str, parameters: Json, limits: Limits) -> Table:
    with limits.admit(text):
        text = guard.checked(text)
        for _ in range(50):
            endpoint = catalog.graph.engine.endpoint()
            try:
                return asyncio.run(_run(catalog.graph, endpoint, text, parameters, limits))
            except (OverflowError, UnicodeError, RecursionError) as error:
                raise QueryError(f"A value is out of range: {error}") from error
            except (DriverError, Neo4jError, OSError) as error:
                if isinstance(error, Neo4jError) and not is_passing(error):
                    raise _explained(error, text) from error
                # Only a query that never began is tried again: this one may have felled the engine.
                if not isinstance(error, _NotStartedError):
                    break
                time.sleep(0.1)
    raise UnavailableError("The database is restarting. Try again in a moment.")


class _NotStartedError(OSError):
    pass


async def _run(
    graph: Graph, endpoint: Endpoint, text: str, parameters: Json, limits: Limits
) -> Table:
    """On a connection of its own, which can be dropped: the engine would compute every row of a
    result that is merely discarded, and it ignores Bolt's time-outs.
    """
    marker = f"/*{uuid.uuid4().hex}*/"
    auth = (arcadedb.READER, endpoint.reader_password)
    async with neo4j.AsyncGraphDatabase.driver(endpoint.uri, auth=auth) as driver:
        try:
            await driver.verify_connectivity()
        except (DriverError, Neo4jError, OSError) as error:
            raise _NotStartedError from error
        session = driver.session(
            database=arcadedb.DATABASE,
            default_access_mode=neo4j.READ_ACCESS,
            fetch_size=min(limits.rows + 1, 200),
        )
        try:
            async with asyncio.timeout(limits.seconds):
                result = await session.run(_marked(text, marker), parameters)
                table = Table(list(result.keys()))
                async for row in result:
                    if not table.add([to_json(value) for value in row], limits):
                        break
                return table
        except TimeoutError:
            threading.Thread(target=_stop, args=(graph, endpoint, marker), daemon=True).start()
            raise limits.overdue() from None
        finally:
            session.cancel()


def _marked(text: str, marker: str) -> str:
    """The marker finds the query among the running ones. It goes last, to keep positions true."""
    return f"{text}\n{marker}"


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


def _explained(error: Neo4jError, text: str) -> QueryError:
    if "Security" in (error.code or ""):
        return QueryError(guard.READ_ONLY)
    message = (error.message or "The query failed.").partition("\n")[0]
    if message.startswith("Error executing"):
        message = "The query failed while it ran."
    found = _POSITION.search(message)
    message = _POSITION.sub("", message, count=1)
    message = re.sub(r"(?: expecting \{|, expected: one of ).{80,}", "", message)[:_LONGEST_MESSAGE]
    if not found:
        named = re.search(r"(?:Variable|function) '([^']+)'", message)
        at = guard.find_word(text, named[1]) if named else None
        return QueryError(message) if at is None else QueryError(message, *guard.position(text, at))
    line, column = int(found[1]), int(found[2]) + 1
    if line > text.count("\n") + 1:
        line, column = guard.position(text, len(text.rstrip()))
    return QueryError(f"Syntax error: {message}", line, column)
