"""Runs Cypher so that it cannot write, within a deadline."""

from functools import partial

import neo4j
from neo4j.exceptions import BrokenRecordError, DriverError, Neo4jError

from catalake.errors import QueryError
from catalake.model.record import Json
from catalake.query import access, engine_calls
from catalake.query.cypher import failures, pool, row_size
from catalake.query.cypher.values import to_json
from catalake.query.engine_calls import EngineGoneError, NotStartedError
from catalake.query.limits import Deadline, Limits, Table, raise_if_too_large
from catalake.query.text import marked
from catalake.store.endpoints import Credentials, Endpoint
from catalake.store.graph import Graph, is_passing
from catalake.store.outside import CONNECT_SECONDS


def execute(
    graph: Graph,
    text: str,
    parameters: Json,
    limits: Limits,
    deadline: Deadline,
    *,
    is_ours: bool = False,
) -> Table:
    """`is_ours` if no part of the text comes from the user."""
    if access.is_neo4j(graph):
        auth = access.credentials(graph, graph.engine.endpoint(), is_ours=is_ours)
        ask_neo4j = partial(_ask_neo4j, text, parameters, limits)
        return pool.read(graph, auth, limits, deadline, ask_neo4j)
    ask = partial(_ask_arcadedb, graph, text, parameters, limits)
    return engine_calls.within_deadline(graph, deadline, ask, is_ours=is_ours)


async def _table(
    target: neo4j.AsyncSession | neo4j.AsyncManagedTransaction,
    text: str,
    parameters: Json,
    limits: Limits,
) -> Table:
    try:
        with row_size.at_most(limits.result_bytes):
            result = await target.run(text, parameters)
            table = Table(list(result.keys()))
            async for row in result:
                if not table.add([to_json(value) for value in row], limits):
                    break
    except (OverflowError, UnicodeError, RecursionError, BrokenRecordError) as error:
        raise QueryError(f"A value is out of range: {error.__cause__ or error}") from error
    return table


async def _ask_neo4j(
    text: str, parameters: Json, limits: Limits, transaction: neo4j.AsyncManagedTransaction
) -> Table:
    try:
        return await _table(transaction, text, parameters, limits)
    except Neo4jError as error:
        raise_if_too_large(error)
        if is_passing(error) or ".ClientError.Transaction." in (error.code or ""):
            raise
        raise failures.of_neo4j(error, text) from error


async def _ask_arcadedb(
    graph: Graph,
    text: str,
    parameters: Json,
    limits: Limits,
    endpoint: Endpoint,
    auth: Credentials | None,
    marker: str,
) -> Table:
    """On a connection of its own, which can be dropped: the engine would compute every row of a
    result that is merely discarded, and it ignores Bolt's time-outs.
    """
    async with neo4j.AsyncGraphDatabase.driver(
        endpoint.uri, auth=auth, connection_timeout=CONNECT_SECONDS
    ) as driver:
        try:
            await driver.verify_connectivity()
        except (DriverError, Neo4jError, OSError, ValueError) as error:
            raise NotStartedError from error
        session = driver.session(
            database=endpoint.database,
            default_access_mode=neo4j.READ_ACCESS,
            bookmark_manager=graph.bookmarks,
            fetch_size=min(limits.rows + 1, 200),
        )
        try:
            return await _table(session, marked(text, marker), parameters, limits)
        except (DriverError, Neo4jError, OSError) as error:
            if isinstance(error, Neo4jError) and not is_passing(error):
                raise failures.of_arcadedb(error, text) from error
            raise EngineGoneError from error
        finally:
            session.cancel()
