"""Stops reading a row that is too large, such as that of `RETURN range(1, 2000000000)`.

The driver has no limit of its own and holds a whole row before anyone sees it. So this wraps the
function by which its asynchronous half, which only public queries use, fills its buffer.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from neo4j._async.io._bolt import _common
from neo4j.exceptions import DriverError

from catalake.errors import QueryError
from catalake.settings import Settings


@dataclass
class _Allowance:
    size: int
    is_exceeded: bool = False


_allowance: ContextVar[_Allowance | None] = ContextVar("allowance", default=None)
_receive: Any = _common.receive_into_buffer


async def _receive_within_limit(sock: Any, buffer: Any, n_bytes: int) -> None:
    allowance = _allowance.get() or _Allowance(Settings.query_result_bytes)
    if buffer.used + n_bytes > allowance.size:
        allowance.is_exceeded = True
        # For this error, the driver gives up the connection.
        raise OSError("The row is too large.")
    await _receive(sock, buffer, n_bytes)


_common.receive_into_buffer = _receive_within_limit


@contextmanager
def at_most(size: int) -> Iterator[None]:
    """Under a smaller limit than the default, a row is read and then cut like any other."""
    allowance = _Allowance(max(size, Settings.query_result_bytes))
    _allowance.set(allowance)
    try:
        yield
    except (DriverError, OSError) as error:
        if allowance.is_exceeded:
            raise QueryError(f"One row is larger than {allowance.size} bytes.") from error
        raise
