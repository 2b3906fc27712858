"""The answer of all routes while the node cannot give a true one."""

import threading
from contextlib import ExitStack
from dataclasses import dataclass

from flask import Flask, g, request

from catalake.errors import UnavailableError
from catalake.store.graph import patience
from catalake.store.restoring import require_whole
from catalake.web.context import catalog

CATCHING_UP = "This node is building its indexes. Try again shortly."

_SECONDS_OF_PATIENCE = 5
_SECONDS_BETWEEN_LOOKS = 0.2
_ALWAYS_ANSWERED = ("metrics", "support.live", "graphql.static")


@dataclass
class Readiness:
    hindrance: str | None = None
    most_at_once: int = 12


def guard(app: Flask, readiness: Readiness) -> None:
    # Requests that hang on a frozen database must leave threads for the probes.
    admitted = threading.BoundedSemaphore(readiness.most_at_once)

    @app.before_request
    def refuse_if_hindered() -> None:
        if request.endpoint in _ALWAYS_ANSWERED:
            return
        require_whole(catalog().folder)
        engine = catalog().graph.engine
        if not engine.is_shared or request.endpoint == "health.health":
            return
        while True:
            if not engine.is_up():
                raise UnavailableError("The database does not answer.")
            if readiness.hindrance:
                raise UnavailableError(readiness.hindrance)
            if admitted.acquire(timeout=_SECONDS_BETWEEN_LOOKS):
                break
        g.exits = ExitStack()
        g.exits.callback(admitted.release)
        # An embedded engine is back within seconds. Here, waiting would use up the threads.
        g.exits.enter_context(patience(_SECONDS_OF_PATIENCE))

    @app.teardown_request
    def leave(_: BaseException | None) -> None:
        if exits := g.pop("exits", None):
            exits.close()
