"""Transactions against the engine, repeated across conflicts and restarts."""

import logging
import random
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Protocol, TypeVar

import neo4j
from neo4j.exceptions import AuthError, DriverError, Neo4jError

from catalake.errors import CatalakeError, UnavailableError
from catalake.store import arcadedb
from catalake.store.arcadedb import Endpoint
from catalake.store.engine import EmbeddedEngine
from catalake.store.files import locked
from catalake.store.statements import statements

T = TypeVar("T")
Rows = Sequence[tuple[Any, ...]]

# The driver logs each lost connection, which is retried or reported here.
logging.getLogger("neo4j").setLevel(logging.CRITICAL)

_PATIENCE_SECONDS = 30
_SECONDS_FOR_A_TURN = 600


class Run(Protocol):
    """Runs the statement of that name."""

    def __call__(self, name: str, /, **parameters: Any) -> Rows: ...


def is_passing(error: Exception) -> bool:
    """A conflict, or a connection to an engine that is no longer there."""
    return isinstance(error, DriverError | AuthError | OSError) or (
        isinstance(error, Neo4jError) and error.is_retryable()
    )


def _runner(target: neo4j.Session | neo4j.Transaction) -> Run:
    return lambda name, /, **parameters: list(target.run(statements()[name], parameters))


class Graph:
    def __init__(self, engine: EmbeddedEngine, write_lock: Path) -> None:
        self.engine = engine
        self._write_lock = write_lock
        self._connection: tuple[Endpoint, neo4j.Driver] | None = None
        self._lock = threading.Lock()

    def run(self, name: str, /, **parameters: Any) -> Rows:
        """One statement in a transaction of its own."""
        return self.in_session(lambda session: _runner(session)(name, **parameters))

    def transaction(self, work: Callable[[Run], T]) -> T:
        """`work` may be called again, also after a commit whose answer was lost."""

        def attempt(session: neo4j.Session) -> T:
            with session.begin_transaction() as transaction:
                return work(_runner(transaction))

        return self.in_session(attempt)

    def write(self, work: Callable[[Run], T]) -> T:
        """A transaction that takes its turn with the other writers on the data folder.

        The engine lets the later of two conflicting commits fail, so small writes would
        otherwise starve a batch.
        """
        deadline = time.monotonic() + _SECONDS_FOR_A_TURN
        while time.monotonic() < deadline:
            with locked(self._write_lock, wait=False) as lock:
                if lock is not None:
                    return self.transaction(work)
            time.sleep(0.005)
        raise UnavailableError("Another process is writing to the catalog and does not finish.")

    def in_session(self, work: Callable[[neo4j.Session], T]) -> T:
        deadline = None
        while True:
            endpoint, driver = self._connect(afresh=deadline is not None)
            try:
                with driver.session(database=arcadedb.DATABASE, fetch_size=-1) as session:
                    return work(session)
            except (DriverError, Neo4jError, OSError) as error:
                # An engine that is being stopped fails in ways of its own.
                if not is_passing(error) and self.engine.endpoint() == endpoint:
                    raise CatalakeError(f"The database failed: {error}") from error
                deadline = deadline or time.monotonic() + _PATIENCE_SECONDS
                if time.monotonic() > deadline:
                    raise UnavailableError("The database does not answer.") from error
                time.sleep(random.uniform(0.02, 0.2))

    def _connect(self, *, afresh: bool) -> tuple[Endpoint, neo4j.Driver]:
        if self._connection and not afresh:
            return self._connection
        endpoint = self.engine.endpoint()
        with self._lock:
            if not self._connection or self._connection[0] != endpoint:
                self.close()
                auth = (arcadedb.ADMIN, endpoint.admin_password)
                self._connection = endpoint, neo4j.GraphDatabase.driver(endpoint.uri, auth=auth)
            return self._connection

    def close(self) -> None:
        if self._connection:
            self._connection[1].close()
            self._connection = None
