"""SQL in ArcadeDB's dialect, passed to the engine as its read-only user."""

import json
import logging
import re
import ssl
from collections.abc import AsyncIterator
from contextlib import suppress
from functools import cache, partial

import httpx

from catalake.catalog import Catalog
from catalake.errors import QueryError, UnavailableError
from catalake.model.record import Json
from catalake.query import access, engine_calls
from catalake.query.engine_calls import EngineGoneError, NotStartedError
from catalake.query.limits import Documents, Limits, Table
from catalake.query.sql import guard
from catalake.query.text import READ_ONLY, engine_position, marked
from catalake.store.endpoints import Credentials, Endpoint
from catalake.store.outside import CONNECT_SECONDS

log = logging.getLogger(__name__)

_POSITION = re.compile(r"SQL syntax error at line (\d+), column (\d+): ")
_LONGEST_MESSAGE = 400


def run(catalog: Catalog, text: str, parameters: Json, limits: Limits) -> Table:
    access.require(catalog.graph, "SQL")
    with limits.admit(text) as deadline:
        statement = guard.checked(text)
        guard.check_parameters(statement, parameters)
        ask = partial(_ask, catalog.graph.engine.is_shared, statement, parameters, limits)
        return engine_calls.within_deadline(catalog.graph, deadline, ask)


@cache
def _trust(url: str) -> ssl.SSLContext:
    """The system's authorities, as for Bolt. Loading them is slow, and plain HTTP needs none."""
    if url.startswith("https:"):
        return ssl.create_default_context()
    return ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)


def _unreachable(is_outside: bool, cause: object) -> Exception:
    if not is_outside:
        return NotStartedError()
    log.warning("SQL cannot be sent to DB_HTTP_URL: %s", cause)
    return UnavailableError("The database does not take SQL at DB_HTTP_URL. The log says why.")


async def _failure(response: httpx.Response) -> Json | None:
    """None unless the engine has looked at the statement, which a proxy in front of it has not."""
    with suppress(ValueError):
        failure = json.loads(await response.aread())
        if response.status_code != 401 and isinstance(failure, dict) and "error" in failure:
            return failure
    return None


async def _ask(
    is_outside: bool,
    text: str,
    parameters: Json,
    limits: Limits,
    endpoint: Endpoint,
    auth: Credentials | None,
    marker: str,
) -> Table:
    body = {"language": "sql", "command": marked(text, marker), "params": parameters}
    url, timeout = str(endpoint.query_url), httpx.Timeout(None, connect=CONNECT_SECONDS)
    try:
        async with httpx.AsyncClient(
            auth=auth, timeout=timeout, trust_env=False, verify=_trust(url)
        ) as client:
            async with client.stream(
                "POST",
                url,
                json=body | {"limit": limits.rows + 1},
                headers={"Accept": "application/x-ndjson"},
            ) as response:
                if response.is_success:
                    return await _table(response, text, limits)
                if (failure := await _failure(response)) is None:
                    raise _unreachable(is_outside, f"it answers with {response.status_code}")
            # The streaming form refuses a malformed statement without saying what is wrong.
            if "RefusedBeforeExecution" in failure.get("exception", ""):
                answer = await client.post(url, json=body | {"limit": 1})
                failure = failure if answer.is_success else await _failure(answer) or failure
            raise _explained(failure, text)
    except (httpx.ConnectError, httpx.ConnectTimeout, httpx.InvalidURL) as error:
        raise _unreachable(is_outside, repr(error)) from error
    except json.JSONDecodeError as error:
        raise _unreachable(is_outside, "its answer is not JSON") from error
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
