"""Runs Cypher as the engine's read-only user, within a deadline."""

import re
from functools import partial

from neo4j.exceptions import DriverError, Neo4jError

import neo4j
from catalake.errors import QueryError
from catalake.model.record import Json
from catalake.query import engine_calls
from catalake.query.cypher import guard
from catalake.query.cypher.values import to_json
from catalake.query.engine_calls import EngineGoneError, NotStartedError
from catalake.query.limits import Deadline, Limits, Table
from catalake.query.text import READ_ONLY, engine_position, marked, position
from catalake.store.endpoints import Endpoint
from catalake.store.graph import Graph, is_passing

_POSITION = re.compile(r"(?:Syntax error )? ?at line (\d+)(?::|, column )(\d+)(?: - )?")
_LONGEST_MESSAGE = 400


def execute(graph: Graph, text: str, parameters: Json, limits: Limits, deadline: Deadline) -> Table:
    return engine_calls.within_deadline(graph, deadline, partial(_ask, text, parameters, limits))


async def _ask(
    text: str, parameters: Json, limits: Limits, endpoint: Endpoint, marker: str
) -> Table:
    """On a connection of its own, which can be dropped: the engine would compute every row of a
    result that is merely discarded, and it ignores Bolt's time-outs.
    """
    auth = endpoint.reader_auth or endpoint.auth
    async with neo4j.AsyncGraphDatabase.driver(endpoint.uri, auth=auth) as driver:
        try:
            await driver.verify_connectivity()
        except (DriverError, Neo4jError, OSError) as error:
            raise NotStartedError from error
        session = driver.session(
            database=endpoint.database,
            default_access_mode=neo4j.READ_ACCESS,
            fetch_size=min(limits.rows + 1, 200),
        )
        try:
            result = await session.run(marked(text, marker), parameters)
            table = Table(list(result.keys()))
            async for row in result:
                if not table.add([to_json(value) for value in row], limits):
                    break
            return table
        except (OverflowError, UnicodeError, RecursionError) as error:
            raise QueryError(f"A value is out of range: {error}") from error
        except (DriverError, Neo4jError, OSError) as error:
            if isinstance(error, Neo4jError) and not is_passing(error):
                raise _explained(error, text) from error
            raise EngineGoneError from error
        finally:
            session.cancel()


def _explained(error: Neo4jError, text: str) -> QueryError:
    if "Security" in (error.code or "") or "DeleteConnectedNode" in (error.message or ""):
        return QueryError(READ_ONLY)
    message = (error.message or "The query failed.").partition("\n")[0]
    if message.startswith("Error executing"):
        message = "The query failed while it ran."
    found = _POSITION.search(message)
    message = _POSITION.sub("", message, count=1)
    message = re.sub(r"(?: expecting \{|, expected: one of ).{80,}", "", message)[:_LONGEST_MESSAGE]
    if not found:
        named = re.search(r"(?:Variable|function) '([^']+)'", message)
        at = guard.find_word(text, named[1]) if named else None
        return QueryError(message) if at is None else QueryError(message, *position(text, at))
    line, column = engine_position(text, int(found[1]), int(found[2]))
    return QueryError(f"Syntax error: {message}", line, column)
