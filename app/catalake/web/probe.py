"""Asks the catalog on behalf of routes that must answer even when the engine does not."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Generic, TypeVar

from catalake.catalog import Catalog
from catalake.errors import UnavailableError

T = TypeVar("T")


class Probe(Generic[T]):
    """Callers share the run that is under way, so an engine that hangs holds one thread at most."""

    def __init__(self, ask: Callable[[Catalog], T]) -> None:
        self._ask = ask
        self._runs: dict[Catalog, Future[T]] = {}
        self._lock = threading.Lock()

    def start(self, catalog: Catalog) -> Future[T]:
        with self._lock:
            if catalog not in self._runs:
                self._runs[catalog] = Future()
                threading.Thread(target=self._run, args=(catalog,), daemon=True).start()
            return self._runs[catalog]

    def _finished(self, catalog: Catalog) -> Future[T]:
        with self._lock:
            return self._runs.pop(catalog)

    def _run(self, catalog: Catalog) -> None:
        try:
            if not catalog.graph.engine.is_up():
                raise UnavailableError("The database engine is not running.")
            answer = self._ask(catalog)
        except Exception as error:
            self._finished(catalog).set_exception(error)
        else:
            self._finished(catalog).set_result(answer)
