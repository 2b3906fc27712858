"""SQL in ArcadeDB's dialect, passed to the engine as its read-only user."""

import json
import re
from collections.abc import AsyncIterator
from functools import partial

import httpx

from catalake.catalog import Catalog
from catalake.errors import QueryError
from catalake.model.record import Json
from catalake.query import engine_calls
from catalake.query.engine_calls import EngineGoneError, NotStartedError
from catalake.query.limits import Documents, Limits, Table
from catalake.query.sql import guard
from catalake.query.text import READ_ONLY, engine_position, marked
from catalake.store.endpoints import Endpoint

_POSITION = re.compile(r"SQL syntax error at line (\d+), column (\d+): ")
_LONGEST_MESSAGE = 400


def run(catalog: Catalog, text: str, parameters: Json, limits: Limits) -> Table:
    with limits.admit(text) as deadline:
        statement = guard.checked(text)
        guard.check_parameters(statement, parameters)
        ask = partial(_ask, statement, parameters, limits)
        return engine_calls.within_deadline(catalog.graph, deadline, ask)


async def _ask(
    text: str, parameters: Json, limits: Limits, endpoint: Endpoint, marker: str
) -> Table:
    body = {"language": "sql", "command": marked(text, marker), "params": parameters}
    auth = endpoint.reader_auth
    try:
        # Plain HTTP on loopback: there is no certificate to check, and loading them is slow.
        async with httpx.AsyncClient(
            auth=auth, timeout=None, trust_env=False, verify=False
        ) as client:
            async with client.stream(
                "POST",
                str(endpoint.query_url),
                json=body | {"limit": limits.rows + 1},
                headers={"Accept": "application/x-ndjson"},
            ) as response:
                if response.is_success:
                    return await _table(response, text, limits)
                if response.status_code == httpx.codes.UNAUTHORIZED:
                    raise NotStartedError
                failure = json.loads(await response.aread())
            # The streaming form refuses a malformed statement without saying what is wrong.
            if "RefusedBeforeExecution" in failure.get("exception", ""):
                answer = await client.post(str(endpoint.query_url), json=body | {"limit": 1})
                failure = failure if answer.is_success else answer.json()
            raise _explained(failure, text)
    except httpx.ConnectError as error:
        raise NotStartedError from error
    except httpx.TransportError as error:
        raise EngineGoneError from error
    except ValueError as error:
        raise QueryError(f"A value is out of range: {error}") from error


async def _lines(response: httpx.Response, longest: int) -> AsyncIterator[bytes | None]:
    """None for a line that is too long to hold."""
    pending = bytearray()
    async for chunk in response.aiter_bytes():
        *ends, rest = chunk.split(b"\n")
        for end in ends:
            yield bytes(pending + end)
            pending.clear()
        pending += rest
        if len(pending) > longest:
            yield None


async def _table(response: httpx.Response, text: str, limits: Limits) -> Table:
    documents = Documents()
    async for line in _lines(response, limits.result_bytes):
        if line is None:
            documents.truncated = True
            return documents
        event = json.loads(line or "{}", parse_constant=lambda _: None)
        if "error" in event:
            raise _explained(event["error"], text)
        if "stats" in event or ("record" in event and not documents.take(event["record"], limits)):
            return documents
    raise EngineGoneError


def _explained(failure: Json, text: str) -> QueryError:
    if re.search("Security|Idempotent|RefusedBeforeExecution", failure.get("exception", "")):
        return QueryError(READ_ONLY)
    message = str(failure.get("detail") or failure.get("error"))
    found = _POSITION.search(message)
    if not found:
        return QueryError(message.partition("\n")[0][:_LONGEST_MESSAGE])
    # What follows the cause is the statement again, or every token that could have come.
    cause = re.match(r".*?'.*?'(?!\w)|.*", message[found.end() :])
    line, column = engine_position(text, int(found[1]), int(found[2]))
    return QueryError(f"Syntax error: {cause[0][:_LONGEST_MESSAGE] if cause else ''}", line, column)
