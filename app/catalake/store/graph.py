"""Transactions against the engine, repeated across conflicts, restarts and changes of leader."""

import logging
import random
import re
import shutil
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeVar

import neo4j
from neo4j.exceptions import AuthError, ConstraintError, DriverError, Neo4jError

from catalake.errors import CatalakeError, DiskFullError, UnavailableError
from catalake.store.endpoints import Endpoint, Engine
from catalake.store.files import locked
from catalake.store.outside import connect, is_untrusted
from catalake.store.statements import statements

T = TypeVar("T")
Rows = Sequence[tuple[Any, ...]]
Target = neo4j.Session | neo4j.Transaction | neo4j.ManagedTransaction

# The driver logs each lost connection, which is retried or reported here.
logging.getLogger("neo4j").setLevel(logging.CRITICAL)

RESTORING = (
    "The catalog is being restored from a backup. "
    "If that was interrupted, `catalake restore` does it again."
)

_LEAST_ROOM = 16 * 2**20
_SECONDS_FOR_A_TURN = 600
_SECONDS_OF_A_SHORT_WRITE = 30
_SECONDS_OF_A_BATCH = 600
_SECONDS_OF_DRIVER_RETRIES = 1
# The server ended the transaction, a vertex was deleted while it was read, or another node made
# an index at the same moment.
_WORTH_REPEATING = re.compile(
    "Terminated|LockClientStopped|TransactionTimedOut|EntityNotFound|Schema.*AlreadyExists"
)
_WRITES = re.compile(r"\b(CREATE|MERGE|SET|DELETE|REMOVE)\b")

_patience: ContextVar[float] = ContextVar("patience", default=30)


class Run(Protocol):
    """Runs the statement of that name."""

    def __call__(self, name: str, /, **parameters: Any) -> Rows: ...


class Product(NamedTuple):
    name: str
    version: str


def is_passing(error: Exception) -> bool:
    """A conflict, or a connection to an engine that is no longer there."""
    return isinstance(error, DriverError | AuthError | OSError) or (
        isinstance(error, Neo4jError) and error.is_retryable()
    )


@contextmanager
def patience(seconds: float) -> Iterator[None]:
    """How long this thread goes on trying a database that does not answer."""
    token = _patience.set(seconds)
    try:
        yield
    finally:
        _patience.reset(token)


class _Unspoken(list[Any]):
    """The driver spells out every parameter for its log, even when that is switched off."""

    def __repr__(self) -> str:
        return f"<{len(self)} values>"


def runner(target: Target) -> Run:
    def run(name: str, /, **parameters: Any) -> Rows:
        lists = {key: _Unspoken(each) for key, each in parameters.items() if type(each) is list}
        return list(target.run(statements()[name], parameters | lists))

    return run


@cache
def _writes(name: str) -> bool:
    return bool(_WRITES.search(statements()[name]))


class Graph:
    """Any `work` may be called again, also after a commit whose answer was lost."""

    def __init__(self, engine: Engine, write_lock: Path) -> None:
        self.engine = engine
        # With these, a read on any member of a cluster sees all that this process has seen.
        self.bookmarks = neo4j.GraphDatabase.bookmark_manager() if engine.is_shared else None
        self._write_lock = write_lock
        self._connection: tuple[Endpoint, neo4j.Driver] | None = None
        self._lock = threading.Lock()

    @cached_property
    def product(self) -> Product:
        agent = self.reading(lambda target: target.run("RETURN 1").consume().server.agent)
        # ArcadeDB gives its own name in brackets, after the Neo4j that it stands in for.
        return Product(*re.findall(r"(\w+)[ /](\d[\w.-]*)", agent)[-1])

    def run(self, name: str, /, **parameters: Any) -> Rows:
        """One statement in a transaction of its own."""
        if _writes(name):
            return self.transaction(lambda run: run(name, **parameters))
        return self.reading(lambda target: runner(target)(name, **parameters))

    def reading(self, work: Callable[[Target], T], timeout: float | None = None) -> T:
        """For one statement, which a cluster sends to any member. Only Neo4j heeds `timeout`."""
        if not self.engine.is_shared:
            # Without a transaction to begin and commit, it takes one round trip.
            return self.in_session(work)
        managed = neo4j.unit_of_work(timeout=timeout)(lambda transaction: work(transaction))
        return self.in_session(lambda session: session.execute_read(managed))

    def writing(self, work: Callable[[Target], T], *, holder: str | None = None) -> T:
        """On a shared engine, the transactions of a lease's `holder` can be found by others."""

        def managed(transaction: neo4j.ManagedTransaction) -> T:
            return work(transaction)

        if self.engine.is_shared:
            # A node that stalls in a transaction must not keep its locks for ever.
            seconds = _SECONDS_OF_A_BATCH if holder else _SECONDS_OF_A_SHORT_WRITE
            metadata = {"leaseHolder": holder} if holder else None
            managed = neo4j.unit_of_work(metadata, seconds)(managed)
        return self.in_session(lambda session: session.execute_write(managed))

    def transaction(self, work: Callable[[Run], T], *, holder: str | None = None) -> T:
        return self.writing(lambda target: work(runner(target)), holder=holder)

    def write(self, work: Callable[[Run], T], *, holder: str | None = None) -> T:
        """A transaction that takes its turn with all other writers.

        ArcadeDB lets the later of two conflicting commits fail, so small writes would otherwise
        starve a batch. Neo4j reads what others commit meanwhile, so a lock has to come first.
        """

        def in_turn(run: Run) -> T:
            if any(is_restoring for (is_restoring,) in run("take_turn")) and not holder:
                raise UnavailableError(RESTORING)
            return work(run)

        deadline = time.monotonic() + _SECONDS_FOR_A_TURN
        while time.monotonic() < deadline:
            with locked(self._write_lock, wait=False) as lock:
                if lock is not None:
                    return self.transaction(in_turn, holder=holder)
            if self.engine.is_shared and not self.engine.is_up():
                raise UnavailableError("The database does not answer.")
            time.sleep(0.005)
        raise UnavailableError("Another process is writing to the catalog and does not finish.")

    def in_session(self, work: Callable[[neo4j.Session], T]) -> T:
        """Also repeats what the driver does not: a commit in doubt, and a restarted engine."""
        deadline = None
        while True:
            endpoint, driver = self._connect(afresh=deadline is not None)
            try:
                with driver.session(
                    database=endpoint.database,
                    fetch_size=-1,
                    bookmark_manager=self.bookmarks,
                    max_transaction_retry_time=_SECONDS_OF_DRIVER_RETRIES * self.engine.is_shared,
                    initial_retry_delay=0.05,
                ) as session:
                    return work(session)
            except (DriverError, Neo4jError, OSError, ValueError) as error:
                self._raise_if_lasting(error, endpoint)
                deadline = deadline or time.monotonic() + _patience.get()
                if time.monotonic() > deadline:
                    raise UnavailableError("The database does not answer.") from error
                time.sleep(random.uniform(0.02, 0.2))

    def _raise_if_lasting(self, error: Exception, endpoint: Endpoint) -> None:
        if not isinstance(error, DriverError | Neo4jError | OSError):
            # The driver's word for a host name that is not known, as a stopped container's is not.
            if "resolve" in str(error) and "address" in str(error):
                return
            raise error
        code = (error.code or "") if isinstance(error, Neo4jError) else ""
        if self.engine.is_shared and isinstance(error, AuthError):
            raise CatalakeError("The database refuses DB_USER with DB_PASS.") from error
        if isinstance(error, DriverError) and is_untrusted(endpoint.uri):
            raise UnavailableError(
                "The database's certificate is not trusted. Name its authority in SSL_CERT_FILE."
            ) from error
        # ArcadeDB finds that another node has taken a number before it finds the conflict itself.
        if self.engine.is_shared and isinstance(error, ConstraintError):
            return
        if _WORTH_REPEATING.search(code) or is_passing(error):
            return
        # The engine says only that a commit failed.
        if (
            not self.engine.is_shared
            and shutil.disk_usage(self._write_lock.parent).free < _LEAST_ROOM
        ):
            raise DiskFullError from error
        # An embedded engine that is being stopped fails in ways of its own.
        if self.engine.endpoint() == endpoint:
            raise CatalakeError(f"The database failed: {error}") from error

    def _connect(self, *, afresh: bool) -> tuple[Endpoint, neo4j.Driver]:
        if self._connection and not afresh:
            return self._connection
        endpoint = self.engine.endpoint()
        with self._lock:
            if not self._connection or self._connection[0] != endpoint:
                self.close()
                self._connection = endpoint, connect(endpoint)
            return self._connection

    def close(self) -> None:
        if self._connection:
            self._connection[1].close()
            self._connection = None
